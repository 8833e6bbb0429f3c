"""How the weights and the noise level follow the evidence from one step to the next."""

from dataclasses import dataclass

import numpy as np

from qpat_fenicsx.arrays import Floats
from qpat_fenicsx.inverse.joint.evidence import Verdict
from qpat_fenicsx.inverse.joint.forward import DIFFUSION
from qpat_fenicsx.inverse.joint.objective import JointObjective
from qpat_fenicsx.inverse.options import JointOptions
from qpat_fenicsx.parallel import total

_FIRST_WAVES = 20.0  # radians across the domain that the first weight of D lets through
# Weights of D without units, so that weak data cannot let it run wild.
_LEAST_WEIGHT = 0.01
_LEAST_FIRST_WEIGHT = {1: 5000.0, 2: 1.0}  # by the prior's order
_STIFFEST = 1e8  # times the first weights: a coefficient that is as good as held
_FASTEST_CHANGE = 30.0  # of a weight, in one step
_EARLY_SHARE = 0.05  # of the residual counts as noise, while most of it is unfitted signal
_LEAST_VARIANCE = 1e-4  # images without noise would drive it to zero
_FREE_UPDATES = 15  # after these, each update counts for less, so that a weak verdict comes to rest
_FADING = 0.7


@dataclass
class TuningState:
    """Variances are relative to the first estimate of the noise."""

    weights: list[float]
    assumed_variance: float = 1.0  # with which the images are weighed
    residual_variance: float = 1.0
    close: bool = False  # whether the residual is more noise than unfitted signal
    close_updates: int = 0


class Tuning:
    def __init__(
        self, objective: JointObjective, variance: Floats, options: JointOptions, start: Floats
    ) -> None:
        self._objective, self._variance = objective, variance
        self._noise_given = options.noise is not None
        self._given = (options.diffusion_weight, options.absorption_weight)
        objective.set_noise(variance)
        self._first, self._least = _first_and_least_weights(objective, start)
        self.adopt(TuningState(self._first.tolist()))

    def adopt(self, state: TuningState) -> None:
        self.state = state
        self._objective.set_noise(state.assumed_variance * self._variance)
        pairs = zip(self._given, state.weights, strict=True)
        self._objective.weights = np.array([given or chosen for given, chosen in pairs])

    def update(self, verdict: Verdict, near_minimum: bool) -> None:
        state, fitted = self.state, self._objective.model.fitted
        weights, earlier_variance = np.array(state.weights), state.assumed_variance
        chosen = [k for k in fitted if self._given[k] is None]
        close = state.close or bool(near_minimum and (verdict.weights > weights / 3)[chosen].all())
        gain = _FADING ** max(0, state.close_updates - _FREE_UPDATES)

        variance = earlier_variance
        if not self._noise_given:
            excess = max(verdict.by_node, verdict.by_patch) * (1 if close else _EARLY_SHARE)
            # Copies of one image agree far better than their noise would let them.
            least = _LEAST_VARIANCE if close and DIFFUSION in fitted else 1.0
            variance = max(earlier_variance * excess**gain, least)

        weights *= earlier_variance / variance  # these would leave the fit as it is
        weights *= np.clip(verdict.weights / weights, 1 / _FASTEST_CHANGE, _FASTEST_CHANGE) ** gain
        weights = np.clip(weights, self._least, _STIFFEST * self._first)
        residual = earlier_variance * verdict.by_node
        self.adopt(
            TuningState(weights.tolist(), variance, residual, close, state.close_updates + close)
        )

    @property
    def misfit(self) -> float:
        """An estimate of the noise that the residual undercuts was itself too high."""
        lowest = 1e-12 if self._noise_given else 1.0
        return float(np.sqrt(max(self.state.residual_variance, lowest)))

    @property
    def noise_variance(self) -> Floats:
        return self._variance * self.state.residual_variance / self.misfit**2


def _first_and_least_weights(objective: JointObjective, start: Floats) -> tuple[Floats, Floats]:
    """At first sigma may follow the images closely, and D only broadly: else D would stand in."""
    space, model, prior = objective.data.space, objective.model, objective.priors[0]
    model.images(start)
    prior.linearise(model.split(start)[0][DIFFUSION])
    traces = [np.abs(matrix.diagonal()).sum() for matrix in (prior.laplacian, space.stiffness)]
    stiffening = np.divide(*total(space.comm, traces))
    unit = space.length ** (2 * prior.order) / space.volume / stiffening

    broad, across = _FIRST_WAVES / space.length, space.length / space.cell_size
    # Half a radian a cell at most; on a fine mesh, that much would be mostly noise.
    detailed = min(across / 2, 5 * across**0.5) / space.length
    wavenumbers = np.array([broad, max(broad, detailed)])
    information = total(space.comm, model.information(objective.precision).sum(axis=1))
    weights = information / [broad**2, 1] / space.volume / wavenumbers ** (2 * prior.order)
    if prior.order == 1:
        weights *= 10 / stiffening  # such a prior loosens as edges form
    only_diffusion = np.array([unit, 0])
    first = np.maximum(weights, _LEAST_FIRST_WEIGHT[prior.order] * only_diffusion)
    return first, _LEAST_WEIGHT * only_diffusion
