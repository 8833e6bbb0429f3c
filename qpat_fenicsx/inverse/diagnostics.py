"""Checks on whether a reconstruction deserves trust, and the warnings that they give."""

import numpy as np

from qpat_fenicsx.arrays import Flags
from qpat_fenicsx.fem.neighbours import Neighbours
from qpat_fenicsx.inverse.information import diffusion_information
from qpat_fenicsx.inverse.monitor import Estimate
from qpat_fenicsx.model.measurements import Measurements
from qpat_fenicsx.model.optics import scattering_from
from qpat_fenicsx.parallel import mean

_POOR_FIT = 2.0
_PATCH = 0.25  # of the domain's size
_CONTRAST = 0.3
_USUAL = {"mua": (2e-4, 0.5), "musp": (0.1, 4.0)}  # in 1/mm, with a wide margin around tissue's


def undetermined_region(data: Measurements, estimate: Estimate) -> Flags:
    """Where the ratios of the fluences are too flat to show D, given the noise.

    It is the paper's non-zero condition, with the threshold that the noise sets: changing D by
    30% over a patch a quarter of the domain wide would move the images by less than their noise.
    """
    space = data.space
    if estimate.diffusion_held:
        return ~data.fixed
    precision = (estimate.coefficients.absorption / data.peaks) ** 2 / estimate.variance
    information = diffusion_information(space, estimate.fluences, data.observed * precision)
    density = Neighbours(space).smooth(information / space.node_volumes, 2)
    width = _PATCH * space.length
    return ~data.fixed & (density * width**space.dimension * (_CONTRAST * width / np.pi) ** 2 < 1)


def warnings_for(data: Measurements, estimate: Estimate, undetermined: Flags) -> list[str]:
    comm, pixels = data.space.comm, data.transport_dimension is not None
    name = "scattering" if pixels else "diffusion"
    warnings = []
    if len(data.images) == 1:
        warnings.append(
            f"one illumination cannot separate absorption from {name}: only the absorption was "
            f"recovered, with the {name} held at the given values"
        )
    elif estimate.diffusion_held:
        warnings.append(
            f"the illuminations are too alike to determine the {name}: only the absorption was "
            f"recovered, with the {name} held at the rim's values"
        )
    elif (share := mean(comm, 1.0 * undetermined, ~data.fixed)) > 0.1:
        warnings.append(
            f"the illuminations are too alike, or too faint, to determine the {name} in "
            f"{share:.0%} of the region (see the field 'undetermined')"
        )
    if estimate.misfit > _POOR_FIT:
        warnings.append(
            f"poor fit: the misfit is {estimate.misfit:.3g} times the noise, "
            "so the diffusion model, the mesh or the rim values do not suit these images, "
            "or their noise is correlated between neighbours"
        )
    if data.transport_dimension:
        warnings += _tissue_warnings(data, estimate, data.transport_dimension)
    return [*unit_warnings(data), *warnings, *_missing_warnings(data)]


def unit_warnings(data: Measurements) -> list[str]:
    """These need no result, so they can be given before the work."""
    if not data.transport_dimension:
        return []
    space, given = data.space, data.background
    musp = scattering_from(given.diffusion, given.absorption, data.transport_dimension)
    rim = mean(space.comm, np.array([given.absorption, musp]), space.boundary)
    warnings = [
        f"{name} = {value:.3g} per mm is unusual for tissue: check its unit "
        "(a value per cm is written like 10/cm)"
        for value, (name, (low, high)) in zip(rim, _USUAL.items(), strict=True)
        if not low <= value <= high
    ]
    if not 0.002 <= space.cell_size <= 5:
        warnings.append(f"pixels of {space.cell_size:.3g} mm are unusual: check their size's unit")
    return warnings


def _tissue_warnings(data: Measurements, estimate: Estimate, dimension: int) -> list[str]:
    space, warnings = data.space, []
    mua = estimate.coefficients.absorption
    musp = scattering_from(estimate.coefficients.diffusion, mua, dimension)
    weak = musp < 5 * mua
    thin = mean(space.comm, musp, space.boundary) * space.length < 5
    if thin or max(mean(space.comm, 1.0 * weak, where) for where in (True, space.boundary)) > 0.1:
        warnings.append(
            "there is too little scattering for diffusion theory, which needs musp well above "
            "mua and a region many times 1/musp across"
        )
    drift = float(np.exp(mean(space.comm, np.log(mua / data.background.absorption))))
    if not 1 / 3 < drift < 3:
        warnings.append(
            f"mua inside is typically {drift:.2g} times its value on the rim: if that is not "
            "expected, check the units of the pixel size, mua and musp"
        )
    return warnings


def _missing_warnings(data: Measurements) -> list[str]:
    missing = mean(data.space.comm, 1.0 * ~data.observed).max()
    advice = "if that part lies outside the tissue, leave it out with a mask"
    return [f"{missing:.0%} of an image is missing; {advice}"] if missing > 0.25 else []
