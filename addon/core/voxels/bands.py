"""Finding the blocks at which several noise fields all lie between two thresholds.

`Band.holds` tests any block. `fast` gives the same answer from a coarse grid: it drops the cells
that cannot reach a band, interpolates in the others, and evaluates a block exactly only where the
interpolation's error bound straddles a threshold.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np

from . import grain, noise
from .box import Box, Cell, cell
from .lattice import gather, strides, unravel

Vector = tuple[float, float, float]

_CELL_WIDTH = 0.045  # in noise cells: wider needs more exact values, narrower more samples
_ROUNDING = 1e-4  # covers float32 sums, and float64 coordinates 2**31 blocks out
_BATCH_BLOCKS = 2**18
_ONE_THREAD = 2**17  # multiplications
_CRAG_LUMPS = (5, 3)


@dataclass(frozen=True)
class Band:
    """The blocks where `low < density < high`. Density is noise / 2 + 0.5, plus crags and lift."""

    seed: int
    frequency: Vector
    low: float
    high: float = np.inf
    shift: Vector = (0.0, 0.0, 0.0)
    """Added to the noise's coordinates."""
    crags: float = 0.0
    """The most that fine grain adds to the density or takes from it."""
    lift: Callable[[np.ndarray], np.ndarray] = np.zeros_like
    """What to add to the density at each height."""

    def coordinates(self, *blocks: np.ndarray) -> list[np.ndarray]:
        return [v * f + s for v, f, s in zip(blocks, self.frequency, self.shift, strict=True)]

    def holds(self, x: np.ndarray, y: np.ndarray, z: np.ndarray) -> np.ndarray:
        density = noise.seeded(self.seed, *self.coordinates(x, y, z)) / 2 + 0.5 + self.lift(z)
        if self.crags:
            lumps = gather(grain.table(*_CRAG_LUMPS).ravel(), grain.index(x, y, z))
            density += lumps.astype(np.float64) * self.crags
        return (density > self.low) & (density < self.high)

    def error(self, step: Cell) -> np.ndarray:
        """For each block of a cell, how far trilinear interpolation can be from the density.

        Along one axis, a line between samples a and b away errs by a * b / 2 times the curvature.
        """
        behind = np.indices(step).reshape(3, -1).T
        spans = behind * (np.array(step) - behind) * np.square(self.frequency)
        return (spans.sum(axis=1) / 2 * noise.CURVATURE / 2 + _ROUNDING).astype(np.float32)


def fast(bands: Sequence[Band], box: Box) -> np.ndarray:
    if not box.volume:
        return np.zeros(box.shape, bool)
    finest = np.abs([band.frequency for band in bands]).max(axis=0)
    step = cell(2 ** np.clip(np.floor(np.log2(_CELL_WIDTH / finest)), 0, 3))
    low, high = np.array(box.low), np.array(box.high)
    whole = Box(cell(low - low % step), cell(high + -high % step))
    fields = [_Coarse(band, whole, step) for band in bands]
    possible = np.logical_and.reduce([field.possible() for field in fields])
    cells = unravel(np.flatnonzero(possible), possible.shape).astype(np.intp)
    within = np.indices(step).reshape(3, -1)
    found = np.zeros(whole.shape, bool)
    # The blocks that stand on each other in a cell are written as one item.
    columns, steps = found.ravel().view(f"u{step[2]}"), strides(found.shape)
    batch, beside = _BATCH_BLOCKS // within.shape[1], steps @ within[:, :: step[2]] // step[2]
    for start in range(0, cells.shape[1], batch):
        some = cells[:, start : start + batch]
        first = some * np.array(step)[:, None]
        inside = _decide(fields, some, first + np.array(whole.low)[:, None], within)
        columns[(steps @ first // step[2])[:, None] + beside] = inside.view(columns.dtype)
    return found[box.within(whole)]


class _Coarse:
    """One band's density at the corners of the cells that make up a box."""

    def __init__(self, band: Band, box: Box, step: Cell) -> None:
        self.band, self.step, self.error = band, step, band.error(step)
        axes = [np.arange(a, b + 1, n) for (a, b), n in zip(box.spans(), step, strict=True)]
        self.density = noise.seeded_grid(band.seed, band.coordinates(*axes))
        self.density *= 0.5
        self.density += 0.5
        self.lift = band.lift(box.axes()[2]).astype(np.float32).reshape(-1, step[2])
        self.errors = np.tile(self.error, (_BATCH_BLOCKS // len(self.error), 1))
        """For a whole batch, as numpy is slow to repeat a short row."""

    def possible(self) -> np.ndarray:
        """The cells that may hold a block of the band."""
        margin = float(self.error.max()) + self.band.crags
        rises = self.density > self.band.low - margin - _at_corners(self.lift.max(axis=1), max)
        sinks = self.density < self.band.high + margin - _at_corners(self.lift.min(axis=1), min)
        return _any_corner(rises) & _any_corner(sinks)

    def depth(self, cells: np.ndarray, first: np.ndarray) -> np.ndarray:
        """About how far inside the band each block of `cells` is; negative outside it."""
        band, steps = self.band, strides(self.density.shape)
        lowest, flat = steps @ cells, self.density.ravel()
        corners = np.array([gather(flat[steps @ at :], lowest) for at in np.ndindex(2, 2, 2)])
        half = (band.high - band.low) / 2 if band.high < np.inf else 0
        corners -= np.float32(band.low + half)
        depth = _product(corners.T, _trilinear(self.step))
        if self.lift.any():
            depth += np.tile(self.lift[cells[2]], self.step[0] * self.step[1])
        if band.crags:
            rows, row_at = _crags_by_cell(self.step, band.crags)
            depth += rows.take(gather(row_at, grain.index(*first)), axis=0, mode="wrap")
        return np.subtract(np.float32(half), np.abs(depth, out=depth), out=depth) if half else depth


def _decide(
    fields: Sequence[_Coarse], cells: np.ndarray, first: np.ndarray, within: np.ndarray
) -> np.ndarray:
    """Whether each block of each cell is in all bands. `first` is each cell's lowest block."""
    inside, near = np.ones((cells.shape[1], within.shape[1]), bool), []
    for field in fields:
        depth, errors = field.depth(cells, first), field.errors[: len(inside)]
        near.append(depth < errors)
        inside &= np.negative(depth, out=depth) < errors
    for marked, field in zip(near, fields, strict=True):
        unsure = np.flatnonzero(inside & marked)
        which = unsure // within.shape[1]
        blocks = gather(first, which) + gather(within, unsure - which * within.shape[1])
        inside.ravel()[unsure] = field.band.holds(*blocks)
    return inside


def _product(rows: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """`rows @ matrix`, in pieces too small for BLAS to wake its threads, which would then spin."""
    result = np.empty((len(rows), matrix.shape[1]), rows.dtype)
    count = _ONE_THREAD // matrix.size
    for start in range(0, len(rows), count):
        np.matmul(rows[start : start + count], matrix, out=result[start : start + count])
    return result


def _at_corners(layers: np.ndarray, extreme: Callable[[float, float], float]) -> np.ndarray:
    """For each layer of corners, the extreme of the two layers of cells that it touches."""
    values = layers.tolist()
    return np.array(list(map(extreme, values[:1] + values, values + values[-1:])), np.float32)


def _any_corner(corners: np.ndarray) -> np.ndarray:
    corners = corners[1:] | corners[:-1]
    corners = corners[:, 1:] | corners[:, :-1]
    return corners[:, :, 1:] | corners[:, :, :-1]


@cache
def _trilinear(step: Cell) -> np.ndarray:
    """The weight of a cell's 8 corners in each of its blocks."""
    x, y, z = (np.array([1 - np.arange(n) / n, np.arange(n) / n]) for n in step)
    return np.kron(x, np.kron(y, z)).astype(np.float32)


@lru_cache(maxsize=4)
def _crags_by_cell(step: Cell, crags: float) -> tuple[np.ndarray, np.ndarray]:
    """The crag table with one row for each cell, and the row for each place in the table."""
    split = [size for n in step for size in (grain.PERIOD // n, n)]
    places = np.arange(grain.PERIOD**3).reshape(split).transpose(0, 2, 4, 1, 3, 5)
    places = places.reshape(-1, np.prod(step))
    row_at = np.empty(places.size, np.int32)
    row_at[places] = np.arange(len(places))[:, None]
    return grain.table(*_CRAG_LUMPS).take(places) * np.float32(crags), row_at
