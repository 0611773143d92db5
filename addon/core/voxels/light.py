"""Sky light and wetness, from nine rays that rise from the block in front of each face.

The rays of all blocks are followed at once, on one bit a block. A ray of 2n steps is two rays of n
steps, so 64 steps take six shifts of the whole tile. From eight steps on, those are by whole bytes.
"""

import operator
from dataclasses import dataclass
from functools import reduce

import numpy as np
from numpy.typing import ArrayLike

from .blocks import AIR
from .box import Box
from .lattice import gather, strides, unravel
from .mesher import MARGIN, SIDES, Quads
from .world import World

RAYS = np.array([(x, y, 1) for x in (-1, 0, 1) for y in (-1, 0, 1)])
WET_REACH = 20
WET_RAYS = 6
_SPARE = 16  # words at both ends of the bits, because each shift loses the word at an end
_WORDS = 2**14  # at a time, so that they stay in the processor's cache

_Ray = tuple[np.ndarray, np.ndarray | None]
"""Bits that say where a ray hits anything, and where it hits rock first if there is other stuff."""


@dataclass(frozen=True)
class Exposure:
    """For each of the nine rays, one bit for each block of `box` that a face can look into."""

    box: Box
    first: int
    """The flat index of the block that the bits begin with."""
    hits_rock: list[np.ndarray]
    shaded: list[np.ndarray]
    """Empty in a world with no sky."""


def needed(tile: Box, sky_reach: int) -> Box:
    """The blocks that the rays of a tile's faces can pass through."""
    wide = tile.grown(MARGIN + max(sky_reach, WET_REACH))
    return wide.between(tile.low[2] - MARGIN, wide.high[2])


def trace(blocks: np.ndarray, box: Box, tile: Box, world: World) -> Exposure:
    """Follow the rays of a tile's faces. `blocks` holds `box`, and that all that is `needed`."""
    palette, steps = world.palette, strides(box.shape)
    opaque = _packed(palette.where(blocks, lambda kind: kind.opaque))
    rock = None
    if any(kind.opaque and not kind.rock for kind in palette.types):
        rock = _packed(palette.where(blocks, lambda kind: kind.opaque and kind.rock))
    fronts, reach = tile.grown(MARGIN), max(world.sky_reach, WET_REACH)
    first, last = ((np.subtract([fronts.low, fronts.high], box.low) - [[0], [1]]) @ steps).tolist()
    hits_rock, shaded, count = [], [], (last - first) // 64 + 1
    for step in (RAYS @ steps).tolist():
        start, stop = first + min(step, reach * step), last + max(step, reach * step)
        passed = slice(start // 64, stop // 64 + 2 * _SPARE)
        rays = {1: (opaque[passed], None if rock is None else rock[passed])}
        ahead = first + step - 64 * (passed.start - _SPARE)
        anything, first_rock = _follow(rays, step, WET_REACH)
        hits_rock.append(_shifted(anything if first_rock is None else first_rock, ahead, count))
        if world.sky_reach:
            rays = {length: (ray[0], None) for length, ray in rays.items()}
            shaded.append(_shifted(_follow(rays, step, world.sky_reach)[0], ahead, count))
    return Exposure(box, first, hits_rock, shaded)


def at_vertices(quads: Quads, exposure: Exposure) -> tuple[np.ndarray, np.ndarray]:
    """Sky light and wetness from 0 to 1: the mean over the faces around each own vertex."""
    steps = strides(exposure.box.shape)
    x, y, z = unravel(quads.blocks, quads.box.shape)
    start = np.subtract(quads.box.low, exposure.box.low)
    front = gather((SIDES + start) @ steps - exposure.first, quads.sides)
    front += x * np.int32(steps[0]) + y * np.int32(steps[1]) + z
    sky = len(exposure.shaded) - _count(exposure.shaded, front).astype(np.int32)
    wet = _count(exposure.hits_rock, front) >= WET_RAYS
    # One sum carries three small counts, a byte each.
    total = quads.sum_at_vertices(sky + 256 * wet.astype(np.int32) + 65536).astype(np.int32)
    faces = (total >> 16).astype(np.float32)
    sky, wet = (total & 255).astype(np.float32), (total >> 8 & 255).astype(np.float32)
    return sky / (faces * len(RAYS)), wet / faces


def relit(before: np.ndarray, after: np.ndarray, box: Box, world: World) -> np.ndarray:
    """The blocks (n, 3) in front of faces, whose rays end otherwise once `box` has changed."""
    reach, palette = max(world.sky_reach, WET_REACH), world.palette
    around = box.grown(reach + 1)
    meshed = (part for region in world.regions if (part := region.grown(MARGIN) & around).volume)
    below = reduce(operator.or_, meshed, box).between(around.low[2], box.high[2] + 1)
    above = around.between(box.low[2], around.high[2] - 1)
    behind, ahead = world.sample(below), world.sample(above)
    opaque, steps = palette.table(lambda kind: kind.opaque, bool), np.arange(reach)
    changed, found = np.pad(before != after, 1), []
    for ray in RAYS:
        entries = np.argwhere(changed & ~np.roll(changed, ray, (0, 1, 2))) - 1 + box.low
        onward = entries.T[..., None] + ray[:, None, None] * steps
        paths = entries.T[..., None] - ray[:, None, None] * (steps + 1)
        passed, ends = _at(ahead, above, onward), []
        for blocks in (before, after):
            own = _at(blocks, box, onward, passed)
            first = opaque[own].argmax(axis=1)[:, None]
            hit, length = np.take_along_axis(own, first, axis=1), first + steps + 1
            wet = palette.rock[hit] & (length <= WET_REACH)
            ends.append(opaque[hit] * (wet + 2 * (length <= world.sky_reach)))
        clear = np.logical_and.accumulate(~opaque[_at(behind, below, paths)], axis=1)
        cells = paths[:, clear & (ends[0] != ends[1])]
        beside = _at(behind, below, cells[:, None] + SIDES.T[..., None])
        found.append(cells[:, ((beside != AIR) & (beside != _at(behind, below, cells))).any(0)])
    return np.hstack(found).T


def _at(blocks: np.ndarray, box: Box, cells: np.ndarray, beyond: ArrayLike = AIR) -> np.ndarray:
    """The blocks at `cells` (3, ...) of an array that holds `box`, and `beyond` outside it."""
    inside = [row.clip(low, high - 1) for row, (low, high) in zip(cells, box.spans(), strict=True)]
    found = blocks[tuple(row - low for row, low in zip(inside, box.low, strict=True))]
    return np.where(np.equal(inside, cells).all(axis=0), found, beyond)


def _count(rays: list[np.ndarray], cells: np.ndarray) -> np.ndarray:
    byte, bit = cells >> 3, np.uint8(1) << (cells & 7).astype(np.uint8)
    count = np.zeros(len(cells), np.uint8)
    for bits in rays:
        count += (gather(bits.view(np.uint8), byte) & bit) != 0
    return count


def _follow(rays: dict[int, _Ray], step: int, length: int) -> _Ray:
    """What is hit in `length` blocks, starting with each block itself. `rays` keeps all found."""
    if length not in rays:
        near = 1 << (length - 1).bit_length() - 1
        parts = _follow(rays, step, near), _follow(rays, step, length - near)
        rays[length] = _then(*parts, near * step)
    return rays[length]


def _then(near: _Ray, far: _Ray, distance: int) -> _Ray:
    anything = _shifted(far[0], distance, len(far[0]))
    anything |= near[0]
    if near[1] is None or far[1] is None:
        return anything, None
    rock = _shifted(far[1], distance, len(far[1]))
    rock &= ~near[0]
    rock |= near[1]
    return anything, rock


def _packed(marked: np.ndarray) -> np.ndarray:
    data = np.packbits(marked.ravel(), bitorder="little")
    return np.pad(data, (8 * _SPARE, 8 * _SPARE + -len(data) % 8)).view("<u8")


def _shifted(words: np.ndarray, distance: int, count: int) -> np.ndarray:
    """`count` words whose bit i is bit i + distance. Bits from past the ends are never read."""
    whole, bits = divmod(distance, 64)
    start, stop = max(0, -whole), min(count, len(words) - whole - 1)
    result = np.empty(count, words.dtype)
    result[:start] = result[max(stop, 0) :] = 0
    for first in range(start, stop, _WORDS):
        part = result[first : min(first + _WORDS, stop)]
        source = words[first + whole :][: len(part) + 1]
        if bits % 8:
            np.right_shift(source[:-1], np.uint64(bits), out=part)
            part |= source[1:] << np.uint64(64 - bits)
        else:
            part.view(np.uint8)[:] = source.view(np.uint8)[bits // 8 :][: part.nbytes]
    return result
