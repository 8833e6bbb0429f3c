"""The optical coefficients, and their relation to tissue optics' mua and musp."""

from collections.abc import Callable
from dataclasses import dataclass

from qpat_fenicsx.arrays import Floats


@dataclass(frozen=True, eq=False)
class Coefficients:
    """Nodal values of the diffusion D and the absorption sigma."""

    diffusion: Floats
    absorption: Floats

    def map(self, change: Callable[[Floats], Floats]) -> "Coefficients":
        return Coefficients(change(self.diffusion), change(self.absorption))


def diffusion_from(mua: Floats, musp: Floats, transport_dimension: int) -> Floats:
    return 1 / (transport_dimension * (mua + musp))


def scattering_from(diffusion: Floats, mua: Floats, transport_dimension: int) -> Floats:
    return 1 / (transport_dimension * diffusion) - mua
