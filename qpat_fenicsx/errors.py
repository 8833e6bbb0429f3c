"""The package's exceptions. Under MPI, each is raised on every rank together."""


class QpatError(Exception):
    """The base of every error that the package raises on purpose."""


class InputError(QpatError, ValueError):
    """A file, an array or an option cannot be used. The message is one line and names the cause."""


class SolverError(QpatError, RuntimeError):
    """A linear solve failed, or a form did not compile."""
