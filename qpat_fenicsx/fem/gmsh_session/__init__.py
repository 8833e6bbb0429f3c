"""Runs gmsh in a process of its own.

gmsh prints, resets signal handlers, keeps global state, and can crash or spin on bad geometry.
In a child process, none of that reaches the caller or a gmsh session that the caller has open.
"""

import signal
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from qpat_fenicsx.arrays import Floats, Indices
from qpat_fenicsx.errors import InputError


def run_gmsh(job: Path, *, cpu_seconds: float = 0, **arguments: Any) -> tuple[Floats, Indices]:
    """The points, as (n, 3), and the simplices of the mesh that a job makes.

    A job is a script that imports nothing from this package. Its `build(**arguments)` fills the
    current gmsh model, and returns the entities whose cells are wanted. The arguments are
    numbers, strings and arrays. With `cpu_seconds` at 0 there is no time limit.
    """
    child = Path(__file__).with_name("child.py")
    with tempfile.TemporaryDirectory(prefix="qpat-gmsh-") as scratch:
        request, reply = Path(scratch, "request.npz"), Path(scratch, "reply.npz")
        np.savez(request, **arguments)
        command = [sys.executable, "-P", child, job, request, reply, cpu_seconds]
        status = subprocess.run(
            [str(word) for word in command],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        ).returncode
        if status == -signal.SIGPROF:
            raise InputError(f"gmsh made no mesh within {cpu_seconds:.0f} s")
        if status < 0:
            raise InputError(f"gmsh was stopped: {signal.strsignal(-status)}")
        if status or not reply.exists():
            raise InputError(f"gmsh exited with status {status} before it made a mesh")
        with np.load(reply) as answer:
            if "failure" in answer:
                raise InputError(" ".join(str(answer["failure"]).split()))
            return answer["points"], answer["cells"]
