"""Chunks: the cubes of blocks that are remeshed after an edit, and that can be objects."""

from collections.abc import Iterable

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
