"""A MagicaVoxel scene as a world. Models are painted into a box only when it is sampled, so the
space between them takes no memory."""

from collections import Counter
from collections.abc import Callable, Sequence
from functools import lru_cache
from pathlib import Path

import numpy as np

from .. import colour
from ..errors import KilnError
from ..report import Report
from . import vox_graph
from .blocks import PLAIN_PAINT, SEE_THROUGH, SMOOTH, BlockType, Finish, Palette
from .box import Box, cell
from .options import ImportOptions
from .vox_file import Model, Properties, VoxFile, number
from .vox_graph import Placement
from .vox_parts import Part
from .world import MOST_FACES, Sampler, World, check_faces, count_faces

MOST_ROOM = 2**30
_KINDS = {
    "_metal": "Metal",
    "_glass": "Glass",
    "_emit": "Glow",
    "_blend": "Blend",
    "_media": "Cloud",
}


def vox_worlds(
    file: VoxFile, parts: Sequence[Part], options: ImportOptions, added: set[int], report: Report
) -> list[World]:
    """A world for each part. Their palette has the `added` indices too."""
    copies = Counter(m for part in parts for m, _ in part.instances if len(file.models[m].voxels))
    filled = {model: _filled(file.models[model]) for model in copies}
    if sum(filled[model].volume * count for model, count in copies.items()) > MOST_ROOM:
        cause = f"the boxes around its models hold more than the limit of {MOST_ROOM:,} blocks"
        raise KilnError(file.name, cause, "Hide some models, or split the scene")

    @lru_cache(maxsize=4)
    def dense(model: int) -> np.ndarray:
        return _dense(file.models[model], filled[model])

    if sum(6 * len(file.models[model].voxels) * n for model, n in copies.items()) > MOST_FACES:
        check_faces(file.name, sum(count_faces(dense(model)) * n for model, n in copies.items()))
    used = {int(index) for model in filled for index in np.unique(file.models[model].voxels[:, 3])}
    indices = sorted(used - {0} | added, key=file.shown_as.__getitem__)
    palette = _palette(file, indices, options, report)
    report.figures |= {"instances": copies.total(), "last_frame": vox_graph.last_frame(file)}
    worlds = []
    for part in parts:
        placed = [(model, place) for model, place in part.instances if model in filled]
        if file.version >= 200:
            placed.reverse()  # from this version on the earlier instance keeps a shared cell
        boxes = [_world_box(file.models[model], filled[model], place) for model, place in placed]
        worlds.append(World(Path(file.name).stem, _sampler(placed, boxes, dense), boxes, palette))
    return worlds


def _sampler(
    placed: list[tuple[int, Placement]], boxes: list[Box], dense: Callable[[int], np.ndarray]
) -> Sampler:
    lows, highs = np.reshape([(box.low, box.high) for box in boxes], (-1, 2, 3)).swapaxes(0, 1)

    def sample(box: Box) -> np.ndarray:
        blocks = np.zeros(box.shape, np.uint8)
        for which in np.flatnonzero(((lows < box.high) & (highs > box.low)).all(axis=1)):
            (model, place), part = placed[which], boxes[which] & box
            turned = dense(model).transpose(place.axes)
            turned = turned[tuple(slice(None, None, sign) for sign in place.signs)]
            source = turned[part.within(boxes[which])]
            np.copyto(blocks[part.within(box)], source, where=source != 0)
        return blocks

    return sample


def finish(material: Properties) -> Finish:
    """A MagicaVoxel material in the terms of Blender's Principled BSDF."""
    kind = material.get("_type")
    if kind not in _KINDS:
        return Finish()

    def share(key: str, owner: str) -> float:
        # Older files keep the strength of a material's one effect in _weight.
        default = number(material, "_weight", 0) if kind == owner else 0
        return min(max(number(material, key, default), 0), 1) if kind in (owner, "_blend") else 0

    clear = (
        0.5 if kind == "_media" else share("_trans" if "_trans" in material else "_alpha", "_glass")
    )
    return Finish(
        roughness=min(max(number(material, "_rough", 0.1), 0), 1),
        metallic=share("_metal", "_metal"),
        opacity=1 - 0.9 * clear,
        emission=share("_emit", "_emit") * 4 ** min(max(number(material, "_flux", 0), 0), 4),
        ior=1 + min(max(number(material, "_ior", 0.3), 0), 2),
    )


def _palette(file: VoxFile, used: list[int], options: ImportOptions, report: Report) -> Palette:
    names = {Finish(): PLAIN_PAINT}
    types = []
    for index in used:
        material = file.materials.get(index, {})
        surface = finish(material)
        kind = _KINDS.get(material.get("_type", ""))
        name = f"Voxel {kind} {file.shown_as[index]}"
        if not surface.emission:  # no file format takes a glow's colour from the vertices
            name = names.setdefault(surface, name)
        red, green, blue = colour.to_linear(file.palette[index] / 255).tolist()
        shape = SEE_THROUGH if options.see_through and surface.opacity < 1 else SMOOTH
        types.append(BlockType(index, name, (red, green, blue), shape, rock=True, finish=surface))
    if not options.see_through and len({kind.finish.opacity < 1 for kind in types}) > 1:
        cause = "where its glass or cloud touches other voxels, those have no faces"
        report.warn(file.name, cause, "Turn on See-Through Glass to draw them")
    return Palette(types, painted=True)


def _filled(model: Model) -> Box:
    columns = model.voxels.T[:3]
    return Box(cell(row.min() for row in columns), cell(int(row.max()) + 1 for row in columns))


def _dense(model: Model, filled: Box) -> np.ndarray:
    blocks = np.zeros(filled.shape, np.uint8)
    x, y, z = (
        model.voxels[:, axis] - model.voxels.dtype.type(filled.low[axis]) for axis in range(3)
    )
    blocks[x, y, z] = model.voxels[:, 3]
    return blocks


def _world_box(model: Model, filled: Box, place: Placement) -> Box:
    """A model turns about the lattice corner at half its size, rounded down."""
    one, other = (
        place.apply(cell(value - size // 2 for value, size in zip(end, model.size, strict=True)))
        for end in (filled.low, filled.high)
    )
    return Box(cell(map(min, one, other)), cell(map(max, one, other)))
