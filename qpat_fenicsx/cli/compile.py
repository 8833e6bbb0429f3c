"""`qpat compile`: a tiny run of everything, which leaves every form in the cache."""

from argparse import Namespace
from importlib.util import find_spec
from typing import Any

from qpat_fenicsx import api
from qpat_fenicsx.fem.jit import cache_folder
from qpat_fenicsx.fem.structured import unit_box


def run(options: Namespace) -> int:
    runs: list[dict[str, Any]] = [{"prior": "smooth"}, {"prior": "edges"}]
    runs += [{"method": "two-stage", "optimizer": "newton"}]
    if find_spec("dolfinx_adjoint"):
        runs += [{"method": "two-stage", "gradient": "pyadjoint", "alpha": 1e-6}]
    for dimension in (2, 3):
        print(f"compiling the forms for {dimension}D", flush=True)
        simulator = api.Simulator(api.example(1), unit_box(8, dimension))
        data = simulator.measure(mesh=unit_box(5, dimension), illuminations=2)
        for settings in runs:
            api.reconstruct(data, max_iterations=2, progress=False, **settings)
    print(f"they are in {cache_folder()}")
    return 0
