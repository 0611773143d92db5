"""Vertex colours: the block types' colours faded into each other, with mottling and strata."""

from functools import lru_cache

import numpy as np

from . import grain, noise
from .blocks import Palette
from .box import Box
from .lattice import gather
from .mesher import Quads

_MOTTLE_LUMPS = (4, 2)
_MOTTLE = 0.2
_BEDS = ((2, 11), (3, 3.7))  # seed and thickness
_STRATA = np.array([[0.55], [0.42], [0.26]], np.float32)  # warm light beds, cool dark ones
# A corner with more solid blocks around it lies in a crevice, and is darker.
_CREVICE = np.array([1.24 - 0.06 * pattern.bit_count() for pattern in range(256)], np.float32)


def shares(quads: Quads, palette: Palette) -> dict[int, np.ndarray]:
    """For each type, its share of the faces around each own vertex.

    Rigid faces are left out where there are smooth ones, so that brick does not stain the ground.
    """
    present = np.flatnonzero(np.bincount(quads.types)).tolist()
    if len(present) == 1:
        return {present[0]: np.ones(quads.vertices, np.float32)}
    counts = {number: quads.sum_at_vertices(quads.types == number) for number in present}
    touched = quads.sum_at_vertices(palette.smooth[quads.types]) > 0
    counts = {n: count if palette.smooth[n] else count * ~touched for n, count in counts.items()}
    total = sum(counts.values())
    return {number: (count / total).astype(np.float32) for number, count in counts.items()}


def faded(quads: Quads, palette: Palette, share: dict[int, np.ndarray]) -> np.ndarray:
    """Linear RGBA for each own vertex, float32 (n, 4)."""
    rgb = np.zeros((3, quads.vertices), np.float32)
    mottle, strata = _variation(quads)
    for number, part in share.items():
        colour = palette.colour[number, :3, None] * part
        rgb += colour * strata if palette.rock[number] else colour
    if quads.sheet == 0:
        rgb *= mottle
    return opaque_colours(*np.minimum(rgb, 1, out=rgb))


def weights(palette: Palette, share: dict[int, np.ndarray], count: int) -> list[np.ndarray]:
    """The shares of the palette's weighted types, three to a colour."""
    none = np.zeros(count, np.float32)
    rows = [share.get(kind.number, none) for kind in palette.weighted]
    rows += [none] * (-len(rows) % 3)
    return [opaque_colours(*rows[first : first + 3]) for first in range(0, len(rows), 3)]


def greys(values: np.ndarray) -> np.ndarray:
    return opaque_colours(values, values, values)


def opaque_colours(red: np.ndarray, green: np.ndarray, blue: np.ndarray) -> np.ndarray:
    colours = np.empty((len(red), 4), np.float32)
    for channel, values in enumerate((red, green, blue, 1)):
        colours[:, channel] = values
    return colours


def _variation(quads: Quads) -> tuple[np.ndarray, np.ndarray]:
    """Factors that depend only on a vertex's place in the world: for all types, and for rock."""
    x, y, z = quads.lattice[:, : quads.vertices]
    start = [low % grain.PERIOD for low in quads.box.low]
    places = grain.index(x + start[0], y + start[1], z + start[2])
    lumps = gather(grain.table(*_MOTTLE_LUMPS).ravel(), places)
    crevices = gather(_CREVICE, quads.pattern[: quads.vertices])
    sway = gather(_sway(quads.box.footprint).ravel(), x * quads.box.shape[1] + y)
    tints = gather(_beds(quads.box.low[2], quads.box.shape[2]), 4 * z + sway)
    return 1 + _MOTTLE * lumps, tints * crevices


@lru_cache(maxsize=1)  # the next tile usually stands on this one
def _sway(footprint: Box) -> np.ndarray:
    """The beds undulate by up to 3 blocks each way. This is their lift, in quarters of a block."""
    x, y, _ = footprint.axes()
    return np.round(12 + 12 * noise.seeded(1, x[:, None] / 47, y / 47)).astype(np.int32)


@lru_cache(maxsize=4)
def _beds(bottom: int, blocks: int) -> np.ndarray:
    """The rock's tint at each quarter of a block's height, with room for the sway."""
    heights = bottom + np.arange(4 * blocks + 25) / 4
    thick, thin = (noise.seeded(seed, heights / size, heights * 0) for seed, size in _BEDS)
    return 1 + _STRATA * (0.6 * thick + 0.4 * thin).astype(np.float32)
