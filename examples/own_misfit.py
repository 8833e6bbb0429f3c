"""A misfit and a penalty of your own in UFL, with no adjoint to derive."""

from typing import Any

import ufl

import qpat_fenicsx as qpat


def robust_misfit(model: Any, measured: Any) -> ufl.Form:
    """Quadratic for small residuals, and linear for outliers."""
    return 0.02**2 * (ufl.sqrt(1 + ((model - measured) / 0.02) ** 2) - 1) * ufl.dx(degree=2)


def total_variation(q: Any) -> ufl.Form:
    return ufl.sqrt(ufl.inner(ufl.grad(q), ufl.grad(q)) + 0.3**2) * ufl.dx


data = qpat.simulate(qpat.example(5), noise=2e-3, cells=12, illuminations=2)
options: dict[str, Any] = {"misfit": robust_misfit, "penalty": total_variation, "alpha": 2e-8}
rate = qpat.taylor_test(data, method="two-stage", **options)
result = qpat.reconstruct(data, method="two-stage", **options)
result.save("out/own_misfit")
if data.comm.rank == 0:
    print(f"Taylor rate {rate:.2f}, errors {result.summary.errors}")
