"""Playing a written file beside Blender, vertex by vertex."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ...core.export.options import ExportOptions
from ...core.model.scene_graph import Clip, ClipRange, Model
from ...core.options import declared
from ...core.progress import Steps, nth, portion
from ...core.report import Report, counted, length, listed
from ...scene.export import clips, look_verify
from ...scene.export.comparison import Comparison, Fault, PoseCheck
from ...scene.export.gather import Gatherer
from ...scene.export.overrides import rest_position
from ...scene.state import frames_per_second, go_to
from .formats import format_of
from .plan import ExportPlan, gathered, planned, playing

if TYPE_CHECKING:
    from bpy.types import Context


THOROUGH = 20_000_000
"""How many vertices Verify compares in a clip, at most, before it starts to skip frames."""

_MESH_COST, _NODE_COST = 2_000, 20  # looking at one more takes as long as so many vertices
_FEWEST_FRAMES, _MOST_KNOWN = 4, 16
_NOTED = "preset", "copy_textures", "bake_materials", "bake_size", "morphs", "gltf_morphs"


def verify_files(context: Context, paths: list[Path], options: ExportOptions) -> Steps[Report]:
    """Compare files that Gamekiln wrote with the scene as it is now."""
    comparison = start(context)
    models = [format_of(path).read(path) for path in paths]
    form = format_of(paths[0])
    options = form.options(replace(options, **_noted(models[0])))
    with planned(context, options, form.preset(options), None) as plan:
        played = clips.scene_clips([c.source for model in models for c in model.clips], plan.owners)
        steps = gathered(context, replace(plan, clips={c.range: c for c in played}), Report())
        gatherer = yield from portion(steps, 0, 0.1)
        for number, model in enumerate(models):
            compare_look(model, gatherer, comparison, image_files=True)
            checks = nth(compare(context, model, plan, comparison), number, len(models))
            yield from portion(checks, 0.1, 1)
    report = Report(verdict(comparison, listed([path.name for path in paths], 2)))
    report.figures = figures(comparison)
    comparison.warn(report)
    return report


def note_options(model: Model, options: ExportOptions) -> None:
    """Leave in the file the options that Verify needs to know, where they are not the defaults."""
    chosen = {name: getattr(options, name) for name in _NOTED}
    if changed := {k: value for k, value in chosen.items() if value != getattr(ExportOptions(), k)}:
        model.extras["export"] = changed


def _noted(model: Model) -> dict[str, Any]:
    noted, known = model.extras.get("export", {}), declared(ExportOptions)
    return {k: known[k].check(noted.get(k, known[k].default), f"The file's {k}") for k in _NOTED}


def compare_look(
    model: Model, gatherer: Gatherer, comparison: Comparison, *, image_files: bool
) -> None:
    causes = look_verify.differences(model, gatherer.items, image_files=image_files)
    for name, cause in causes.items():
        comparison.fail(name, Fault(0, cause, "Export the scene again"))


def start(context: Context) -> Comparison:
    return Comparison(metres=context.scene.unit_settings.scale_length)


def verdict(comparison: Comparison, subject: str) -> str:
    if comparison.faults:
        return f"{subject} differs from Blender on {counted(len(comparison.faults), 'object')}"
    poses = counted(comparison.poses, "pose")
    error = length(comparison.error, comparison.metres)
    return f"{subject} matches Blender within {error} over {poses}"


def figures(comparison: Comparison) -> dict[str, Any]:
    return {
        "verified": not comparison.faults,
        "verified_error": comparison.error,
        "verified_poses": comparison.poses,
    }


def compare(
    context: Context,
    model: Model,
    plan: ExportPlan,
    comparison: Comparison,
    only: Collection[str] | None = None,
    budget: int = THOROUGH,
    worst: Sequence[tuple[ClipRange, float]] = (),
) -> Steps[None]:
    """Add to `comparison` what differs between `model` and the scene.

    `only` holds labels. The frames in `worst`, where errors were measured, are compared too.
    """
    check = PoseCheck(context, model, plan.objects, plan.options, plan.preset, comparison, only)
    cost = sum(len(n.geometry.positions) + _MESH_COST for n in check.meshes.values() if n.geometry)
    cost += _NODE_COST * len(model.nodes)
    most = max(budget // max(cost, _MESH_COST), _FEWEST_FRAMES)
    scene, fps = context.scene, frames_per_second(context.scene)
    if not model.clips and (plan.options.clips != "SCENE" or not plan.preset.animated):
        with rest_position():
            check.pose(None, 0.0, "at rest")
        return
    played: list[Clip | None] = [*model.clips] or [None]
    sources = clips.scene_clips([clip.source for clip in model.clips], plan.owners)
    for number, (clip, own) in enumerate(
        zip(played, sources or [clips.timeline(scene)], strict=True)
    ):
        known = [frame for source, frame in worst if source.name == own.range.name]
        frames = sorted({*_frames(own.range, most), *known[:_MOST_KNOWN]})
        with playing(context, own):
            for step, frame in enumerate(frames):
                go_to(scene, frame)
                check.pose(clip, (frame - own.range.first) / fps, where(own.range, frame))
                yield (number + step / len(frames)) / len(played)


def where(clip: ClipRange, frame: float) -> str:
    return f"on frame {frame:g}" + f" of {clip.name}" * clip.is_action


def _frames(clip: ClipRange, most: int) -> list[float]:
    """Every frame and half frame, or `most` of them evenly spread."""
    halves = 2 * (clip.last - clip.first)
    return (
        clip.first + np.unique(np.linspace(0, halves, min(most, halves + 1)).round()) / 2
    ).tolist()
