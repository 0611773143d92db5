"""Vertex colours: the block types' colours faded into each other, with mottling and strata."""

import numpy as np

from . import grain, noise
from .blocks import Palette
from .mesher import Quads

_MOTTLE_LUMPS = (4, 2)
_MOTTLE = 0.2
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
    lumps = grain.table(*_MOTTLE_LUMPS).take(grain.index(x + start[0], y + start[1], z + start[2]))
    crevices = _CREVICE.take(quads.pattern[: quads.vertices])
    # The beds undulate by up to 3 blocks, in quarters of a block.
    xs, ys, zs = quads.box.axes()
    sway = np.round(12 + 12 * noise.seeded(1, xs[:, None] / 47, ys / 47)).astype(np.int32)
    heights = zs[0] + np.arange(4 * len(zs) + 25) / 4
    beds = 0.6 * noise.seeded(2, heights / 11, heights * 0) + 0.4 * noise.seeded(
        3, heights / 3.7, heights * 0
    )
    tints = 1 + _STRATA * beds.astype(np.float32)
    return 1 + _MOTTLE * lumps, tints.take(4 * z + sway.take(x * len(ys) + y), axis=1) * crevices
