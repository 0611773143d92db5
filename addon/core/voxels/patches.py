"""Dressing a tile's quads with everything that the finished mesh carries."""

from collections.abc import Iterator

import numpy as np

from . import light, merge, normals, paint, uvs
from .blocks import RIGID, Palette
from .box import Cell
from .lattice import unravel
from .mesher import MARGIN, Quads
from .options import MeshOptions
from .surface import (
    KEY_BITS,
    NORMAL,
    PAINT,
    POSITION,
    SKY_LIGHT,
    UV,
    WEIGHTS,
    WETNESS,
    Layers,
    Patch,
)

CHUNK = 32


def weight_names(palette: Palette, options: MeshOptions) -> list[str]:
    """The colour attributes that hold the blend weights."""
    count = (len(palette.weighted) + 2) // 3 if options.fade and not options.merge else 0
    return [f"{WEIGHTS} {number + 1}" for number in range(count)]


def patches(
    quads: Quads,
    exposure: light.Exposure | None,
    palette: Palette,
    options: MeshOptions,
    anchor: Cell,
) -> Iterator[tuple[str, Patch]]:
    """A sheet's own faces, measured from `anchor`: whole, or by chunk with the chunk's name."""
    chunks, chunk_of = _chunks(quads) if options.chunks else ([], np.zeros(quads.faces, np.int64))
    chosen: slice | np.ndarray = slice(quads.faces)
    corners = quads.corners[:, chosen]
    crisp = _crisp_colours(quads, palette)
    if options.merge:
        shades = np.unique(crisp, axis=0, return_inverse=True)[1] if palette.colours_at else 0
        chosen, corners = merge.rectangles(quads, chunk_of * quads.faces + np.ravel(shades))
    faces, types = np.stack(list(corners), axis=1), quads.types[chosen]
    points: Layers
    if palette.painted or options.merge or not options.fade:
        points, at_corners = {}, {PAINT: crisp[chosen][:, None].repeat(4, axis=1)}
    else:
        points, at_corners = _faded_colours(quads, palette, options, faces)
    if exposure:
        sky, wet = light.at_vertices(quads, exposure)
        points = {SKY_LIGHT: paint.greys(sky), WETNESS: paint.greys(wet)} | points
    points[POSITION] = _positions(quads, anchor, options.block_size)
    if options.projection == "SLOPE":
        frames, frame_of = uvs.SLOPE_FRAMES, uvs.nearest_slopes(quads.facing[:, chosen])
    else:
        frames, frame_of = uvs.AXIS_FRAMES, quads.sides[chosen]
    frames = frames / options.texture_size
    at_corners[UV] = uvs.project(quads.positions, corners, frames, frame_of, quads.box.low, anchor)
    if options.normals != "FLAT" and not options.blocky:
        apart = options.normals == "PER_MATERIAL"
        at_corners[NORMAL] = normals.corner_normals(quads, palette, per_material=apart)
    keys, on_rim = _keys(quads, anchor)
    patch = Patch(faces, palette.slot.take(types), points, at_corners, keys=keys, on_rim=on_rim)
    if not options.chunks:
        yield "", patch.select(np.arange(len(faces))) if options.merge else patch
    for number, name in enumerate(chunks):
        yield name, patch.select(np.flatnonzero(chunk_of[chosen] == number))


def _chunks(quads: Quads) -> tuple[list[str], np.ndarray]:
    """The names of the chunks that have own faces, and each face's place in that list."""
    chunks = (unravel(quads.blocks[: quads.faces], quads.box.shape).T + quads.box.low) // CHUNK
    keys = np.ravel_multi_index(tuple((chunks - chunks.min(axis=0)).T), quads.box.shape)
    _, first, chunk_of = np.unique(keys, return_index=True, return_inverse=True)
    return ["{} {} {}".format(*chunk) for chunk in chunks[first].tolist()], chunk_of


def _positions(quads: Quads, anchor: Cell, block_size: float) -> np.ndarray:
    positions = np.empty((quads.vertices, 3), np.float32)
    for axis, row in enumerate(quads.positions):
        moved = row[: quads.vertices] + np.float32(quads.box.low[axis] - anchor[axis])
        np.multiply(moved, np.float32(block_size), out=positions[:, axis])
    return positions


def _keys(quads: Quads, anchor: Cell) -> tuple[np.ndarray, np.ndarray]:
    keys = np.full(quads.vertices, quads.sheet, np.int64)
    on_rim = np.zeros(quads.vertices, bool)
    for axis, row in enumerate(quads.lattice[:, : quads.vertices]):
        keys <<= KEY_BITS
        keys += row + (quads.box.low[axis] - anchor[axis] + 2 ** (KEY_BITS - 1))
        on_rim |= (row == MARGIN) | (row == quads.box.shape[axis] - MARGIN)
    return keys, on_rim


def _crisp_colours(quads: Quads, palette: Palette) -> np.ndarray:
    """The colour of each own face's block, RGBA."""
    if palette.colours_at is None:
        return palette.colour.take(quads.types[: quads.faces], axis=0)
    blocks, which = np.unique(quads.blocks[: quads.faces], return_inverse=True)
    cells = unravel(blocks, quads.box.shape).T + quads.box.low
    return paint.opaque_colours(*palette.colours_at(cells).T)[which]


def _faded_colours(
    quads: Quads, palette: Palette, options: MeshOptions, faces: np.ndarray
) -> tuple[Layers, Layers]:
    """The paint and the blend weights: the layers for vertices, and those for corners."""
    share = paint.shares(quads, palette)
    colours = paint.faded(quads, palette, share)
    weights = paint.weights(palette, share, quads.vertices)
    points = dict(zip(weight_names(palette, options), weights, strict=True))
    if not any(kind.shape == RIGID for kind in palette.types):
        return points | {PAINT: colours}, {}
    types = quads.types[: quads.faces]
    colours, rigid = colours[faces], ~palette.smooth[types]
    colours[rigid] = palette.colour[types[rigid]][:, None]
    return points, {PAINT: colours}
