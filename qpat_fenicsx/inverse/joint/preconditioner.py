"""An approximate inverse of the joint fit's Hessian, built from one for each block."""

from collections.abc import Sequence

import numpy as np

from qpat_fenicsx.arrays import Floats
from qpat_fenicsx.fem.neighbours import Neighbours
from qpat_fenicsx.fem.solver import SolverChoice
from qpat_fenicsx.inverse.joint.forward import ABSORPTION, DIFFUSION, ImageModel
from qpat_fenicsx.inverse.joint.priors import Prior
from qpat_fenicsx.inverse.preconditioner import Preconditioner, with_mode
from qpat_fenicsx.model.measurements import Measurements
from qpat_fenicsx.optimize.objective import LinearMap

_ANISOTROPY = 0.6  # the typical direction is seen less well than the mean over directions


class JointPreconditioner:
    def __init__(
        self, data: Measurements, model: ImageModel, priors: Sequence[Prior], choice: SolverChoice
    ) -> None:
        self._space, self._model, self._priors = data.space, model, priors
        self._blocks = {
            k: Preconditioner(data.space, data.fixed, choice, priors[k].order, k == ABSORPTION)
            for k in model.fitted
        }
        # A change of the light at the boundary shows in about this many layers of nodes.
        self._layers = 1 + data.space.length / (12 * data.space.cell_size)

    def matched_to(self, precision: Floats, weights: Floats, hessian: LinearMap) -> LinearMap:
        model = self._model
        model.linearise()
        # Scattered missing pixels would make the blocks rougher than the Hessian itself is.
        precision = np.maximum(Neighbours(self._space).smooth(precision, 3), precision / 2)
        information = model.information(precision)
        information[DIFFUSION] *= _ANISOTROPY
        inverses = {
            k: block.matched_to(self._priors[k].laplacian, weights[k], information[k])
            for k, block in self._blocks.items()
        }
        on_fluences = precision * model.absorption**2
        on_lights = self._layers * on_fluences[:, model.light_nodes]

        def separately(residual: Floats) -> Floats:
            duals, lights = model.split(residual)
            logs = np.zeros_like(duals)
            for k, inverse in inverses.items():
                logs[k] = inverse(duals[k])
            return model.join(logs, lights / on_lights)

        change = _Compensation(model, on_fluences, information[ABSORPTION], inverses[ABSORPTION])
        inverse: LinearMap = separately
        if DIFFUSION in self._blocks:
            plateau = np.zeros(2 * self._space.size + on_lights.size)
            model.split(plateau)[0][DIFFUSION] = self._blocks[DIFFUSION].plateau()
            inverse = with_mode(
                self._space.comm,
                separately,
                lambda mode: change.transpose(hessian(change.apply(mode))),
                plateau,
            )
        return lambda residual: change.apply(inverse(change.transpose(residual)))


class _Compensation:
    """A change of variables under which the blocks barely interact.

    A change of the coefficients dims or brightens all the fluences together. This adds the change
    of log sigma that hides that from the images, as far as sigma's prior lets it.
    """

    def __init__(
        self, model: ImageModel, precision: Floats, information: Floats, inverse: LinearMap
    ) -> None:
        self._model, self._information, self._inverse = model, information, inverse
        self._shares = precision * model.fluences / np.maximum(information, np.finfo(float).tiny)
        self._coefficients = model.free * np.array([model.diffusion, model.absorption])

    def apply(self, point: Floats) -> Floats:
        light, changed = self._model.light, point.copy()
        logs = self._model.split(changed)[0]
        loads = np.einsum("ln,ln->n", self._shares, light.scatter(*self._coefficients * logs))
        logs[ABSORPTION] -= self._inverse(self._information * light.solver.precondition(loads))
        return changed

    def transpose(self, residual: Floats) -> Floats:
        light, changed = self._model.light, residual.copy()
        duals = self._model.split(changed)[0]
        adjoint = light.solver.precondition(self._information * self._inverse(duals[ABSORPTION]))
        duals -= self._coefficients * light.collect(self._shares * adjoint)
        return changed
