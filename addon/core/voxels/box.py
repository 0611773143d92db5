"""Boxes of whole blocks. Block (x, y, z) fills the cube from that corner to (x+1, y+1, z+1)."""

import itertools
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

Cell = tuple[int, int, int]


def cell(values: Iterable[float]) -> Cell:
    x, y, z = values
    return int(x), int(y), int(z)


@dataclass(frozen=True)
class Box:
    low: Cell
    high: Cell
    """The first block past the box on each axis."""

    @classmethod
    def at(cls, origin: Iterable[int], size: Iterable[int]) -> "Box":
        low = cell(origin)
        return cls(low, cell(start + length for start, length in zip(low, size, strict=True)))

    @property
    def shape(self) -> Cell:
        return cell(max(0, high - low) for low, high in self.spans())

    @property
    def volume(self) -> int:
        return math.prod(self.shape)

    @property
    def footprint(self) -> "Box":
        """The same columns at height 0, which all boxes above and below this one share."""
        return Box((*self.low[:2], 0), (*self.high[:2], 1))

    def spans(self) -> Iterator[tuple[int, int]]:
        return zip(self.low, self.high, strict=True)

    def axes(self) -> list[np.ndarray]:
        """The blocks' coordinates along each axis."""
        return [np.arange(low, high, dtype=np.int64) for low, high in self.spans()]

    def grown(self, margin: int) -> "Box":
        return Box(cell(v - margin for v in self.low), cell(v + margin for v in self.high))

    def between(self, bottom: int, top: int) -> "Box":
        """The part from height `bottom` up to, but without, `top`."""
        return self & Box((*self.low[:2], bottom), (*self.high[:2], top))

    def __contains__(self, other: "Box") -> bool:
        return self & other == other

    def __and__(self, other: "Box") -> "Box":
        low = cell(map(max, self.low, other.low))
        return Box(low, cell(map(max, low, map(min, self.high, other.high))))

    def __or__(self, other: "Box") -> "Box":
        return Box(cell(map(min, self.low, other.low)), cell(map(max, self.high, other.high)))

    def steps_to(self, other: "Box") -> int:
        """The fewest steps along the axes from one of its blocks to one of `other`."""
        pairs = zip(self.spans(), other.spans(), strict=True)
        return sum(max(0, low - stop + 1, start - high + 1) for (low, high), (start, stop) in pairs)

    def without(self, other: "Box") -> list["Box"]:
        """Up to six boxes that together hold what `other` leaves of this one."""
        if not (shared := self & other).volume:
            return [self]
        parts = []
        for axis in range(3):
            low, high = shared.low[:axis], shared.high[:axis]
            for start, stop in ((self.low, shared.low), (shared.high, self.high)):
                first = cell((*low, start[axis], *self.low[axis + 1 :]))
                parts.append(Box(first, cell((*high, stop[axis], *self.high[axis + 1 :]))))
        return [part for part in parts if part.volume]

    def within(self, outer: "Box") -> tuple[slice, ...]:
        """Where this box lies in an array that holds `outer`."""
        starts = zip(self.spans(), outer.low, strict=True)
        return tuple(slice(low - start, high - start) for (low, high), start in starts)

    def tiles(self, size: Cell, start: Cell = (0, 0, 0)) -> Iterator["Box"]:
        """The cells that meet this box, of a grid that has a corner at `start`."""
        firsts = (
            range(low - (low - first) % step, high, step)
            for (low, high), first, step in zip(self.spans(), start, size, strict=True)
        )
        return (Box.at(corner, size) for corner in itertools.product(*firsts))
