"""Filters that compare each node with its neighbours, on any mesh."""

import numpy as np

from qpat_fenicsx.arrays import Flags, Floats
from qpat_fenicsx.fem.space import Space


class Neighbours:
    def __init__(self, space: Space) -> None:
        self._stiffness, self._diagonal = space.stiffness, space.stiffness.diagonal()

    def surprise(self, fields: Floats) -> Floats:
        """Each value less its neighbours' prediction: zero inside, for any linear field."""
        return self._stiffness @ fields / self._diagonal

    def smooth(self, fields: Floats, passes: int) -> Floats:
        for _ in range(passes):
            fields = fields - 0.6 * self.surprise(fields)
        return fields

    def touching(self, flags: Flags) -> Flags:
        """The flagged nodes, and those whose prediction uses one."""
        return flags | (np.abs(self.surprise(1.0 * flags)) > 1e-9)
