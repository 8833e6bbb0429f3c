"""Searches along a direction, on the path that the bounds bend."""

import math
from dataclasses import dataclass

from qpat_fenicsx.arrays import Floats
from qpat_fenicsx.optimize.objective import Bounds, Objective
from qpat_fenicsx.parallel import dot

DECREASE = 1e-4
FLATNESS = 0.1  # under one half, so that conjugate directions go downhill
_TRIALS = 40


@dataclass(frozen=True)
class Trial:
    step: float
    point: Floats
    value: float
    slope: float


@dataclass(frozen=True)
class Line:
    objective: Objective
    bounds: Bounds
    start: Trial
    direction: Floats

    def backtrack(self, step: float = 1.0) -> Trial | None:
        """The first of ever shorter steps that lowers the value enough."""
        for _ in range(_TRIALS // 2):
            trial = self._trial(step, with_slope=False)
            if self._is_low_enough(trial):
                return trial
            step /= 2
        return None

    def strong_wolfe(self, step: float) -> Trial | None:
        """A step that meets the strong Wolfe conditions, found by bracketing and zooming."""
        low, high = self.start, None
        for _ in range(_TRIALS):
            trial = self._trial(step, with_slope=True)
            earlier = low
            if not self._is_low_enough(trial) or trial.value >= low.value:
                high = trial
            elif abs(trial.slope) <= FLATNESS * -self.start.slope:
                return trial
            else:
                if trial.slope * (trial.step - low.step) > 0:
                    high = low
                low = trial
            step = _beyond(earlier, low) if high is None else _between(low, high)
        # A bound can put a kink at the line's minimum, where no slope is small.
        return low if low.step > 0 else None

    def _trial(self, step: float, with_slope: bool) -> Trial:
        point = self.bounds.project(self.start.point + step * self.direction)
        value, slope = self.objective.value(point), math.nan
        if with_slope and math.isfinite(value):
            moving = self.direction * self.bounds.free(point, self.direction)
            slope = dot(self.objective.comm, self.objective.derivative(point), moving)
        return Trial(step, point, value, slope)

    def _is_low_enough(self, trial: Trial) -> bool:
        return trial.value <= self.start.value + DECREASE * trial.step * self.start.slope


def _secant(a: Trial, b: Trial) -> float:
    """Where the slope would vanish if the function were a parabola."""
    bend = (b.slope - a.slope) / (b.step - a.step) if a.step != b.step else 0
    return a.step - a.slope / bend if bend > 0 else math.nan


def _beyond(earlier: Trial, latest: Trial) -> float:
    guess, furthest = _secant(earlier, latest), 20 * latest.step
    return min(guess, furthest) if guess > latest.step else furthest


def _between(low: Trial, high: Trial) -> float:
    width = high.step - low.step
    fraction = (_secant(low, high) - low.step) / width if width else math.nan
    return low.step + width * (min(max(fraction, 0.03), 0.97) if 0 < fraction < 1 else 0.5)
