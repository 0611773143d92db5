"""Blocks to smoothed quads, one tile at a time.

A tile comes with `MARGIN` more blocks on each side. The faces of the ring of blocks just outside it
are made too, so that what is averaged at a vertex is the same in every tile that has the vertex.
Arrays have their short axis first: (3, n) for vectors, (4, n) for a quad's corners.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from . import smoothing
from .blocks import LEVEL, RIGID, SEE_THROUGH, BlockType, Palette
from .box import Box

MARGIN = 2
SIDES = np.array([[-1, 0, 0], [1, 0, 0], [0, -1, 0], [0, 1, 0], [0, 0, -1], [0, 0, 1]])
BOTTOM = 4
_UPWARD = 0.4  # a face whose normal rises more than this takes its type's top
_TINY = np.float32(1e-20)


def _side_corners(side: int) -> np.ndarray:
    """A face's corners from its block's lowest one, counter-clockwise as seen from outside."""
    out, u, v = np.roll(np.eye(3, dtype=int), -(side // 2), axis=0)
    return out + np.array([0 * u, u, u + v, v]) if side % 2 else np.array([0 * u, v, u + v, u])


SIDE_CORNERS = np.array([_side_corners(side) for side in range(6)])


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
        weights, count = values.astype(np.float64), len(self.places)
        total = sum(np.bincount(row, weights, count) for row in self.corners)
        return np.asarray(total)[: self.vertices]


def mesh_tile(
    blocks: np.ndarray, box: Box, palette: Palette, step: float, roughness: float
) -> Iterator[Quads]:
    """The sheets that have faces. `blocks` holds `box`, which includes the margin."""
    blocks = np.ascontiguousarray(blocks)
    opaque = palette.where(blocks, lambda kind: kind.opaque)
    pattern = smoothing.patterns(opaque)
    level = _near(blocks, palette, (LEVEL,))
    pinned = _near(blocks, palette, (RIGID, SEE_THROUGH))
    for sheet, filled, hiding in _sheets(blocks, opaque, palette):
        cells, sides, faces = _visible_faces(filled, hiding)
        if not faces:
            continue
        places, corners, vertices = _number_corners(cells, sides, faces, blocks.shape)
        lattice = _unravel(places, blocks.shape)
        around = pattern.take(places)
        positions = _moves(box, lattice, around, step, roughness)
        if level is not None:
            positions[2] *= level.take(places) == 0
        if pinned is not None:
            positions *= pinned.take(places) == 0
        positions += lattice.astype(np.float32)
        halves, facing = _split(positions, corners)
        types = blocks.take(cells)
        if any(kind.top for kind in palette.types):
            upward = (facing[2] > _UPWARD) & (sides != BOTTOM)
            types = np.where(upward, palette.top[types], types)
        vertex_data = places, lattice, around, positions
        face_data = corners, cells, sides, types, halves, facing
        yield Quads(box, sheet, faces, vertices, *vertex_data, *face_data)


def strides(shape: tuple[int, ...]) -> np.ndarray:
    return np.array([shape[1] * shape[2], shape[2], 1])


def cross(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    result = np.empty_like(a)
    for axis in range(3):
        np.multiply(a[axis - 2], b[axis - 1], out=result[axis])
        result[axis] -= a[axis - 1] * b[axis - 2]
    return result


def squared(vectors: np.ndarray) -> np.ndarray:
    x, y, z = vectors
    return x * x + y * y + z * z


def normalise(vectors: np.ndarray) -> np.ndarray:
    """Scale to length 1 in place. Zero vectors stay zero."""
    vectors /= np.sqrt(squared(vectors) + _TINY)
    return vectors


def _near(blocks: np.ndarray, palette: Palette, shapes: tuple[str, ...]) -> np.ndarray | None:
    """Not zero at the corners of the blocks that have one of `shapes`."""
    if not any(kind.shape in shapes for kind in palette.types):
        return None
    return smoothing.patterns(palette.where(blocks, lambda kind: kind.shape in shapes))


def _sheets(
    blocks: np.ndarray, opaque: np.ndarray, palette: Palette
) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
    """Each sheet's number, its blocks, and the blocks that hide its faces."""
    yield 0, opaque, opaque
    for slot, material in enumerate(palette.materials):
        if not material.opaque:
            filled = palette.where(blocks, partial(_is_named, material.name))
            if filled.any():
                yield slot + 1, filled, filled | opaque


def _is_named(name: str, kind: BlockType) -> bool:
    return kind.name == name


def _visible_faces(filled: np.ndarray, hiding: np.ndarray) -> tuple[np.ndarray, np.ndarray, int]:
    """The block and the side of each face, and how many of them are the tile's own."""
    depth = np.zeros(filled.shape, np.uint8)
    depth[1:-1, 1:-1, 1:-1] = 1
    drawn = (filled & depth.view(bool)).ravel()
    depth[MARGIN:-MARGIN, MARGIN:-MARGIN, MARGIN:-MARGIN] = 2
    rim, hidden = filled[0].size, hiding.ravel()
    own, ring = [], []
    for step in SIDES @ strides(filled.shape):
        cells = np.flatnonzero(drawn[rim:-rim] > hidden[rim + step :][: len(drawn) - 2 * rim]) + rim
        inner = depth.take(cells) == 2
        own.append(cells[inner])
        ring.append(cells[~inner])
    sides = np.repeat(np.arange(12, dtype=np.uint8) % 6, [len(cells) for cells in own + ring])
    return np.concatenate(own + ring), sides, sum(map(len, own))


def _number_corners(
    cells: np.ndarray, sides: np.ndarray, faces: int, shape: tuple[int, ...]
) -> tuple[np.ndarray, np.ndarray, int]:
    """The lattice corner of each vertex, each face's vertices, and how many are the tile's own."""
    places = (SIDE_CORNERS @ strides(shape)).T.take(sides, axis=1)
    places += cells
    used = np.zeros(shape, bool).ravel()
    for row in places:
        used[row[:faces]] = True
    own, outer = np.flatnonzero(used), places[:, faces:].ravel()
    vertices = np.concatenate([own, np.unique(outer[~used.take(outer)])])
    number = np.empty(len(used), np.int32)
    number[vertices] = np.arange(len(vertices), dtype=np.int32)
    return vertices, number.take(places).astype(np.intp), len(own)


def _unravel(places: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """As `np.unravel_index`, which is several times as slow."""
    lattice = np.empty((3, len(places)), np.int32)
    lattice[2] = places
    for axis in (2, 1):
        np.floor_divide(lattice[axis], shape[axis], out=lattice[axis - 1])
        lattice[axis] -= lattice[axis - 1] * shape[axis]
    return lattice


def _moves(
    box: Box, lattice: np.ndarray, pattern: np.ndarray, step: float, roughness: float
) -> np.ndarray:
    moves = smoothing.offsets(step).take(pattern, axis=1)
    if roughness:
        x, y, _ = box.axes()
        heights = smoothing.height_noise(x[:, None], y, roughness)
        moves[2] += heights.take(lattice[0] * len(y) + lattice[1])
    return moves


def _split(positions: np.ndarray, corners: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Turn `corners` to start on the better diagonal; give the triangles' and the quads' normals.

    The area vectors of a quad's two triangles add up to the same whichever way it is split, and
    differ by twist x diagonal. The smaller difference is the flatter, more even pair.
    """
    p0, p1, p2, p3 = (positions.take(row, axis=1) for row in corners)
    first, second, twist = p2 - p0, p3 - p1, (p1 - p0) + (p3 - p2)
    area = cross(first, second)
    difference, other = cross(twist, first), cross(second, twist)
    turned = np.flatnonzero(squared(other) < squared(difference))
    rows = [row.take(turned) for row in corners]
    for corner, row in enumerate(rows):
        corners[corner - 1][turned] = row
    for axis in range(3):
        difference[axis][turned] = other[axis].take(turned)
    halves = np.empty((2, *area.shape), np.float32)
    normalise(np.add(area, difference, out=halves[0]))
    normalise(np.subtract(area, difference, out=halves[1]))
    return halves, normalise(area)
