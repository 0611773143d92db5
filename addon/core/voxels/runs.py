"""Air as vertical runs, which are far fewer than its blocks and enough to find its parts."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .box import Cell, cell
from .lattice import gather, unravel

_BATCH = 2**18  # blocks at a time, so that they stay in the processor's cache


@dataclass(frozen=True)
class Runs:
    """Runs in order. A place is a flat index into `shape`, whose gaps keep rows apart."""

    shape: Cell
    starts: np.ndarray
    stops: np.ndarray

    @classmethod
    def find(cls, air: np.ndarray) -> "Runs":
        shape = cell(np.add(air.shape, (0, 1, 1)))
        layer, count = shape[1] * shape[2], _BATCH // (shape[1] * shape[2]) + 1
        padded, found = np.zeros(count * layer + 1, bool), []
        for x in range(0, len(air), count):
            some = air[x : x + count]
            flat = padded[: len(some) * layer + 1]
            flat[1:].reshape(-1, *shape[1:])[:, :-1, :-1] = some
            found.append(np.flatnonzero(flat[1:] != flat[:-1]) + x * layer)
        changes = np.concatenate(found)
        return cls(shape, changes[::2].copy(), changes[1::2].copy())

    @property
    def places(self) -> int:
        return math.prod(self.shape)

    @property
    def lengths(self) -> np.ndarray:
        return self.stops - self.starts

    @property
    def sideways(self) -> tuple[int, int]:
        """The steps in place to the next column along X and along Y."""
        return self.shape[1] * self.shape[2], self.shape[2]

    def floors(self) -> np.ndarray:
        """Each run's lowest block, shape (3, n)."""
        return unravel(self.starts, self.shape).astype(np.intp)

    @cached_property
    def parts(self) -> np.ndarray:
        """For each run, the number of the part that it shares faces with."""
        first, second = np.concatenate([self._touching(step) for step in self.sideways], axis=1)
        return components(len(self.starts), first, second)

    def part_at(self, blocks: np.ndarray) -> np.ndarray:
        """The part of each of some blocks of air, given as (3, n)."""
        places = np.ravel_multi_index(tuple(blocks), self.shape)
        return self.parts[np.searchsorted(self.stops, places, "right")]

    def _touching(self, step: int) -> np.ndarray:
        first = np.searchsorted(self.stops, self.starts + step, "right")
        counts = np.searchsorted(self.starts, self.stops + step) - first
        return np.array([np.repeat(np.arange(len(counts)), counts), ranges(first, counts)])


def components(count: int, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """For each of `count` items, the number of its group, where each `first` joins its `second`."""
    root = np.arange(count)
    while len(first):
        np.minimum.at(root, np.maximum(first, second), np.minimum(first, second))
        while not np.array_equal(above := gather(root, root), root):
            root = above
        first, second = gather(root, first), gather(root, second)
        apart = np.flatnonzero(first != second)
        first, second = gather(first, apart), gather(second, apart)
    return (np.cumsum(root == np.arange(count)) - 1).take(root)


def ranges(starts: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """`counts[i]` consecutive numbers from each `starts[i]`, one range after another."""
    return np.repeat(starts - np.cumsum(counts) + counts, counts) + np.arange(counts.sum())


def fill_pockets(air: np.ndarray, smallest: int, widest: int) -> None:
    """Clear the parts of `air` that have fewer than `smallest` blocks and are at most `widest`."""
    runs = Runs.find(air)
    floors = runs.floors()
    small = np.bincount(runs.parts, runs.lengths) < smallest
    for low, high in zip(floors, [*floors[:2] + 1, floors[2] + runs.lengths], strict=True):
        least, most = np.full(len(small), max(air.shape)), np.zeros(len(small), np.int64)
        np.minimum.at(least, runs.parts, low)
        np.maximum.at(most, runs.parts, high)
        small &= most - least <= widest
    filled = small[runs.parts]
    (x, y, z), counts = floors[:, filled], runs.lengths[filled]
    air[np.repeat(x, counts), np.repeat(y, counts), ranges(z, counts)] = False
