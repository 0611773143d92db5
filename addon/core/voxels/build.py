"""A world to finished surfaces. It goes tile by tile, so working memory does not grow with it."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from ..errors import KilnError
from ..progress import Steps
from . import light, merge, mesher, normals, paint, uvs
from .blocks import RIGID, Palette
from .box import Box, Cell, cell
from .mesher import MARGIN, Quads
from .options import MeshOptions
from .surface import (
    INNER,
    NORMAL,
    PAINT,
    POSITION,
    SKY_LIGHT,
    UV,
    WEIGHTS,
    WETNESS,
    Layers,
    Surface,
    weld,
)
from .world import World

CHUNK = 32
TILE = 128
MOST_FACES = 16_000_000
_FAR = 2**17  # blocks that lie this far apart get separate objects, to keep float32 precise
_KEY_BITS = 18


@dataclass(frozen=True)
class Piece:
    """The mesh of one object."""

    name: str
    """Empty for the main piece; otherwise it says where the piece lies."""
    offset: Cell
    """Where its coordinates are measured from, in blocks from the world's anchor."""
    surface: Surface


def build(
    world: World, options: MeshOptions, watch: Callable[[Box, np.ndarray], None] | None = None
) -> Steps[list[Piece]]:
    """Mesh the world's regions. `watch` is shown each tile's blocks."""
    found: dict[tuple[str, Cell], list[Surface]] = defaultdict(list)
    tiles = _tiles(world, options)
    faces = 0
    for done, tile in enumerate(tiles):
        yield done / len(tiles)
        box = tile.grown(MARGIN)
        wide = light.needed(tile, world.sky_reach) if options.sky_light else box
        blocks = world.sample(wide)
        if watch:
            watch(tile, blocks[tile.within(wide)])
        yield (done + 0.4) / len(tiles)
        step, roughness = (0, 0) if options.blocky else (options.smoothing, options.roughness)
        offset = cell(
            (a - b + _FAR // 2) // _FAR * _FAR for a, b in zip(tile.low, world.anchor, strict=True)
        )
        exposure = None
        for quads in mesher.mesh_tile(
            blocks[box.within(wide)], box, world.palette, step, roughness
        ):
            if options.sky_light and exposure is None:
                exposure = light.trace(blocks, wide, world.palette, world.sky_reach)
            anchor = cell(np.add(world.anchor, offset))
            for name, surface in _surfaces(quads, exposure, world.palette, options, anchor):
                found[name or _far_name(offset), offset].append(surface)
                faces += len(surface.faces)
        check_faces(world.name, faces)
    pieces = []
    for (name, offset), surfaces in found.items():
        yield 1.0
        surface = weld(surfaces)
        surfaces.clear()
        pieces.append(
            Piece(name, offset, surface.triangulated() if options.triangulate else surface)
        )
    return pieces


def check_faces(subject: object, faces: int) -> None:
    if faces > MOST_FACES:
        cause = f"the mesh would have more than the limit of {MOST_FACES:,} faces"
        raise KilnError(subject, cause, "Make it in smaller parts")


def weight_names(palette: Palette, options: MeshOptions) -> list[str]:
    """The colour attributes that hold the blend weights."""
    count = (len(palette.weighted) + 2) // 3 if options.fade and not options.merge else 0
    return [f"{WEIGHTS} {number + 1}" for number in range(count)]


def _tiles(world: World, options: MeshOptions) -> list[Box]:
    """Boxes that do not overlap and that cover the regions. No chunk lies in two of them."""
    if not world.regions:
        return []
    start = world.regions[0].low
    if options.chunks:
        start = cell(value - value % CHUNK for value in start)
    needed: dict[Box, Box] = {}
    for region in world.regions:
        for tile in region.tiles(TILE, start):
            part = tile & region
            needed[tile] = needed.get(tile, part) | part
    return list(needed.values())


def _far_name(offset: Cell) -> str:
    return "near {} {} {}".format(*offset) if any(offset) else ""


def _surfaces(
    quads: Quads,
    exposure: light.Exposure | None,
    palette: Palette,
    options: MeshOptions,
    anchor: Cell,
) -> Iterator[tuple[str, Surface]]:
    """A sheet's own faces with all their layers: whole, or by chunk with the chunk's name."""
    chunks, chunk_of = _chunks(quads) if options.chunks else ([], np.zeros(quads.faces, np.int64))
    chosen: slice | np.ndarray = slice(quads.faces)
    corners = quads.corners[:, chosen]
    if options.merge:
        chosen, corners = merge.rectangles(quads, chunk_of)
    faces = np.ascontiguousarray(corners.T, np.int32)
    points, at_corners = _colours(quads, palette, options, faces, quads.types[chosen])
    points[POSITION] = _positions(quads, anchor, options.block_size)
    if exposure:
        for name, values in zip(
            (SKY_LIGHT, WETNESS), light.at_vertices(quads, exposure), strict=True
        ):
            points[name] = paint.opaque_colours(values, values, values)
    if options.projection == "SLOPE":
        frames, frame_of = uvs.SLOPE_FRAMES, uvs.nearest_slopes(quads.facing[:, chosen])
    else:
        frames, frame_of = uvs.AXIS_FRAMES, quads.sides[chosen]
    frames = frames / options.texture_size
    at_corners[UV] = uvs.project(quads.positions, corners, frames, frame_of, quads.box.low, anchor)
    if options.normals != "FLAT" and not options.blocky:
        apart = options.normals == "PER_MATERIAL"
        at_corners[NORMAL] = normals.corner_normals(quads, palette, per_material=apart)
    slots = palette.slot.take(quads.types[chosen])
    surface = Surface(faces, slots, _seams(quads, anchor), points, at_corners)
    if not options.chunks:
        yield "", surface.select(np.arange(len(faces))) if options.merge else surface
    for number, name in enumerate(chunks):
        yield name, surface.select(np.flatnonzero(chunk_of[chosen] == number))


def _chunks(quads: Quads) -> tuple[list[str], np.ndarray]:
    """The names of the chunks that have own faces, and each face's place in that list."""
    cells = np.array(np.unravel_index(quads.blocks[: quads.faces], quads.box.shape)).T
    chunks = (cells + quads.box.low) // CHUNK
    keys = (chunks - chunks.min(axis=0)) @ (TILE**2, TILE, 1)
    _, first, chunk_of = np.unique(keys, return_index=True, return_inverse=True)
    return ["{} {} {}".format(*chunk) for chunk in chunks[first].tolist()], chunk_of


def _positions(quads: Quads, anchor: Cell, block_size: float) -> np.ndarray:
    positions = np.empty((quads.vertices, 3), np.float32)
    for axis, row in enumerate(quads.positions):
        moved = row[: quads.vertices] + np.float32(quads.box.low[axis] - anchor[axis])
        np.multiply(moved, np.float32(block_size), out=positions[:, axis])
    return positions


def _seams(quads: Quads, anchor: Cell) -> np.ndarray:
    lattice = quads.lattice[:, : quads.vertices]
    last = np.array(quads.box.shape, np.int32)[:, None] - MARGIN
    (outer,) = np.nonzero(((lattice == MARGIN) | (lattice == last)).any(axis=0))
    start = np.subtract(quads.box.low, anchor, dtype=np.int64) + 2 ** (_KEY_BITS - 1)
    keys = np.full(len(outer), quads.sheet, np.int64)
    for row in lattice[:, outer] + start[:, None]:
        keys = keys << _KEY_BITS | row
    seams = np.full(quads.vertices, INNER, np.int64)
    seams[outer] = keys
    return seams


def _colours(
    quads: Quads, palette: Palette, options: MeshOptions, faces: np.ndarray, types: np.ndarray
) -> tuple[Layers, Layers]:
    """The paint and the blend weights: the layers for vertices, and those for corners."""
    if palette.painted or options.merge or not options.fade:
        return {}, {PAINT: palette.colour[types][:, None].repeat(4, axis=1)}
    share = paint.shares(quads, palette)
    colours = paint.faded(quads, palette, share)
    weights = paint.weights(palette, share, quads.vertices)
    points = dict(zip(weight_names(palette, options), weights, strict=True))
    if not any(kind.shape == RIGID for kind in palette.types):
        return {PAINT: colours} | points, {}
    crisp = ~palette.smooth[types]
    colours = colours[faces]
    colours[crisp] = palette.colour[types[crisp]][:, None]
    return points, {PAINT: colours}
