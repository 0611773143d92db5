"""Endless caves: any box of them can be made without its neighbours."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from . import bands, runs
from .bands import Band
from .blocks import DEFAULT_TYPES, STONE, BlockType, Palette
from .box import Box
from .options import CaveOptions
from .world import World, check_size, clipped

POCKET_SPAN = 32
_MIRROR = (10.0, 10.0, 20.0)  # in noise cells: block 1000 on each axis at the usual scale
_CRAG_BLOCKS = 2.0  # a change of density of this over the scale moves a wall by about 1.5 blocks
_SKY_REACH = 20
_THRESHOLDS = {"CAVERNS": 0.7, "CHAMBERS": 0.85}
_MIDDLES = {"TUNNELS": 0.5, "LOOPS": 0.75}


def cave_world(options: CaveOptions, types: Sequence[BlockType] = DEFAULT_TYPES) -> World:
    check_size("Size", options.size, "Make the world as several regions; they join exactly")
    region = Box.at(options.origin, options.size)

    def sample(box: Box) -> np.ndarray:
        air = cave_air(options, box)
        return (~air if options.show == "WALLS" else air).view(np.uint8)

    underground = options.show == "WALLS" and options.edges != "CAPPED"
    return World(
        "Caves",
        clipped(sample, region) if options.edges == "CAPPED" else sample,
        # The walls that seal the tunnels belong to the rock just outside the region.
        [region.grown(1) if underground and options.edges == "SEALED" else region],
        Palette.choose(types, [STONE]),
        region.low,
        0 if underground else _SKY_REACH,
        even=True,
        craggy=options.crags >= 0.5,
        endless=options.edges != "CAPPED",
    )


def cave_air(options: CaveOptions, box: Box) -> np.ndarray:
    """Which blocks of `box` are inside a cave."""
    # A pocket that meets the box lies wholly inside the margin, so every region judges it alike.
    wide = box.grown(POCKET_SPAN) if options.min_pocket > 1 else box
    if options.edges == "OPEN":
        air = bands.fast(recipe(options), wide)
    else:
        region = Box.at(options.origin, options.size)
        air = clipped(lambda part: bands.fast(recipe(options), part), region)(wide).view(bool)
    if options.min_pocket > 1:
        runs.fill_pockets(air, options.min_pocket, POCKET_SPAN)
    return air[box.within(wide)]


def recipe(options: CaveOptions) -> list[Band]:
    """The bands that a block must be inside to be air."""
    across, crags = 1 / options.scale, options.crags * _CRAG_BLOCKS / options.scale
    frequency = (across, across, across * options.squash)
    if options.recipe in _THRESHOLDS:
        return [Band(options.seed, frequency, _THRESHOLDS[options.recipe], crags=crags)]
    middle, half = _MIDDLES[options.recipe], options.band_width / 2
    return mirrored_pair(Band(options.seed, frequency, middle - half, middle + half, crags=crags))


def mirrored_pair(band: Band) -> list[Band]:
    """A band and its mirror image, whose crossings connect more than two unrelated fields do."""
    x, y, z = band.frequency
    return [band, replace(band, frequency=(-x, -y, -z), shift=_MIRROR)]
