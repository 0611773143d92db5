"""Sampling F-curves that each have key times of their own, as hand-keyed ones do."""

import numpy as np

from .bezier import Segments

CONSTANT, LINEAR, BEZIER = 0, 1, 2
ON_KEY = 1e-4  # frames; this near a key, Blender gives the key's value


class Splines:
    """`points` has the keys of all curves in a row, and their left and right handles, (3, keys, 2).

    `kinds` are their interpolations, and `counts` says how many keys each curve has.
    """

    def __init__(self, points: np.ndarray, kinds: np.ndarray, counts: np.ndarray) -> None:
        firsts, curve = np.cumsum(counts) - counts, np.repeat(np.arange(len(counts)), counts)
        self._still = points[0, firsts, 1]
        bends = (points[..., 1] != self._still[curve]).any(axis=0) | (kinds > BEZIER)
        moves = np.logical_or.reduceat(bends, firsts) & (counts > 1)
        self._moving, kept = np.flatnonzero(moves), moves[curve]
        points, self._kinds, counts = points[:, kept], kinds[kept], counts[self._moving]
        self._curve = np.repeat(np.arange(len(counts)), counts)
        self._lasts = np.cumsum(counts) - 1
        self._firsts = self._lasts + 1 - counts
        self._times, self._values = points[0].T.copy()
        # Each key starts a segment. The last of a curve repeats the one before, and never plays.
        starts = np.arange(len(self._times))
        starts[self._lasts] -= 1
        (at, _, right), (to, left, _) = points[:, starts], points[:, starts + 1]
        self._spans, self._changes = (to - at).T.copy()
        self._segments = Segments(np.array([at, right, left, to]))

    def at(self, times: np.ndarray) -> np.ndarray:
        """(times, curves) for rising float32 `times`. NaN where only Blender can tell."""
        width = len(self._moving)
        reached = np.searchsorted(times.astype(float) + ON_KEY, self._times)
        passed = np.bincount(reached * width + self._curve, minlength=(len(times) + 1) * width)
        passed = passed.reshape(len(times) + 1, width)[:-1].cumsum(axis=0)
        before = self._firsts + np.maximum(passed - 1, 0)
        gone = times[:, None] - self._times.take(before)
        kinds, spans = self._kinds.take(before), self._spans.take(before)
        kinds[(gone <= ON_KEY) | (before == self._lasts)] = CONSTANT
        values = self._values.take(before)
        if (chosen := kinds == LINEAR).any():
            np.copyto(values, self._changes.take(before) * gone / spans + values, where=chosen)
        if (chosen := kinds == BEZIER).any():
            part = np.divide(gone, spans, dtype=float) * chosen
            np.copyto(values, self._segments.values_at(before, part), where=chosen)
        values[kinds > BEZIER] = np.nan
        result = np.tile(self._still, (len(times), 1))
        result[:, self._moving] = values
        return result
