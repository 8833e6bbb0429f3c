"""Timing inside this process, and whole runs in processes of their own."""

import json
import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import qpat_fenicsx as qpat

HERE = Path(__file__).parent


def report(what: str, ratio: float, target: str, detail: str) -> None:
    print(f"| {what} | {ratio:.3g} | {target} | {detail} |", flush=True)


def seconds(work: Callable[[], object], repeats: int = 1) -> float:
    """The median time."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def mpirun(ranks: int, *arguments: object) -> str:
    command = ["mpirun", "-n", str(ranks), sys.executable, *map(str, arguments)]
    # Without os.environ, the child would inherit what MPI has set for this process.
    return subprocess.run(
        command, check=True, capture_output=True, text=True, env=os.environ
    ).stdout


def command_run(ranks: int, images: Path, pixel_size: float, folder: Path) -> dict[str, Any]:
    """The summary of `qpat reconstruct`, with its wall time, memory and maps."""
    output, start = folder / f"{images.stem}-{ranks}", time.perf_counter()
    options = ["--pixel-size", pixel_size, "--mua", 0.01, "--musp", 1, "-o", output]
    usage = json.loads(mpirun(ranks, HERE / "worker.py", images, *options).splitlines()[-1])
    usage["wall"] = time.perf_counter() - start
    maps = dict(np.load(output / "maps.npz"))
    return dict(json.loads((output / "summary.json").read_text())) | usage | maps


def own_phantom(folder: Path, shape: tuple[int, ...], pixel_size: float, count: int) -> Path:
    path = folder / f"own{'x'.join(map(str, shape))}.npy"
    tissue = qpat.phantom(shape, pixel_size=pixel_size, illuminations=count, sharp=False)
    np.save(path, tissue.images)
    return path


def named_phantom(folder: Path, name: str) -> Path:
    """From QPAT_TEST_DATA, or else one of our own of the same size."""
    path = Path(os.environ.get("QPAT_TEST_DATA", ""), "phantoms", f"{name}.npy")
    if path.exists():
        return path
    if name == "smooth":
        return own_phantom(folder, (128, 128), 0.2, 4)
    return own_phantom(folder, (36, 40, 40), 0.5, 6)
