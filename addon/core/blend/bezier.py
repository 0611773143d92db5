"""Bezier segments of F-curves, many at once."""

import numpy as np

_NEWTON_STEPS = 6
_FOUND = 1e-7  # of a segment's length


def cubics(keys: np.ndarray, lefts: np.ndarray, rights: np.ndarray) -> np.ndarray:
    """From keys and handles, (keys, curves, 2), each segment's polynomials for frame and value.

    The result is (4, segments, curves, 2), lowest power first, with frames from 0 to 1.
    """
    start, end = keys[:-1].astype(float), keys[1:].astype(float)
    span = (end - start)[..., :1]
    # Blender shortens a handle that reaches past the other key.
    out, back = (
        handle * (span / np.maximum(np.abs(handle[..., :1]), span))
        for handle in (rights[:-1] - start, lefts[1:] - end)
    )
    change = end - start
    result = np.array(
        [start, 3 * out, 3 * (change + back - 2 * out), 3 * (out - back) - 2 * change]
    )
    result[0, ..., 0] = 0
    result[..., :1] /= span
    return result


def values_at(segments: np.ndarray, part: np.ndarray) -> np.ndarray:
    """`segments` is (4, times, curves, 2) and `part` (times, 1). NaN where too steep to tell."""
    (_, x1, x2, x3), (y0, y1, y2, y3) = segments[..., 0], segments[..., 1]
    t = part + np.zeros(x1.shape)
    for _ in range(_NEWTON_STEPS):  # automatic handles lie at thirds, where none is needed
        miss = ((x3 * t + x2) * t + x1) * t - part
        if (found := np.abs(miss) < _FOUND).all():
            break
        slope = np.maximum((3 * x3 * t + 2 * x2) * t + x1, 1e-3)
        t = np.where(found, t, np.clip(t - miss / slope, 0, 1))
    forward = (x1 >= 0) & (x1 + 2 * x2 + 3 * x3 >= 0)
    return np.where(found & forward, ((y3 * t + y2) * t + y1) * t + y0, np.nan)
