"""How far each lattice corner moves, from the eight blocks around it: Ephenation's method."""

from functools import lru_cache

import numpy as np

from . import noise
from .blocks import Palette

CELL = 0.5 - 2**-7
"""How far a relaxed corner may move: short of a half, so that neighbours never meet."""
_NOISE_WIDTH = 4.3
_NOISE_HEIGHT = 1 / 6
# Offsets are binary fractions, so that float32 adds them to whole coordinates without rounding
# and a vertex is the same point in every chunk and region that has it.
_TABLE_GRID = 2.0**16
_NOISE_GRID = 2.0**12


def steps() -> np.ndarray:
    """The move of a corner in steps, shape (256, 3), for each pattern of solid blocks around it.

    Bit a + 2b + 4c of a pattern is the block at (a - 1, b - 1, c - 1) from the corner. The corner
    goes towards the side that has more solid blocks, by one step for each block that they are
    short of four, and away from it by one step for each block over four.
    """
    bits = np.arange(8)
    solid = np.arange(256)[:, None] >> bits & 1
    sides = (bits[:, None] >> np.arange(3) & 1) * 2 - 1
    return np.sign(solid @ sides) * (4 - solid.sum(axis=1, keepdims=True))


_STEPS = steps()


@lru_cache(maxsize=1)
def offsets(smoothing: float) -> np.ndarray:
    """The move in blocks, float32 of shape (3, 256)."""
    return (np.round(_STEPS.T * smoothing * _TABLE_GRID) / _TABLE_GRID).astype(np.float32, "C")


def patterns(marked: np.ndarray) -> np.ndarray:
    """The pattern of `marked` blocks around each corner, flat.

    A corner has the index of the block that starts at it. Those on the array's rim mean nothing.
    """
    pattern = np.ascontiguousarray(marked).view(np.uint8).ravel()
    _, height, depth = marked.shape
    for stride, weight in ((height * depth, 2), (depth, 4), (1, 16)):
        doubled = pattern * np.uint8(weight)
        doubled[stride:] += pattern[:-stride]
        pattern = doubled
    return pattern


def near(blocks: np.ndarray, palette: Palette, shapes: tuple[str, ...]) -> np.ndarray | None:
    """Not zero at the corners of the blocks that have one of `shapes`."""
    if not any(kind.shape in shapes for kind in palette.types):
        return None
    return patterns(palette.where(blocks, lambda kind: kind.shape in shapes))


def is_water_level(water: np.ndarray) -> np.ndarray:
    """Which patterns of water have some below the corner and none above it."""
    return (water != 0) & (water < 16)


def height_noise(x: np.ndarray, y: np.ndarray, roughness: float) -> np.ndarray:
    """What roughness adds to the height of the corners at whole world coordinates x, y."""
    height = noise.classic(x / _NOISE_WIDTH, y / _NOISE_WIDTH) * (_NOISE_HEIGHT * roughness)
    return (np.round(height * _NOISE_GRID) / _NOISE_GRID).astype(np.float32)
