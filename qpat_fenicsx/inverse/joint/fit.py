"""The joint fit: Gauss-Newton steps, with the weights and the noise level updated between them."""

from collections.abc import Callable
from dataclasses import asdict

import numpy as np

from qpat_fenicsx.fem.solver import SolverChoice
from qpat_fenicsx.inverse.information import images_differ
from qpat_fenicsx.inverse.joint.evidence import Evidence
from qpat_fenicsx.inverse.joint.forward import DIFFUSION, ImageModel
from qpat_fenicsx.inverse.joint.jumps import images_jump
from qpat_fenicsx.inverse.joint.objective import JointObjective
from qpat_fenicsx.inverse.joint.priors import make_prior
from qpat_fenicsx.inverse.joint.tuning import Tuning, TuningState
from qpat_fenicsx.inverse.monitor import Estimate, Monitor, Snapshot
from qpat_fenicsx.inverse.noise import noise_variance
from qpat_fenicsx.inverse.options import JointOptions
from qpat_fenicsx.model.measurements import Measurements
from qpat_fenicsx.model.optics import Coefficients
from qpat_fenicsx.optimize.newton_cg import newton_step
from qpat_fenicsx.optimize.objective import Bounds
from qpat_fenicsx.parallel import total

_SETTLED = 1e-4  # the root-mean-square step of the logarithms, twice running
_MAX_ITERATIONS = 60
_FORCING = 0.1
_FINEST_COUNT = 0.003
_LONGEST_STEP = 1.0  # in a logarithm
_FURTHEST = np.log(1e4)  # that a logarithm may get from its background


class JointFit:
    def __init__(
        self, data: Measurements, options: JointOptions, choice: SolverChoice, monitor: Monitor
    ) -> None:
        self._data, self._monitor = data, monitor
        self._limit = options.max_iterations or _MAX_ITERATIONS
        variance, prior = noise_variance(data, options.noise), options.prior
        if prior == "auto":
            prior = "edges" if images_jump(data, variance) else "smooth"
        self._prior_name = prior if isinstance(prior, str) else "custom"
        priors = [make_prior(data.space, prior) for _ in range(2)]
        self._model = ImageModel(data, choice, images_differ(data, variance))
        self.objective = JointObjective(data, self._model, priors, choice, monitor.count_product)
        self.point = self._start = self._model.first_guess()
        self._evidence = Evidence(self.objective, self._start)
        self._tuning = Tuning(self.objective, variance, options, self._start)
        self._steps: list[float] = []
        if monitor.resume_from:
            self._restore(monitor.resume_from)

    def run(self) -> Estimate:
        monitor, model = self._monitor, self._model
        monitor.say(f"fitting all the images with the {self._prior_name} prior")
        monitor.begin(self.objective.value(self.point))
        while not self._converged and len(monitor.history) <= self._limit:
            value = self._step()
            remark = f"misfit {self._tuning.misfit:.3g}, step {self._steps[-1]:.1e}"
            monitor.iteration(value, remark, self._snapshot())

        model.images(self.point)
        names = ("diffusion", "absorption")
        return Estimate(
            coefficients=Coefficients(model.diffusion, model.absorption),
            fluences=model.fluences * self._data.peaks,
            variance=self._tuning.noise_variance,
            misfit=self._tuning.misfit,
            objective=monitor.history[-1],
            converged=self._converged,
            stop_reason=f"two steps running changed the coefficients by less than {_SETTLED:g}"
            if self._converged
            else "the iteration limit was reached",
            weights={names[k]: float(self.objective.weights[k]) for k in model.fitted},
            prior=self._prior_name,
            diffusion_held=DIFFUSION not in model.fitted,
        )

    @property
    def _converged(self) -> bool:
        return self._tuning.state.close_updates >= 2 and max(self._steps[-2:]) < _SETTLED

    def _step(self) -> float:
        space, curvature = self._data.space, self.objective.curvature(self.point)
        # The counts need be no more precise than the fit that they are about.
        tolerance = float(np.clip(min(self._steps, default=1), _FINEST_COUNT, _FORCING))
        counts = self._evidence.count(curvature, tolerance)
        step = newton_step(self.objective, curvature, self.point, self._trust_box(), _FORCING)
        self.point, logs = step.point, self._model.split(step.direction)[0]
        self._steps.append(float(np.sqrt(total(space.comm, np.sum(logs**2)) / space.node_count)))
        near_minimum = step.expected_decrease < step.value / 50 + 1
        self._tuning.update(self._evidence.verdict(self.point, counts), near_minimum)
        return step.value

    def _trust_box(self) -> Bounds:
        """A step is clipped node by node, so that one sharp edge does not hold back the rest."""
        reach = np.full_like(self.point, np.inf)
        self._model.split(reach)[0][:] = 1
        return Bounds(
            np.maximum(self.point - _LONGEST_STEP * reach, self._start - _FURTHEST * reach),
            np.minimum(self.point + _LONGEST_STEP * reach, self._start + _FURTHEST * reach),
        )

    def _snapshot(self) -> Callable[[], Snapshot]:
        points = (self.point, *self._evidence.responses)
        values = {"tuning": asdict(self._tuning.state), "steps": list(self._steps)}
        return lambda: Snapshot(
            {"points": np.array([self._model.to_fields(point) for point in points])}, values
        )

    def _restore(self, snapshot: Snapshot) -> None:
        points = map(self._model.from_fields, snapshot.fields["points"])
        self.point, *self._evidence.responses = points
        self._steps = snapshot.values["steps"]
        self._tuning.adopt(TuningState(**snapshot.values["tuning"]))
