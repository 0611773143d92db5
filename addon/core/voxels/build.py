"""A world to finished surfaces, a slab at a time, so that working memory does not grow with it.

Blocks are made and lit in slabs, which are large because their margin is made again by their
neighbours. A slab is meshed in tiles, which are small enough for the processor's cache.
"""

import operator
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from ..progress import Steps, finish, portion
from . import chunks, light, mesher, relaxation
from .box import Box, Cell, cell
from .chunks import CHUNK
from .lattice import unravel
from .mesher import MARGIN
from .options import MeshOptions
from .patches import patches
from .surface import KEY_BITS, POSITION, Patch, Surface, Welder
from .world import MOST_FACES, World, check_faces

TILE = (64, 64, 128)
SLAB = (256, 256, 256)
_FAR = 2 ** (KEY_BITS - 1)  # blocks this far apart get separate objects, to keep float32 precise

Watcher = Callable[[Box, np.ndarray, Box], None]
"""Is given a slab, its blocks with one more on each side, and the box that those fill."""


@dataclass(frozen=True)
class Piece:
    """The meshes of one object."""

    name: str
    """Empty for the main piece; otherwise it says where the piece lies."""
    offset: Cell
    """Where its coordinates are measured from, in blocks from the world's anchor."""
    levels: dict[int, Surface]
    """The mesh, its coarser copies and its collision mesh, numbered as in `MeshOptions.levels`."""

    @property
    def surface(self) -> Surface:
        return self.levels[0]


def build(
    world: World, options: MeshOptions, watch: Watcher | None = None, only: set[Box] | None = None
) -> Steps[list[Piece]]:
    """Mesh the world's regions, or `only` their parts in some chunks."""
    builder, slabs = _Builder(world, options, watch, only), _slabs(world, options, only)
    for done, slab in enumerate(slabs):
        yield from portion(builder.add(slab), done / len(slabs), (done + 1) / len(slabs))
    return [
        Piece(*place, {level: welder.surface() for level, welder in welders.items()})
        for place, welders in builder.welders.items()
    ]


def grid_start(world: World, options: MeshOptions) -> Cell:
    """A corner of the grids of chunks, tiles and slabs."""
    start = world.regions[0].low if world.regions else (0, 0, 0)
    return cell(value - value % CHUNK for value in start) if options.chunks else start


def tile_size(options: MeshOptions) -> Cell:
    """Merged faces end at a tile's rim, so for them tiles are as large as can be."""
    return SLAB if options.merge else TILE


def place_of(chunk: Box, world: World, options: MeshOptions) -> tuple[str, Cell]:
    """The name and the offset of the piece that holds a chunk."""
    tile = next(chunk.tiles(tile_size(options), grid_start(world, options)))
    offset = cell((np.subtract(tile.low, world.anchor) + _FAR // 2) // _FAR * _FAR)
    if options.chunks:
        return "{} {} {}".format(*(low // CHUNK for low in chunk.low)), offset
    return "near {} {} {}".format(*offset) if any(offset) else "", offset


def floor_rise(world: World, options: MeshOptions, above: Cell) -> float:
    """How far smoothing lifts the floor under a block of air."""
    below = Box.at((*above[:2], above[2] - 1), (1, 1, 1))
    block = replace(world, regions=[below], anchor=above, even=False, shows=None)
    plain = MeshOptions(options.surface, options.smoothing, options.roughness, sky_light=False)
    if options.blocky or not (pieces := finish(build(block, plain))):
        return 0.0
    corners = pieces[0].surface.points[POSITION][pieces[0].surface.faces]
    return float(corners[..., 2].mean(axis=1).max())


def _slabs(world: World, options: MeshOptions, only: set[Box] | None) -> list[list[Box]]:
    """The tiles of each slab. They cover the regions once, and no chunk lies in two of them."""
    start, regions = grid_start(world, options), world.regions
    if only is not None:
        wanted = sorted(only, key=lambda chunk: chunk.low)
        regions = [
            part for chunk in wanted for region in regions if (part := region & chunk).volume
        ]
    needed: dict[Box, Box] = {}
    for region in regions:
        for tile in region.tiles(tile_size(options), start):
            part = tile & region
            needed[tile] = needed.get(tile, part) | part
    slabs: dict[Box, list[Box]] = {}
    for part in needed.values():
        if part.volume:
            slabs.setdefault(next(part.tiles(SLAB, start)), []).append(part)
    return list(slabs.values())


class _Builder:
    def __init__(
        self, world: World, options: MeshOptions, watch: Watcher | None, only: set[Box] | None
    ) -> None:
        self.world, self.options, self.watch, self.only = world, options, watch, only
        self.start = grid_start(world, options)
        self.welders: dict[tuple[str, Cell], dict[int, Welder]] = {}
        self.faces = self.blocks = 0

    def add(self, tiles: list[Box]) -> Steps[None]:
        world, options, slab = self.world, self.options, reduce(operator.or_, tiles)
        yield 0
        near = slab.grown(MARGIN + relaxation.reach(world) * options.relaxed)
        wide = near | light.needed(slab, world.sky_reach) if options.sky_light else near
        blocks = np.ascontiguousarray(world.sample(wide))
        yield 0.3
        if self.watch:
            self.watch(slab, blocks[slab.grown(1).within(wide)], slab.grown(1))
        exposure = relaxed = None
        if options.relaxed:
            relaxed = relaxation.relax(np.ascontiguousarray(blocks[near.within(wide)]), near, world)
        if options.sky_light:
            exposure = light.trace(blocks, wide, slab, world)
        step, roughness = (0, 0) if options.blocky else (options.smoothing, options.roughness)
        for done, tile in enumerate(tiles):
            yield 0.4 + 0.6 * done / len(tiles)
            self.blocks += tile.volume
            box = tile.grown(MARGIN)
            own = np.ascontiguousarray(blocks[box.within(wide)])
            for quads in mesher.mesh_tile(own, box, world.palette, step, roughness, relaxed):
                self.faces += quads.faces
                check_faces(world.name, self.faces)
                self._add_sheet(quads, tile, exposure)
            if world.even and self.only is None:
                # Half the estimate, so that a busy first tile refuses nothing that would fit.
                check_faces(world.name, self.faces * world.regions[0].volume // self.blocks // 2)

    def _add_sheet(self, quads: mesher.Quads, tile: Box, exposure: light.Exposure | None) -> None:
        world, options = self.world, self.options
        boxes, chunk_of = chunks.of_faces(quads, self.start)
        pieces = chunk_of if options.chunks else np.zeros(quads.faces, np.intp)
        if self.only is not None:
            pieces = np.where(np.array([box in self.only for box in boxes])[chunk_of], pieces, -1)
        if world.shows and tile not in world.regions[0]:
            cells = unravel(quads.blocks[: quads.faces], quads.box.shape).T + quads.box.low
            pieces = np.where(world.shows(cells), pieces, -1)
        places = [place_of(box, world, options) for box in boxes[: None if options.chunks else 1]]
        anchor, numbers = (
            cell(np.add(world.anchor, places[0][1])),
            chunks.numbers(boxes, self.start),
        )
        for level, source, patch in patches(
            quads, pieces, exposure, world.palette, options, anchor
        ):
            patch.chunks = numbers.take(chunk_of[source])
            whole = isinstance(source, slice)
            if whole and not options.chunks and pieces.min() == 0:
                self._weld(places[0], level, patch, on_lattice=True)
                continue
            owners = pieces[source]
            for number, place in enumerate(places):
                if len(chosen := np.flatnonzero(owners == number)):
                    self._weld(place, level, patch.select(chosen), on_lattice=whole)

    def _weld(self, place: tuple[str, Cell], level: int, patch: Patch, *, on_lattice: bool) -> None:
        welder = self.welders.setdefault(place, defaultdict(Welder))[level]
        if self.options.triangulate:
            patch, on_lattice = patch.triangulated(), False
        foreseen = self.world.even and self.only is None and not self.options.chunks
        share = min(self.blocks / self.world.regions[0].volume, 1) if foreseen else 1
        welder.add(patch, max(share, self.faces / MOST_FACES), with_edges=on_lattice)
