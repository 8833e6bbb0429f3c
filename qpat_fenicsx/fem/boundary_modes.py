"""The Laplace-Beltrami modes of a mesh's boundary, whether curves or surfaces."""

import math

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import eigsh

from qpat_fenicsx.arrays import Floats, Indices
from qpat_fenicsx.errors import InputError
from qpat_fenicsx.fem.mesh import Mesh

_REPEATED = 0.03  # the relative gap under which two eigenvalues count as one
_SPARE = 12  # further modes, so that the last repeated eigenvalue is whole


def boundary_modes(mesh: Mesh, count: int) -> tuple[Floats, Floats]:
    """The first eigenvalues after the constant's, and their L2-orthonormal modes as (count, n).

    The modes are zero off the boundary. Their signs, and the basis of a repeated eigenvalue,
    follow from the geometry alone: on the unit square they are cos, sin, cos, ... in the arc
    length from the origin.
    """
    nodes, facets = np.unique(mesh.boundary_facets, return_inverse=True)
    points = mesh.points[nodes]
    if count >= len(nodes):
        raise InputError(f"a boundary of {len(nodes)} nodes has fewer than {count} modes")
    stiffness, mass = _surface_matrices(points, facets)
    values, vectors = _lowest_eigenpairs(stiffness, mass, count + _SPARE, points)

    noise_floor = 1e-8 * values[-1]
    gaps = np.flatnonzero(np.diff(values) > _REPEATED * values[1:] + noise_floor) + 1
    anchors = _anchors(points, 8 * len(values))
    constant = np.ones(len(nodes)) / np.sqrt(mass.sum())
    basis = [constant]
    for space in np.split(vectors, gaps, axis=1):
        # The mode that peaks at each anchor in turn, less what is in the basis already.
        for anchor in anchors:
            mode = space @ space[anchor]
            found = np.array(basis)
            mode -= (found @ (mass @ mode)) @ found
            size = np.sqrt(mode @ (mass @ mode))
            if size > 0.02 * np.abs(space).max():
                basis.append(mode / size)
    chosen = np.array(basis[1 : count + 1])
    modes = np.zeros((count, len(mesh.points)))
    modes[:, nodes] = chosen
    return np.einsum("kn,nk->k", chosen, stiffness @ chosen.T), modes


def _surface_matrices(points: Floats, facets: Indices) -> tuple[sparse.csc_array, sparse.csc_array]:
    corners = facets.shape[1]
    edges = points[facets[:, 1:]] - points[facets[:, :1]]
    metric = edges @ edges.swapaxes(1, 2)
    areas = np.sqrt(np.linalg.det(metric))[:, None, None] / math.factorial(corners - 1)
    slopes = np.vstack([-np.ones(corners - 1), np.eye(corners - 1)])
    where = np.repeat(facets, corners, axis=1).ravel(), np.tile(facets, corners).ravel()
    stiffness = areas * (slopes @ np.linalg.inv(metric) @ slopes.T)
    mass = areas * (1 + np.eye(corners)) / (corners * (corners + 1))
    return sparse.csc_array((stiffness.ravel(), where)), sparse.csc_array((mass.ravel(), where))


def _lowest_eigenpairs(
    stiffness: sparse.csc_array, mass: sparse.csc_array, count: int, points: Floats
) -> tuple[Floats, Floats]:
    if len(points) < 4 * count:  # too few nodes for Lanczos
        values, vectors = linalg.eigh(stiffness.toarray(), mass.toarray())
        return values[:count], vectors[:, :count]
    start = np.random.default_rng(0).normal(size=len(points))
    shift = -1 / np.ptp(points, axis=0).max() ** 2
    values, vectors = eigsh(stiffness, count, mass, sigma=shift, v0=start, ncv=3 * count)
    order = np.argsort(values)
    return values[order], vectors[:, order]


def _anchors(points: Floats, count: int) -> list[int]:
    """The nodes nearest to fixed places in the bounding box, from its lowest corner on."""
    places = np.random.default_rng(0).random((count, points.shape[1]))
    places[:2] = 0
    places[1, 0] = 0.13
    places = points.min(axis=0) + places * np.ptp(points, axis=0)
    return [int(np.linalg.norm(points - place, axis=1).argmin()) for place in places]
