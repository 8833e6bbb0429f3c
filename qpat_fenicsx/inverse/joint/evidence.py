"""The weights and the noise level that make the images most probable, after MacKay.

Each needs a count of what the data determine, which is a trace of the inverse Hessian. Fitting a
few images of pure noise estimates every such count without forming any matrix.
"""

from dataclasses import dataclass

import numpy as np

from qpat_fenicsx.arrays import Floats
from qpat_fenicsx.fem.neighbours import Neighbours
from qpat_fenicsx.fem.sampling import random_signs
from qpat_fenicsx.inverse.joint.objective import JointObjective
from qpat_fenicsx.optimize.linear_cg import solve_hessian
from qpat_fenicsx.optimize.objective import Curvature
from qpat_fenicsx.parallel import dot, total

_PROBE_NODES = 6000  # a small mesh takes several probes, to reach this many nodes in all
_MOST_PROBES = 8
# The evidence aims at predicting the images, which barely show the diffusion's fine detail. The
# diffusion itself comes out better with more weight; docs/method.md says how this was chosen.
_CAUTION = np.array([2.0, 1.0])
_PATCH = 6  # passes of smoothing that average a residual over a patch of nodes


@dataclass(frozen=True)
class Counts:
    determined: Floats  # how many numbers the data fix in log D and in log sigma
    node_freedom: float  # how many squared residuals noise of the assumed size would leave
    patch_freedom: float  # the same, after averaging over patches


@dataclass(frozen=True)
class Verdict:
    weights: Floats  # at which each prior costs half a unit for every number that the data fix
    by_node: float  # the residual's variance over the assumed one
    by_patch: float  # likewise; correlated noise and a model that is a little wrong both raise it


class Evidence:
    def __init__(self, objective: JointObjective, start: Floats) -> None:
        self._objective, data = objective, objective.data
        self._comm, self._neighbours = objective.comm, Neighbours(data.space)
        count = int(np.clip(_PROBE_NODES // data.space.node_count, 1, _MOST_PROBES))
        signs = random_signs(data.space, (count, len(data.images)), objective.images[0])
        self._probes = signs * data.observed
        self._start = objective.model.split(start)[0]
        self.responses = [np.zeros_like(start) for _ in self._probes]

    def count(self, curvature: Curvature, tolerance: float) -> Counts:
        """Each call improves on the last one's solutions, so that none need be solved closely."""
        model, scale = self._objective.model, np.sqrt(self._objective.precision)
        sums = np.zeros((3, 2))
        for number, probe in enumerate(self._probes):
            load = model.transpose(scale * probe)
            response = self.responses[number] = solve_hessian(
                self._comm, curvature, load, tolerance, self.responses[number]
            )
            left = (probe - scale * model.apply(response)) * self._objective.data.observed
            sums[0] += model.split(load * response)[0].sum(axis=1)
            # A lower bound on the same, which chance cannot make negative.
            penalty = self._objective.prior_hessian(response)
            sums[1] += model.split(penalty * response)[0].sum(axis=1)
            sums[2] += np.vdot(probe, left), np.vdot(self._patches(probe), self._patches(left))
        sums = total(self._comm, sums) / len(self._probes)
        return Counts(np.maximum(sums[:2].max(axis=0), 0.5), *np.maximum(sums[2], 1.0))

    def verdict(self, point: Floats, counts: Counts) -> Verdict:
        objective = self._objective
        logs = objective.model.split(point)[0]
        roughness = [
            dot(self._comm, field - start, prior.derivative(field) - prior.derivative(start))
            for prior, field, start in zip(objective.priors, logs, self._start, strict=True)
        ]
        residual = objective.model.images(point) - objective.images
        residual *= np.sqrt(objective.precision) * objective.data.observed
        patches = self._patches(residual)
        # Less what chance could add, so that white noise is judged by the nodes.
        chance = 1 + 2 * np.sqrt(2 / counts.patch_freedom)
        return Verdict(
            _CAUTION * counts.determined / np.maximum(roughness, 1e-200),
            dot(self._comm, residual, residual) / counts.node_freedom,
            float(dot(self._comm, patches, patches) / counts.patch_freedom / chance),
        )

    def _patches(self, residual: Floats) -> Floats:
        return self._neighbours.smooth(residual, _PATCH)
