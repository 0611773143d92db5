"""Dressing a tile's quads with everything that the finished mesh carries."""

from collections.abc import Iterator

import numpy as np

from . import faces, light, normals, paint, uvs
from .blocks import LEVEL, RIGID, Palette
from .box import Cell
from .faces import Faces
from .lattice import unravel
from .mesher import MARGIN, SIDES, Quads
from .options import COLLISION, MeshOptions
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

# How far simplifying may change a vertex's paint, in display values, and its light or wetness.
_PAINT_ERROR, _LIGHT_ERROR = 0.13, 0.45


def weight_names(palette: Palette, options: MeshOptions) -> list[str]:
    """The colour attributes that hold the blend weights."""
    count = (len(palette.weighted) + 2) // 3 if options.fade and not options.merge else 0
    return [f"{WEIGHTS} {number + 1}" for number in range(count)]


def patches(
    quads: Quads,
    pieces: np.ndarray,
    exposure: light.Exposure | None,
    palette: Palette,
    options: MeshOptions,
    anchor: Cell,
) -> Iterator[tuple[int, np.ndarray | slice, Patch]]:
    """Each level of a sheet, the quads that its faces stand for, and its patch.

    Positions are measured from `anchor`. `pieces` is as in `faces.levels`.
    """
    fading = options.fade and not (palette.painted or options.merge)
    points = _faded_colours(quads, palette, options) if fading else {}
    if exposure:
        sky, wet = light.at_vertices(quads, exposure)
        points = {SKY_LIGHT: paint.greys(sky), WETNESS: paint.greys(wet)} | points
    labels, shades = (
        quads.types[: quads.faces],
        _shades(points if options.simplify or options.lods else {}),
    )
    crisp = None
    if not fading or any(kind.shape == RIGID for kind in palette.types):
        crisp, faded = _crisp_colours(quads, palette), points.pop(PAINT, None)
        if palette.colours_at:
            labels = np.unique(crisp, axis=0, return_inverse=True)[1].ravel() * 256 + labels
    points[POSITION] = _positions(quads, anchor, options.block_size)
    keys, on_rim = _keys(quads, anchor)
    for level, made in faces.levels(quads, options, pieces, labels, shades):
        vertices, types = np.stack(list(made.corners), axis=1), quads.types[made.quads]
        corners: Layers = {}
        if crisp is not None:
            corners[PAINT] = crisp[made.quads][:, None].repeat(len(made.corners), axis=1)
            if faded is not None:
                smooth = palette.smooth[types]
                corners[PAINT][smooth] = faded[vertices[smooth]]
        corners[UV] = _uvs(quads, made, options, anchor)
        if options.normals != "FLAT" and not options.blocky:
            apart = options.normals == "PER_MATERIAL"
            corners[NORMAL] = normals.corner_normals(quads, made, palette, per_material=apart)
        slots = palette.slot.take(types)
        yield level, made.quads, Patch(vertices, slots, points, corners, keys=keys, on_rim=on_rim)
    if options.collision and not (
        quads.sheet and palette.materials[quads.sheet - 1].shape == LEVEL
    ):
        made, bare = faces.collision(quads, pieces), {POSITION: points[POSITION]}
        slots = np.zeros(made.corners.shape[1], np.int32)
        yield (
            COLLISION,
            made.quads,
            Patch(made.corners.T, slots, bare, {}, keys=keys, on_rim=on_rim),
        )


def _shades(points: Layers) -> np.ndarray:
    """The vertices' values that simplifying must keep, each over the error that is allowed."""
    rows = [points[name][:, 0] / _LIGHT_ERROR for name in (SKY_LIGHT, WETNESS) if name in points]
    if PAINT in points:
        rows += [np.sqrt(row.copy()) / _PAINT_ERROR for row in points[PAINT].T[:3]]
    return np.array([row for row in rows if np.ptp(row) > 1], np.float32)


def _uvs(quads: Quads, made: Faces, options: MeshOptions, anchor: Cell) -> np.ndarray:
    if options.projection == "SLOPE":
        frames, frame_of = uvs.SLOPE_FRAMES, uvs.nearest_slopes(made.facing)
    elif len(made.corners) == 4:
        frames, frame_of = uvs.AXIS_FRAMES, quads.sides[made.quads]
    else:
        frames, frame_of = uvs.AXIS_FRAMES, (SIDES @ made.facing).argmax(axis=0)
    frames = frames / options.texture_size
    return uvs.project(quads.positions, made.corners, frames, frame_of, quads.box.low, anchor)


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
    types = quads.types[: quads.faces]
    colours = palette.colour.take(types, axis=0)
    if palette.colours_at and (own := types == palette.types[0].number).any():
        blocks, which = np.unique(quads.blocks[: quads.faces][own], return_inverse=True)
        cells = unravel(blocks, quads.box.shape).T + quads.box.low
        colours[own, :3] = palette.colours_at(cells)[which]
    return colours


def _faded_colours(quads: Quads, palette: Palette, options: MeshOptions) -> Layers:
    """The blend weights and the paint."""
    share = paint.shares(quads, palette)
    weights = paint.weights(palette, share, quads.vertices)
    points = dict(zip(weight_names(palette, options), weights, strict=True))
    return points | {PAINT: paint.faded(quads, palette, share)}
