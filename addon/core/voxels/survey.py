"""Measuring a region's air a tile at a time: its share, its parts, and room for a player."""

import numpy as np

from .box import Box, Cell, cell
from .runs import Runs, components

PLAYER_HEIGHT = 2


class Survey:
    """Each tile's parts are numbered on their own, and joined at the end where tiles touch."""

    def __init__(self, region: Box) -> None:
        self.region = region
        self._parts = self._roomy = 0
        self._sizes: list[np.ndarray] = [np.zeros(0)]
        self._contacts = [np.zeros((2, 0), np.int64)]
        """Blocks of air on the planes between tiles: place in the region, and part."""
        self._spots: list[tuple[int, float, Cell]] = []
        """The best place to stand in each part of each tile: part, merit, block."""

    def add(self, tile: Box, air: np.ndarray, box: Box) -> None:
        """Take in a tile. `air` holds `box`, which is at least a block larger on every side."""
        tile = tile & self.region
        if not tile.volume:
            return
        seen = tile.grown(1) & self.region
        air = air[seen.within(box)]
        runs = Runs.find(air)
        x, y, z = floors = runs.floors() + np.array(seen.low)[:, None]
        inside = (x >= tile.low[0]) & (x < tile.high[0]) & (y >= tile.low[1]) & (y < tile.high[1])
        own = inside * (np.minimum(z + runs.lengths, tile.high[2]) - np.maximum(z, tile.low[2]))
        tall = runs.lengths >= PLAYER_HEIGHT
        self._roomy += int(own[tall].sum())
        self._sizes.append(np.bincount(runs.parts, own))
        self._note_contacts(runs, air, tile, seen)
        self._note_spots(runs, floors, tall & (own > 0) & (z > seen.low[2]))
        self._parts += len(self._sizes[-1])

    def figures(self) -> dict[str, float]:
        """The share of air, its parts, and the shares of it in the largest and with headroom."""
        sizes = self._joined()[1]
        air = int(sizes.sum())
        return {
            "air_share": air / self.region.volume,
            "parts": int(np.count_nonzero(sizes)),
            "largest_part_share": int(sizes.max(initial=0)) / max(air, 1),
            "player_fit_share": self._roomy / max(air, 1),
        }

    def standing_place(self) -> Cell | None:
        """The block that a player's feet would be in, in the largest part that has a floor."""
        joined, sizes = self._joined()
        best = max(self._spots, key=lambda spot: (sizes[joined[spot[0]]], spot[1]), default=None)
        return best[2] if best else None

    def _joined(self) -> tuple[np.ndarray, np.ndarray]:
        """The region's part for each tile's part, and the sizes of the region's parts."""
        places, parts = np.concatenate(self._contacts, axis=1)
        order = np.argsort(places)
        (twins,) = np.nonzero(np.diff(places[order]) == 0)
        joined = components(self._parts, parts[order[twins]], parts[order[twins + 1]])
        return joined, np.bincount(joined, np.concatenate(self._sizes))

    def _note_contacts(self, runs: Runs, air: np.ndarray, tile: Box, seen: Box) -> None:
        """Two tiles both see the first plane of blocks of the farther one."""
        start = np.subtract(seen.low, self.region.low)[:, None]
        for axis, span in enumerate(tile.within(seen)):
            for plane in (span.start, span.stop):
                if 0 < plane < air.shape[axis]:
                    blocks = np.insert(np.nonzero(air.take(plane, axis)), axis, plane, axis=0)
                    places = np.ravel_multi_index(tuple(blocks + start), self.region.shape)
                    self._contacts.append(np.array([places, runs.part_at(blocks) + self._parts]))

    def _note_spots(self, runs: Runs, floors: np.ndarray, fits: np.ndarray) -> None:
        """Level ground counts most, then headroom, then being near the region's middle."""
        (chosen,) = fits.nonzero()
        starts, (along_x, along_y) = runs.starts[chosen], runs.sideways
        has_floor = np.zeros(runs.places + 2 * (along_x + along_y), np.uint8)
        has_floor[starts + along_x + along_y] = 1
        steps = [x * along_x + y * along_y for x in range(3) for y in range(3)]
        level = np.sum([has_floor.take(starts + step) for step in steps], axis=0)
        spans = zip(floors, self.region.low, self.region.shape, strict=True)
        across = [np.abs((row.take(chosen) - low) / size - 0.5) for row, low, size in spans]
        off_centre = np.maximum.reduce(across)
        merit = 100 * level + np.minimum(runs.lengths[chosen], 6) - 8 * off_centre
        best = np.zeros(len(runs.starts))
        np.maximum.at(best, runs.parts[chosen], merit)
        for index in np.flatnonzero(merit == best[runs.parts[chosen]]):
            run = chosen[index]
            self._spots.append((runs.parts[run] + self._parts, merit[index], cell(floors[:, run])))
