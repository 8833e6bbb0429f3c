"""Errors against the noise on curved domains: a disc, and a ball in 3D."""

from functools import cache
from pathlib import Path

import numpy as np
from study import ALONE, Row, Study, median, outcome, solve

import qpat_fenicsx as qpat

study = Study(__file__, __doc__, seeds=3)
noises = (3e-2, 3e-3) if study.quick else (3e-2, 1e-2, 3e-3, 1e-3)
sizes = {"disc": 0.06, "ball": 0.13} if study.quick else {"disc": 0.02, "ball": 0.05}
METHODS = ("two-stage", "joint")
MESHES = Path(__file__).parents[1] / "meshes"

medium = qpat.Medium(
    diffusion=lambda x: 1 + 0.6 * np.exp(-15 * np.sum((x - 0.42) ** 2, axis=0)),
    absorption=lambda x: 3 + 2 * np.exp(-15 * np.sum((x - 0.58) ** 2, axis=0)),
)


@cache
def setting(domain: str) -> tuple[qpat.Simulator, qpat.Mesh]:
    """The fine mesh is meshed afresh, so it shares no node with the other, nor quite its rim."""
    finer = 4 if domain == "disc" else 2.5
    fine, mesh = (
        qpat.load_mesh(MESHES / f"{domain}.geo", sizes[domain] / k, comm=ALONE) for k in (finer, 1)
    )
    return qpat.Simulator(medium, fine, comm=ALONE), mesh


def run(domain: str, noise: float, method: str, seed: int) -> Row:
    simulator, mesh = setting(domain)
    data = simulator.measure(noise=noise, mesh=mesh, seed=seed)
    result = solve(data, method, mesh_size=sizes[domain] / 2 if method == "two-stage" else None)
    if seed == 0 and noise == noises[-1]:
        result.save(study.folder / f"{domain}-{method}")
    return outcome(result)


runs = study.run(run, domain=sizes, noise=noises, method=METHODS, seed=study.seeds)
cases = [{"domain": domain, "noise": noise} for domain in sizes for noise in noises]
table = [
    case
    | {f"{m} {e}": median(runs, e, method=m, **case) for e in ("e_D", "e_sigma") for m in METHODS}
    for case in cases
]
study.report("table.csv", table)
