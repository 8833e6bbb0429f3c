"""The Taylor test of a derivative."""

import numpy as np

from qpat_fenicsx.arrays import Floats
from qpat_fenicsx.optimize.objective import Objective
from qpat_fenicsx.parallel import dot


def taylor_rate(objective: Objective, point: Floats, direction: Floats) -> float:
    """The lowest order at which the first-order remainder shrinks: 2 for a correct derivative."""
    value = objective.value(point)
    slope = dot(objective.comm, objective.derivative(point), direction)
    remainders = np.abs(
        [
            objective.value(point + h * direction) - value - h * slope
            for h in 0.5 ** np.arange(7, 11)
        ]
    )
    return float(np.log2(remainders[:-1] / remainders[1:]).min())
