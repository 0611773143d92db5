"""Collada files as new objects in the scene."""

from __future__ import annotations

import math
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from ...core.errors import KilnError
from ...core.formats.collada import reader
from ...core.importing.keys import FIRST_FRAME
from ...core.importing.layout import Layout, lay_out
from ...core.importing.options import ImportOptions
from ...core.progress import Steps, nth, portion
from ...core.report import Report, counted, listed
from ...scene.importing import objects
from ...scene.importing.meshes import MOST_UV_MAPS
from ...scene.state import frames_per_second
from ..blend.restoring import restore

if TYPE_CHECKING:
    from bpy.types import Context, Scene


def import_collada(context: Context, path: Path, options: ImportOptions) -> Steps[Report]:
    return import_files(context, [path], options)


def import_files(context: Context, paths: Sequence[Path], options: ImportOptions) -> Steps[Report]:
    """All are read before the scene is touched, so one broken file leaves it as it was."""
    scene, report, layouts = context.scene, Report(), []
    for number, path in enumerate(paths):
        steps = _prepare(path, scene.unit_settings.scale_length, options, report)
        layouts.append((yield from portion(nth(steps, number, len(paths)), 0, 0.7)))
    if options.fit_timeline and not any(obj.animation_data for obj in scene.objects):
        last = _last_frame(scene, layouts)
    else:
        last = None
    with objects.all_or_nothing(context):
        made = [objects.build(context, layout) for layout in layouts]
        for layout, each in zip(layouts, made, strict=True):
            restore(context, layout.model, each.placed, each.actions, report)
        objects.select(context, [obj for each in made for obj in each.objects])
    if last:
        scene.frame_start, scene.frame_end = FIRST_FRAME, last
    _describe(report, paths, layouts)
    return report


def _prepare(path: Path, metres: float, options: ImportOptions, report: Report) -> Steps[Layout]:
    model = yield from reader.reading(path, report)
    if not model.nodes:
        raise KilnError(path, "its scene has no nodes", "Export it again, with something selected")
    yield 1.0
    layout = lay_out(model, metres, options, path)
    _warn_of_changes(layout, path.name, report)
    return layout


def _warn_of_changes(layout: Layout, subject: str, report: Report) -> None:
    meshes = [part.mesh for part in layout.parts.values() if part.mesh]
    for names, cause, remedy in (
        (
            [mesh.geometry.name for mesh in meshes if len(mesh.geometry.uvs) > MOST_UV_MAPS],
            f"Blender holds {MOST_UV_MAPS} UV maps, so more were left out of",
            "Export it again with fewer, if you need the later ones",
        ),
        (
            [mesh.geometry.name for mesh in meshes if mesh.was_inside_out],
            "faces ran the wrong way round for their normals, and were turned over in",
            "Use Mesh > Normals > Flip if that was meant",
        ),
        (
            [mesh.geometry.name for mesh in meshes if mesh.has_backs],
            "faces that lay back to back would render black, and were moved a hair apart in",
            "Export it without two-sided faces to get single ones",
        ),
        (
            [node.name for node in layout.sheared],
            "Blender's transforms hold no shear, so two parents were added above",
            "Keep the parents whose names end in -turn and -stretch",
        ),
        (
            [node.name for node in layout.rebound],
            "its skins differ on the bind pose, so these bones were added:",
            "Pose their parents, and they will follow",
        ),
    ):
        if names:
            report.warn(subject, f"{cause} {listed(names)}", remedy)


def _last_frame(scene: Scene, layouts: list[Layout]) -> int | None:
    clips = [clip for layout in layouts for clip in layout.model.clips[:1]]
    seconds = max((clip.span[1] if clip.span else clip.times[-1] for clip in clips), default=0)
    frames = math.ceil(min(seconds * frames_per_second(scene), 1e6) - 0.01)
    return FIRST_FRAME + frames if frames > 0 else None


def _describe(report: Report, paths: Sequence[Path], layouts: list[Layout]) -> None:
    parts = [part for layout in layouts for part in layout.parts.values()]
    bones = sum(1 for part in parts if part.bone)
    shapes = [part.node.geometry for part in parts if part.node.geometry]
    clips = [clip.source.name for layout in layouts for clip in layout.model.clips]
    report.figures = {
        "objects": len(parts) - bones,
        "meshes": len(shapes),
        "faces": sum(len(s.polygons.sizes if s.polygons else s.triangles) for s in shapes),
        "bones": bones,
        "clips": clips,
    }
    counts = {"object": len(parts) - bones, "bone": bones, "clip": len(clips)}
    counts["warning"] = len(report.warnings)  # the status bar shows only this line
    things = ", ".join(counted(count, noun) for noun, count in counts.items() if count)
    report.summary = f"Imported {listed([path.name for path in paths], 2)}: {things}"
