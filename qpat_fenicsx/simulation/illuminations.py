"""Random illuminations: Gaussian sums of the boundary's first modes."""

import numpy as np

from qpat_fenicsx.arrays import Floats
from qpat_fenicsx.fem.boundary_modes import boundary_modes
from qpat_fenicsx.fem.mesh import Mesh

MODES = 5
_DECAY = 3  # mode k has the standard deviation k ** -_DECAY


def illumination_basis(mesh: Mesh) -> Floats:
    """The first non-constant boundary modes, orthonormal in H^1/2, as (MODES, n)."""
    eigenvalues, modes = boundary_modes(mesh, MODES)
    return modes / (1 + eigenvalues[:, None]) ** 0.25


def random_amplitudes(count: int, seed: int) -> Floats:
    """(count, MODES). A larger count adds illuminations and keeps the earlier ones."""
    normal = np.random.default_rng([seed, 0]).normal(size=(count, MODES))
    return normal / np.arange(1.0, MODES + 1) ** _DECAY
