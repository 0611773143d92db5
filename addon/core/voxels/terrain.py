"""Endless land after Ephenation's: hills, soil, shores, snow, caves and floating islands."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from . import bands, noise
from .bands import Band
from .blocks import AIR, DEFAULT_TYPES, SAND, SNOW, SOIL, STONE, WATER, BlockType, Palette
from .box import Box
from .caves import mirrored_pair
from .options import TerrainOptions
from .world import World, check_size, clipped

SEA_LEVEL = 0
_TREE_LINE = 9
_HOLE_DEPTH = 50
_KEEL = 22
_ISLAND_LAYER = _KEEL + 24  # the most that islands reach above their lowest height
_HOLE_DENSITY = 0.88
_ISLAND_SOIL = 2


def terrain_world(options: TerrainOptions, types: Sequence[BlockType] = DEFAULT_TYPES) -> World:
    check_size("Size", options.size, "Make the world as several regions; they join exactly")
    region = Box.at(options.origin, options.size)
    switches = {SOIL: options.soil, SAND: options.sand, SNOW: options.snow, WATER: options.water}
    palette = Palette.choose(types, [STONE, *(kind for kind, on in switches.items() if on)])
    sample = partial(terrain_blocks, options)
    capped = options.edges == "CAPPED"
    return World(
        "Terrain", clipped(sample, region) if capped else sample, [region], palette, region.low
    )


def terrain_blocks(options: TerrainOptions, box: Box) -> np.ndarray:
    """The block numbers in `box`, indexed [x, y, z]."""
    stone, surface = _heights(options, box)
    blocks = np.zeros(box.shape, np.uint8)
    ground = box.between(box.low[2], max(int(surface.max()), SEA_LEVEL) + 1)
    if ground.volume:
        layers = _layers(options, stone, surface, ground.axes()[2])
        if options.caves:
            _carve(options, layers, ground)
        blocks[ground.within(box)] = layers
    sky = box.between(options.island_height, options.island_height + _ISLAND_LAYER)
    if options.islands and sky.volume:
        view = blocks[sky.within(box)]
        np.copyto(view, _islands(options, sky), where=view == AIR)
    return blocks


def _layer(options: TerrainOptions, box: Box, number: int, frequency: float) -> np.ndarray:
    """One of the world's flat noises, for each column of `box`."""
    x, y = np.ix_(*(axis * (frequency / options.scale) for axis in box.axes()[:2]))
    # The shift keeps the layers' zeros, which lie on the lattice, from meeting at the origin.
    return noise.seeded(options.seed * 16 + number, x + 0.37 * number, y - 0.61 * number)


def _heights(options: TerrainOptions, box: Box) -> tuple[np.ndarray, np.ndarray]:
    """The height of the top block of stone in each column, and that of the top block of all."""
    layer = partial(_layer, options, box)
    height = np.full(box.shape[:2], 2.5)
    if options.hills:
        ranges = layer(2, 0.0025)
        height += options.relief * (20 * layer(1, 0.016) * ranges * ranges + 15 * layer(3, 0.0013))
    stone = np.floor(height).astype(np.int64)
    if not options.soil:
        return stone, stone
    depth = np.floor(2 * layer(4, 0.012) + 2.8).astype(np.int64)
    return stone, np.maximum(stone, np.minimum(stone + depth, _TREE_LINE))


def _layers(
    options: TerrainOptions, stone: np.ndarray, surface: np.ndarray, z: np.ndarray
) -> np.ndarray:
    """Columns of blocks. Few pairs of heights occur, so each kind of column is built once."""
    pairs, which = np.unique(stone * 8 + (surface - stone), return_inverse=True)
    which = which.reshape(stone.shape)
    stone = pairs[:, None] // 8
    surface = stone + pairs[:, None] % 8
    rules = [
        (options.water & (z > surface) & (z <= SEA_LEVEL), WATER),
        (z > surface, AIR),
        (options.sand & (z == surface) & (z == SEA_LEVEL), SAND),
        ((z > stone) & (z > SEA_LEVEL), SOIL),
        (options.snow & (z > options.snow_line) & (z <= stone), SNOW),
    ]
    columns = np.select([where for where, _ in rules], [kind for _, kind in rules], STONE)
    return np.take(columns.astype(np.uint8), which.ravel(), axis=0).reshape(*which.shape, -1)


def _carve(options: TerrainOptions, blocks: np.ndarray, box: Box) -> None:
    """Hollow out tunnels and holes. They come after the water, so they stay dry."""
    across = 0.01 / options.scale
    tunnel = Band(options.seed, (across / 2, across / 2, 0.01), 0.47, 0.53, crags=0.005)
    hollow = bands.fast(mirrored_pair(tunnel), box)
    shallow = box.between(-_HOLE_DEPTH, box.high[2])
    hole = Band(
        options.seed + 1, (2 * across, 2 * across, 0.02), _HOLE_DENSITY, crags=0.02, lift=_hole_lift
    )
    hollow[shallow.within(box)] |= bands.fast([hole], shallow)
    blocks[hollow & (blocks != WATER)] = AIR


def _hole_lift(z: np.ndarray) -> np.ndarray:
    """Holes thin out with depth, and are gone before their layer ends."""
    return 0.25 * np.minimum(z / _HOLE_DEPTH, 0)


def _islands(options: TerrainOptions, box: Box) -> np.ndarray:
    """Islands lie where a noise peaks: gently domed, with a ragged keel that tapers downwards."""
    body = _layer(options, box, 5, 0.009) + 0.12 * _layer(options, box, 6, 0.05) - 0.76
    deck = options.island_height + _KEEL + 8 + 8 * _layer(options, box, 7, 0.008)
    keel = np.minimum(body * (60 + 18 * _layer(options, box, 8, 0.17)) + 1, _KEEL)
    top = np.where(body > 0, deck + 4 * np.sqrt(np.abs(body)), -np.inf)[:, :, None]
    z = box.axes()[2]
    blocks = ((z < top) & (z >= (deck - keel)[:, :, None])).view(np.uint8)
    if options.soil:
        blocks[(blocks == STONE) & (z >= top - _ISLAND_SOIL)] = SOIL
    return blocks
