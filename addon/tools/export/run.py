"""Export: the scene as a file that is checked against Blender before it is kept."""

from __future__ import annotations

import re
import shutil
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ...core import files
from ...core.errors import KilnError
from ...core.export.build import Build
from ...core.export.fitted_joints import Deviation
from ...core.export.options import ExportOptions
from ...core.export.presets import Preset
from ...core.model.materials import Image
from ...core.model.scene_graph import Clip, Model
from ...core.progress import Steps, portion
from ...core.report import Report, counted, length, listed
from ...live.light import stale
from ...scene.export import deformation, dependencies
from ...scene.export.comparison import Comparison, Fault, off_by, remedy_for
from ...scene.export.gather import Gatherer
from ...scene.export.skins import deformers
from ..blend import layers
from ..play import lighting
from . import verify
from .formats import Format, format_of
from .plan import ExportPlan, gathered, node_sources, planned
from .playback import ScenePlayback

if TYPE_CHECKING:
    from bpy.types import Context


# Without Verify, so many vertices are compared in each clip: more where a modifier is in play.
_SPOT_CHECK, _WARY_CHECK = 300_000, 500_000


def export_scene(context: Context, path: Path, options: ExportOptions) -> Steps[Report]:
    """Write the scene to `path`, or with `split_clips` to one file for each clip beside it."""
    if path.is_dir():
        raise KilnError(path, "this is a folder", "Give a file name")
    report, comparison, form = Report(), verify.start(context), format_of(path)
    given, options = options, form.options(options)
    # The files get their names last of all, so an error or Esc leaves none behind.
    with ExitStack() as written, planned(context, options, form.preset(options), report) as plan:
        gatherer = yield from portion(gathered(context, plan, report), 0, 0.1)
        _require_content(gatherer, options, plan.preset)
        stale.warn_if_stale(context, gatherer.sampler.objects, report)
        playback = ScenePlayback(context, plan, gatherer, comparison.look)
        build = Build(gatherer.rest_scene(), playback, options, plan.preset, report)
        model = yield from portion(build.model([*plan.clips]), 0.1, 0.8)
        _warn_of_helpers(gatherer, report)
        deviations = build.deviations
        _add_deviations(deviations, gatherer, plan, comparison)
        if plan.clips:
            _warn_of_stillness(context, gatherer, report)
        sources, travels = node_sources(model, gatherer), options.root_motion == "KEEP"
        layers.store(context, model, sources, plan.clips, report, travels=travels)
        lighting.store(context, sources, report)
        verify.note_options(model, given)
        model = form.finish(model, plan.preset, options, report)
        doubts = {*playback.unreadable, *(own.label for own in deviations)}
        worst = [(c, f) for own in deviations for c, (_, f) in own.worst.items()]
        worst += playback.unreadable.values()
        only, budget = (
            (None, verify.THOROUGH) if options.verify else _spot_check(gatherer, plan, doubts)
        )
        parts = _parts(path, form.parts(model, plan.preset), options)
        if not plan.preset.holds_stand_ins:  # they are left out, or in files of their own
            labels = {*next(iter(parts.values()))[0].meshes()}
            only = labels if only is None else only & labels
        for number, (target, (part, clips)) in enumerate(parts.items()):
            partial = written.enter_context(files.replacing(target))
            start, middle, end = (0.8 + 0.2 * (number + n / 2) / len(parts) for n in range(3))
            with partial.open("wb") as file:
                yield from portion(form.write(part, clips, file, plan.preset), start, middle)
            if budget and (clips or not number):
                read = form.read(partial, surfaces=options.verify)
                if options.verify:
                    verify.compare_look(read, gatherer, comparison, image_files=False)
                steps = verify.compare(context, read, plan, comparison, only, budget, worst)
                yield from portion(steps, middle, end)
            report.outputs.append(target)
        for image in form.files_beside(model):
            report.outputs.append(path.with_name(image.file_name))
            _copy(image, written.enter_context(files.replacing(report.outputs[-1])))
    _sum_up(report, model, comparison, options, form, build)
    return report


def _parts(
    path: Path, models: dict[str, Model], options: ExportOptions
) -> dict[Path, tuple[Model, list[Clip]]]:
    """What each file holds. `models` are by what is added to the stem of the file's name."""
    model = models[""]
    if options.split_clips and model.clips:
        paths = clip_paths(path, [clip.source.name for clip in model.clips])
        return {target: (model, [clip]) for target, clip in zip(paths, model.clips, strict=True)}
    return {path.with_stem(path.stem + end): (part, part.clips) for end, part in models.items()}


def clip_paths(path: Path, names: list[str]) -> list[Path]:
    """Where One File per Clip puts each clip. No two differ only in letter case."""
    paths: dict[str, Path] = {}
    for name in names:
        stem = path.stem + "_" + re.sub(r"[^\w-]+", "_", name)[:64]
        candidates = (stem, *(f"{stem}_{copy}" for copy in range(2, len(names) + 2)))
        unique = next(name for name in candidates if files.folded(name) not in paths)
        paths[files.folded(unique)] = path.with_name(unique + path.suffix)
    return list(paths.values())


def _require_content(gatherer: Gatherer, options: ExportOptions, preset: Preset) -> None:
    if not gatherer.items:
        remedy = (
            "Select some objects" if options.scope == "SELECTED" else "Add or show some objects"
        )
        raise KilnError(options.collection or "Scene", "there is nothing to export", remedy)
    if preset.one_skeleton and not any(item.geometry for item in gatherer.items):
        raise KilnError(preset.title, "a model needs a mesh, and there is none", "Add or show one")


def _warn_of_stillness(context: Context, gatherer: Gatherer, report: Report) -> None:
    """Name the animation that the file lacks."""
    for rig in gatherer.sampler.rigs:
        if rig.data.pose_position == "REST":
            cause = "it is in Rest Position, so its bones do not move in any clip"
            report.warn(rig.name, cause, "Switch it to Pose Position")
    if hidden := [item.name for item in gatherer.items if item.presence is not None]:
        cause = "the file has no visibility, so it is scaled to nothing while it is hidden"
        report.warn(listed(hidden), cause, "It looks right; the game may skip drawing it then")
    if simulated := dependencies.unbaked_simulations(gatherer.sampler.objects, context.scene):
        cause = "its simulation is not baked, so Blender may play it differently another time"
        report.warn(listed(simulated), cause, "Bake its cache, then export again")
    if lamps := gatherer.blinking_cameras_lamps():
        cause = "the file cannot hide a lamp or a camera for a while, so it is always there"
        report.warn(listed(lamps), cause, "Switch it in the game")


def _warn_of_helpers(gatherer: Gatherer, report: Report) -> None:
    shown = [gatherer.sources[item] for item in gatherer.items if item.geometry and not item.extras]
    if helpers := [obj.name for obj in dict.fromkeys(shown) if dependencies.is_helper(obj)]:
        cause = "it is drawn as wire or bounds, or is off in renders, but is solid in the file"
        report.warn(listed(helpers), cause, "If the game should not show it, hide it with its eye")


def _add_deviations(
    deviations: list[Deviation], gatherer: Gatherer, plan: ExportPlan, comparison: Comparison
) -> None:
    """What was measured on every frame counts, also where the file is compared on a few."""
    sources = {item.label: obj for item, obj in gatherer.sources.items()}
    for own in deviations:
        comparison.error = max(comparison.error, own.error)
        if own.error > own.tolerance:
            obj, clip = sources[own.label], max(own.worst, key=own.worst.__getitem__)
            where = verify.where(clip, own.worst[clip][1])
            cause = off_by(own.error, where, own.tolerance, comparison.metres)
            remedy = remedy_for(obj, plan.options, plan.preset)
            comparison.fail(obj.name, Fault(own.error, cause, remedy))


def _spot_check(gatherer: Gatherer, plan: ExportPlan, doubts: set[str]) -> tuple[set[str], int]:
    """The labels of the meshes that could bend otherwise than the file says, and the budget.

    One with no skin was measured as it was built, and is looked at only if that left `doubts`.
    """
    meshes = {item: source for item, source in gatherer.sources.items() if item.is_mesh}
    wary = {
        obj
        for obj in set(meshes.values())
        if deformation.may_deform(obj) or not deformation.skins_exactly(obj)
    }
    limit, skinned = plan.preset.weights, {obj for obj in set(meshes.values()) if deformers(obj)}
    doubtful, plain = set(), {}
    for item, source in meshes.items():
        counts = item.binding.weights.counts(1) if item.binding else np.zeros(0)
        is_measured = not item.geometry.morphs if item.geometry else source in gatherer.faceless
        is_measured = is_measured and source not in skinned
        is_trimmed = limit and counts.max(initial=0) > limit
        if (source in wary and not is_measured) or is_trimmed or item.label in doubts:
            doubtful.add(item.label)
        elif item.geometry and source in skinned:
            plain[item.label] = len(item.geometry.positions)
    # A plain skin is carried exactly, so a second look at it is only worth having when it is cheap.
    cheap = set(plain) if sum(plain.values()) <= _SPOT_CHECK / 10 else set()
    budget = _WARY_CHECK if doubtful else _SPOT_CHECK if cheap else 0
    return doubtful | cheap, 0 if plan.options.clips == "NONE" else budget


def _copy(image: Image, target: Path) -> None:
    if isinstance(image.content, bytes):
        target.write_bytes(image.content)
    else:
        shutil.copyfile(image.content, target)


def _sum_up(
    report: Report,
    model: Model,
    comparison: Comparison,
    options: ExportOptions,
    form: Format,
    build: Build,
) -> None:
    comparison.warn(report)
    deviations = build.deviations
    meshes = [node.geometry for node in model.nodes if node.geometry]
    key_count = sum(len(clip.times) for clip in model.clips)
    error = max([comparison.error, *(clip.error for clip in model.clips)])
    report.figures = {
        "meshes": len(meshes),
        "triangles": sum(len(geometry.triangles) for geometry in meshes),
        "joints": sum(node.joint for node in model.nodes),
        "extra_joints": sum(own.joints for own in deviations),
        "fitted": [{"mesh": d.label, "joints": d.joints, "error": d.error} for d in deviations],
        "bytes": sum(path.stat().st_size for path in report.outputs),
        "keys": key_count,
        "error": error,
        "clips": [
            {
                "name": form.clip_name(clip.source.name),
                "seconds": float(clip.times[-1]),
                "keys": len(clip.times),
                "channels": len(clip.channels) + len(clip.shapes),
                "error": clip.error,
                "tolerance": clip.tolerance,
                **build.speeds[clip.source],
            }
            for clip in model.clips
        ],
    }
    report.summary = f"Exported {counted(len(meshes), 'mesh', 'meshes')} and "
    if model.clips:
        report.summary += f"{counted(len(model.clips), 'clip')} with {counted(key_count, 'key')}"
    else:
        report.summary += "no clip"
    if added := report.figures["extra_joints"]:
        report.summary += f", adding {counted(added, 'joint')}"
    report.summary += f" ({_file_size(report.figures['bytes'])})"
    if model.clips or comparison.faults:
        is_over = comparison.faults or any(clip.error > clip.tolerance for clip in model.clips)
        report.summary += f"; worst error {length(error, comparison.metres)}"
        report.summary += ", over the tolerance" if is_over else ", within the tolerance"
    if options.root_motion != "KEEP" and model.clips:
        moving = [clip for clip in report.figures["clips"] if clip["speed"]]
        speeds = [f"{c['name']} {length(c['speed'], comparison.metres)}/s" for c in moving]
        report.summary += f". Speed: {listed(speeds)}" if speeds else ". No clip travels"
    if options.verify:
        report.figures |= verify.figures(comparison)
        report.summary += ". " + verify.verdict(comparison, "Verify: the file")


def _file_size(count: int) -> str:
    return f"{count / 1e6:,.1f} MB" if count >= 1e6 else f"{max(count / 1e3, 1):.0f} kB"
