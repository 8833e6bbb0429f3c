"""The paper's noise."""

import numpy as np

from qpat_fenicsx.arrays import Floats


def with_noise(images: Floats, peaks: Floats, noise: float, seed: int) -> Floats:
    """Whole images, (k, n), plus white noise at the fraction `noise` of each one's peak."""
    normal = np.random.default_rng([seed, 1]).normal(size=images.shape)
    return images + noise * peaks[:, None] * normal
