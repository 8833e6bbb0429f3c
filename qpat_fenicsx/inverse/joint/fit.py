"""The joint fit: Gauss-Newton steps, with the weights and the noise level updated between them."""

from dataclasses import asdict, dataclass, field

import numpy as np

from qpat_fenicsx.arrays import Floats
from qpat_fenicsx.fem.solver import SolverChoice
from qpat_fenicsx.inverse.joint.evidence import Evidence
from qpat_fenicsx.inverse.joint.jumps import images_jump
from qpat_fenicsx.inverse.joint.objective import JointObjective
from qpat_fenicsx.inverse.joint.priors import make_prior
from qpat_fenicsx.inverse.monitor import Estimate, Monitor, Snapshot
from qpat_fenicsx.inverse.noise import noise_variance
from qpat_fenicsx.inverse.options import JointOptions
from qpat_fenicsx.model.measurements import Measurements
from qpat_fenicsx.model.optics import Coefficients
from qpat_fenicsx.optimize.newton_cg import newton_step
from qpat_fenicsx.optimize.objective import Bounds
from qpat_fenicsx.parallel import total

_SETTLED = 3e-4  # the root-mean-square step of the logarithms, twice running
_MAX_ITERATIONS = 80
_FORCING = 0.1
_LONGEST_STEP = 1.0  # in a logarithm
_FURTHEST = np.log(1e4)  # that a logarithm may get from its background
_FASTEST_CHANGE = 30.0  # of a weight, in one step
_FIRST_WAVES = 20.0  # the first weights let through this many radians across the domain
_LEAST_VARIANCE = 1e-4  # times the first estimate: images without noise would drive it to zero
_STIFFEST = 1e8  # times the first weights: a coefficient that is as good as held


@dataclass
class _Progress:
    """What the fit has learnt besides its point. Variances are relative to the first estimate."""

    weights: list[float]
    assumed_variance: float = 1.0  # with which the images are weighed
    residual_variance: float = 1.0
    close: bool = False  # whether the residual is more noise than unfitted signal
    steps: list[float] = field(default_factory=list)


class JointFit:
    def __init__(
        self, data: Measurements, options: JointOptions, choice: SolverChoice, monitor: Monitor
    ) -> None:
        self._data, self._options, self._monitor = data, options, monitor
        self._variance = noise_variance(data, options.noise)
        prior = options.prior
        if prior == "auto":
            prior = "edges" if images_jump(data, self._variance) else "smooth"
        self._prior_name = prior if isinstance(prior, str) else "custom"
        priors = [make_prior(data.space, prior) for _ in range(2)]
        self.objective = JointObjective(data, priors, choice, monitor.count_product)
        self._model = self.objective.model
        self._evidence = Evidence(self.objective)

        self.point = self._start = self._model.first_guess()
        self.objective.set_noise(self._variance)
        self._first_weights = self._cautious_weights()
        self._progress = _Progress(self._first_weights.tolist())
        if monitor.resume_from:
            self._restore(monitor.resume_from)
        self._apply_progress()

    def run(self) -> Estimate:
        monitor, limit = self._monitor, self._options.max_iterations or _MAX_ITERATIONS
        monitor.say(f"fitting all the images with the {self._prior_name} prior")
        monitor.begin(self.objective.value(self.point))
        while not self._converged and len(monitor.history) <= limit:
            value, snapshot = self._step(), self._snapshot()
            remark = f"misfit {self._misfit:.3g}, step {self._progress.steps[-1]:.1e}"
            monitor.iteration(value, remark, lambda kept=snapshot: kept)  # type: ignore[misc]

        self._model.images(self.point)
        names = ("diffusion", "absorption")
        return Estimate(
            coefficients=Coefficients(self._model.diffusion, self._model.absorption),
            fluences=self._model.fluences * self._data.peaks,
            variance=self._variance * self._progress.residual_variance / self._misfit**2,
            misfit=self._misfit,
            objective=monitor.history[-1],
            converged=self._converged,
            stop_reason=f"two steps running changed the coefficients by less than {_SETTLED:g}"
            if self._converged
            else "the iteration limit was reached",
            weights={names[k]: float(self.objective.weights[k]) for k in self._model.fitted},
            prior=self._prior_name,
        )

    @property
    def _converged(self) -> bool:
        return self._progress.close and max(self._progress.steps[-2:]) < _SETTLED

    @property
    def _misfit(self) -> float:
        """An estimate of the noise that the residual undercuts was itself too high."""
        lowest = 1.0 if self._options.noise is None else 1e-12
        return float(np.sqrt(max(self._progress.residual_variance, lowest)))

    def _step(self) -> float:
        objective, progress, space = self.objective, self._progress, self._data.space
        curvature = objective.curvature(self.point)
        counts = self._evidence.count(curvature)
        step = newton_step(objective, curvature, self.point, self._trust_box(), _FORCING)
        self.point, logs = step.point, self._model.split(step.direction)[0]
        progress.steps.append(float(np.sqrt(total(space.comm, np.sum(logs**2)) / space.node_count)))

        weights = np.array(progress.weights)
        best = self._evidence.best_weights(self.point, counts)
        chosen = [k for k in self._model.fitted if self._given_weights[k] is None]
        if (best > weights / 3)[chosen].all() and step.expected_decrease < 0.02 * step.value + 1:
            progress.close = len(progress.steps) > 1
        best = np.clip(best, weights / _FASTEST_CHANGE, weights * _FASTEST_CHANGE)
        progress.weights = np.minimum(best, _STIFFEST * self._first_weights).tolist()

        by_node, by_patch = self._evidence.excess_variance(self.point, counts)
        progress.residual_variance = by_node * progress.assumed_variance
        if progress.close and self._options.noise is None:
            assumed = progress.assumed_variance * max(by_node, by_patch)
            progress.assumed_variance = max(assumed, _LEAST_VARIANCE)
        self._apply_progress()
        return step.value

    @property
    def _given_weights(self) -> tuple[float | None, float | None]:
        return self._options.diffusion_weight, self._options.absorption_weight

    def _apply_progress(self) -> None:
        self.objective.set_noise(self._progress.assumed_variance * self._variance)
        pairs = zip(self._given_weights, self._progress.weights, strict=True)
        self.objective.weights = np.array([given or chosen for given, chosen in pairs])

    def _cautious_weights(self) -> Floats:
        """Weights so high that the first steps fit only the broad features."""
        space, prior = self._data.space, self.objective.priors[0]
        self._model.images(self.point)
        prior.linearise(self._model.split(self.point)[0][0])
        information = total(space.comm, self._model.information(self.objective.precision).sum(1))
        traces = [np.abs(matrix.diagonal()).sum() for matrix in (prior.laplacian, space.stiffness)]
        stiffening = np.divide(*total(space.comm, np.array(traces)))
        powers = 2 * np.array([prior.order + 1, prior.order])
        density = np.maximum(information, 1e-12 * information[1]) / space.volume
        weights = density / (_FIRST_WAVES / space.length) ** powers / stiffening
        return weights * (10 if prior.order == 1 else 1)  # edges loosen such a prior as they form

    def _trust_box(self) -> Bounds:
        """A step is clipped node by node, so that one sharp edge does not hold back the rest."""
        reach = np.full_like(self.point, np.inf)
        self._model.split(reach)[0][:] = 1
        return Bounds(
            np.maximum(self.point - _LONGEST_STEP * reach, self._start - _FURTHEST * reach),
            np.minimum(self.point + _LONGEST_STEP * reach, self._start + _FURTHEST * reach),
        )

    def _snapshot(self) -> Snapshot:
        points = (self.point, *self._evidence.responses)
        fields = np.array([self._model.to_fields(point) for point in points])
        return Snapshot({"points": fields}, asdict(self._progress))

    def _restore(self, snapshot: Snapshot) -> None:
        self.point, *self._evidence.responses = map(
            self._model.from_fields, snapshot.fields["points"]
        )
        self._progress = _Progress(**snapshot.values)
