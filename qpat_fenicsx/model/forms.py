"""The light model's weak form. Every operator, adjoint and linearisation is derived from it."""

import ufl
from ufl.core.expr import Expr


def light_form(diffusion: Expr, absorption: Expr | None, fluence: Expr, test: Expr) -> ufl.Form:
    """The residual of -div(D grad u) + sigma u = 0. Without absorption, it is stage one's."""
    form = diffusion * ufl.inner(ufl.grad(fluence), ufl.grad(test)) * ufl.dx
    if absorption is None:
        return form
    # Summing at the vertices is as accurate, and keeps the fluence positive under strong absorbers.
    return form + absorption * fluence * test * ufl.dx(scheme="vertex", degree=1)
