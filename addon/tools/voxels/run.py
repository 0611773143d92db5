"""The Voxels tool's jobs. Each changes the scene only once all its blocks are meshed."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...core.errors import KilnError
from ...core.progress import Steps, portion
from ...core.report import Report, counted
from ...core.voxels.options import CaveOptions, ImportOptions, TerrainOptions
from ...core.voxels.solids import UnfillableError
from ...core.voxels.surface import POSITION
from ...scene import state
from ...scene.colours import LIT
from ...scene.voxels import objects
from ...settings import voxels as settings
from ...settings.properties import read_options
from . import sources
from .objects import place

if TYPE_CHECKING:
    from bpy.types import Context, Object


def import_voxels(context: Context, path: Path, options: ImportOptions) -> Steps[Report]:
    """Make objects of a .vox or .npy file, at the file's own coordinates."""
    return import_files(context, [path], options)


def import_files(context: Context, paths: Sequence[Path], options: ImportOptions) -> Steps[Report]:
    report, results = Report(), []
    for done, path in enumerate(paths):
        reading = sources.from_file(context, path, options, report)
        results.append((yield from portion(reading, done / len(paths), (done + 1) / len(paths))))
    return _deliver(context, results, report)


def add_caves(context: Context, options: CaveOptions) -> Steps[Report]:
    report = Report()
    return _deliver(context, [(yield from sources.from_caves(context, options, report))], report)


def add_terrain(context: Context, options: TerrainOptions) -> Steps[Report]:
    report = Report()
    return _deliver(context, [(yield from sources.from_terrain(context, options, report))], report)


def voxelize_scene(context: Context, options: ImportOptions) -> Steps[Report]:
    """Turn the visible closed meshes into blocks."""
    visible = [obj for obj in context.view_layer.objects if obj.visible_get()]
    return voxelize(context, visible, options)


def voxelize(context: Context, chosen: Sequence[Object], options: ImportOptions) -> Steps[Report]:
    """Turn each closed mesh into blocks on the world's grid, and hide it."""
    meshes = [obj for obj in chosen if obj.type == "MESH"]
    if not meshes:
        raise KilnError("Mesh to Blocks", "there is no mesh", "Add, show or select a closed mesh")
    report, results, refusals = Report(), [], []
    for done, obj in enumerate(meshes):
        span = done / len(meshes), (done + 1) / len(meshes)
        try:
            results.append((yield from portion(sources.from_mesh(context, obj, options), *span)))
        except UnfillableError as error:
            refusals.append(error)
            report.warn(error.subject, f"{error.cause}, so it was left as it is", error.remedy)
    if not results:
        raise refusals[0]
    _deliver(context, results, report)
    for result in results:
        result.source_object.hide_set(True)
        if result.source_object.library is None:
            result.source_object.hide_render = True
    return report


def regenerate(context: Context, root: Object) -> Steps[Report]:
    """Make a generated object again from its own settings, keeping its materials and transform."""
    saved, report = root.gamekiln_blocks, Report()
    group, kind = settings.OPTIONS[saved.source]
    options: Any = read_options(kind, getattr(saved, group))
    if saved.source == settings.CAVES:
        result = yield from sources.from_caves(context, options, report)
    elif saved.source == settings.TERRAIN:
        result = yield from sources.from_terrain(context, options, report)
    elif saved.source == settings.FILE:
        path = state.user_path(saved.filepath, existing=True)
        result = yield from sources.from_file(context, path, options, report)
        result.filepath = saved.filepath
    elif saved.original is None or saved.original.type != "MESH":
        raise KilnError(f"'{root.name}'", "the mesh it was made from is gone", "Choose another")
    else:
        result = yield from sources.from_mesh(context, saved.original, options)
    meshes = (obj.data for obj in (root, *objects.parts_of(root)) if obj.type == "MESH")
    if any(LIT in mesh.attributes for mesh in meshes):
        report.warn(f"'{root.name}'", "its baked light went with the old mesh", "Bake it again")
    return _deliver(context, [result], report, root)


def _deliver(
    context: Context, results: list[sources.Result], report: Report, root: Object | None = None
) -> Report:
    surfaces = [piece.surface for result in results for piece in result.pieces]
    faces = sum(len(surface.faces) for surface in surfaces)
    vertices = sum(len(surface.points[POSITION]) for surface in surfaces)
    report.figures |= {"meshes": len(surfaces), "faces": faces, "vertices": vertices}
    objects.leave_edit_mode(context)
    made = [obj for result in results for obj in place(context, result, report, root)]
    objects.select_only(context, made)
    what = f"'{made[0].name}'" if len(results) == 1 else counted(len(results), "object")
    spread = f" in {len(surfaces):,} meshes" if len(surfaces) > len(results) else ""
    sentences = [f"Made {what}: {counted(faces, 'face')}{spread}", results[0].remark]
    report.summary = ". ".join(filter(None, sentences))
    return report
