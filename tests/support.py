"""Other processes, and comparisons, for every test."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np

ROOT = Path(__file__).parents[1]
QPAT = ("-m", "qpat_fenicsx")
SEARCH_PATH = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
# Tests run side by side, so a rank that waits must not spin.
SHARED_CORES = {
    "MPIR_CVAR_CH4_PROGRESS_THROTTLE": "1",
    "MPIR_CVAR_CH4_PROGRESS_THROTTLE_NO_PROGRESS_COUNT": "100",
}


def start(*arguments, ranks=1, cwd=None, **environment):
    """Python, under mpirun if there are several ranks."""
    launcher = [shutil.which("mpirun", path=SEARCH_PATH), "-n", ranks] if ranks > 1 else []
    return subprocess.Popen(
        [str(part) for part in (*launcher, sys.executable, *arguments)],
        cwd=cwd,
        env=os.environ | SHARED_CORES | {name: str(value) for name, value in environment.items()},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )


def finish(process, timeout=150):
    """Its status, output and errors."""
    try:
        output, errors = process.communicate(timeout=timeout)
    finally:
        process.kill()
    return process.returncode, output, errors


def succeed(*arguments, **settings):
    status, output, errors = finish(start(*arguments, **settings))
    assert status == 0, errors
    return output


def distance(found, wanted):
    """The relative l2 distance, where `found` is not NaN."""
    inside = ~np.isnan(found)
    return np.linalg.norm((found - wanted)[inside]) / np.linalg.norm(wanted[inside])


def assert_same_fields(found, wanted, tolerance=1e-3):
    np.testing.assert_allclose(found.diffusion, wanted.diffusion, rtol=tolerance)
    np.testing.assert_allclose(found.absorption, wanted.absorption, rtol=tolerance)
