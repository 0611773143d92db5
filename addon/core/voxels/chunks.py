"""Chunks: the cubes of blocks that are remeshed after an edit, and that can be objects."""

import itertools
import operator
from collections.abc import Iterable, Sequence
from functools import reduce

import numpy as np

from .box import Box, Cell
from .lattice import gather
from .mesher import MARGIN, Quads

CHUNK = 32
SIZE = (CHUNK, CHUNK, CHUNK)


def of_faces(quads: Quads, start: Cell) -> tuple[list[Box], np.ndarray]:
    """The tile's chunks on the grid through `start`, and each own face's place in that list."""
    tile = quads.box.grown(-MARGIN)
    boxes = list(tile.tiles(SIZE, start))
    x, y, z = (
        (axis - low) // CHUNK for axis, low in zip(quads.box.axes(), boxes[0].low, strict=True)
    )
    columns = (x[:, None] * (y[-1 - MARGIN] + 1) + y).ravel() * (z[-1 - MARGIN] + 1)
    blocks = quads.blocks[: quads.faces]
    column = blocks // len(z)
    return boxes, gather(columns, column) + gather(z, blocks - column * len(z))


def numbers(boxes: Iterable[Box], start: Cell) -> np.ndarray:
    """An int32 for each chunk. Those of chunks 1,024 apart are the same."""
    cells = (np.reshape([box.low for box in boxes], (-1, 3)) - start) // CHUNK % 1024
    return (cells @ [1 << 20, 1 << 10, 1]).astype(np.int32)


def are_distinct(regions: Sequence[Box]) -> bool:
    """Whether no two chunks of these regions have one number."""
    return max(reduce(operator.or_, regions).shape) < 1000 * CHUNK


def near(cells: np.ndarray, margin: int, start: Cell) -> set[Box]:
    """The chunks within a small `margin` of any of some blocks (n, 3)."""
    if not len(cells):
        return set()
    corners = np.array(list(itertools.product((-margin, margin), repeat=3)))
    first = (cells.min(axis=0) - start - margin) // CHUNK
    found = ((cells - start)[:, None] + corners) // CHUNK - first
    marked = np.zeros(found.max(axis=(0, 1)) + 1, bool)
    marked[tuple(found.T)] = True
    return {Box.at(low, SIZE) for low in (np.argwhere(marked) + first) * CHUNK + start}
