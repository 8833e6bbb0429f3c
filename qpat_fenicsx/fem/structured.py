"""Meshes whose nodes lie on a regular grid."""

from collections.abc import Sequence
from itertools import permutations

import numpy as np

from qpat_fenicsx.arrays import Flags, Floats, Indices
from qpat_fenicsx.fem.mesh import Mesh


def grid_cells(mask: Flags) -> Indices:
    """The simplices with every corner in `mask`, as flat indices into it.

    Each square or cube is cut along its main diagonal, so the order of the axes does not matter.
    """
    index = np.arange(mask.size).reshape(mask.shape)
    origins = index[(slice(-1),) * mask.ndim].reshape(-1, 1)
    steps = np.array(index.strides) // index.itemsize
    paths = [np.cumsum([0, *order]) for order in permutations(steps)]
    cells = np.concatenate([origins + path for path in paths])
    return cells[mask.ravel()[cells].all(axis=1)]


def box_mesh(lower: Floats, upper: Floats, cells: Sequence[int]) -> Mesh:
    axes = [np.linspace(a, b, n + 1) for a, b, n in zip(lower, upper, cells, strict=True)]
    points = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
    everywhere = np.ones(points.shape[:-1], dtype=bool)
    return Mesh(points.reshape(-1, len(axes)), grid_cells(everywhere))


def unit_box(cells: int, dimension: int = 2) -> Mesh:
    """The unit square or cube, with `cells` along each side."""
    return box_mesh(np.zeros(dimension), np.ones(dimension), [cells] * dimension)
