"""The Relaxed surface: each corner moves towards its neighbours, and stays within its own cell.

These are constrained elastic surface nets, after Sarah Gibson. A few rounds take the blocks out of
the whole surface. A gentle slope's terraces are too wide for those, so where the surface is nearly
level more rounds follow. A round looks one corner farther, so a corner's place depends only on the
blocks within `reach`, and regions that are made apart agree.
"""

from dataclasses import dataclass

import numpy as np

from . import smoothing
from .blocks import LEVEL, RIGID, SEE_THROUGH
from .box import Box
from .lattice import gather, strides, unravel
from .world import World

SIGHT = 2
"""The blocks this near a corner decide where it starts, and how much room it has."""
_ROUNDS, _SLOPE_ROUNDS = 4, 14
_LEVEL_SHARE = 0.2  # of level corners round about, from which a surface counts as a gentle slope
_BLOCK = 2**11  # moves are whole numbers of this part of a block, which are quick and exact
_CELL = round(smoothing.CELL * _BLOCK)
_THIN = _BLOCK // 16  # how far a corner may go into a wall, or a gap, that is one block thick
_RIM = _BLOCK * 5 // 32  # and into the rim of such a wall: 2 x 2 x 1 blocks keep 62% of themselves
_BATCH = 2**13  # corners at a time, so that they stay in the processor's cache

_UPPER = np.arange(8) >> np.arange(3)[:, None] & 1
_SIDE = np.packbits(np.vstack([_UPPER, 1 - _UPPER]), axis=1, bitorder="little").ravel()
"""The pattern of the blocks above a corner on each axis, and then of those below it."""
_BITS = np.arange(256) >> np.arange(8)[:, None] & 1
_ABOVE, _BELOW = _UPPER @ _BITS, (1 - _UPPER) @ _BITS
"""For each axis and pattern, how many blocks are solid on that side of the corner."""
_RISES, _SINKS = _ABOVE % 4 != 0, _BELOW % 4 != 0
"""Whether an edge of the surface leaves the corner on that side."""
_BIAS = np.pad((1 * _RISES - _SINKS).T, ((0, 0), (0, 1))).astype(np.int16) * _BLOCK
"""The sum of the steps along those edges."""
_IS_LEVEL = (np.abs(_ABOVE - _BELOW) == 4).any(axis=0)


@dataclass(frozen=True)
class Relaxed:
    box: Box
    places: np.ndarray
    """The corners on the surface, in order, as flat indices into `box`."""
    moves: np.ndarray
    """Rows of X, Y, Z and padding, and a last row of zeros."""

    def at(self, box: Box, lattice: np.ndarray) -> np.ndarray:
        """The moves (3, n) of corners that are counted from `box`. Off the surface, none."""
        if not len(self.places):
            return np.zeros(lattice.shape, np.float32)
        steps = strides(self.box.shape)
        places = steps @ lattice + steps @ np.subtract(box.low, self.box.low)
        found = np.searchsorted(self.places, places)
        found[gather(self.places, found) != places] = -1
        return self.moves.take(found, axis=0).T[:3].astype(np.float32, "C") / np.float32(_BLOCK)


def reach(world: World) -> int:
    return SIGHT + rounds(world)


def rounds(world: World) -> int:
    """Each carries a change along one more edge."""
    return _ROUNDS + (0 if world.craggy else _SLOPE_ROUNDS)


def relax(blocks: np.ndarray, box: Box, world: World) -> Relaxed:
    """Right for the corners that are at least `reach` from the rim of `box`."""
    pattern = smoothing.patterns(world.palette.where(blocks, lambda kind: kind.opaque))
    places = np.flatnonzero(pattern + np.uint8(1) > 1)  # neither 0 nor 255
    around = gather(pattern, places).astype(np.intp)
    neighbours = _neighbours(around)
    low, high = _room(pattern, places, neighbours, box)
    _pin(blocks, world, places, around, low, high)
    # The fourth column says how level the surface is. It is smoothed along with the rest.
    moves = np.zeros((len(places) + 1, 4), np.int16)
    moves[:-1, 3] = gather(_IS_LEVEL * np.int16(_BLOCK), around)
    if world.ground:
        _start_on(world.ground(box), box, places, around, moves)
    net = _Net(neighbours, _BIAS.take(around, axis=0), low, high)
    for _ in range(_ROUNDS):
        moves[:-1] = net.pulled(moves)
    if not world.craggy:
        _relax_slopes(moves, net)
    return Relaxed(box, places, moves)


@dataclass(frozen=True)
class _Net:
    neighbours: np.ndarray
    bias: np.ndarray
    low: np.ndarray
    high: np.ndarray

    def pulled(self, moves: np.ndarray, lag: np.ndarray | None = None) -> np.ndarray:
        """Each corner at the mean of its neighbours; or, given a `lag`, twice that less the lag."""
        result = np.empty_like(self.bias)
        for start in range(0, len(result), _BATCH):
            some = slice(start, start + _BATCH)
            near = gather(_rows(moves), self.neighbours[:, some]).view(np.int16).reshape(6, -1, 4)
            total = np.add(self.bias[some], 3 if lag is None else 1, out=result[some])
            for row in near:
                total += row
            total //= 6 if lag is None else 3
            if lag is not None:
                total -= lag[some]
            np.minimum(np.maximum(total, self.low[some], out=total), self.high[some], out=total)
        return result


def _relax_slopes(moves: np.ndarray, whole: _Net) -> None:
    """With momentum, smoothing spreads in step with the rounds, not with their square root."""
    (gentle,) = np.nonzero(moves[:-1, 3] > _LEVEL_SHARE * _BLOCK)
    rows = (values.take(gentle, axis=0) for values in (whole.bias, whole.low, whole.high))
    net, now = _Net(gather(whole.neighbours, gentle), *rows), moves.take(gentle, axis=0)
    lag = None
    for done in range(1, _SLOPE_ROUNDS + 1):
        now, before = net.pulled(moves, lag), now
        _rows(moves)[gentle] = _rows(now)
        lag = now - ((now - before) * done + (done + 4) // 2) // (done + 4)


def _rows(values: np.ndarray) -> np.ndarray:
    """Each row as one item, which numpy moves several times as fast."""
    return values.view(np.int64).ravel()


def _neighbours(around: np.ndarray) -> np.ndarray:
    """The corner at the end of each of six edges, or the corner itself where there is no edge.

    The edges' lower ends come in the same order as their upper ends, so no search is needed.
    """
    neighbours = np.tile(np.arange(len(around)), (6, 1))
    for axis in range(3):
        upper = np.flatnonzero(gather(_SINKS[axis], around))
        lower = np.flatnonzero(gather(_RISES[axis], around))[: len(upper)]
        neighbours[axis][lower], neighbours[axis + 3][upper] = upper, lower
    return neighbours


def _room(
    pattern: np.ndarray, places: np.ndarray, neighbours: np.ndarray, box: Box
) -> tuple[np.ndarray, np.ndarray]:
    """The least and the most that each corner may move."""
    high = np.tile(np.array([_CELL, _CELL, _CELL, _BLOCK], np.int16), (len(places), 1))
    low, own = -high, gather(pattern, places)
    walls, sides = np.zeros_like(own), []
    for axis, stride in enumerate(strides(box.shape)):
        for bound, sign, row in ((high, 1, axis), (low, -1, axis + 3)):
            # The blocks on this side of the corner that have a face at it, and another behind.
            facing = (own ^ _mirrored(own, axis)) & _SIDE[row]
            thin = facing & (own ^ gather(pattern, places + sign * stride))
            walls |= thin & own
            sides.append((bound[:, axis], sign, thin, facing & own, neighbours[row]))
    for bound, sign, thin, exposed, onward in sides:
        # A wall goes on behind its rim. A bump on the ground does not, and may be flattened.
        bound[np.flatnonzero(exposed & walls & gather(walls, onward))] = sign * _RIM
        bound[np.flatnonzero(thin)] = sign * _THIN
    return low, high


def _mirrored(patterns: np.ndarray, axis: int) -> np.ndarray:
    return (patterns & _SIDE[axis]) >> 2**axis | (patterns & _SIDE[axis + 3]) << 2**axis


def _pin(
    blocks: np.ndarray,
    world: World,
    places: np.ndarray,
    around: np.ndarray,
    low: np.ndarray,
    high: np.ndarray,
) -> None:
    """Hold a shore at the water's level, and the corners of cubes where they are."""
    if (water := smoothing.near(blocks, world.palette, (LEVEL,))) is not None:
        water = gather(water, places)
        shore = smoothing.is_water_level(water) & (water | around != 255)
        low[shore, 2] = high[shore, 2] = -_CELL
    if (cubes := smoothing.near(blocks, world.palette, (RIGID, SEE_THROUGH))) is not None:
        held = gather(cubes, places) != 0
        low[held, :3] = high[held, :3] = 0


def _start_on(
    ground: list[np.ndarray], box: Box, places: np.ndarray, around: np.ndarray, moves: np.ndarray
) -> None:
    """Put floors at the source's own heights, where those pass through their cells."""
    (floors,) = np.nonzero(gather(_BELOW[2] > _ABOVE[2], around))
    x, y, z = unravel(places[floors], box.shape)
    for heights in ground:
        rise = heights[x, y] - (z + np.int64(box.low[2]))
        near = np.abs(rise) < 0.75
        moves[floors[near], 2] = np.round(rise[near] * _BLOCK)
