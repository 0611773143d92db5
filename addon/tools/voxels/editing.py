"""Digging, adding and painting blocks, and remeshing only the chunks that change."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ...core.errors import KilnError
from ...core.progress import finish
from ...core.report import Report
from ...core.voxels import build, chunks, edits
from ...core.voxels.box import Box
from ...core.voxels.edits import Edit, EditedWorld
from ...core.voxels.options import EditOptions
from ...core.voxels.splice import splice
from ...core.voxels.surface import Surface
from ...core.voxels.world import World
from ...scene.voxels import meshes, objects, replacement, slots
from ...settings import voxels as settings
from . import run, sources, stamps
from .objects import Placer, level_key, piece_key
from .sources import Source

if TYPE_CHECKING:
    from bpy.types import Context, Object

_DONE = {"ADD": "Added blocks to", "REMOVE": "Dug into", "PAINT": "Painted"}


def edit_blocks(context: Context, obj: Object, options: EditOptions) -> Report:
    """Edit the voxel object that `obj` is or belongs to."""
    root, report = settings.generated_root(obj), Report()
    objects.leave_edit_mode(context)
    context.view_layer.update()
    source, was_selected = Source.of(root), context.view_layer.objects.active is not None
    edit, name = _edit(root, obj, source, options), root.name
    edited = replace(source, edits=source.edits + edit.line())
    blocks = _current_blocks(context, root, source, edit)
    report.summary = f"{_DONE[edit.action]} '{name}'"
    if blocks is None or not _edit_in_place(context, root, blocks, edited, report):
        result = finish(sources.make(context, edited, report))
        root = run.deliver(context, result, report, root)[0]
        if not result.blocks.world.palette.painted:
            types = settings.block_types(context.scene)
            sources.warn_of_unknown(f"'{name}'", edits.types_of([edit]), types, report)
    if was_selected and context.view_layer.objects.active is None:  # its chunk was dug away
        objects.select_only(context, [root])
    return report


def block_width(root: Object) -> float:
    """In world space."""
    saved = root.gamekiln_blocks
    size = getattr(saved, settings.OPTIONS[saved.source][0]).block_size
    return stamps.read(root).get("block_size", size) * root.matrix_world.median_scale


def _edit(root: Object, obj: Object, source: Source, options: EditOptions) -> Edit:
    """The dab in the blocks of the mesh as it stands, whatever its settings say by now."""
    size = stamps.read(root).get("block_size", source.options.block_size)
    owner = objects.vox_part(obj, root)
    matrix = np.array((owner or root).matrix_world, np.float64)
    if abs(np.linalg.det(matrix)) < 1e-30:
        raise KilnError(f"'{obj.name}'", "it has no size", "Give it a scale other than 0")
    inverse, home = np.linalg.inv(matrix), 0 if owner else np.array(root.gamekiln_blocks.home)
    centre = (inverse[:3] @ (*options.centre, 1) + home) / size
    axes = inverse[:3, :3].ravel() * (options.radius / size)
    place = tuple(centre.tolist()), tuple(axes.tolist())
    part = owner.gamekiln_blocks.part if owner else ""
    edit = Edit(options.action, options.shape, *place, options.block_type, size, part)
    edit.check()
    return edit


def _current_blocks(
    context: Context, root: Object, source: Source, edit: Edit
) -> EditedWorld | None:
    """The blocks of the mesh as it stands, or None if all of it must be made again."""
    stamp = root.gamekiln_blocks.stamp
    if edit.part or not stamp or stamps.changes(context.scene, root):
        return None
    blocks = run.last_blocks.get(stamp) or finish(sources.read(context, source, Report()))[0][0][1]
    # A new type brings a material slot and blend weights to every face.
    palette = blocks.world.palette
    known = (
        edits.types_of(edits.parse(source.edits))
        if palette.painted
        else {k.number for k in palette.types}
    )
    return blocks if edits.types_of([edit]) <= known else None


def _edit_in_place(
    context: Context, root: Object, blocks: EditedWorld, source: Source, report: Report
) -> bool:
    """Make the source's last edit. Where that cannot be done, nothing is changed."""
    options, start = source.options, build.grid_start(blocks.world, source.options)
    if not blocks.world.regions or (root.type == "MESH") == options.chunks:
        return False
    surfaces = dict(run.last_surfaces)
    run.forget()  # the blocks run ahead of the mesh from here on
    touched = blocks.add(edits.parse(source.edits)[-1], options, start)
    world = blocks.world
    if not touched:
        report.summary = "The brush changed no block"
    else:
        if not options.chunks and (options.simplify or options.lods or options.collision):
            tiles = {next(chunk.tiles(build.TILE, start)) for chunk in touched}
            touched = {chunk for tile in tiles for chunk in tile.tiles(chunks.SIZE, start)}
        placer = Placer(context.scene, root, world, options)
        placer.same_slots = True
        if options.chunks:
            _replace_chunks(placer, root, world, touched, report)
        elif not _splice_chunks(placer, root, world, touched, report, surfaces):
            return False
        root.gamekiln_blocks.edits = source.edits
    report.figures["chunks"] = len(touched)
    run.remember(context, root, blocks)
    if surfaces:
        context.view_layer.update()  # the next update is someone else's
        run.last_surfaces.update(surfaces)
    return True


def _replace_chunks(
    placer: Placer, root: Object, world: World, touched: set[Box], report: Report
) -> None:
    pieces = finish(build.build(world, placer.options, only=touched))
    names = [piece_key(build.place_of(chunk, world, placer.options)[0]) for chunk in touched]
    keys = [level_key(name, level) for name in names for level in placer.options.levels]
    run.warn_of_lost_light(
        root, [placer.unused[key] for key in keys if key in placer.unused], report
    )
    placer.shift(pieces)
    placer.add_contents(root, pieces)
    replacement.retire([placer.unused[key] for key in keys if key in placer.unused], root, report)


def _splice_chunks(
    placer: Placer,
    root: Object,
    world: World,
    touched: set[Box],
    report: Report,
    surfaces: dict[int, Surface],
) -> bool:
    """`surfaces` is as `run.last_surfaces`, and is brought up to date."""
    options = placer.options
    if options.merge or not chunks.are_distinct(world.regions) or not slots.are_as_made(root):
        return False
    pieces = finish(build.build(world, options, only=touched))
    if [piece.name for piece in pieces] != [""]:
        return False
    placer.shift(pieces)
    numbers = chunks.numbers(touched, build.grid_start(world, options))
    owners, spliced = {}, {}
    for level in options.levels:
        obj = placer.unused.get(level_key("", level)) if level else root
        if obj is None or (new := pieces[0].levels.get(level)) is None:
            return False
        old = surfaces.pop(obj.data.session_uid, None) or meshes.read_surface(obj.data, new)
        if old is None:
            return False
        owners[level], spliced[level] = obj, splice(old, numbers, new, world.palette.sheets)
    run.warn_of_lost_light(root, [root], report)
    levels = {level: surface.copy() for level, surface in spliced.items()}
    placer.fill(root, root.name, levels[0])
    placer.add_levels(root, "", replace(pieces[0], levels=levels))
    surfaces.clear()
    surfaces |= {obj.data.session_uid: spliced[level] for level, obj in owners.items()}
    return True
