"""Which cell sizes can be asked for."""

import math

from qpat_fenicsx.errors import InputError


def check_size(size: float) -> None:
    if not 0 < size < math.inf:
        raise InputError(f"the cell size must be a positive number, not {size}")
