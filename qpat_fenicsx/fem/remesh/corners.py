"""Tells a polygon's real corners from the steps of a pixel staircase and the bends of a curve."""

from itertools import pairwise

import numpy as np

from qpat_fenicsx.arrays import Flags, Floats, Indices

_SHARP = np.radians(25)
_STRAIGHT = 1e-6  # radians
_STEP = 1.5  # how far a staircase strays from its line, in sides of the polygon


def distance_to_segment(points: Floats, start: Floats, end: Floats) -> Floats:
    chord = end - start
    share = np.clip((points - start) @ chord / (chord @ chord or 1), 0, 1)
    return np.linalg.norm(points - start - share[:, None] * chord, axis=1)


def corners(points: Floats, fixed: Flags, size: float) -> Indices:
    """The nodes of a closed polygon that a mesh of this cell size must keep; at least one."""
    ahead = (np.roll(points, -1, axis=0) - points) @ [1, 1j]
    turn = np.abs(np.angle(ahead / np.roll(ahead, 1)))
    bends = np.flatnonzero(turn > _STRAIGHT)
    runs = np.linalg.norm(points[np.roll(bends, -1)] - points[bends], axis=1)
    kept = fixed.copy()
    # However slight, a bend is a corner between two straight runs that can hold a cell each.
    kept[bends] |= np.minimum(runs, np.roll(runs, 1)) > 0.99 * size
    sharp = np.flatnonzero(turn > _SHARP)
    if not kept.any():
        choice = sharp if sharp.size else bends
        kept[choice[np.linalg.norm(points[choice] - points.mean(axis=0), axis=1).argmax()]] = True

    # Douglas-Peucker on the sharp nodes, with indices that run twice round the polygon.
    tolerance = np.clip(_STEP * np.median(np.abs(ahead)), size / 10, size / 3)
    twice, sharp = np.tile(points, (2, 1)), np.r_[sharp, sharp + len(points)]
    anchors = np.flatnonzero(kept)
    stretches = list(pairwise([*anchors, anchors[0] + len(points)]))
    while stretches:
        start, end = stretches.pop()
        between = sharp[slice(*np.searchsorted(sharp, [start + 1, end]))]
        gaps = distance_to_segment(twice[between], twice[start], twice[end])
        if gaps.max(initial=0) > tolerance:
            farthest = between[gaps.argmax()]
            kept[farthest % len(points)] = True
            stretches += [(start, farthest), (farthest, end)]
    return np.flatnonzero(kept)
