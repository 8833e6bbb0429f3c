"""What a running method tells the outside, and what it hands back at the end."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from qpat_fenicsx.arrays import Floats
from qpat_fenicsx.model.optics import Coefficients


@dataclass(frozen=True)
class Snapshot:
    """All that a method needs to carry on."""

    fields: dict[str, Floats]  # on the dataset's nodes
    values: dict[str, Any]  # JSON values


class Monitor:
    """Counts the work. A subclass can also show it, store it and interrupt it."""

    def __init__(self) -> None:
        self.history: list[float] = []
        self.hessian_products = 0
        self.resume_from: Snapshot | None = None

    def begin(self, value: float) -> None:
        if not self.history:
            self.history.append(value)

    def count_product(self) -> None:
        self.hessian_products += 1

    def iteration(self, value: float, remark: str, snapshot: Callable[[], Snapshot]) -> None:
        self.history.append(value)

    def say(self, message: str) -> None:
        """A line of progress."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Estimate:
    coefficients: Coefficients
    fluences: Floats
    variance: Floats  # of the noise, in units of each image's peak
    misfit: float
    objective: float
    converged: bool
    stop_reason: str
    weights: dict[str, float]
    prior: str | None = None
    diffusion_held: bool = False
