"""A block of tissue with inclusions, lit from its sides and imaged on a pixel grid."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from qpat_fenicsx.arrays import Floats
from qpat_fenicsx.fem.structured import box_mesh
from qpat_fenicsx.model.optics import Coefficients, diffusion_from
from qpat_fenicsx.parallel import Comm
from qpat_fenicsx.simulation.noise import with_noise
from qpat_fenicsx.simulation.scene import solve_fluences

RIM_MUA, RIM_MUSP = 0.01, 1.0  # 1/mm
_REFINEMENT = {2: 3.0, 3: 1.5}  # of the light's mesh over the pixels, by dimension
_MARGIN = 0.08  # of tissue around the images, so that no source lies on their rim

# Each inclusion's centre along z, y and x, its radius, and what it adds to mua and to musp.
# Lengths are fractions of the block's sides.
_INCLUSIONS = (
    ((0.5, 0.32, 0.28), 0.11, 0.02, 0.0),
    ((0.5, 0.72, 0.42), 0.06, 0.035, 0.0),
    ((0.5, 0.62, 0.72), 0.15, 0.0, 0.8),
    ((0.5, 0.27, 0.65), 0.1, 0.0, -0.4),
)


@dataclass(frozen=True, eq=False)
class Phantom:
    """Images as (illumination, [z,] y, x), the true maps in 1/mm, and the pixel size in mm."""

    images: Floats
    mua: Floats
    musp: Floats
    pixel_size: float


def make_phantom(
    comm: Comm,
    shape: tuple[int, ...],
    pixel_size: float,
    count: int,
    noise: float,
    seed: int,
    sharp: bool,
) -> Phantom:
    sides = pixel_size * (np.array(shape) - 1.0)
    lower, upper = -_MARGIN * sides, (1 + _MARGIN) * sides
    cells = [math.ceil((n - 1) * (1 + 2 * _MARGIN) * _REFINEMENT[len(shape)]) for n in shape]
    mesh = box_mesh(lower, upper, cells)
    mua, musp = _tissue(mesh.points, sides, sharp)
    lights = _sources((mesh.points - lower) / (upper - lower), count)
    fluences = solve_fluences(comm, mesh, Coefficients(diffusion_from(mua, musp, 3), mua), lights)

    centres = pixel_size * np.indices(shape).reshape(len(shape), -1).T
    on_mesh = ((centres - lower) / (upper - lower) * cells).T
    mua, musp = _tissue(centres, sides, sharp)
    grids = fluences.reshape(count, *np.add(cells, 1))
    images = mua * np.array([ndimage.map_coordinates(grid, on_mesh, order=1) for grid in grids])
    images = with_noise(images, images.max(axis=1), noise, seed)
    return Phantom(
        images.reshape(count, *shape), mua.reshape(shape), musp.reshape(shape), pixel_size
    )


def _tissue(points: Floats, sides: Floats, sharp: bool) -> tuple[Floats, Floats]:
    mua, musp = np.full(len(points), RIM_MUA), np.full(len(points), RIM_MUSP)
    for centre, radius, more_mua, more_musp in _INCLUSIONS:
        offsets = points - sides * centre[-len(sides) :]
        distance = np.linalg.norm(offsets, axis=1) / (radius * sides.min())
        inside = 1.0 * (distance < 1) if sharp else np.exp(-1.5 * distance**2)
        mua, musp = mua + more_mua * inside, musp + more_musp * inside
    return mua, musp


def _sources(unit_points: Floats, count: int) -> Floats:
    """Broad beams on each face in turn. Those of later rounds are off centre."""
    dimension = unit_points.shape[1]
    lights = []
    for number in range(count):
        turn, face = divmod(number, 2 * dimension)
        centre = np.full(dimension, (0.5 + 0.382 * turn) % 1)
        centre[face // 2] = face % 2
        lights.append(np.exp(-np.sum((unit_points - centre) ** 2, axis=1) / (2 * 0.25**2)))
    return np.array(lights)
