"""Whole runs of the command, as the pixels and the ranks grow."""

from pathlib import Path

import numpy as np
from measure import HERE, command_run, mpirun, named_phantom, own_phantom, report, seconds


def default_run(folder: Path) -> None:
    images = named_phantom(folder, "smooth")
    run = command_run(1, images, 0.2, folder)
    detail = f"{run['seconds']:.1f} s, or {run['wall']:.1f} s for the whole command"
    report(f"Hessian products on `{images.stem}`", run["hessian_products"], "≤ 1000", detail)


def pixels(folder: Path) -> None:
    """The same 25 mm of tissue, with finer pixels."""
    small, large = (
        command_run(1, own_phantom(folder, (n, n), 25 / n, 4), 25 / n, folder) for n in (100, 316)
    )
    detail = " against ".join(
        f"{run['seconds']:.1f} s and {run['hessian_products']} products" for run in (large, small)
    )
    report("Time, 316² over 100² pixels", large["seconds"] / small["seconds"], "≤ 15", detail)
    used = [run["memory"] - run["idle"] for run in (large, small)]
    detail = (
        f"{used[0]:.2f} GB against {used[1]:.2f} GB, above the libraries' {small['idle']:.2f} GB"
    )
    report("Memory, 316² over 100² pixels", used[0] / used[1], "≤ 11", detail)


def ranks(folder: Path) -> None:
    images = named_phantom(folder, "cube")
    one, two, four = runs = [command_run(n, images, 0.5, folder) for n in (1, 2, 4)]
    detail = f"{one['seconds']:.0f} s against {two['seconds']:.0f} s"
    report(f"`{images.stem}`: 1 rank over 2", one["seconds"] / two["seconds"], "≥ 1.4", detail)
    gaps = [
        np.abs(run[name] / one[name] - 1).max() for run in (two, four) for name in ("mua", "musp")
    ]
    detail = "; ".join(
        f"{run['ranks']}: {run['share']:.1%} of the nodes, {run['largest']:.2f} GB" for run in runs
    )
    report("Largest relative difference, 1, 2 and 4 ranks", max(gaps), "≤ 1e-3", detail)


def sweep(folder: Path) -> None:
    script = HERE.parent / "experiments" / "convergence.py"
    one, two = (
        seconds(lambda: mpirun(n, script, "--seeds", 2, "-o", folder / f"sweep{n}"))  # noqa: B023
        for n in (1, 2)
    )
    detail = f"{one:.0f} s against {two:.0f} s, with two seeds"
    report("The tables' sweep: 1 rank over 2", one / two, "≥ 1.4", detail)


def volume(folder: Path) -> None:
    run = command_run(2, own_phantom(folder, (64, 64, 64), 0.3, 6), 0.3, folder)
    detail = f"{run['wall'] / 60:.1f} minutes and {run['hessian_products']} products"
    report("64³ with six illuminations on 2 ranks: GB in all", run["memory"], "≤ 8", detail)
