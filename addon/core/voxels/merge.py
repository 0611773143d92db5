"""Joining a blocky tile's coplanar faces into rectangles."""

import numpy as np

from .lattice import strides
from .mesher import SIDE_CORNERS, Quads

_SPAN = 256  # more than a tile with its margin is wide


def rectangles(quads: Quads, groups: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Merge the own faces that agree in side, plane, type and group.

    Returns one face of each rectangle, and the rectangles' vertex numbers, shape (4, n).
    """
    count = quads.faces
    sides = quads.sides[:count].astype(np.int64)
    cells = np.array(np.unravel_index(quads.blocks[:count], quads.box.shape))
    plane, u, v = (cells[(sides // 2 + turn) % 3, np.arange(count)] for turn in range(3))
    kind = ((groups * 6 + sides) * 256 + quads.types[:count]) * _SPAN + plane
    kind = np.unique(kind, return_inverse=True)[1]  # small numbers, so that the keys below fit
    first, last = _chains((kind * _SPAN + v) * _SPAN + u)
    width = u[last] - u[first]
    bottom, top = _chains(((kind[first] * _SPAN + u[first]) * _SPAN + width) * _SPAN + v[first])
    first, last = first[bottom], last[top]
    # A rectangle's corner is its first face's on the axes where that is the low one.
    corners = SIDE_CORNERS[sides[first]]
    lattice = np.where(corners, cells.T[last, None] + 1, cells.T[first, None])
    places = (lattice @ strides(quads.box.shape)).T
    return first, np.searchsorted(quads.places[: quads.vertices], places)


def _chains(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where the first and the last of each chain of consecutive numbers stand in `keys`."""
    order = np.argsort(keys)
    breaks = np.diff(keys[order]) != 1
    return order[np.append(True, breaks)], order[np.append(breaks, True)]
