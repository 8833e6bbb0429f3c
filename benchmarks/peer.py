"""Stage one as a FEniCSx user would write it: dolfinx-adjoint, MUMPS and SciPy's L-BFGS-B."""

import dolfinx
import dolfinx_adjoint as adjoint
import numpy as np
import pyadjoint
import ufl
from scipy.optimize import OptimizeResult, minimize

from qpat_fenicsx.arrays import Floats
from qpat_fenicsx.inverse.two_stage.ratios import Ratios

MUMPS = {"ksp_type": "preonly", "pc_type": "cholesky", "pc_factor_mat_solver_type": "mumps"}


class Peer:
    """It takes only the mesh, the ratios and the first guess from qpat. One rank."""

    def __init__(self, ratios: Ratios, alpha: float) -> None:
        space = ratios.data.space
        self.start, self.evaluations = ratios.first_guess, 0
        self._fixed = space.boundary

        def function(values: Floats | float) -> adjoint.Function:
            created = adjoint.Function(space.functions)
            created.x.array[:] = values
            return created

        pyadjoint.set_working_tape(pyadjoint.Tape())
        pyadjoint.continue_annotation()
        q, self._argument = function(self.start), function(self.start)
        operator = q * ufl.inner(ufl.grad(space.trial), ufl.grad(space.test)) * ufl.dx
        load = dolfinx.fem.Constant(space.domain, 0.0) * space.test * ufl.dx
        rim = np.flatnonzero(space.boundary).astype(np.int32)
        weight = alpha * len(ratios.values) / 2
        cost = weight * adjoint.assemble_scalar(ufl.inner(ufl.grad(q), ufl.grad(q)) * ufl.dx)
        self._problems = []
        for light, measured in zip(ratios.on_boundary, ratios.values, strict=True):
            w = function(0.0)
            problem = adjoint.LinearProblem(
                operator,
                load,
                u=w,
                bcs=[dolfinx.fem.dirichletbc(function(light), rim)],
                petsc_options=MUMPS,
                adjoint_petsc_options=MUMPS,
            )
            problem.solve()
            self._problems.append(problem)
            cost += adjoint.assemble_scalar((w - function(measured)) ** 2 / 2 * ufl.dx)
        pyadjoint.pause_annotation()
        self._reduced = pyadjoint.ReducedFunctional(cost, pyadjoint.Control(q))

    def value_and_gradient(self, q: Floats) -> tuple[float, Floats]:
        self.evaluations += 1
        self._argument.x.array[:] = q
        return float(self._reduced(self._argument)), self._reduced.derivative().x.array.copy()

    def minimise_until(self, target: float) -> float:
        """The value reached. The objective is scaled to order one, as L-BFGS-B expects."""
        free, q = ~self._fixed, self.start.copy()

        def scaled(unknowns: Floats) -> tuple[float, Floats]:
            q[free] = unknowns
            value, gradient = self.value_and_gradient(q)
            return value / target, gradient[free] / target

        def stop_at_target(intermediate_result: OptimizeResult) -> None:
            if intermediate_result.fun <= 1:
                raise StopIteration

        found = minimize(
            scaled,
            q[free],
            jac=True,
            method="L-BFGS-B",
            bounds=[(q.min() / 100, q.max() * 100)] * free.sum(),
            callback=stop_at_target,
            options={"ftol": 0, "gtol": 0, "maxiter": 5000},
        )
        return float(found.fun * target)
