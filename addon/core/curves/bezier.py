"""Bezier segments of F-curves, many at once."""

import numpy as np

_NEWTON_STEPS = 6
_FOUND = 1e-7  # of a segment's length
_EVEN = 1e-5  # likewise; Blender rounds automatic handles to about this near the thirds


class Segments:
    """From each segment's key, handle, other handle and other key: (4, segments, ..., 2)."""

    def __init__(self, points: np.ndarray) -> None:
        start, right, left, end = np.moveaxis(points, -1, 1).astype(float, order="C")
        change = end - start
        span = change[0]
        # Blender shortens a handle that reaches past the other key.
        out, back = (
            handle * (span / np.maximum(np.abs(handle[0]), span))
            for handle in (right - start, left - end)
        )
        cubics = np.array([3 * out, 3 * (change + back - 2 * out), 3 * (out - back) - 2 * change])
        self._x, self._y = cubics[:, 0] / span, np.concatenate([start[1:], cubics[:, 1]])
        """Polynomials, (powers, segments, ...): for a frame from 0 to 1, and for the value."""
        self._is_even = bool((np.abs(self._x[1:]) < _EVEN).all())

    def values_at(self, segments: np.ndarray, part: np.ndarray) -> np.ndarray:
        """`part` of the way along `segments`. NaN where too steep to tell."""
        t = part if self._is_even else self._solve(segments, part)
        values = self._y[3].take(segments, axis=0)
        for power in (2, 1, 0):
            values *= t
            values += self._y[power].take(segments, axis=0)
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
