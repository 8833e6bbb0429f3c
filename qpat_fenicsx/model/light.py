"""The forward, adjoint and linearised light problems, for all illuminations at once."""

from functools import cached_property
from typing import Any

import numpy as np
import ufl

from qpat_fenicsx.arrays import Floats
from qpat_fenicsx.fem.matrix import Matrix
from qpat_fenicsx.fem.solver import Solver, SolverChoice
from qpat_fenicsx.fem.space import Space
from qpat_fenicsx.model.forms import light_form


class LightModel:
    """Coefficients are blocks of fields: (D, sigma), or (D,) alone where nothing absorbs.

    The operator is its own adjoint, so one factorisation serves every solve.
    """

    def __init__(self, space: Space, choice: SolverChoice, absorbing: bool = True) -> None:
        self.space = space
        self.solver = Solver(space, space.boundary, choice)
        self._coefficients = [space.function() for _ in range(1 + absorbing)]
        self._fluence, self._adjoint = space.function(), space.function()
        absorption = self._coefficients[1] if absorbing else None
        self._residual = light_form(self._coefficients[0], absorption, self._fluence, space.test)
        self._operator_form = space.compile(self._derivative(self._fluence))
        for function in self._coefficients:
            space.assign(function, _irregular(space))
        self.operator = Matrix.assembled(self._operator_form).pruned()
        self._linearisations: list[list[Matrix]] = []

    def set_coefficients(self, *coefficients: Floats) -> None:
        for function, field in zip(self._coefficients, coefficients, strict=True):
            self.space.assign(function, field)
        self.operator.reassemble(self._operator_form)
        self.solver.factor(self.operator)

    def sensitivity(self, fluences: Floats, adjoints: Floats) -> Floats:
        """The derivative by each coefficient of a misfit whose adjoint fields are given."""
        derivatives = np.zeros((len(self._coefficients), self.space.size))
        for fluence, adjoint in zip(fluences, adjoints, strict=True):
            self.space.assign(self._fluence, fluence)
            self.space.assign(self._adjoint, adjoint)
            derivatives -= [self.space.assemble_vector(form) for form in self._sensitivity_forms]
        return derivatives

    def linearise(self, fluences: Floats) -> None:
        """Assemble what `scatter` and `collect` need, so that they assemble nothing."""
        forms = self._linearisation_forms
        if not self._linearisations:
            self.space.assign(self._fluence, _irregular(self.space))
            self._linearisations = [[Matrix.assembled(f).pruned() for f in forms] for _ in fluences]
        for fluence, matrices in zip(fluences, self._linearisations, strict=True):
            self.space.assign(self._fluence, fluence)
            for matrix, form in zip(matrices, forms, strict=True):
                matrix.reassemble(form)

    def scatter(self, *changes: Floats) -> Floats:
        """The loads that drive each fluence's response to changes of the coefficients."""
        loads = np.zeros((len(self._linearisations), self.space.size))
        for load, matrices in zip(loads, self._linearisations, strict=True):
            for matrix, change in zip(matrices, changes, strict=True):
                load -= matrix @ change
        return loads

    def collect(self, adjoints: Floats) -> Floats:
        """The transpose of `scatter`: `sensitivity` at the linearised fluences."""
        derivatives = np.zeros((len(self._coefficients), self.space.size))
        for adjoint, matrices in zip(adjoints, self._linearisations, strict=True):
            for derivative, matrix in zip(derivatives, matrices, strict=True):
                derivative -= matrix.transposed_times(adjoint)
        return derivatives

    def _derivative(self, function: Any) -> ufl.Form:
        return ufl.algorithms.expand_derivatives(
            ufl.derivative(self._residual, function, self.space.trial)
        )

    @cached_property
    def _linearisation_forms(self) -> list[Any]:
        return [self.space.compile(self._derivative(c)) for c in self._coefficients]

    @cached_property
    def _sensitivity_forms(self) -> list[Any]:
        return [
            self.space.compile(ufl.action(ufl.adjoint(self._derivative(c)), self._adjoint))
            for c in self._coefficients
        ]


def _irregular(space: Space) -> Floats:
    """A field with which a form's entry is zero only if it is zero with every field."""
    return 2 + np.sin(space.nodes**2.0)
