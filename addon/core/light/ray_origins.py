"""Where rays start.

A vertex is a poor start: it lies in its own faces, often in a wall's or a floor's plane too, and
sometimes inside another mesh. A *ray origin* lies near it and sees what its visible faces see.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..progress import Steps
from ..transforms import unit
from .model import blocks
from .scenery import Scenery
from .surface import Surface
from .tracer import endless

# Keeps an origin off the planes and diagonals that grid-snapped meshes share with its vertex.
_SKEW = np.array([0.23, 0.13, 0.07], np.float32)
_ZENITH = np.array([0, 0, 1], np.float32)
_SIZE_SHARE = 1e-3
_FLOAT_MARGIN = 2e-6
_SAME_NORMAL = 1e-4
_WELD_ROUNDS = 12
_NESTED_MESHES = 3
_TRIANGLE_BLOCK = 2**14
_TURNS = ((0, 1, 2), (1, 2, 0), (2, 0, 1))


@dataclass(frozen=True)
class RayOrigins:
    positions: np.ndarray
    """The places on the surface that they stand for."""
    normals: np.ndarray
    points: np.ndarray
    offset: float
    order: np.ndarray | None = None
    """All origins, neighbours together. Their rays then find the same triangles in the cache."""
    bulge: np.ndarray | None = None
    """How far to raise each for a grazing lamp, or a smooth mesh's own facets would shade it."""

    @cached_property
    def columns(self) -> tuple[np.ndarray, np.ndarray]:
        """Of the positions and the normals, in `order`."""
        order = np.arange(len(self.points)) if self.order is None else self.order
        return self.positions.T.take(order, axis=1), self.normals.T.take(order, axis=1)

    def batches(self, size: int) -> Iterator[tuple[np.ndarray, float, float]]:
        """Indices of nearby origins, and the shares of all that come before and with them."""
        count = len(self.points)
        order = np.arange(count) if self.order is None else self.order
        for part in blocks(count, size):
            yield order[part], part.start / count, part.stop / count


@dataclass(frozen=True, kw_only=True)
class VertexOrigins(RayOrigins):
    of_point: np.ndarray | None
    """The origin of each of the surface's points; None when they are the same."""
    triangles: np.ndarray
    border: np.ndarray
    """True on the mesh's borders and hard edges."""
    dug_out: np.ndarray
    """True for those that were moved out of another mesh."""

    def edges(self) -> Iterator[np.ndarray]:
        """Every triangle edge as (2, n), block by block: once, or twice between border origins."""
        for part in blocks(len(self.triangles), _TRIANGLE_BLOCK):
            corners = self.triangles[part]
            ends = np.stack([corners.ravel(), np.roll(corners, -1, axis=1).ravel()])
            yield ends.compress((ends[0] < ends[1]) | self.border.take(ends).all(axis=0), axis=1)


def fitted_offset(wanted: float, positions: np.ndarray) -> float:
    """A ray offset that is small beside the mesh but large beside its coordinates' rounding.

    One that is not the wanted one is a power of two, so that many meshes share it.
    """
    low, high = np.array([(axis.min(), axis.max()) for axis in positions.T], np.float64).T
    largest = _SIZE_SHARE * math.dist(low, high)
    smallest = max(_FLOAT_MARGIN * max(*high, *-low), 1e-9)
    if smallest <= wanted <= largest:
        return wanted
    return 2.0 ** round(math.log2(max(min(wanted, largest), smallest)))


def place_origins(surface: Surface, scenery: Scenery, offset: float) -> Steps[VertexOrigins]:
    positions, normals, of_point = surface.positions, surface.normals, None
    triangles = surface.triangles
    if surface.vertices is not None:
        kept, of_point = _weld(surface.vertices, normals)
        positions, normals, triangles = positions[kept], normals[kept], of_point[triangles]
    yield 0.1
    up = _geometric_normals(positions, normals, triangles) if surface.bent_normals else normals
    origins = positions + offset * (up + _SKEW)
    border = _step_in_from_borders(origins, positions, up, triangles, offset)
    dug_out, order = np.zeros_like(border), _spatial_order(positions)
    starts = VertexOrigins(
        positions,
        normals,
        origins,
        offset,
        order,
        of_point=of_point,
        triangles=triangles,
        border=border,
        dug_out=dug_out,
    )
    crossing = [np.empty((2, 0), np.int32)]
    for number, ends in enumerate(starts.edges()):
        yield 0.3 + 0.6 * number * _TRIANGLE_BLOCK / len(triangles)
        begin = origins.take(ends[0], axis=0)
        along = origins.take(ends[1], axis=0) - begin
        lengths = np.sqrt(np.einsum("ij,ij->i", along, along))
        crossing.append(
            ends[
                :,
                scenery.transmitted(begin, along / np.maximum(lengths, 1e-30)[:, None], lengths)
                == 0,
            ]
        )
    crossed = np.concatenate(crossing, axis=1)
    yield from _dig_out(scenery, starts, up, np.concatenate([crossed, crossed[::-1]], axis=1))
    return starts


def _spatial_order(positions: np.ndarray) -> np.ndarray:
    """Along a Z-order curve through a coarse grid."""
    code = np.zeros(len(positions), np.uint16)
    size = max(float(np.ptp(axis)) for axis in positions.T) if len(positions) else 0
    spread = np.array([int(f"{cell:b}", 8) for cell in range(32)], np.uint16)
    for shift, axis in enumerate(positions.T if size > 0 else ()):
        cells = np.nan_to_num((axis - axis.min()) * (31.99 / size)).astype(np.uint8)
        code |= spread[cells] << shift
    return np.argsort(code, kind="stable").astype(np.int32)


def places_of(positions: np.ndarray) -> np.ndarray:
    """A number for each position, which is the same for those that differ only by rounding."""
    cells = np.rint(positions * (2**19 / max(float(np.abs(positions).max(initial=0)), 1e-20)))
    x, y, z = cells.astype(np.int64).T
    return np.unique((x << 42) + (y << 21) + z, return_inverse=True)[1].astype(np.int32)


def nodes_of(places: np.ndarray, normals: np.ndarray) -> np.ndarray:
    """A number for each corner, which those at one place with one normal share."""
    return _weld(places, normals)[1]


def _weld(vertices: np.ndarray, normals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """One corner for each normal at each vertex, and every corner's place among those."""
    leader = np.arange(len(vertices), dtype=np.int32)
    waiting = leader.copy()
    first = np.empty(vertices.max(initial=0) + 1, np.int32)
    for _ in range(_WELD_ROUNDS):
        first[vertices[waiting[::-1]]] = waiting[::-1]
        candidate = first[vertices[waiting]]
        apart = normals[waiting] - normals[candidate]
        same = np.einsum("ij,ij->i", apart, apart) <= _SAME_NORMAL**2
        leader[waiting[same]] = candidate[same]
        waiting = waiting[~same]
        if not len(waiting):
            break
    leads = leader == np.arange(len(leader))
    return np.flatnonzero(leads), (np.cumsum(leads, dtype=np.int32) - 1)[leader]


def _geometric_normals(
    positions: np.ndarray, normals: np.ndarray, triangles: np.ndarray
) -> np.ndarray:
    """Angle-weighted normals, which lead out of the surface at any vertex."""
    total = normals * np.float32(1e-6)  # decides for a vertex with no face
    for part in blocks(len(triangles), 32 * _TRIANGLE_BLOCK):
        corners = positions[triangles[part].T]
        sides = unit(np.roll(corners, -1, axis=0) - corners)
        facing = unit(np.cross(sides[0], sides[1]))
        for own, _, before in _TURNS:
            cosine = -np.einsum("ij,ij->i", sides[own], sides[before])
            weighted = facing * np.arccos(np.clip(cosine, -1, 1))[:, None]
            total += summed(triangles[part, own], weighted, len(total))
    return unit(total)


def _step_in_from_borders(
    origins: np.ndarray, positions: np.ndarray, up: np.ndarray, triangles: np.ndarray, step: float
) -> np.ndarray:
    """Move origins at a border or a hard edge onto their faces, clear of whatever meets them.

    Around an inner vertex, the far edges of its triangles close a ring and add up to nothing. At a
    border they add up to a vector along it. Adding their indices finds the borders cheaply.
    Returns which origins are at one.
    """
    count = len(origins)
    gap = np.zeros(count)
    for own, after, before in _TURNS:
        gap += np.bincount(triangles[:, own], triangles[:, before] - triangles[:, after], count)
    border = gap != 0
    along = np.zeros((count, 3), np.float32)
    for own, after, before in _TURNS:
        near = triangles[border[triangles[:, own]]]
        along += summed(near[:, own], positions[near[:, before]] - positions[near[:, after]], count)
    inward = np.cross(along[border], up[border])
    room = np.linalg.norm(inward, axis=1, keepdims=True) / 4
    origins[border] += unit(inward) * np.minimum(2 * step, room)
    return border


def summed(index: np.ndarray, vectors: np.ndarray, count: int) -> np.ndarray:
    return np.stack([np.bincount(index, axis, count).astype(np.float32) for axis in vectors.T], 1)


def _sees_a_back(scenery: Scenery, origins: np.ndarray, directions: np.ndarray) -> np.ndarray:
    return np.isfinite(_distance_to_a_back(scenery, origins, directions, endless(len(origins))))


def _distance_to_a_back(
    scenery: Scenery, origins: np.ndarray, directions: np.ndarray, limits: np.ndarray
) -> np.ndarray:
    """How far each ray goes to leave a mesh, if that is the first thing it does; else infinity."""
    hit, distance = scenery.nearest(origins, directions, limits)
    back = hit >= 0
    back[back] = np.einsum("ij,ij->i", scenery.occluders.facing(hit[back]), directions[back]) > 0
    return np.where(back, distance, np.float32(np.inf))


def _dig_out(
    scenery: Scenery, starts: VertexOrigins, up: np.ndarray, edges: np.ndarray
) -> Steps[None]:
    """Move each buried origin along one of its edges to the nearest place where that comes out.

    Left inside, it would be black and stain the part of its faces that shows. `edges` (2, n) are
    those that cross a surface, so an origin that only stands under an open roof stays.
    """
    origins, offset, found = starts.points, starts.offset, []
    for part in blocks(edges.shape[1]):
        start, end = edges[:, part]
        buried = _may_be_buried(scenery, origins[start], up[start], offset)
        start, end = start[buried], end[buried]
        travel, places = _way_out(scenery, origins[start], origins[end], up[start], offset)
        out = np.isfinite(travel)
        found.append((start[out], travel[out], places[out]))
        yield 0.9 + 0.1 * part.stop / edges.shape[1]
    if found:
        start, travel, places = (np.concatenate(arrays) for arrays in zip(*found, strict=True))
        # Rounding lets the edges' order, and not the tracer's last digit, decide a tie.
        order = np.lexsort((np.round(travel / offset), start))
        best = order[np.diff(start[order], prepend=-1) != 0]
        origins[start[best]], starts.dug_out[start[best]] = places[best], True


def _may_be_buried(
    scenery: Scenery, origins: np.ndarray, up: np.ndarray, offset: float
) -> np.ndarray:
    """Tells an origin inside a mesh, under the ground, or on a solid that pierces a wall, from one
    on open ground behind a fence, which is in plain sight and keeps its shadow."""
    inside = _sees_a_back(scenery, origins, up)
    underground = _sees_a_back(scenery, origins, np.broadcast_to(_ZENITH, origins.shape))
    solid = _sees_a_back(scenery, origins - 2 * offset * up, -up)
    return inside | underground | solid


def _way_out(
    scenery: Scenery, starts: np.ndarray, ends: np.ndarray, up: np.ndarray, offset: float
) -> tuple[np.ndarray, np.ndarray]:
    """After what distance each segment leaves the meshes it starts in (or infinity), and where."""
    lengths = np.linalg.norm(ends - starts, axis=1)
    directions = unit(ends - starts)
    travel = np.zeros(len(starts), np.float32)
    inside = np.flatnonzero(lengths > 0)
    for _ in range(_NESTED_MESHES):
        here = starts[inside] + directions[inside] * travel[inside, None]
        left = np.maximum(lengths[inside] - travel[inside], 0)
        step = _distance_to_a_back(scenery, here, directions[inside], left)
        inside, step = inside[np.isfinite(step)], step[np.isfinite(step)]
        travel[inside] += step + 2 * offset
    places = starts + directions * travel[:, None]
    out = travel > 0
    # An exit into the open is better than any exit into yet another mesh.
    covered = np.zeros(len(starts), bool)
    covered[out] = _sees_a_back(scenery, places[out], up[out])
    return np.where(out, travel + covered * (1e4 * offset + lengths), np.inf), places
