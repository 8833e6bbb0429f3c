"""Form compilation that survives killed runs and runs that start together."""

import fcntl
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import dolfinx
import ufl

from qpat_fenicsx.errors import SolverError
from qpat_fenicsx.parallel import Comm


def compile_form(comm: Comm, form: ufl.Form) -> Any:
    with compiling(comm):
        return dolfinx.fem.form(form, jit_options=jit_options())


def jit_options() -> dict[str, Any]:
    # A folder of our own, because we delete what looks abandoned in it.
    return {"cache_dir": dolfinx.jit.get_options()["cache_dir"] / "qpat"}


@contextmanager
def compiling(comm: Comm) -> Iterator[None]:
    """Hold the cache's lock, which the system frees however its holder dies."""
    cache = jit_options()["cache_dir"]
    comm.Barrier()  # no rank may still be waiting for the lock on its own account
    with ExitStack() as stack:
        if comm.rank == 0:
            with suppress(OSError):  # a read-only cache can be used, and needs no lock
                cache.mkdir(parents=True, exist_ok=True)
                fcntl.flock(stack.enter_context((cache / "lock").open("a")), fcntl.LOCK_EX)
                _remove_unfinished(cache)
        try:
            yield
        except Exception as error:
            if not isinstance(error, OSError | RuntimeError) and "cffi" not in type(error).__module__:
                raise
            raise SolverError(
                f"a form did not compile ({error}); that needs a C compiler, "
                f"Python's headers and space in {cache}"
            ) from error


def _remove_unfinished(cache: Path) -> None:
    """FFCx takes a source file without its marker for a compilation in progress, and waits."""
    for source in cache.glob("*.c"):
        if not source.with_suffix(".c.cached").exists():
            source.unlink()
