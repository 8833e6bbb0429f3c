"""Where the default run's time goes."""

import cProfile
import pstats
from pathlib import Path

from measure import named_phantom

import qpat_fenicsx as qpat

# Functions of the package, none of which calls another, by what they do.
PARTS = {
    "direct block solves": [("solver.py", "_solve_block")],
    "single solves and multigrid cycles": [
        ("solver.py", "_solve_one"),
        ("solver.py", "precondition"),
    ],
    "factorisations and multigrid set-up": [("solver.py", "factor")],
    "assembly": [("matrix.py", "assembled"), ("matrix.py", "reassemble")],
    "sparse products": [("matrix.py", "__matmul__"), ("matrix.py", "transposed_times")],
}


def profile(folder: Path) -> None:
    for name, pixel_size in (("smooth", 0.2), ("cube", 0.5)):
        images = named_phantom(folder, name)
        data = qpat.load(images, pixel_size=pixel_size, mua=0.01, musp=1)
        with cProfile.Profile() as profiler:
            qpat.reconstruct(data, progress=False)
        times = {
            (Path(file).name, function): entry[3]
            for (file, _, function), entry in pstats.Stats(profiler).stats.items()  # type: ignore[attr-defined]
            if "qpat_fenicsx" in file
        }
        whole = times["reconstruction.py", "reconstruct"]
        shares = {
            part: sum(times.get(key, 0) for key in keys) / whole for part, keys in PARTS.items()
        }
        shares["the rest"] = 1 - sum(shares.values())
        listed = ", ".join(f"{part} {share:.0%}" for part, share in shares.items())
        print(f"\nProfile of `{images.stem}`, {whole:.1f} s: {listed}", flush=True)
