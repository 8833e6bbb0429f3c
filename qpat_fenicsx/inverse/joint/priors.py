"""Penalties on the logarithm of a coefficient."""

from collections.abc import Callable
from typing import Any, Protocol

import dolfinx
import numpy as np
import ufl

from qpat_fenicsx.arrays import Floats
from qpat_fenicsx.fem.matrix import Matrix
from qpat_fenicsx.fem.space import Space
from qpat_fenicsx.parallel import dot

type Penalty = Callable[[Any], ufl.Form]

_ROUNDING = 0.3  # a logarithm that changes less than this across the domain counts as smooth
_LONGEST_NORMAL = 0.9  # under 1, so that the Hessian keeps some stiffness across an edge


class Prior(Protocol):
    order: int  # of the derivatives that it penalises
    laplacian: Matrix  # the second-order operator that its Hessian is a power of

    def value(self, field: Floats) -> float: ...

    def derivative(self, field: Floats) -> Floats: ...

    def linearise(self, field: Floats) -> None: ...

    def hessian(self, direction: Floats) -> Floats: ...


class Curvature:
    """Half the squared L2 norm of the Laplacian, taken at the interior nodes."""

    order = 2

    def __init__(self, space: Space) -> None:
        self._comm, self.laplacian = space.comm, space.stiffness
        self._weights = ~space.boundary / space.node_volumes

    def value(self, field: Floats) -> float:
        curvature = self.laplacian @ field
        return dot(self._comm, curvature, self._weights * curvature) / 2

    def derivative(self, field: Floats) -> Floats:
        return self.hessian(field)

    def linearise(self, field: Floats) -> None:
        """The Hessian is the same everywhere."""

    def hessian(self, direction: Floats) -> Floats:
        return self.laplacian @ (self._weights * (self.laplacian @ direction))


class FormPrior:
    """Any convex UFL functional of a field and its gradient."""

    order = 1

    def __init__(self, space: Space, penalty: Penalty) -> None:
        self._space, self._field = space, space.function()
        functional = penalty(self._field)
        derivative = ufl.derivative(functional, self._field, space.test)
        self._forms = [
            space.compile(form) for form in (functional, derivative, self._hessian(derivative))
        ]
        self.laplacian = Matrix.assembled(self._forms[2])

    def value(self, field: Floats) -> float:
        self._space.assign(self._field, field)
        return self._space.assemble_scalar(self._forms[0])

    def derivative(self, field: Floats) -> Floats:
        self._space.assign(self._field, field)
        return self._space.assemble_vector(self._forms[1])

    def linearise(self, field: Floats) -> None:
        self._space.assign(self._field, field)
        self.laplacian.reassemble(self._forms[2])

    def hessian(self, direction: Floats) -> Floats:
        return self.laplacian @ direction

    def _hessian(self, derivative: ufl.Form) -> ufl.Form:
        return ufl.derivative(derivative, self._field, self._space.trial)


class TotalVariation(FormPrior):
    """The integral of |grad m|, rounded at zero.

    Its own Hessian makes Newton's method overshoot. The primal-dual Hessian of Chan, Golub and
    Mulet does not: it tracks the edges' normals as unknowns of their own.
    """

    def __init__(self, space: Space) -> None:
        vectors = dolfinx.fem.functionspace(space.domain, ("DG", 0, (space.dimension,)))
        self._normals, self._earlier = dolfinx.fem.Function(vectors), space.function()
        self._rounding = dolfinx.fem.Constant(space.domain, _ROUNDING / space.length)
        super().__init__(space, lambda field: self._steepness(field) * ufl.dx)

        slope, change = ufl.grad(self._earlier), ufl.grad(self._field - self._earlier)
        steepness = self._steepness(self._earlier)
        normals = (slope + change - self._normals * ufl.dot(slope, change) / steepness) / steepness
        cell_mean = ufl.TestFunction(vectors) / ufl.CellVolume(space.domain)
        self._normals_form = space.compile(ufl.dot(normals, cell_mean) * ufl.dx)
        self._started = False

    def linearise(self, field: Floats) -> None:
        self._space.assign(self._field, field)
        if self._started:
            normals = dolfinx.fem.assemble_vector(self._normals_form).array
            normals = normals.reshape(-1, self._space.dimension)
            lengths = np.linalg.norm(normals, axis=1, keepdims=True)
            self._normals.x.array[:] = (normals / np.maximum(lengths / _LONGEST_NORMAL, 1)).ravel()
        self._started = True
        self._space.assign(self._earlier, field)
        super().linearise(field)

    def _steepness(self, field: Any) -> Any:
        return ufl.sqrt(ufl.inner(ufl.grad(field), ufl.grad(field)) + self._rounding**2)

    def _hessian(self, derivative: ufl.Form) -> ufl.Form:
        steepness = self._steepness(self._field)
        along = ufl.sym(ufl.outer(self._normals, ufl.grad(self._field))) / steepness
        tensor = (ufl.Identity(self._space.dimension) - along) / steepness
        return ufl.dot(tensor * ufl.grad(self._space.trial), ufl.grad(self._space.test)) * ufl.dx


def make_prior(space: Space, choice: str | Penalty) -> Prior:
    if callable(choice):
        return FormPrior(space, choice)
    return Curvature(space) if choice == "smooth" else TotalVariation(space)
