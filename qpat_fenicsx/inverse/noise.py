"""Estimates of the images' noise, as a variance that may grow with the signal.

Everything here is in units of each image's peak.
"""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import nnls

from qpat_fenicsx.arrays import Flags, Floats
from qpat_fenicsx.errors import InputError
from qpat_fenicsx.fem.neighbours import Neighbours
from qpat_fenicsx.fem.sampling import random_signs
from qpat_fenicsx.model.measurements import Measurements
from qpat_fenicsx.parallel import Comm, mean, total

_FLOOR = 1e-6**2  # about what single precision holds
_RELATIVE_FLOOR = 5e-5**2  # no mesh follows a signal more closely, so clean images get this
_DARK_FLOOR = 0.02**2  # of the mean: pixels that were clipped or counted to zero are not exact
_OUTLIER = 9.0  # squares are clipped at this many times their variance
_EDGE = 16.0  # and at this many they mark an edge
_KEPT_BY_CLIPPING = 0.9950  # the mean of min(chi-squared, _OUTLIER)
_SIGNIFICANT = 60.0  # the likelihood ratio statistic that admits a dependence on the signal


def noise_variance(data: Measurements, given: float | Sequence[float] | None) -> Floats:
    """From the given standard deviations, or else from the images' roughness.

    On a mesh too coarse for the signal, the estimate is too large.
    """
    if given is not None:
        levels = np.reshape(given, (-1, 1))
        if len(levels) not in (1, len(data.images)):
            raise InputError(f"noise has {len(levels)} values, for {len(data.images)} images")
        return levels**2 * np.ones_like(data.images)
    space, images = data.space, data.images / data.peaks
    neighbours = Neighbours(space)
    unreliable = ~data.observed
    squares = np.zeros_like(images)
    usable = data.observed.copy()
    # Each pass is blind to more of the signal, but needs a wider ring of observed neighbours.
    rough: Floats = images
    probes = random_signs(space, (8,), images[0])
    for passes in (1, 2):
        unreliable = neighbours.touching(unreliable) | space.boundary
        rough, probes = neighbours.surprise(rough), neighbours.surprise(probes)
        enough = mean(space.comm, 1.0 * ~unreliable) > 0.15 * mean(space.comm, 1.0 * data.observed)
        usable[enough] = ~unreliable[enough]
        gain = mean(space.comm, np.broadcast_to(np.mean(probes**2, axis=0), usable.shape), usable)
        better = enough | (passes == 1)
        squares[better] = (rough**2 / gain[:, None])[better]
    signals = neighbours.smooth(images, 3)
    variance = _fit_variance(space.comm, squares, signals, usable)
    for _ in range(3):  # edges are rough too, and lie at the same place in every image
        edges = neighbours.touching((usable & (squares > _EDGE * variance)).any(axis=0))
        if not 0.005 < mean(space.comm, 1.0 * edges) < 0.5:
            break
        variance = _fit_variance(space.comm, squares, signals, usable & ~edges)
    least = _DARK_FLOOR * mean(space.comm, variance)[:, None]
    return np.maximum(variance, np.maximum(least, _RELATIVE_FLOOR * signals**2))


def noise_levels(data: Measurements, variance: Floats) -> Floats:
    """Each image's root-mean-square noise."""
    return np.sqrt(mean(data.space.comm, variance, data.observed))


def _fit_variance(comm: Comm, squares: Floats, signals: Floats, usable: Flags) -> Floats:
    """For each image, a + b |signal| + c signal^2 fitted to squared errors, outliers clipped."""
    variances = []
    for square, signal, use in zip(squares, np.abs(signals), usable, strict=True):
        terms = np.array([np.ones_like(signal), signal, signal**2])
        samples, usable_terms = square[use], terms[:, use]
        level = np.array([max(float(mean(comm, samples)), _FLOOR)])
        constant = _fit_terms(comm, samples, usable_terms[:1], level)
        growing = _fit_terms(comm, samples, usable_terms, np.r_[constant, 0, 0])
        gain = _deviance(comm, samples, np.full_like(samples, constant[0])) - _deviance(
            comm, samples, growing @ usable_terms
        )
        variances.append(growing @ terms if gain > _SIGNIFICANT else constant @ terms[:1])
    return np.array(variances)


def _fit_terms(comm: Comm, squares: Floats, terms: Floats, factors: Floats) -> Floats:
    """Reweighted least squares, which is maximum likelihood for Gaussian errors."""
    for _ in range(12):
        variance = factors @ terms
        scaled = terms / variance
        ratios = np.minimum(squares / variance, _OUTLIER) / _KEPT_BY_CLIPPING
        normal, load = total(comm, scaled @ scaled.T), total(comm, scaled @ ratios)
        units = np.sqrt(np.diag(normal)) + np.finfo(float).tiny
        root = np.linalg.cholesky(normal / units / units[:, None] + 1e-10 * np.eye(len(units)))
        factors = nnls(root.T, np.linalg.solve(root, load / units))[0] / units
        factors[0] = max(factors[0], _FLOOR)
    return factors


def _deviance(comm: Comm, squares: Floats, variance: Floats) -> float:
    ratios = squares / variance
    tail = _OUTLIER * np.log(np.maximum(ratios / _OUTLIER, 1))
    return float(total(comm, np.sum(np.log(variance) + np.minimum(ratios, _OUTLIER) + tail)))
