"""Closed meshes to blocks. A block is filled when its centre is inside the mesh."""

import numpy as np

from ..errors import KilnError
from ..progress import Steps
from ..report import counted
from .blocks import Palette
from .box import Box, cell
from .runs import components, ranges
from .world import World, check_size, clipped

# Vertices are snapped to this fraction of a block, so that the side of an edge that a column lies
# on is decided in whole numbers, and no column slips between two triangles or counts in both.
_FINE = 2**16
_BATCH = 2**18
_MOST_DISTANCE = 2**31


class UnfillableError(KilnError):
    """The mesh has no inside that could hold a block."""


def solid_world(
    name: str,
    points: np.ndarray,
    triangles: np.ndarray,
    palette: Palette,
    block_type: int,
    *,
    close_holes: bool = False,
) -> Steps[World]:
    """The inside of a mesh whose `points` are measured in blocks."""
    if not np.isfinite(points).all() or np.abs(points).max(initial=0) > _MOST_DISTANCE:
        raise KilnError(name, "it lies too far from the origin", "Move it, or use larger blocks")
    if close_holes and len(triangles):
        points, triangles = _with_lids(points, triangles)
    oriented = _check_closed(name, points, triangles)
    region = Box(cell(np.floor(points.min(axis=0))), cell(np.floor(points.max(axis=0)) + 1))
    check_size(name, region.shape, "Use a larger block size")
    x, y, z, turn = yield from _crossings(points - region.low, triangles)

    def sample(box: Box) -> np.ndarray:
        xs, ys, zs = box.within(region)
        mine = (x >= xs.start) & (x < xs.stop) & (y >= ys.start) & (y < ys.stop) & (z < zs.stop)
        winding = np.zeros(box.shape, np.int16)
        places = x[mine] - xs.start, y[mine] - ys.start, np.maximum(z[mine] - zs.start, 0)
        np.add.at(winding, places, turn[mine])
        np.cumsum(winding, axis=2, out=winding)
        # Winding joins shells that overlap. Where faces are flipped, only parity can be trusted.
        return ((winding if oriented else winding & 1) != 0) * np.uint8(block_type)

    return World(name, clipped(sample, region), [region], palette, region.low)


def _check_closed(name: str, points: np.ndarray, triangles: np.ndarray) -> bool:
    """Refuse a mesh with holes, and say whether its faces all agree on which side is out."""
    if not len(triangles):
        raise UnfillableError(name, "it has no faces", "Choose a closed mesh")
    _, faces, balance = _edges(points, triangles)
    if rim := int(np.count_nonzero(faces % 2)):
        cause = f"it is not closed, with {counted(rim, 'open edge')}"
        raise UnfillableError(name, cause, "Turn on Close Holes, or add a Solidify modifier")
    return not balance.any()


def _with_lids(points: np.ndarray, triangles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mesh with a fan of triangles from the rim of each hole to its middle."""
    ends, faces, balance = _edges(points, triangles)
    # A lid walks each edge of the rim against the face that is there.
    start, stop = np.where(balance > 0, ends[::-1], ends)[:, faces % 2 == 1]
    _, hole = np.unique(components(len(points), start, stop)[start], return_inverse=True)
    sums = [np.bincount(hole, column) for column in (points[start] + points[stop]).T]
    middles = np.transpose(sums) / (2 * np.bincount(hole)[:, None])
    lids = np.stack([start, stop, hole + len(points)], axis=1)
    return np.concatenate([points, middles]), np.concatenate([triangles, lids])


def _edges(points: np.ndarray, triangles: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each edge's ends (2, n), its number of faces, and how many more walk it forwards than back.

    Vertices that were split along a seam count as one.
    """
    _, first, welded = np.unique(points + 0.0, axis=0, return_index=True, return_inverse=True)
    start = first[welded.ravel()[triangles]]
    stop = np.roll(start, -1, axis=1)
    start, stop = start[start != stop], stop[start != stop]
    keys = np.minimum(start, stop) * len(points) + np.maximum(start, stop)
    keys, edge, faces = np.unique(keys, return_inverse=True, return_counts=True)
    return np.array(np.divmod(keys, len(points))), faces, np.bincount(edge, np.sign(stop - start))


def _crossings(points: np.ndarray, triangles: np.ndarray) -> Steps[list[np.ndarray]]:
    """Where vertical lines through block centres pass the mesh: x, y, first block above, sign."""
    plan = np.round((points[:, :2] - 0.5) * _FINE).astype(np.int64)[triangles]
    heights = points[triangles, 2]
    first = -(-plan.min(axis=1) // _FINE)
    spans = plan.max(axis=1) // _FINE - first + 1
    # One row of work for each triangle and each x that it covers; rows are cut into batches.
    row_triangle = np.repeat(np.arange(len(plan)), spans[:, 0])
    row_x, row_length = ranges(first[:, 0], spans[:, 0]), spans[row_triangle, 1]
    cuts = np.flatnonzero(np.diff(np.cumsum(row_length) // _BATCH)) + 1
    found = []
    for done, rows in enumerate(np.split(np.arange(len(row_x)), cuts)):
        yield done / (len(cuts) + 1)
        counts = row_length[rows]
        which, x = np.repeat(row_triangle[rows], counts), np.repeat(row_x[rows], counts)
        y = ranges(first[row_triangle[rows], 1], counts)
        found.append(_pierce(plan[which], heights[which], x, y))
    return list(np.concatenate(found, axis=1))


def _pierce(plan: np.ndarray, heights: np.ndarray, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    u, v = plan[:, :, 0] - x[:, None] * _FINE, plan[:, :, 1] - y[:, None] * _FINE
    next_u, next_v = np.roll(u, -1, axis=1), np.roll(v, -1, axis=1)
    areas = u * next_v - v * next_u
    # A column exactly on an edge is taken to lie a hair along X, and a lesser hair along Y.
    sides = np.sign(np.where(areas != 0, areas, np.where(v != next_v, v - next_v, next_u - u)))
    (hit,) = np.nonzero(np.abs(sides.sum(axis=1)) == 3)
    weights = areas[hit].astype(np.float64)
    height = (weights * np.roll(heights[hit], 1, axis=1)).sum(axis=1) / weights.sum(axis=1)
    above = np.ceil(np.round(height - 0.5, 9))
    return np.array([x[hit], y[hit], above, sides[hit, 0]]).astype(np.int16)
