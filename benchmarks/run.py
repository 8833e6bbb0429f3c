"""Print each benchmark as a ratio measured side by side in this run, with one thread a rank."""

import argparse
import tempfile
from pathlib import Path

from qpat_fenicsx._startup import use_one_thread

use_one_thread()  # before PETSc and its BLAS load

import kernels  # noqa: E402
import profiles  # noqa: E402
import scaling  # noqa: E402
from measure import mpirun  # noqa: E402

BENCHMARKS = {
    "hessian-cost": kernels.hessian_cost,
    "hessian-counts": kernels.hessian_counts,
    "peer": kernels.against_peer,
    "default": scaling.default_run,
    "pixels": scaling.pixels,
    "ranks": scaling.ranks,
    "sweep": scaling.sweep,
    "volume": scaling.volume,
    "profile": profiles.profile,
}

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--only", nargs="+", choices=BENCHMARKS, default=list(BENCHMARKS))
chosen = parser.parse_args().only

mpirun(1, "-m", "qpat_fenicsx", "compile")
print("| Benchmark | Measured | Target | From |\n| --- | --- | --- | --- |")
with tempfile.TemporaryDirectory() as folder:
    for name in chosen:
        BENCHMARKS[name](Path(folder))
