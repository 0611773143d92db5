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
_ISLAND_FADE = 16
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
    sky = box.between(options.island_height, box.high[2])
    if options.islands and sky.volume:
        view = blocks[sky.within(box)]
        np.copyto(view, _islands(options, sky), where=view == AIR)
    return blocks


def _heights(options: TerrainOptions, box: Box) -> tuple[np.ndarray, np.ndarray]:
    """The height of the top block of stone in each column, and that of the top block of all."""
    x, y = np.ix_(*(axis / options.scale for axis in box.axes()[:2]))

    def layer(number: int, frequency: float) -> np.ndarray:
        # The shift keeps the layers' zeros, which lie on the lattice, from meeting at the origin.
        seed = options.seed * 16 + number
        return noise.seeded(seed, x * frequency + 0.37 * number, y * frequency - 0.61 * number)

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
    tunnel = Band(options.seed, (across / 2, across / 2, 0.01), 0.45, 0.55, crags=0.005)
    hollow = bands.fast(mirrored_pair(tunnel), box)
    shallow = box.between(1 - _HOLE_DEPTH, _HOLE_DEPTH)
    hole = Band(options.seed + 1, (across, across, 0.01), 0.7, crags=0.01, lift=_hole_lift)
    hollow[shallow.within(box)] |= bands.fast([hole], shallow)
    blocks[hollow & (blocks != WATER)] = AIR


def _hole_lift(z: np.ndarray) -> np.ndarray:
    """Makes `density > 0.7` mean `density * fade > 0.7`, with holes fading out downwards."""
    return 0.7 - 0.7 / np.clip(1 + z / _HOLE_DEPTH, 0.25, 1)


def _islands(options: TerrainOptions, box: Box) -> np.ndarray:
    def lift(z: np.ndarray) -> np.ndarray:
        return 0.3 * np.clip((z - options.island_height) / _ISLAND_FADE, 0, 1) - 0.3

    across = 0.005 / options.scale
    island = Band(options.seed + 2, (across, across, 0.01), 0.85, crags=0.01, lift=lift)
    taller = Box(box.low, (*box.high[:2], box.high[2] + _ISLAND_SOIL))
    solid = bands.fast([island], taller)
    blocks = solid[:, :, :-_ISLAND_SOIL].astype(np.uint8)
    if options.soil:
        blocks[solid[:, :, :-_ISLAND_SOIL] & ~solid[:, :, _ISLAND_SOIL:]] = SOIL
    return blocks
