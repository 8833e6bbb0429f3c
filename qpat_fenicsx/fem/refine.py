"""Uniform refinement of a whole mesh."""

import dolfinx
from mpi4py import MPI

from qpat_fenicsx.fem.mesh import Mesh
from qpat_fenicsx.fem.space import distributed


def refined(mesh: Mesh, times: int) -> Mesh:
    """The mesh with every edge halved `times` times. Its domain stays exactly the same."""
    domain = distributed(MPI.COMM_SELF, mesh)
    for _ in range(times):
        domain.topology.create_entities(1)
        domain = dolfinx.mesh.refine(domain)[0]
    return Mesh(domain.geometry.x[:, : mesh.dimension], domain.geometry.dofmaps[0])
