"""How much the images say about each coefficient, node by node."""

import numpy as np

from qpat_fenicsx.arrays import Floats
from qpat_fenicsx.fem.space import Space
from qpat_fenicsx.inverse.noise import noise_levels
from qpat_fenicsx.model.measurements import Measurements
from qpat_fenicsx.parallel import total


def images_differ(data: Measurements, variance: Floats) -> bool:
    """Whether the images are more than multiples of one image, plus noise."""
    count, nodes = len(data.images), data.space.node_count
    scaled = data.images / data.peaks / noise_levels(data, variance)[:, None]
    powers = np.linalg.eigvalsh(total(data.space.comm, scaled @ scaled.T)) / nodes
    return count > 1 and bool(powers[-2] > 1.2 * (1 + np.sqrt(count / nodes)) ** 2)


def absorption_information(fluences: Floats, precision: Floats) -> Floats:
    """The Fisher information on log sigma. `precision` is that of the fluences."""
    return np.sum(precision * fluences**2, axis=0)


def diffusion_information(space: Space, fluences: Floats, precision: Floats) -> Floats:
    """The Fisher information on a ripple in log D, times its squared wavenumber.

    What all the fluences do in proportion tells nothing, since sigma could do the same.
    """
    slopes = space.gradient(fluences)
    common = np.sum(precision * fluences * slopes, axis=1, keepdims=True)
    common /= np.maximum(absorption_information(fluences, precision), np.finfo(float).tiny)
    return np.mean(np.sum(precision * (slopes - common * fluences) ** 2, axis=1), axis=0)
