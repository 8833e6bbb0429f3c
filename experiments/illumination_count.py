"""How the non-zero region and the errors depend on the number of random illuminations, L."""

import numpy as np
import paper
from matplotlib.figure import Figure
from study import Row, Study, median, outcome, solve, values

import qpat_fenicsx as qpat

study = Study(__file__, __doc__, seeds=20)
counts = (1, 5) if study.quick else (1, 2, 3, 5, 8, 12)
NOISE = 2e-3
cells, alpha = paper.table_settings(1, NOISE)


def run(count: int, seed: int) -> Row:
    clean, noisy = (
        study.simulator(1).measure(noise=noise, cells=cells, illuminations=count, seed=seed)
        for noise in (0, NOISE)
    )
    row: Row = {"coverage": float(qpat.nonzero_region(clean).mean())}
    for result in (solve(noisy, "two-stage", alpha=alpha), solve(noisy)):
        row |= {f"{result.summary.method} {key}": value for key, value in outcome(result).items()}
    if seed == 0:
        result.save(study.folder / f"joint-L{count}")
    return row


runs = study.run(run, count=counts, seed=study.seeds)
columns = ["coverage", "two-stage e_D", "joint e_D", "two-stage e_sigma", "joint e_sigma"]
table = [{"L": n} | {name: median(runs, name, count=n) for name in columns} for n in counts]
study.report("table.csv", table)

figure = Figure(figsize=(11, 3.5), layout="constrained")
for panel, quantity in zip(figure.subplots(1, 3), ("coverage", "e_D", "e_sigma"), strict=True):
    for name in (name for name in columns if name.endswith(quantity)):
        samples = [values(runs, name, count=count) for count in counts]
        low, middle, high = np.percentile(samples, (10, 50, 90), axis=1)
        panel.plot(counts, middle, "o-", label=name)
        panel.fill_between(counts, low, high, alpha=0.2)
    panel.set(xlabel="L", ylim=0)
    panel.legend(frameon=False)
figure.suptitle(f"Example 1 at noise {NOISE:g}: the median, and 10% to 90% of the seeds")
figure.savefig(study.folder / "illumination_count.png", dpi=100)
