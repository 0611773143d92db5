"""Blocks to smoothed quads, one tile at a time.

A tile comes with `MARGIN` more blocks on each side. The faces of the ring of blocks just outside it
are made too, so that what is averaged at a vertex is the same in every tile that has the vertex.
Arrays have their short axis first: (3, n) for vectors, (4, n) for a quad's corners.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from . import smoothing
from .blocks import LEVEL, RIGID, SEE_THROUGH, Palette
from .box import Box
from .lattice import cross, gather, normalise, squared, strides, sum_by_group, unravel
from .relaxation import Relaxed

MARGIN = 2
SIDES = np.array([[-1, 0, 0], [1, 0, 0], [0, -1, 0], [0, 1, 0], [0, 0, -1], [0, 0, 1]])
BOTTOM = 4
_UPWARD = 0.4  # a face whose normal rises more than this takes its type's top


def _side_corners(side: int) -> np.ndarray:
    """A face's corners from its block's lowest one, counter-clockwise as seen from outside."""
    out, u, v = np.roll(np.eye(3, dtype=int), -(side // 2), axis=0)
    return out + np.array([0 * u, u, u + v, v]) if side % 2 else np.array([0 * u, v, u + v, u])


SIDE_CORNERS = np.array([_side_corners(side) for side in range(6)])


def _exposed_bits() -> np.ndarray:
    """For each pattern of hiding blocks: the blocks that lie face to face with one that is not."""
    bits = np.arange(8)
    clear = ~np.arange(256)[:, None] >> bits & 1
    exposed = clear[:, bits ^ 1] | clear[:, bits ^ 2] | clear[:, bits ^ 4]
    return (exposed << bits).sum(axis=1).astype(np.uint8)


_EXPOSED = _exposed_bits()


@dataclass
class Quads:
    """One sheet of a tile: its opaque faces, or those of one see-through material."""

    box: Box
    """The tile with its margin. Coordinates and flat indices count from its corner."""
    sheet: int
    """0 for the opaque sheet. Sheets share no vertices, so the ground stays closed under water."""
    faces: int
    """How many faces are the tile's own. They come first, and the ring's after them."""
    vertices: int
    """How many vertices the tile's own faces use. They come first too, in the lattice's order."""
    places: np.ndarray
    """Each vertex's lattice corner, as a flat index."""
    lattice: np.ndarray
    pattern: np.ndarray
    positions: np.ndarray
    corners: np.ndarray
    """Vertex numbers. The diagonal from corner 0 to corner 2 is the one that does not fold."""
    blocks: np.ndarray
    """Each face's block, as a flat index."""
    sides: np.ndarray
    types: np.ndarray
    halves: np.ndarray
    """The unit normals of the triangles 0 1 2 and 0 2 3, shape (2, 3, n)."""
    facing: np.ndarray
    """The unit normal of each quad."""

    def sum_at_vertices(self, values: np.ndarray) -> np.ndarray:
        """For each own vertex, the sum of a value over the faces around it."""
        weights = [values.astype(np.float64)] * 4
        return sum_by_group(self.corners, weights, len(self.places))[: self.vertices]


def mesh_tile(
    blocks: np.ndarray,
    box: Box,
    palette: Palette,
    step: float,
    roughness: float,
    relaxed: Relaxed | None = None,
) -> Iterator[Quads]:
    """The sheets that have faces. `blocks` holds `box`, which includes the margin.

    Corners move as `relaxed` says, or else by `step`s of Ephenation's table.
    """
    blocks = np.ascontiguousarray(blocks)
    pattern = smoothing.patterns(palette.where(blocks, lambda kind: kind.opaque))
    level = smoothing.near(blocks, palette, (LEVEL,))
    pinned = smoothing.near(blocks, palette, (RIGID, SEE_THROUGH))
    for sheet, filled, hiding in _sheets(blocks, pattern, palette):
        places, vertices, by_side = _visible(filled, hiding, blocks.shape)
        if not vertices:
            continue
        counts = [len(cells) for cells in by_side]
        cells, faces = np.concatenate(by_side), sum(counts[:6])
        sides = np.repeat(np.arange(12, dtype=np.uint8) % 6, counts)
        corners = _number_corners(places, by_side, blocks.shape)
        lattice = unravel(places, blocks.shape)
        around = gather(pattern, places)
        moves = relaxed.at(box, lattice) if relaxed else gather(smoothing.offsets(step), around)
        if roughness:
            heights = _heights(box.footprint, roughness)
            moves[2] += gather(heights, lattice[0] * box.shape[1] + lattice[1])
        if relaxed:
            np.clip(moves, -smoothing.CELL, smoothing.CELL, out=moves)
        elif level is not None:
            moves[2] *= gather(level, places) == 0
        if pinned is not None:
            moves *= gather(pinned, places) == 0
        if relaxed and level is not None:
            # Relaxed ground meets water half way up its top blocks, so the water sinks to there.
            water = gather(level, places)
            top = smoothing.is_water_level(water) & (water | around != 255)
            if pinned is not None and not (sheet and palette.materials[sheet - 1].shape == LEVEL):
                top &= gather(pinned, places) == 0
            moves[2, top] = -smoothing.CELL
        positions = np.add(moves, lattice.astype(np.float32), out=moves)
        halves, facing = _split(positions, corners)
        types = gather(blocks.ravel(), cells)
        if any(kind.top for kind in palette.types):
            upward = (facing[2] > _UPWARD) & (sides != BOTTOM)
            types = np.where(upward, palette.top[types], types)
        vertex_data = places, lattice, around, positions
        face_data = corners, cells, sides, types, halves, facing
        yield Quads(box, sheet, faces, vertices, *vertex_data, *face_data)


def _sheets(
    blocks: np.ndarray, opaque: np.ndarray, palette: Palette
) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
    """Each sheet's number, and the patterns of its blocks and of those that hide its faces."""
    yield 0, opaque, opaque
    for slot, material in enumerate(palette.materials):
        if not material.opaque:
            filled = palette.where(blocks, material.shares_material)
            if filled.any():
                pattern = smoothing.patterns(filled)
                yield slot + 1, pattern, pattern | opaque


@lru_cache(maxsize=4)  # most tiles have one shape
def _inside(shape: tuple[int, ...], margin: int) -> np.ndarray:
    """The pattern of the blocks that are at least `margin` from the rim."""
    inside = np.zeros(shape, bool)
    inside[margin:-margin, margin:-margin, margin:-margin] = True
    return smoothing.patterns(inside)


def _visible(
    filled: np.ndarray, hiding: np.ndarray, shape: tuple[int, ...]
) -> tuple[np.ndarray, int, list[np.ndarray]]:
    """Each vertex's lattice corner, how many are the tile's own, and the blocks that have faces.

    The blocks are in twelve lists: the tile's own for each side, then the ring's. The volume is
    searched once, for the corners on the surface, whose patterns tell the rest.
    """
    places = np.flatnonzero(np.minimum(filled, ~hiding) != 0)
    hidden = gather(hiding, places)
    drawn = gather(filled, places) & gather(_EXPOSED, hidden) & gather(_inside(shape, 1), places)
    own = drawn & gather(_inside(shape, MARGIN), places)
    ring = np.flatnonzero(drawn != own)
    by_side = [
        *_faces_from(places, own, hidden, shape),
        *_faces_from(places[ring], (drawn ^ own)[ring], hidden[ring], shape),
    ]
    inner, outer = places.compress(own != 0), places[ring[own[ring] == 0]]
    return np.concatenate([inner, outer]), len(inner), by_side


def _faces_from(
    places: np.ndarray, drawn: np.ndarray, hidden: np.ndarray, shape: tuple[int, ...]
) -> Iterator[np.ndarray]:
    """For each side, the blocks of the faces whose lowest corner is one of `places`."""
    above = 1 << 7  # the block that starts at the corner
    above_drawn, above_clear = drawn >= above, hidden < above
    for axis, stride in enumerate(strides(shape)):
        below = 1 << (7 - 2**axis)
        backward = above_drawn & (hidden & below == 0)
        # Both sides at once: numpy searches a sparse array several times as slowly.
        found = np.flatnonzero(backward | (above_clear & (drawn & below != 0)))
        cells, backward = gather(places, found), gather(backward, found)
        yield cells.compress(backward)
        yield cells.compress(~backward) - stride


def _number_corners(
    places: np.ndarray, by_side: list[np.ndarray], shape: tuple[int, ...]
) -> np.ndarray:
    """Each face's four vertex numbers."""
    kind = np.min_scalar_type(len(places))  # the smaller the table, the more of it is in the cache
    number = np.empty(math.prod(shape), kind)
    number[places] = np.arange(len(places), dtype=kind)
    corners = np.empty((4, sum(map(len, by_side))), np.intp)
    steps = np.tile(SIDE_CORNERS @ strides(shape), (2, 1))
    for row, column in zip(corners, steps.T, strict=True):
        found = [gather(number[step:], cells) for step, cells in zip(column, by_side, strict=True)]
        np.concatenate(found, out=row)
    return corners


@lru_cache(maxsize=1)  # the next tile usually stands on this one
def _heights(footprint: Box, roughness: float) -> np.ndarray:
    x, y, _ = footprint.axes()
    return smoothing.height_noise(x[:, None], y, roughness).ravel()


def _split(positions: np.ndarray, corners: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Turn `corners` to start on the better diagonal; give the triangles' and the quads' normals.

    The area vectors of a quad's two triangles add up to the same whichever way it is split, and
    differ by twist x diagonal. The smaller difference is the flatter, more even pair.
    """
    p0, p1, p2, p3 = (gather(positions, row) for row in corners)
    # In place, since the processor's cache holds few arrays of this size.
    first, second = np.subtract(p2, p0, out=p2), np.subtract(p3, p1, out=p3)
    p1 -= p0
    p1 += p1
    twist = np.add(p1, np.subtract(second, first, out=p0), out=p1)
    area = cross(first, second)
    difference, other = cross(twist, first), cross(second, twist)
    turned = np.flatnonzero(squared(other) < squared(difference))
    rows = [gather(row, turned) for row in corners]
    for corner, row in enumerate(rows):
        corners[corner - 1][turned] = row
    for axis in range(3):
        difference[axis][turned] = gather(other[axis], turned)
    halves = np.empty((2, *area.shape), np.float32)
    normalise(np.add(area, difference, out=halves[0]))
    normalise(np.subtract(area, difference, out=halves[1]))
    return halves, normalise(area)
