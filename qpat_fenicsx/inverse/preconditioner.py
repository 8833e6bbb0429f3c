"""An approximate inverse of one coefficient's Gauss-Newton Hessian.

In Fourier terms, with x = |k|^2, a prior of order p contributes weight * x^p. The data contribute
a constant c for the absorption, which the images show directly, and c/x for the diffusion, which
they show only through the fluence. Each sum is matched, within a factor that no mesh or noise
level changes, by powers of x + s: one shifted Laplacian, factored once and solved with a few times.
"""

import numpy as np

from qpat_fenicsx.arrays import Flags, Floats
from qpat_fenicsx.fem.matrix import Matrix
from qpat_fenicsx.fem.solver import Solver, SolverChoice
from qpat_fenicsx.fem.space import Space
from qpat_fenicsx.optimize.objective import LinearMap
from qpat_fenicsx.parallel import Comm, dot


class Preconditioner:
    def __init__(
        self, space: Space, fixed: Flags, choice: SolverChoice, order: int, seen_directly: bool
    ) -> None:
        self._space, self._order, self._seen_directly = space, order, seen_directly
        self._solver = Solver(space, fixed, choice, approximate=True)

    def matched_to(self, laplacian: Matrix, weight: float, information: Floats) -> LinearMap:
        """`laplacian` is a first-order prior's Hessian, and `information` is c at each node."""
        volumes, solve = self._space.node_volumes, self._solver.solve
        ratio = information / (weight * volumes)
        if self._seen_directly:
            shift = ratio ** (1 / self._order)
        else:
            stiffening = np.abs(laplacian.diagonal()) / self._space.stiffness.diagonal()
            shift = (stiffening * ratio) ** (1 / (self._order + 1))
        self._shift = shift * volumes
        self._solver.factor(laplacian, self._shift)

        def apply(residual: Floats) -> Floats:
            field = solve(residual)
            if self._order == 1:
                return field if self._seen_directly else solve(laplacian @ field)
            if not self._seen_directly:  # x / (x + s), written so that it stays symmetric
                field = field - np.sqrt(shift) * solve(np.sqrt(shift) * volumes * field)
            return solve(volumes * field)

        return lambda residual: apply(residual) / weight

    def plateau(self) -> Floats:
        """A field that rises from 0 at the fixed nodes to 1, as quickly as the prior allows.

        Scaling the diffusion alike everywhere barely shows in the data, which c/x does not know.
        """
        return self._solver.solve(self._shift)


def with_mode(comm: Comm, inverse: LinearMap, hessian: LinearMap, mode: Floats) -> LinearMap:
    """`inverse`, plus the exact inverse along one mode that it underrates."""
    energy = dot(comm, mode, hessian(mode))
    if energy <= 0:
        return inverse
    return lambda residual: inverse(residual) + mode * (dot(comm, mode, residual) / energy)
