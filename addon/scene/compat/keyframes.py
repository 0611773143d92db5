"""Reading a long F-curve's keys at the speed of memory."""

import ctypes
from typing import Any

import numpy as np

from .. import arrays

_MANY_KEYS = 200
_CO = slice(3, 5)  # a BezTriple starts with three points of three floats; the second is the key


def coordinates(points: Any) -> np.ndarray:
    """The frame and value of each of a curve's `keyframe_points`, float32 (n, 2).

    `foreach_get` calls a function for each key, which is most of the cost of a motion capture.
    """
    quick = _from_memory(points) if len(points) > _MANY_KEYS else None
    return arrays.read(points, "co", 2) if quick is None else quick


def _from_memory(points: Any) -> np.ndarray | None:
    """A copy out of Blender's own array of keys. None if a version lays that out differently."""
    count, first, last = len(points), points[0], points[-1]
    start = first.as_pointer()
    size = points[1].as_pointer() - start
    if size < 4 * _CO.stop or size % 4 or last.as_pointer() != start + (count - 1) * size:
        return None
    memory = (ctypes.c_char * (count * size)).from_address(start)
    floats = np.frombuffer(memory, np.float32).reshape(count, -1)
    # As one 8-byte item a key, numpy copies them in a single loop.
    keys = floats[:, _CO].view(np.uint64).copy().view(np.float32)
    return keys if keys[:: count - 1].tolist() == [[*first.co], [*last.co]] else None
