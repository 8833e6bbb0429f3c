"""The joint fit's objective: the images' misfit in units of their noise, plus two priors."""

from collections.abc import Callable, Sequence

import numpy as np

from qpat_fenicsx.arrays import Floats
from qpat_fenicsx.fem.solver import SolverChoice
from qpat_fenicsx.inverse.joint.forward import ImageModel
from qpat_fenicsx.inverse.joint.preconditioner import JointPreconditioner
from qpat_fenicsx.inverse.joint.priors import Prior
from qpat_fenicsx.model.measurements import Measurements
from qpat_fenicsx.optimize.objective import Curvature, LinearMap
from qpat_fenicsx.parallel import dot

_FILLED_RIM_VARIANCE = 0.05**2  # ties an illumination loosely to its neighbours where unobserved


class JointObjective:
    """`weights` and the noise may be changed between steps."""

    def __init__(
        self,
        data: Measurements,
        model: ImageModel,
        priors: Sequence[Prior],
        choice: SolverChoice,
        on_product: Callable[[], None],
    ) -> None:
        self.comm, self.data, self.priors = data.space.comm, data, priors
        self.model = model
        self.images = data.images / data.peaks
        self.weights = np.ones(2)
        self.precision = np.ones_like(self.images)
        self._on_product = on_product
        self._preconditioner = JointPreconditioner(data, self.model, priors, choice)

    def set_noise(self, variance: Floats) -> None:
        unobserved = self.model.fits_lights * self.data.space.boundary / _FILLED_RIM_VARIANCE
        self.precision = np.where(self.data.observed, 1 / variance, unobserved)

    def value(self, point: Floats) -> float:
        residual = self.model.images(point) - self.images
        misfit = dot(self.comm, residual, self.precision * residual) / 2
        logs = self.model.split(point)[0]
        return misfit + sum(
            self.weights[k] * self.priors[k].value(logs[k]) for k in self.model.fitted
        )

    def derivative(self, point: Floats) -> Floats:
        residual = self.model.images(point) - self.images
        derivative = self.model.transpose(self.precision * residual)
        return self._add_priors(derivative, point, lambda prior: prior.derivative)

    def curvature(self, point: Floats) -> Curvature:
        self.model.images(point)
        logs = self.model.split(point)[0]
        for k in self.model.fitted:
            self.priors[k].linearise(logs[k])
        inverse = self._preconditioner.matched_to(self.precision, self.weights, self._hessian)
        return Curvature(self._hessian, inverse)

    def prior_hessian(self, direction: Floats) -> Floats:
        return self._add_priors(np.zeros_like(direction), direction, lambda prior: prior.hessian)

    def _hessian(self, direction: Floats) -> Floats:
        self._on_product()
        product = self.model.transpose(self.precision * self.model.apply(direction), rough=True)
        return self._add_priors(product, direction, lambda prior: prior.hessian)

    def _add_priors(
        self, dual: Floats, point: Floats, term: Callable[[Prior], LinearMap]
    ) -> Floats:
        duals, logs = self.model.split(dual)[0], self.model.split(point)[0]
        for k in self.model.fitted:
            duals[k] += self.weights[k] * self.model.free[k] * term(self.priors[k])(logs[k])
        return dual
