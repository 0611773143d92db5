"""A world to finished surfaces, a slab at a time, so that working memory does not grow with it.

Blocks are made and lit in slabs, which are large because their margin is made again by their
neighbours. A slab is meshed in tiles, which are small enough for the processor's cache.
"""

import operator
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import reduce

import numpy as np

from ..progress import Steps, portion
from . import light, mesher, relaxation
from .box import Box, Cell, cell
from .mesher import MARGIN
from .options import MeshOptions
from .patches import CHUNK, patches
from .surface import KEY_BITS, Patch, Surface, Welder
from .world import World, check_faces

TILE = (64, 64, 128)
SLAB = (256, 256, 256)
_FAR = 2 ** (KEY_BITS - 1)  # blocks this far apart get separate objects, to keep float32 precise

Watcher = Callable[[Box, np.ndarray, Box], None]
"""Is given a tile, the blocks of the tile with its margin, and the box that those fill."""


@dataclass(frozen=True)
class Piece:
    """The mesh of one object."""

    name: str
    """Empty for the main piece; otherwise it says where the piece lies."""
    offset: Cell
    """Where its coordinates are measured from, in blocks from the world's anchor."""
    surface: Surface


def build(world: World, options: MeshOptions, watch: Watcher | None = None) -> Steps[list[Piece]]:
    builder, slabs = _Builder(world, options, watch), _slabs(world, options)
    for done, slab in enumerate(slabs):
        yield from portion(builder.add(slab), done / len(slabs), (done + 1) / len(slabs))
    return [Piece(*place, welder.surface()) for place, welder in builder.welders.items()]


def _slabs(world: World, options: MeshOptions) -> list[list[Box]]:
    """The tiles of each slab. They cover the regions once, and no chunk lies in two of them."""
    start = world.regions[0].low if world.regions else (0, 0, 0)
    if options.chunks:
        start = cell(value - value % CHUNK for value in start)
    needed: dict[Box, Box] = {}
    for region in world.regions:
        for tile in region.tiles(TILE, start):
            part = tile & region
            needed[tile] = needed.get(tile, part) | part
    slabs: dict[Box, list[Box]] = {}
    for part in needed.values():
        if part.volume:
            slabs.setdefault(next(part.tiles(SLAB, start)), []).append(part)
    return list(slabs.values())


class _Builder:
    def __init__(self, world: World, options: MeshOptions, watch: Watcher | None) -> None:
        self.world, self.options, self.watch = world, options, watch
        self.welders: dict[tuple[str, Cell], Welder] = defaultdict(Welder)
        self.faces = self.blocks = 0

    def add(self, tiles: list[Box]) -> Steps[None]:
        world, slab = self.world, reduce(operator.or_, tiles)
        yield 0
        near = slab.grown(MARGIN + relaxation.REACH * self.options.relaxed)
        wide = near | light.needed(slab, world.sky_reach) if self.options.sky_light else near
        blocks = world.sample(wide)
        yield 0.35
        exposure = relaxed = None
        if self.options.relaxed:
            relaxed = relaxation.relax(np.ascontiguousarray(blocks[near.within(wide)]), near, world)
        if self.options.sky_light:
            exposure = light.trace(blocks, wide, world.palette, world.sky_reach)
        for done, tile in enumerate(tiles):
            yield 0.4 + 0.6 * done / len(tiles)
            box = tile.grown(MARGIN)
            own = np.ascontiguousarray(blocks[box.within(wide)])
            if self.watch:
                self.watch(tile, own, box)
            offset = cell((np.subtract(tile.low, world.anchor) + _FAR // 2) // _FAR * _FAR)
            for name, patch in self._patches(own, box, exposure, relaxed, offset):
                self._weld(name, offset, patch)
            self.blocks += tile.volume
            if world.even:
                # Half the estimate, so that a busy first tile refuses nothing that would fit.
                check_faces(world.name, self.faces * world.regions[0].volume // self.blocks // 2)

    def _patches(
        self,
        blocks: np.ndarray,
        box: Box,
        exposure: light.Exposure | None,
        relaxed: relaxation.Relaxed | None,
        offset: Cell,
    ) -> Iterator[tuple[str, Patch]]:
        options, palette = self.options, self.world.palette
        anchor = cell(np.add(self.world.anchor, offset))
        step, roughness = (0, 0) if options.blocky else (options.smoothing, options.roughness)
        for quads in mesher.mesh_tile(blocks, box, palette, step, roughness, relaxed):
            self.faces += quads.faces
            check_faces(self.world.name, self.faces)
            yield from patches(quads, exposure, palette, options, anchor)

    def _weld(self, name: str, offset: Cell, patch: Patch) -> None:
        options = self.options
        if not name and any(offset):
            name = "near {} {} {}".format(*offset)
        welder = self.welders[name, offset]
        with_edges = not (options.merge or options.triangulate)
        welder.add(patch.triangulated() if options.triangulate else patch, with_edges=with_edges)
