"""Random media: the joint fit against the two-stage method at its best alpha."""

import numpy as np
from numpy.typing import NDArray
from study import ALONE, Row, Study, outcome, solve, values

import qpat_fenicsx as qpat

study = Study(__file__, __doc__)
kinds, noises = (
    (("bumps",), (1e-2,)) if study.quick else (("waves", "bumps", "discs"), (1e-2, 2e-3))
)
cells, fine_cells = (24, 96) if study.quick else (48, 400)
ERRORS = ("e_D", "e_sigma")


class RandomField:
    def __init__(self, kind: str, level: float, generator: np.random.Generator) -> None:
        self.kind, self.level = kind, level
        self.centres = generator.uniform(0.2, 0.8, (4, 2, 1))
        self.radii = generator.uniform(0.08, 0.18, (4, 1))
        self.heights = generator.uniform(0.2, 0.5, 4) * generator.choice([-1, 1], 4)

    def __call__(self, x: NDArray[np.floating]) -> NDArray[np.floating]:
        distances = np.linalg.norm(x - self.centres, axis=1) / self.radii
        shapes = {
            "waves": np.cos(distances) / 2,
            "bumps": np.exp(-(distances**2)),
            "discs": distances < 1,
        }
        return self.level * np.exp(self.heights @ shapes[self.kind])


def run(kind: str, noise: float, seed: int) -> Row:
    generator = np.random.default_rng(seed)
    medium = qpat.Medium(RandomField(kind, 1.0, generator), RandomField(kind, 4.0, generator))
    simulator = qpat.Simulator(medium, qpat.unit_box(fine_cells), comm=ALONE)
    data = simulator.measure(noise=noise, cells=cells, seed=seed)
    rivals: list[Row] = []
    for alpha in noise**2 * np.logspace(-1, -6, 11):
        rivals.append(outcome(solve(data, "two-stage", alpha=alpha)))
        if all(rivals[-1][e] > min(rival[e] for rival in rivals) for e in ERRORS):
            break  # past the best alpha for both errors
    result = solve(data)
    if seed == 0:
        result.save(study.folder / f"{kind}-noise{noise:g}")
    joint = outcome(result)
    # Each error is compared at the alpha that suits it best, which only the truth can tell.
    ratios = {f"{e} ratio": joint[e] / min(rival[e] for rival in rivals) for e in ERRORS}
    return {"prior": result.summary.prior} | joint | ratios


runs = study.run(run, kind=kinds, noise=noises, seed=study.seeds)
table = [
    {"kind": kind, "noise": noise}
    | {
        f"{error} ratio, {name}": float(
            pick(values(runs, f"{error} ratio", kind=kind, noise=noise))
        )
        for error in ERRORS
        for name, pick in (("median", np.median), ("worst", np.max))
    }
    for kind in kinds
    for noise in noises
]
study.report("table.csv", table)
