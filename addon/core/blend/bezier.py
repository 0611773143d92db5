"""Bezier segments of F-curves, many at once."""

import numpy as np

_NEWTON_STEPS = 6
_FOUND = 1e-7  # of a segment's length
_EVEN = 1e-5  # likewise; Blender rounds automatic handles to about this near the thirds


class Segments:
    """From keys and their handles, each (keys, curves, 2)."""

    def __init__(self, keys: np.ndarray, lefts: np.ndarray, rights: np.ndarray) -> None:
        keys, lefts, rights = np.array([keys, lefts, rights], float).transpose(0, 3, 1, 2).copy()
        start, end = keys[:, :-1], keys[:, 1:]
        change = end - start
        span = change[0]
        # Blender shortens a handle that reaches past the other key.
        out, back = (
            handle * (span / np.maximum(np.abs(handle[0]), span))
            for handle in (rights[:, :-1] - start, lefts[:, 1:] - end)
        )
        cubics = np.array([3 * out, 3 * (change + back - 2 * out), 3 * (out - back) - 2 * change])
        self._x, self._y = cubics[:, 0] / span, np.concatenate([start[1:], cubics[:, 1]])
        """Polynomials, (powers, segments, curves): for a frame from 0 to 1, and for the value."""
        self._is_even = bool((np.abs(self._x[1:]) < _EVEN).all())

    def values_at(self, segments: np.ndarray, part: np.ndarray) -> np.ndarray:
        """(times, curves), `part` of the way along `segments`. NaN where too steep to tell."""
        t = part[:, None] if self._is_even else self._solve(segments, part[:, None])
        values = self._y[3, segments]
        for power in (2, 1, 0):
            values *= t
            values += self._y[power, segments]
        return values

    def _solve(self, segments: np.ndarray, part: np.ndarray) -> np.ndarray:
        x1, x2, x3 = self._x[:, segments]
        t = part + np.zeros(x1.shape)
        for _ in range(_NEWTON_STEPS):
            miss = ((x3 * t + x2) * t + x1) * t - part
            if (found := np.abs(miss) < _FOUND).all():
                break
            slope = np.maximum((3 * x3 * t + 2 * x2) * t + x1, 1e-3)
            t = np.where(found, t, np.clip(t - miss / slope, 0, 1))
        return np.where(found & (x1 >= 0) & (x1 + 2 * x2 + 3 * x3 >= 0), t, np.nan)
