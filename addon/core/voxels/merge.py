"""Joining a blocky tile's coplanar faces into rectangles, with no T-junctions."""

import numpy as np

from .lattice import strides
from .mesher import SIDE_CORNERS, Quads
from .runs import ranges

_SPAN = 512  # more than a slab with its margin is wide


def polygons(
    quads: Quads, pieces: np.ndarray, labels: np.ndarray, outline: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Merge the own faces that agree in side, plane, piece and label.

    Returns the quad that each polygon stands for, and the polygons' vertex numbers, (4, n). Where
    another's corner or a vertex of the `outline` lies on a rectangle's edge, the rectangle becomes
    triangles that have it too. A triangle repeats its last vertex.
    """
    chosen, corners = _rectangles(quads, (pieces + 1) * (int(labels.max()) + 1) + labels)
    needed = outline.copy()
    needed[corners] = True
    start, stop, edge = _segments(quads, corners, needed)
    side, rectangle = np.divmod(edge, len(chosen))
    cut = np.bincount(rectangle) > 4
    # Each half of a rectangle has two sides. The first fans out from the first point past its
    # end, and what is left of the second from the half's first corner, so no triangle is flat.
    firsts = np.searchsorted(edge, np.arange(4 * len(chosen)))
    apex = np.where(
        side % 2, corners[side - 1, rectangle], stop[firsts[(edge + len(chosen)) % len(firsts)]]
    )
    fanned = cut[rectangle] & ((side % 2 == 0) | (np.arange(len(edge)) != firsts[edge]))
    triangles = np.array([start, stop, apex, apex])[:, fanned]
    standing_for = np.concatenate([chosen[~cut], chosen[rectangle[fanned]]])
    return standing_for, np.hstack([corners[:, ~cut], triangles])


def _segments(quads: Quads, corners: np.ndarray, needed: np.ndarray) -> tuple[np.ndarray, ...]:
    """The rectangles' edges, cut at the `needed` vertices: start, stop, and the edge's number."""
    places = quads.places[: quads.vertices]
    first, last = corners.ravel(), np.roll(corners, -1, axis=0).ravel()
    lengths = np.abs(quads.lattice[:, last] - quads.lattice[:, first]).sum(axis=0)
    edge = np.repeat(np.arange(len(first)), lengths)
    step = (places[last] - places[first]) // lengths
    passed = np.searchsorted(
        places, places[first][edge] + step[edge] * ranges(0 * lengths, lengths)
    )
    start, edge = passed[needed[passed]], edge[needed[passed]]
    return start, np.where(np.roll(edge, -1) == edge, np.roll(start, -1), last[edge]), edge


def _rectangles(quads: Quads, groups: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """One face of each rectangle, and the rectangles' vertex numbers."""
    count = quads.faces
    sides = quads.sides[:count].astype(np.int64)
    cells = np.array(np.unravel_index(quads.blocks[:count], quads.box.shape))
    plane, u, v = (cells[(sides // 2 + turn) % 3, np.arange(count)] for turn in range(3))
    kind = (groups * 6 + sides) * _SPAN + plane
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
