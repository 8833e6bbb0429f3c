"""PETSc solvers for symmetric positive definite systems with some nodal values held fixed."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np
from petsc4py import PETSc

from qpat_fenicsx.arrays import Flags, Floats
from qpat_fenicsx.errors import SolverError
from qpat_fenicsx.fem.matrix import Matrix
from qpat_fenicsx.fem.space import Space
from qpat_fenicsx.parallel import anywhere, dot

_DIRECT_UP_TO = {2: 2_000_000, 3: 20_000}  # nodes, by dimension
_TOLERANCE = 1e-10
_ROUGH_TOLERANCE = 1e-4
_WORST_RESIDUAL = 1e-4
_METIS_ORDERING = 5  # MUMPS's code for it


@dataclass(frozen=True)
class SolverChoice:
    kind: str = "auto"  # or "direct" or "multigrid"
    petsc_options: Mapping[str, object] = field(default_factory=dict)

    def is_direct(self, space: Space) -> bool:
        if self.kind == "auto":
            return space.node_count <= _DIRECT_UP_TO[space.dimension]
        return self.kind == "direct"

    def options(self, space: Space) -> dict[str, object]:
        """For a solver that another library sets up."""
        return _default_options(space, self.is_direct(space), False) | dict(self.petsc_options)


class Solver:
    """Factors a matrix once, then solves for one field or a block of them.

    An `approximate` solver is for preconditioning: it may stop at one multigrid cycle.
    """

    def __init__(
        self, space: Space, fixed: Flags, choice: SolverChoice, approximate: bool = False
    ) -> None:
        self._comm, self._fixed = space.comm, np.flatnonzero(fixed)
        self._options = _default_options(space, choice.is_direct(space), approximate)
        self._user_options = {} if approximate else choice.petsc_options
        self._ksp = PETSc.KSP().create(space.comm)
        self._ksp.setOptionsPrefix("preconditioner_qpat_" if approximate else "qpat_")
        self._constrained: Matrix | None = None

    def factor(self, matrix: Matrix, shift: Floats | None = None) -> "Solver":
        """Prepare to solve with `matrix` plus a diagonal. Its sparsity must stay the same."""
        first = self._constrained is None
        if self._constrained is None:
            self._constrained = Matrix(matrix.petsc.copy())
            self._constrained.petsc.setOption(PETSc.Mat.Option.KEEP_NONZERO_PATTERN, True)
        else:
            matrix.petsc.copy(self._constrained.petsc, PETSc.Mat.Structure.SAME_NONZERO_PATTERN)
        self._matrix, system = matrix, self._constrained.petsc
        diagonal = system.getDiagonal()
        if shift is not None:
            diagonal.array[:] += shift
        rows = (self._fixed + system.getOwnershipRange()[0]).astype(PETSc.IntType)
        system.zeroRowsColumns(rows)
        system.setDiagonal(diagonal)
        system.setOption(PETSc.Mat.Option.SPD, True)
        with self._configured():
            self._ksp.setOperators(system)
            if first:
                self._ksp.rtol = _TOLERANCE
                self._ksp.setFromOptions()
                self._tolerance = self._ksp.rtol
            self._ksp.setUp()
        return self

    def solve(self, loads: Floats, rough: bool = False) -> Floats:
        """The solution that is zero at the fixed nodes. A `rough` one suits an inner iteration."""
        assert self._constrained is not None
        loads = np.array(loads, order="C")
        loads[..., self._fixed] = 0
        self._ksp.rtol = max(self._tolerance, _ROUGH_TOLERANCE) if rough else self._tolerance
        if loads.ndim == 2 and self._ksp.getPC().getType() in ("cholesky", "lu"):
            solutions = self._solve_block(loads)
        else:
            solutions = self._constrained.each(self._solve_one, loads)
        if anywhere(self._comm, ~np.isfinite(solutions.sum())):
            raise SolverError("a linear solve failed: its solution is not finite")
        solutions[..., self._fixed] = 0
        return solutions

    def precondition(self, load: Floats) -> Floats:
        """`solve`, or just one cycle of it where it is iterative."""
        assert self._constrained is not None
        load = load.copy()
        load[self._fixed] = 0
        return self._constrained.each(self._ksp.getPC().apply, load)

    def extend(self, values: Floats, loads: Floats | float = 0.0) -> Floats:
        """The solution that equals `values` at the fixed nodes, with its residual checked."""
        lift = np.zeros_like(values)
        lift[..., self._fixed] = values[..., self._fixed]
        loads = loads - self._matrix @ lift
        loads[..., self._fixed] = 0
        correction = self.solve(loads)
        residual = loads - self._matrix @ correction
        residual[..., self._fixed] = 0
        if dot(self._comm, residual, residual) > _WORST_RESIDUAL**2 * dot(self._comm, loads, loads):
            raise SolverError("a linear solve left a large residual: check the PETSc options")
        return lift + correction

    def _solve_one(self, load: PETSc.Vec, solution: PETSc.Vec) -> None:
        self._ksp.solve(load, solution)
        self._check_reason()

    def _solve_block(self, loads: Floats) -> Floats:
        solutions = np.zeros_like(loads)
        sizes = (self._matrix.petsc.sizes[0], (PETSc.DECIDE, len(loads)))
        blocks = [
            PETSc.Mat().createDense(sizes, array=array.ravel(), comm=self._ksp.comm)
            for array in (loads, solutions)
        ]
        self._ksp.matSolve(*blocks)
        for block in blocks:
            block.destroy()
        self._check_reason()
        return solutions

    def _check_reason(self) -> None:
        reason = self._ksp.getConvergedReason()
        if reason < 0:
            names = {code: name for name, code in vars(PETSc.KSP.ConvergedReason).items()}
            raise SolverError(f"a linear solve failed: PETSc reports {names[reason]}")

    @contextmanager
    def _configured(self) -> Iterator[None]:
        """Our defaults yield to PETSc's global options, and both to the user's own."""
        database = PETSc.Options(self._ksp.getOptionsPrefix())
        added = {key: value for key, value in self._options.items() if key not in database}
        added |= self._user_options
        earlier = {key: database[key] for key in added if key in database}
        try:
            for key, value in added.items():
                database[key] = value
            yield
        except PETSc.Error as error:
            detail = str(error).splitlines()[-1].partition("] ")[2]
            raise SolverError(f"PETSc could not set up a solver: {detail}") from error
        finally:
            for key in added:
                del database[key]
            for key, value in earlier.items():
                database[key] = value


def _default_options(space: Space, direct: bool, approximate: bool) -> dict[str, object]:
    if not direct:
        return {
            "ksp_type": "preonly" if approximate else "cg",
            "ksp_rtol": _TOLERANCE,
            "ksp_max_it": 1000,
            "pc_type": "gamg",
            "pc_gamg_reuse_interpolation": not approximate,
            "mg_levels_ksp_type": "richardson",
            "mg_levels_ksp_max_it": 1,
            "mg_levels_pc_type": "sor",
        }
    options: dict[str, object] = {"ksp_type": "preonly", "pc_type": "cholesky"}
    has = PETSc.Sys.hasExternalPackage
    # PETSc's own factor has the quickest solves, but is serial, and slow to make in 3D.
    if space.comm.size == 1 and (space.dimension == 2 or not has("mumps")):
        return options | {"pc_factor_mat_ordering_type": "metisnd" if has("metis") else "nd"}
    return options | {"pc_factor_mat_solver_type": "mumps", "mat_mumps_icntl_7": _METIS_ORDERING}
