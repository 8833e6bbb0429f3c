"""The choices that a reconstruction offers, checked before any work starts."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from numbers import Integral, Real
from typing import Any

from qpat_fenicsx.errors import InputError

CHOICES = {
    "method": ("joint", "two-stage"),
    "prior": ("auto", "smooth", "edges"),
    "optimizer": ("ncg", "newton"),
    "cg_rule": ("polak-ribiere", "fletcher-reeves", "paper"),
    "gradient": ("adjoint", "pyadjoint"),
    "solver": ("auto", "direct", "multigrid"),
}


@dataclass(frozen=True, kw_only=True)
class CommonOptions:
    noise: float | Sequence[float] | None = None
    max_iterations: int | None = None

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if value is None or (name in ("prior", "misfit", "penalty") and callable(value)):
                continue
            if name in CHOICES:
                check_choice(name, value)
            elif name in ("misfit", "penalty"):
                raise InputError(f"{name} must be a function that returns a UFL form")
            elif name != "alpha" or value not in ("adaptive", "a-priori"):
                _check_positive(name, value)
        if not isinstance(self.max_iterations, Integral | None):
            raise InputError(f"max_iterations must be a whole number, not {self.max_iterations}")


@dataclass(frozen=True, kw_only=True)
class JointOptions(CommonOptions):
    prior: str | Callable[[Any], Any] = "auto"
    diffusion_weight: float | None = None
    absorption_weight: float | None = None


@dataclass(frozen=True, kw_only=True)
class TwoStageOptions(CommonOptions):
    alpha: float | str = "adaptive"
    mesh_size: float | None = None
    optimizer: str = "ncg"
    cg_rule: str = "polak-ribiere"
    gradient: str = "adjoint"
    bounds: Sequence[float] | None = None
    misfit: Callable[[Any, Any], Any] | None = None
    penalty: Callable[[Any], Any] | None = None

    @property
    def taped(self) -> bool:
        return self.gradient == "pyadjoint" or bool(self.misfit or self.penalty)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.taped and self.optimizer != "ncg":
            raise InputError("the pyadjoint gradient drives only the ncg optimizer")
        if self.alpha == "a-priori" and self.noise is None:
            raise InputError("the a-priori rule for alpha needs the noise level (--noise)")
        if self.bounds is not None and (len(self.bounds) != 2 or self.bounds[0] >= self.bounds[1]):
            raise InputError(f"bounds must be a lower and a higher number, not {self.bounds}")


def options_for(method: str, given: dict[str, Any]) -> JointOptions | TwoStageOptions:
    """The method's options. Those given as None keep their defaults."""
    check_choice("method", method)
    kind = JointOptions if method == "joint" else TwoStageOptions
    given = {name: value for name, value in given.items() if value is not None}
    for name in given.keys() - {field.name for field in fields(kind)}:
        other = next(choice for choice in CHOICES["method"] if choice != method)
        raise InputError(f"{name} is not an option of the {method} method: use --method {other}")
    return kind(**given)


def check_choice(name: str, value: object) -> None:
    if value not in CHOICES[name]:
        raise InputError(f"{name} must be one of {', '.join(CHOICES[name])}, not {value!r}")


def _check_positive(name: str, value: Any) -> None:
    many = name in ("noise", "bounds") and not isinstance(value, Real | str)
    for number in value if many else [value]:
        if not isinstance(number, Real) or not 0 < float(number) < math.inf:
            raise InputError(f"{name} must be a positive number, not {number!r}")
