"""Air as vertical runs, which is enough to find its connected parts and room for a player."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .box import Box, Cell, cell

PLAYER_HEIGHT = 2


@dataclass(frozen=True)
class Runs:
    """Sorted runs in a box. A place is `column * pitch + height`, with a gap above each column."""

    box: Box
    starts: np.ndarray
    stops: np.ndarray

    @classmethod
    def find(cls, air: np.ndarray, part: Box, box: Box) -> "Runs":
        """The runs of `air`, an array that holds the `part` of `box`."""
        padded = np.zeros((*air.shape[:2], air.shape[2] + 1), bool)
        padded[:, :, :-1] = air
        changes = np.flatnonzero(np.diff(padded.ravel(), prepend=False))
        x, y, z = np.unravel_index(changes, padded.shape)
        dx, dy, dz = (where.start for where in part.within(box))
        places = ((x + dx) * (box.shape[1] + 1) + y + dy) * (box.shape[2] + 1) + z + dz
        return cls(box, places[::2], places[1::2])

    @classmethod
    def join(cls, pieces: Sequence["Runs"]) -> "Runs":
        starts = np.sort(np.concatenate([piece.starts for piece in pieces]), kind="stable")
        stops = np.sort(np.concatenate([piece.stops for piece in pieces]), kind="stable")
        apart = np.ones(len(starts) + 1, bool)
        apart[1:-1] = starts[1:] != stops[:-1]
        return cls(pieces[0].box, starts[apart[:-1]], stops[apart[1:]])

    @property
    def lengths(self) -> np.ndarray:
        return self.stops - self.starts

    @property
    def sideways(self) -> tuple[int, int]:
        """The steps in place to the next column along X and along Y."""
        pitch = self.box.shape[2] + 1
        return pitch * (self.box.shape[1] + 1), pitch

    def floors(self) -> np.ndarray:
        """Each run's lowest block, counted from the box's corner, shape (3, n)."""
        return np.array(np.unravel_index(self.starts, [size + 1 for size in self.box.shape]))

    @cached_property
    def parts(self) -> np.ndarray:
        """For each run, the number of the part that it shares faces with, from 0 up."""
        first, second = np.concatenate([self._touching(step) for step in self.sideways], axis=1)
        root = np.arange(len(self.starts))
        while len(first):
            root[np.maximum(first, second)] = np.minimum(first, second)
            while not np.array_equal(above := root.take(root), root):
                root = above
            first, second = root.take(first), root.take(second)
            apart = first != second
            first, second = first[apart], second[apart]
        return (np.cumsum(root == np.arange(len(root))) - 1).take(root)

    @cached_property
    def part_sizes(self) -> np.ndarray:
        return np.bincount(self.parts, self.lengths).astype(np.int64)

    def _touching(self, step: int) -> np.ndarray:
        first = np.searchsorted(self.stops, self.starts + step, "right")
        counts = np.searchsorted(self.starts, self.stops + step) - first
        return np.array([np.repeat(np.arange(len(counts)), counts), ranges(first, counts)])


def ranges(starts: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """`counts[i]` consecutive numbers from each `starts[i]`, one range after another."""
    return np.repeat(starts - np.cumsum(counts) + counts, counts) + np.arange(counts.sum())


def fill_pockets(air: np.ndarray, smallest: int, widest: int) -> None:
    """Clear the parts of `air` that have fewer than `smallest` blocks and are at most `widest`."""
    box = Box.at((0, 0, 0), air.shape)
    runs = Runs.find(air, box, box)
    floors = runs.floors()
    small = runs.part_sizes < smallest
    for low, high in zip(floors, [*floors[:2] + 1, floors[2] + runs.lengths], strict=True):
        least, most = np.full(len(small), max(air.shape)), np.zeros(len(small), np.int64)
        np.minimum.at(least, runs.parts, low)
        np.maximum.at(most, runs.parts, high)
        small &= most - least <= widest
    filled = small[runs.parts]
    (x, y, z), counts = floors[:, filled], runs.lengths[filled]
    air[np.repeat(x, counts), np.repeat(y, counts), ranges(z, counts)] = False


def figures(runs: Runs) -> dict[str, float]:
    """The share of air, its parts, and the shares of it in the largest and with headroom."""
    air = int(runs.lengths.sum())
    return {
        "air_share": air / runs.box.volume,
        "parts": len(runs.part_sizes),
        "largest_part_share": int(runs.part_sizes.max(initial=0)) / max(air, 1),
        "player_fit_share": int(runs.lengths[runs.lengths >= PLAYER_HEIGHT].sum()) / max(air, 1),
    }


def standing_place(runs: Runs) -> Cell | None:
    """The block of air that a player's feet would be in: in the largest part that has a floor,
    on level ground if there is any, with headroom, and near the middle."""
    floors = runs.floors()
    fits = (runs.lengths >= PLAYER_HEIGHT) & (floors[2] > 0)
    if not fits.any():
        return None
    size = runs.part_sizes[runs.parts]
    (chosen,) = np.nonzero(fits & (size == size[fits].max()))
    along_x, along_y = runs.sideways
    around = [x * along_x + y * along_y for x in (-1, 0, 1) for y in (-1, 0, 1)]
    level = np.isin(runs.starts[chosen, None] + around, runs.starts[fits]).sum(axis=1)
    off_centre = np.abs(floors[:, chosen].T / runs.box.shape - 0.5).max(axis=1)
    score = 100 * level + np.minimum(runs.lengths[chosen], 6) - 8 * off_centre
    return cell(floors[:, chosen[score.argmax()]] + runs.box.low)
