"""How cells hang together."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from qpat_fenicsx.arrays import Indices
from qpat_fenicsx.fem.mesh import Mesh


def facets_of(cells: Indices) -> tuple[Indices, Indices]:
    """Every facet of every cell, and the pairs of rows among them that are the same facet.

    With k corners to a cell, row r belongs to cell r // k. Facets of cells that have one
    orientation all face outwards.
    """
    corners = cells.shape[1]
    sides = {3: [[0, 1], [1, 2], [2, 0]], 4: [[0, 2, 1], [0, 1, 3], [1, 2, 3], [0, 3, 2]]}
    facets = cells[:, sides[corners]].reshape(-1, corners - 1)
    keys = np.sort(facets, axis=1)
    order = np.lexsort(keys.T)
    same = (keys[order[1:]] == keys[order[:-1]]).all(axis=1)
    return facets, np.column_stack([order[:-1][same], order[1:][same]])


def components(count: int, pairs: Indices) -> Indices:
    """A label for each of `count` items, shared by those that `pairs` join."""
    graph = coo_array((np.ones(len(pairs)), tuple(pairs.T)), shape=(count, count))
    return connected_components(graph, directed=False)[1]


def piece_boundaries(mesh: Mesh) -> list[Indices]:
    """The outward boundary facets of each piece. Cells that share no facet are not joined."""
    cells = mesh.cells.copy()
    inverted = np.linalg.det(mesh.points[cells[:, 1:]] - mesh.points[cells[:, :1]]) < 0
    cells[inverted, :2] = cells[inverted, 1::-1]
    facets, shared = facets_of(cells)
    corners = cells.shape[1]
    outer = np.setdiff1d(np.arange(len(facets)), shared)
    piece = components(len(cells), shared // corners)[outer // corners]
    return [facets[outer[piece == label]] for label in np.unique(piece)]
