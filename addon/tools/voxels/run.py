"""The Voxels tool's jobs. Each changes the scene only once all its blocks are meshed."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from ...core.errors import KilnError
from ...core.progress import Steps, portion
from ...core.report import Button, Report, counted, listed
from ...core.voxels.edits import EditedWorld
from ...core.voxels.options import CaveOptions, ImportOptions, TerrainOptions
from ...core.voxels.solids import UnfillableError
from ...core.voxels.surface import POSITION, Surface
from ...scene.colours import LIT
from ...scene.voxels import objects, source_mesh
from ...settings import voxels as settings
from . import sources, stamps
from .objects import place
from .sources import Result, Source

if TYPE_CHECKING:
    from bpy.types import Context, Depsgraph, Object, Scene

last_blocks: dict[str, EditedWorld] = {}
"""Those of the object that was made or edited last, by its stamp, for the next stroke."""
last_surfaces: dict[int, Surface] = {}
"""What the last stroke put in each mesh, by its `session_uid`. Reading one back is slow."""


def import_voxels(context: Context, path: Path, options: ImportOptions) -> Steps[Report]:
    """Make objects of a .vox or .npy file, at the file's own coordinates."""
    return import_files(context, [path], options)


def import_files(context: Context, paths: Sequence[Path], options: ImportOptions) -> Steps[Report]:
    return _make(context, [Source(settings.FILE, options, path) for path in paths])


def add_caves(context: Context, options: CaveOptions) -> Steps[Report]:
    return _make(context, [Source(settings.CAVES, options)])


def add_terrain(context: Context, options: TerrainOptions) -> Steps[Report]:
    return _make(context, [Source(settings.TERRAIN, options)])


def regenerate(context: Context, root: Object, *, edits: bool = True) -> Steps[Report]:
    """Make a generated object again from its own settings, keeping its materials and transform."""
    source = Source.of(root)
    return _make(context, [source if edits else replace(source, edits="")], root)


def voxelize_scene(context: Context, options: ImportOptions) -> Steps[Report]:
    """Turn the visible closed meshes into blocks."""
    visible = [obj for obj in context.view_layer.objects if obj.visible_get()]
    return voxelize(context, visible, options)


def voxelize(context: Context, chosen: Sequence[Object], options: ImportOptions) -> Steps[Report]:
    """Turn each closed mesh into blocks on the world's grid, and hide it."""
    meshes = [obj for obj in chosen if obj.type == "MESH"]
    if not meshes:
        raise KilnError("Mesh to Blocks", "there is no mesh", "Add, show or select a closed mesh")
    options = _fitted(context, meshes, options)
    report, results, refused = Report(), [], defaultdict(list)
    for done, obj in enumerate(meshes):
        making = sources.make(context, Source(settings.MESH, options, mesh=obj), report)
        span = done / len(meshes), (done + 1) / len(meshes)
        try:
            results.append((yield from portion(making, *span)))
        except UnfillableError as error:
            refused[error.remedy].append(error)
    for remedy, errors in refused.items():
        # Only a lone mesh is told how many open edges it has.
        cause = errors[0].cause.partition(", with")[0] if errors[1:] else errors[0].cause
        subject = listed(error.subject for error in errors)
        if not results:
            raise KilnError(subject, cause, remedy)
        report.warn(subject, f"{cause}, so it was left as it is", remedy)
    _conclude(context, results, report)
    for result in results:
        objects.hide(result.source.mesh)
    return report


def deliver(context: Context, result: Result, report: Report, root: Object | None) -> list[Object]:
    """Put a result in the scene. Returns the objects on show, the root first."""
    objects.leave_edit_mode(context)
    if root:
        warn_of_lost_light(root, [root, *objects.parts_of(root)], report)
    made = place(context, result, report, root)
    remember(context, made[0], result.blocks)
    return made


def remember(context: Context, root: Object, blocks: EditedWorld) -> None:
    stamps.write(context.scene, root, blocks.world.palette)
    forget()
    last_blocks[root.gamekiln_blocks.stamp] = blocks


def forget(*_: object) -> None:
    last_blocks.clear()
    last_surfaces.clear()


def on_update(_: Scene, depsgraph: Depsgraph) -> None:
    """A mesh may have been changed by hand."""
    if last_surfaces and (depsgraph.id_type_updated("MESH") or depsgraph.id_type_updated("OBJECT")):
        last_surfaces.clear()


def warn_of_lost_light(root: Object, remade: Sequence[Object], report: Report) -> None:
    if any(obj.type == "MESH" and LIT in obj.data.attributes for obj in remade):
        button = Button("Bake Again", "gamekiln.bake_scene_lighting")
        report.warn(
            f"'{root.name}'", "its baked light went with the old mesh", "Bake it again", button
        )


def _fitted(context: Context, meshes: Sequence[Object], options: ImportOptions) -> ImportOptions:
    """The options with the block size that Blocks Across asks for, to two digits."""
    if not options.blocks_across:
        return options
    size = float(f"{source_mesh.longest_side(context, meshes) / options.blocks_across:.2g}")
    return replace(options, block_size=min(max(size, 1e-4), 1e4), blocks_across=0)


def _make(context: Context, wanted: list[Source], root: Object | None = None) -> Steps[Report]:
    report, results = Report(), []
    for done, source in enumerate(wanted):
        making = sources.make(context, source, report)
        results.append((yield from portion(making, done / len(wanted), (done + 1) / len(wanted))))
    return _conclude(context, results, report, root)


def _conclude(
    context: Context, results: list[Result], report: Report, root: Object | None = None
) -> Report:
    surfaces = [piece.surface for result in results for piece in result.all_pieces]
    faces = sum(len(surface.faces) for surface in surfaces)
    vertices = sum(len(surface.points[POSITION]) for surface in surfaces)
    report.figures |= {"meshes": len(surfaces), "faces": faces, "vertices": vertices}
    made = [obj for result in results for obj in deliver(context, result, report, root)]
    objects.select_only(context, made)
    what = f"'{made[0].name}'" if len(results) == 1 else counted(len(results), "object")
    spread = f" in {len(surfaces):,} meshes" if len(surfaces) > len(results) else ""
    sentences = [f"Made {what}: {counted(faces, 'face')}{spread}", results[0].remark]
    report.summary = ". ".join(filter(None, sentences))
    return report
