"""The illuminations, and where max |dw/dx| >= 0.1 with the first L = 1 to 5 of them."""

import numpy as np
from matplotlib.figure import Figure
from study import ALONE, Row, Study, median

import qpat_fenicsx as qpat

study = Study(__file__, __doc__)
examples, cells = ((1,), 30) if study.quick else ((1, 2, 3, 4, 5), 100)
COUNTS = range(1, 6)


def plot_illuminations(data: qpat.Dataset) -> None:
    assert data.illuminations is not None
    rim = data.mesh.on_boundary
    x, y = data.mesh.points[rim].T
    arc = np.where(x >= y, x + y, 4 - x - y)  # anticlockwise from the origin
    order = np.argsort(arc)
    figure = Figure(figsize=(6, 3.5), layout="constrained")
    panel = figure.subplots()
    panel.plot(arc[order], data.illuminations[1:, rim][:, order].T)
    panel.set(xlabel="arc length", ylabel="g", title="The random illuminations of seed 0")
    figure.savefig(study.folder / "illuminations.png", dpi=100)


def run(example: int, seed: int) -> Row:
    regions = {}
    for count in COUNTS:
        data = study.simulator(example).measure(
            noise=0, cells=cells, illuminations=count, seed=seed
        )
        regions[f"L = {count}"] = qpat.nonzero_region(data, (1, 0), 0.1)
    if seed == 0:
        stem, title = study.folder / f"example{example}", f"Example {example}: the non-zero region"
        qpat.plot_fields(stem.with_suffix(".png"), data.mesh, [regions], title, comm=ALONE)
        qpat.save_fields(stem.with_suffix(".xdmf"), data.mesh, regions, comm=ALONE)
        if example == examples[0]:
            plot_illuminations(data)
    return {name: float(region.mean()) for name, region in regions.items()}


runs = study.run(run, example=examples, seed=study.seeds)
table = [
    {"example": example} | {f"L = {n}": median(runs, f"L = {n}", example=example) for n in COUNTS}
    for example in examples
]
study.report("table.csv", table)
