"""Endless land after Ephenation's: hills, soil, shores, snow, caves and floating islands."""

from collections.abc import Sequence
from functools import lru_cache, partial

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
    blocks, ground = clipped(sample, region) if capped else sample, partial(_ground, options)
    return World(
        "Terrain", blocks, [region], palette, region.low, endless=not capped, ground=ground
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
    sky = _sky(options, box)
    if options.islands and sky.volume:
        view = blocks[sky.within(box)]
        np.copyto(view, _islands(options, sky), where=view == AIR)
    return blocks


def _layer(options: TerrainOptions, box: Box, number: int, frequency: float) -> np.ndarray:
    """One of the world's flat noises, for each column of `box`."""
    x, y = np.ix_(*(axis * (frequency / options.scale) for axis in box.axes()[:2]))
    # The shift keeps the layers' zeros, which lie on the lattice, from meeting at the origin.
    return noise.seeded(options.seed * 16 + number, x + 0.37 * number, y - 0.61 * number)


def _relief(options: TerrainOptions, box: Box) -> tuple[np.ndarray, np.ndarray]:
    """For each column: the height of the stone, not yet rounded, and the blocks of soil on it."""
    layer = partial(_layer, options, box)
    height = np.full(box.shape[:2], 2.5)
    if options.hills:
        ranges = layer(2, 0.0025)
        height += options.relief * (20 * layer(1, 0.016) * ranges * ranges + 15 * layer(3, 0.0013))
    return height, np.floor(2 * layer(4, 0.012) + 2.8 if options.soil else 0 * height)


def _heights(options: TerrainOptions, box: Box) -> tuple[np.ndarray, np.ndarray]:
    """The height of the top block of stone in each column, and that of the top block of all."""
    stone, depth = (np.floor(values).astype(np.int64) for values in _relief(options, box))
    return stone, np.maximum(stone, np.minimum(stone + depth, _TREE_LINE))


@lru_cache(maxsize=1)  # the next dab of a stroke usually remeshes the same chunks
def _ground(options: TerrainOptions, box: Box) -> list[np.ndarray]:
    """The smooth surfaces that the land's and the islands' top blocks follow."""
    stone, depth = _relief(options, box)
    # Where soil ends at the tree line the blocks are level. The surface climbs through them.
    thinning = _TREE_LINE + (stone + depth - _TREE_LINE) / (depth + 1)
    layers = [np.maximum(stone, np.minimum(stone + depth, thinning))]
    if options.islands and _sky(options, box.grown(1)).volume:
        layers.append(_island_span(options, box)[1])
    # A corner lies between four columns. Those on the rim mean nothing.
    pairs = [heights + np.roll(heights, 1, axis=0) for heights in layers]
    return [(heights + np.roll(heights, 1, axis=1)) / 4 + 0.5 for heights in pairs]


def _sky(options: TerrainOptions, box: Box) -> Box:
    return box.between(options.island_height, options.island_height + _ISLAND_LAYER)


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


def _island_span(options: TerrainOptions, box: Box) -> tuple[np.ndarray, np.ndarray]:
    """Islands lie where a noise peaks: gently domed, with a ragged keel that tapers downwards."""
    body = _layer(options, box, 5, 0.009) + 0.12 * _layer(options, box, 6, 0.05) - 0.76
    deck = options.island_height + _KEEL + 8 + 8 * _layer(options, box, 7, 0.008)
    keel = np.minimum(body * (60 + 18 * _layer(options, box, 8, 0.17)) + 1, _KEEL)
    return deck - keel, np.where(body > 0, deck + 4 * np.sqrt(np.abs(body)), -np.inf)


def _islands(options: TerrainOptions, box: Box) -> np.ndarray:
    bottom, top = (heights[:, :, None] for heights in _island_span(options, box))
    z = box.axes()[2]
    blocks = ((z < top) & (z >= bottom)).view(np.uint8)
    if options.soil:
        blocks[(blocks == STONE) & (z >= top - _ISLAND_SOIL)] = SOIL
    return blocks
