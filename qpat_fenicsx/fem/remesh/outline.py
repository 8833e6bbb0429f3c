"""Closed polygons with new nodes about one cell size apart, each on the old polygon."""

from itertools import pairwise

import numpy as np
from scipy.spatial import KDTree

from qpat_fenicsx.arrays import Flags, Floats
from qpat_fenicsx.fem.remesh.corners import corners, distance_to_segment

_FEWEST_SIDES = 8  # so that a hole smaller than a cell keeps its shape
_ROUNDING = 1e-9  # of the cell size


class _Loop:
    """A polygon, and its new nodes as distances along it. Both end where they start."""

    def __init__(self, points: Floats, fixed: Flags, size: float) -> None:
        sides = np.linalg.norm(np.roll(points, -1, axis=0) - points, axis=1)
        self.size = min(size, sides.sum() / _FEWEST_SIDES)
        kept = corners(points, fixed, self.size)
        self.points = np.roll(points, -kept[0], axis=0)[np.r_[: len(points), 0]]
        self.along = np.r_[0, np.cumsum(np.roll(sides, -kept[0]))]
        stretches = [
            np.linspace(a, b, max(1, round(self._length(a, b, size) / size)), endpoint=False)
            for a, b in pairwise(self.along[np.r_[kept - kept[0], len(points)]])
        ]
        self.nodes = np.concatenate([*stretches, self.along[-1:]])

    def _length(self, start: float, end: float, step: float) -> float:
        """The length of a stretch in strides of `step`, which do not follow a pixel staircase."""
        strides = self.at(np.linspace(start, end, int((end - start) / step) + 2))
        return float(np.linalg.norm(np.diff(strides, axis=0), axis=1).sum())

    def at(self, along: Floats) -> Floats:
        return np.column_stack([np.interp(along, self.along, axis) for axis in self.points.T])

    def split_bad_sides(self, everyone: KDTree) -> bool:
        """Adds an old node to each side that strays far, or might cross another side."""
        added = []
        for (start, end), (a, b) in zip(
            pairwise(self.nodes), pairwise(self.at(self.nodes)), strict=True
        ):
            skipped = slice(*np.searchsorted(self.along, [start, end]))
            gaps = distance_to_segment(self.points[skipped], a, b)
            gap = gaps.max(initial=0)
            if gap <= _ROUNDING * self.size:
                continue
            reach = gap + _ROUNDING * self.size
            near = everyone.query_ball_point((a + b) / 2, np.linalg.norm(b - a) / 2 + reach)
            within_reach = distance_to_segment(everyone.data[near], a, b) <= reach
            if gap > self.size / 3 or within_reach.sum() > 3:  # its own ends and middle
                added.append(self.along[skipped][gaps.argmax()])
        self.nodes = np.union1d(self.nodes, added)
        return bool(added)


def resample_loops(polygons: list[Floats], fixed: list[Flags], size: float) -> list[Floats]:
    """New polygons that keep the corners and the `fixed` nodes, and do not cross each other."""
    loops = [_Loop(points, flags, size) for points, flags in zip(polygons, fixed, strict=True)]
    while True:  # ends at the latest when every old node is back
        outlines = [loop.at(loop.nodes[:-1]) for loop in loops]
        # The middles show where two sides have the same ends.
        middles = [(outline + np.roll(outline, -1, axis=0)) / 2 for outline in outlines]
        everyone = KDTree(np.concatenate([np.unique(np.concatenate(outlines), axis=0), *middles]))
        if not sum(loop.split_bad_sides(everyone) for loop in loops):
            return outlines
