"""Example 1 on data finer than the mesh: h and alpha by the paper's hand, and by its two rules."""

from typing import Any

import paper
from study import Row, Study, median, outcome, solve

study = Study(__file__, __doc__)
noises, cells = ((5e-2,), 60) if study.quick else (tuple(paper.PICTURE_CELLS), 200)
RULES = ("hand-picked", "adaptive", "a-priori")


def run(noise: float, rule: str, seed: int) -> Row:
    data = study.simulator(1).measure(noise=noise, cells=cells, seed=seed)
    options: dict[str, Any] = {"alpha": rule, "noise": noise if rule == "a-priori" else None}
    if rule == "hand-picked":
        options = {
            "alpha": paper.picture_alpha(1, noise),
            "mesh_size": 1 / paper.PICTURE_CELLS[noise],
        }
    result = solve(data, "two-stage", **options)
    if seed == 0:
        result.save(study.folder / f"{rule}-noise{100 * noise:g}")
    weights = result.summary.weights
    return {"1/h": 1 / weights["mesh_size"], "alpha": weights["alpha"]} | outcome(result)


runs = study.run(run, noise=noises, rule=RULES, seed=study.seeds)
table = []
for noise, rule in ((noise, rule) for noise in noises for rule in RULES):
    row: Row = {"noise": noise, "rule": rule}
    row |= {name: median(runs, name, **row) for name in ("1/h", "alpha", "e_D", "e_sigma")}
    for error in ("e_D", "e_sigma"):
        row[f"{error} ratio"] = row[error] / median(runs, error, noise=noise, rule=RULES[0])
    table.append(row)
study.report("table.csv", table)
