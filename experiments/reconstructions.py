"""All five examples at 5% and 1% noise, with the paper's h and alpha, and by the joint fit."""

import paper
from study import ALONE, Row, Study, median, outcome, solve

import qpat_fenicsx as qpat

study = Study(__file__, __doc__)
examples = (5,) if study.quick else (1, 2, 3, 4, 5)
noises = (1e-2,) if study.quick else tuple(paper.PICTURE_CELLS)


def run(example: int, noise: float, seed: int) -> Row:
    cells = paper.PICTURE_CELLS[noise]
    data = study.simulator(example).measure(noise=noise, cells=cells, seed=seed)
    results = {
        "two-stage": solve(data, "two-stage", alpha=paper.picture_alpha(example, noise)),
        "joint": solve(data),
    }
    if seed == 0:
        name = f"example{example}-noise{noise:.0%}".rstrip("%")
        shown = {"true": data.truth, **results}
        rows = [
            {f"{source} {field}": getattr(found, field) for source, found in shown.items()}
            for field in ("diffusion", "absorption")
        ]
        title = f"Example {example} at {noise:.0%} noise"
        qpat.plot_fields(study.folder / f"{name}.png", data.mesh, rows, title, comm=ALONE)
        qpat.save_fields(study.folder / f"{name}.xdmf", data.mesh, rows[0] | rows[1], comm=ALONE)
    return {f"{m} {key}": v for m, result in results.items() for key, v in outcome(result).items()}


runs = study.run(run, example=examples, noise=noises, seed=study.seeds)
columns = [f"{method} {error}" for error in ("e_D", "e_sigma") for method in ("two-stage", "joint")]
cases = [{"example": example, "noise": noise} for example in examples for noise in noises]
study.report("table.csv", [case | {c: median(runs, c, **case) for c in columns} for case in cases])
