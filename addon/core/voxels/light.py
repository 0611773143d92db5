"""Sky light and wetness, from nine rays that rise from the block in front of each face.

The rays of all blocks are followed at once, on one bit a block. A ray of 2n steps is two rays of n
steps, so 64 steps take six shifts of the whole tile.
"""

import operator
from dataclasses import dataclass
from functools import reduce

import numpy as np

from .blocks import Palette
from .box import Box
from .lattice import strides, unravel
from .mesher import MARGIN, SIDES, Quads
from .world import World

RAYS = np.array([(x, y, 1) for x in (-1, 0, 1) for y in (-1, 0, 1)])
WET_REACH = 20
WET_RAYS = 6
_SPARE = 8  # bytes at both ends of the bits, because a shift loses the word at an end
_WORDS = 2**14  # at a time, so that they stay in the processor's cache

_Ray = tuple[np.ndarray, np.ndarray | None]
"""Bits that say where a ray hits anything, and where it hits rock first if there is other stuff."""


@dataclass(frozen=True)
class Exposure:
    """For each of the nine rays, one bit for each block of `box`."""

    box: Box
    hits_rock: list[np.ndarray]
    sees_sky: list[np.ndarray]


def needed(tile: Box, sky_reach: int) -> Box:
    """The blocks that the rays of a tile's faces can pass through."""
    wide = tile.grown(MARGIN + max(sky_reach, WET_REACH))
    return wide.between(tile.low[2] - MARGIN, wide.high[2])


def trace(blocks: np.ndarray, box: Box, palette: Palette, sky_reach: int) -> Exposure:
    opaque = _packed(palette.where(blocks, lambda kind: kind.opaque))
    rock = None
    if any(kind.opaque and not kind.rock for kind in palette.types):
        rock = _packed(palette.where(blocks, lambda kind: kind.opaque and kind.rock))
    hits_rock, sees_sky = [], []
    for step in (RAYS @ strides(box.shape)).tolist():
        anything, first_rock = _follow((opaque, rock), step, WET_REACH)
        hits_rock.append(_shifted(anything if first_rock is None else first_rock, step))
        if sky_reach:
            sees_sky.append(~_shifted(_follow((opaque, None), step, sky_reach)[0], step))
    return Exposure(box, hits_rock, sees_sky)


def at_vertices(quads: Quads, exposure: Exposure) -> tuple[np.ndarray, np.ndarray]:
    """Sky light and wetness from 0 to 1: the mean over the faces around each own vertex."""
    steps = strides(exposure.box.shape)
    front = steps @ unravel(quads.blocks, quads.box.shape)
    start = np.subtract(quads.box.low, exposure.box.low)
    front += ((SIDES + start) @ steps).take(quads.sides)
    sky = _count(exposure.sees_sky, front).astype(np.int32)
    wet = _count(exposure.hits_rock, front) >= WET_RAYS
    # One sum carries three small counts, a byte each.
    total = quads.sum_at_vertices(sky + 256 * wet.astype(np.int32) + 65536).astype(np.int32)
    faces = (total >> 16).astype(np.float32)
    sky, wet = (total & 255).astype(np.float32), (total >> 8 & 255).astype(np.float32)
    return sky / (faces * len(RAYS)), wet / faces


def shaded_by(changed: np.ndarray, box: Box, world: World) -> np.ndarray:
    """The blocks (n, 3) from which a ray can reach one of those that `changed` in `box`."""
    reach = max(world.sky_reach, WET_REACH)
    meshed = reduce(operator.or_, world.regions, box).grown(MARGIN)
    wide = box.grown(reach).between(box.low[2] - reach, box.high[2]) & meshed
    blocks = world.sample(wide)
    passes = ~world.palette.table(lambda kind: kind.opaque, bool)
    starts, padded, found = np.array(box.low) - wide.low, np.pad(changed, 1), []
    for ray in RAYS:
        # Only from where the ray leaves the changed blocks.
        cells = np.argwhere(padded & ~np.roll(padded, ray, (0, 1, 2))) - 1 + starts
        paths = cells[:, None] - ray * np.arange(reach + 1)[:, None]
        inside = paths.clip(0, np.array(wide.shape) - 1)
        clear = passes[blocks[tuple(inside.T)]].T & (inside == paths).all(axis=2)
        clear[:, 0] = True
        found.append(paths[np.logical_and.accumulate(clear, axis=1)])
    return np.concatenate(found) + wide.low


def _count(rays: list[np.ndarray], cells: np.ndarray) -> np.ndarray:
    byte, bit = (cells >> 3) + _SPARE, np.uint8(1) << (cells & 7).astype(np.uint8)
    count = np.zeros(len(cells), np.uint8)
    for bits in rays:
        count += (bits.view(np.uint8).take(byte) & bit) != 0
    return count


def _follow(ray: _Ray, step: int, length: int) -> _Ray:
    """What is hit in `length` blocks, starting with each block itself."""
    result, done = ray, 1
    for digit in f"{length:b}"[1:]:
        result, done = _then(result, result, done * step), 2 * done
        if digit == "1":
            result, done = _then(result, ray, done * step), done + 1
    return result


def _then(near: _Ray, far: _Ray, distance: int) -> _Ray:
    anything = _shifted(far[0], distance)
    anything |= near[0]
    if near[1] is None or far[1] is None:
        return anything, None
    return anything, near[1] | (_shifted(far[1], distance) & ~near[0])


def _packed(marked: np.ndarray) -> np.ndarray:
    data = np.packbits(marked.ravel(), bitorder="little")
    return np.pad(data, (_SPARE, _SPARE + -len(data) % 8)).view("<u8")


def _shifted(words: np.ndarray, distance: int) -> np.ndarray:
    """Bit i of the result is bit i + distance. Bits from past the ends are never looked at."""
    whole, bits = divmod(distance, 64)
    start, stop = max(0, -whole), min(len(words), len(words) - whole - 1)
    result = np.empty_like(words)
    result[:start] = result[max(stop, 0) :] = 0
    for first in range(start, stop, _WORDS):
        part = result[first : min(first + _WORDS, stop)]
        source = words[first + whole :][: len(part) + 1]
        np.right_shift(source[:-1], np.uint64(bits), out=part)
        if bits:
            part |= source[1:] << np.uint64(64 - bits)
    return result
