"""Nonlinear conjugate gradients in the inner product of a Riesz map."""

import math
from dataclasses import dataclass

import numpy as np

from qpat_fenicsx.arrays import Floats
from qpat_fenicsx.optimize.line_search import Line, Trial
from qpat_fenicsx.optimize.objective import (
    Bounds,
    LinearMap,
    Minimum,
    Objective,
    Observer,
    ignore,
)
from qpat_fenicsx.parallel import Comm, dot

_PATIENCE = 20  # the fewest iterations over which a value counts as settled


@dataclass(frozen=True)
class Metric:
    riesz: LinearMap  # from a derivative to its gradient
    mass: LinearMap  # the L2 inner product, which only the paper's rule uses
    convexity: float | None = None  # a lower bound on the Hessian in this metric, if one is known


@dataclass(frozen=True)
class _Slope:
    derivative: Floats
    gradient: Floats
    squared_norm: float


def nonlinear_cg(
    objective: Objective,
    metric: Metric,
    point: Floats,
    *,
    bounds: Bounds,
    rule: str = "polak-ribiere",
    tolerance: float = 1e-4,
    max_iterations: int = 20_000,
    observe: Observer = ignore,
) -> Minimum:
    """Minimise until the value is within `tolerance` of its minimum, relative to itself."""
    comm, values = objective.comm, [objective.value(point)]
    earlier, direction, step = None, np.zeros_like(point), math.nan

    def stop(converged: bool, reason: str) -> Minimum:
        return Minimum(point, values[-1], len(values) - 1, converged, reason)

    while True:
        derivative = objective.derivative(point)
        free = bounds.free(point, -derivative)
        gradient = free * metric.riesz(free * derivative)
        now = _Slope(free * derivative, gradient, dot(comm, derivative, gradient))
        if reason := _why_converged(now, values, metric.convexity, tolerance):
            return stop(True, reason)
        if len(values) > max_iterations:
            return stop(False, "the iteration limit was reached")

        beta = _beta(comm, rule, metric, earlier, now) if earlier else 0.0
        found = None
        for memory in (beta, 0.0) if beta else (0.0,):  # restart if the direction is no good
            direction = np.where(free, memory * direction - gradient, 0)
            direction *= bounds.free(point, direction)
            slope = dot(comm, derivative, direction)
            if slope < 0:
                line = Line(objective, bounds, Trial(0.0, point, values[-1], slope), direction)
                first = step if earlier else 0.5 * (abs(values[-1]) or 1.0) / -slope
                if found := line.strong_wolfe(first):
                    break
        if found is None:
            return stop(False, "the line search found no lower value")
        earlier, point, step = now, found.point, found.step
        values.append(found.value)
        observe(point, found.value)


def _why_converged(
    slope: _Slope, values: list[float], convexity: float | None, tolerance: float
) -> str | None:
    allowed = tolerance * abs(values[-1])
    if slope.squared_norm <= 0:
        return "the gradient is zero"
    if convexity is not None:
        if slope.squared_norm / (2 * convexity) <= allowed:
            return f"the gradient bounds the objective within {tolerance:g} of its minimum"
        return None
    window = max(_PATIENCE, len(values) // 4)
    if len(values) > window and values[-1 - window] - values[-1] <= allowed:
        return f"the objective fell by less than {tolerance:g} of itself in {window} iterations"
    return None


def _beta(comm: Comm, rule: str, metric: Metric, earlier: _Slope, now: _Slope) -> float:
    overlap = dot(comm, now.derivative, earlier.gradient)
    if rule == "polak-ribiere":
        return max(0.0, (now.squared_norm - overlap) / earlier.squared_norm)
    if rule == "fletcher-reeves":
        lost_conjugacy = abs(overlap) > 0.2 * now.squared_norm  # Powell's restart
        return 0.0 if lost_conjugacy else now.squared_norm / earlier.squared_norm
    new, old = (dot(comm, s.gradient, metric.mass(s.gradient)) for s in (now, earlier))
    return math.sqrt(new / old)
