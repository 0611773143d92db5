"""Export: the scene as a Collada file that is checked against Blender before it is kept."""

import re
import shutil
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

import bpy
import numpy as np
from bpy.types import Context

from ...core import files
from ...core.errors import KilnError
from ...core.export import warnings
from ...core.export.options import ExportOptions
from ...core.export.presets import Preset, preset_weights, rules_for
from ...core.formats.collada import writer
from ...core.formats.collada.names import xml_name
from ...core.formats.collada.reader import read_model
from ...core.model.materials import Image
from ...core.model.scene_graph import Model
from ...core.progress import Steps, portion
from ...core.report import Report, counted, listed
from ...live.light import stale
from ...scene.export import dependencies
from ...scene.export.gather import Gatherer
from ...scene.export.instances import chosen_objects
from ...scene.export.skins import deformers
from . import sampling, session, verify

# Without Verify, so many vertices are compared in each clip: more where a modifier is in play.
_SPOT_CHECK, _WARY_CHECK = 300_000, 3_000_000


def export_collada(context: Context, path: Path, options: ExportOptions) -> Steps[Report]:
    """Write the scene to `path`, or with `split_clips` to one file for each clip beside it."""
    if path.is_dir():
        raise KilnError(path, "this is a folder", "Give a file name")
    report, rules = Report(), rules_for(options)
    chosen = chosen_objects(context, options)
    # The files get their names last of all, so an error or Esc leaves none behind.
    with ExitStack() as written, session.at_first_frame(context):
        played = session.chosen_clips(context, options, report)
        with session.shapes_as_exported(options) as held:
            survey = Gatherer(context, chosen, options, rules, report)
            survey.look()
            yield from portion(sampling.discover(context, survey, played), 0, 0.1)
            _require_content(survey, options, rules)
            stale.warn_if_stale(context, survey.movers.objects, report)
            sampler = sampling.Sampler(context, survey, options, rules, report)
            document = yield from portion(sampler.document(played), 0.1, 0.6)
            if played:
                _warn_of_stillness(survey, held, report)
            writer.assign_ids(document)
            _warn_of_rules(document, options, rules, report)
            comparison = verify.Comparison()
            parts = _parts(document, path, options)
            for number, (target, part) in enumerate(parts.items()):
                partial = written.enter_context(files.replacing(target))
                steps = _write_checked(context, part, partial, survey, options, comparison)
                yield from portion(session.nth(steps, number, len(parts)), 0.6, 1)
                report.outputs.append(target)
            for image in document.images():
                report.outputs.append(path.with_name(image.file_name))
                _copy(image, written.enter_context(files.replacing(report.outputs[-1])))
    _sum_up(report, document, comparison, options)
    return report


def clip_paths(path: Path, names: list[str]) -> list[Path]:
    """Where One File per Clip puts each clip. No two differ only in letter case."""
    paths: dict[str, Path] = {}
    for name in names:
        stem = path.stem + "_" + re.sub(r"[^\w-]+", "_", name)[:64]
        unique = next(
            candidate
            for candidate in (stem, *(f"{stem}_{copy}" for copy in range(2, len(names) + 2)))
            if files.folded(candidate) not in paths
        )
        paths[files.folded(unique)] = path.with_name(unique + path.suffix)
    return list(paths.values())


def _require_content(survey: Gatherer, options: ExportOptions, rules: Preset) -> None:
    if not survey.items:
        remedy = (
            "Select some objects" if options.scope == "SELECTED" else "Add or show some objects"
        )
        raise KilnError(options.collection or "Scene", "there is nothing to export", remedy)
    if rules.one_skeleton and not any(item.geometry for item in survey.items):
        raise KilnError(rules.title, "a model needs a mesh, and there is none", "Add or show one")


def _warn_of_stillness(survey: Gatherer, held: set[Any], report: Report) -> None:
    """Name the animation that the file lacks. `held` are the shape keys that were stopped."""
    for obj in dict.fromkeys(survey.sources[item] for item in survey.items if item.geometry):
        if dependencies.shape_keys(obj) in held:
            cause = "its animated shape keys are held at the first frame's mix"
            remedy = "Use bones, or turn on Shape Keys as Morphs if your runtime reads them"
            report.warn(obj.name, cause, remedy)
    for rig in survey.movers.rigs:
        if rig.data.pose_position == "REST":
            cause = "it is in Rest Position, so its bones do not move in any clip"
            report.warn(rig.name, cause, "Switch it to Pose Position")
    if hidden := [item.name for item in survey.items if item.presence is not None]:
        cause = "the file has no visibility, so it is scaled to nothing while it is hidden"
        report.warn(listed(hidden), cause, "It looks right; the game may skip drawing it then")
    if simulated := dependencies.unbaked_simulations(survey.movers.objects, bpy.context.scene):
        cause = "its simulation is not baked, so Blender may play it differently another time"
        report.warn(listed(simulated), cause, "Bake its cache, then export again")
    if lamps := survey.blinking_fixtures():
        cause = "the file cannot hide a lamp or a camera for a while, so it is always there"
        report.warn(listed(lamps), cause, "Switch it in the game")


def _warn_of_rules(document: Model, options: ExportOptions, rules: Preset, report: Report) -> None:
    warnings.warn_of_renames(document, report)
    warnings.warn_of_limits(document, rules, report, split=options.split_clips)
    limit = preset_weights(options)
    for node in document.nodes:
        if limit and node.skin and (most := node.skin.weights.counts(1).max()) > limit:
            cause = (
                f"it has up to {most} weights on a vertex, over {rules.title}'s limit of {limit}"
            )
            report.warn(node.name, cause, "Set Weights to zero, to follow the preset")


def _parts(document: Model, path: Path, options: ExportOptions) -> dict[Path, Model]:
    if not (options.split_clips and document.clips):
        return {path: document}
    paths = clip_paths(path, [clip.source.name for clip in document.clips])
    return dict(
        zip(paths, (replace(document, clips=[clip]) for clip in document.clips), strict=True)
    )


def _write_checked(
    context: Context,
    document: Model,
    path: Path,
    survey: Gatherer,
    options: ExportOptions,
    comparison: verify.Comparison,
) -> Steps[None]:
    """Write a file, then compare it with Blender: all of it for Verify, else what can bend."""
    with path.open("wb") as file:
        yield from portion(writer.write(document, file), 0, 0.5)
    only, budget = (None, verify.THOROUGH) if options.verify else _spot_check(survey, options)
    if budget:
        steps = verify.compare(context, read_model(path), options, comparison, only, budget)
        yield from portion(steps, 0.5, 1)


def _spot_check(survey: Gatherer, options: ExportOptions) -> tuple[set[str], int]:
    """The labels of the meshes that could bend otherwise than the file says, and the budget."""
    meshes = {item: source for item, source in survey.sources.items() if item.is_mesh}
    wary = {
        obj
        for obj in set(meshes.values())
        if dependencies.may_deform(obj) or not dependencies.skins_exactly(obj)
    }
    limit = rules_for(options).weights
    doubtful, plain = set(), {}
    for item, source in meshes.items():
        counts = item.binding.weights.counts(1) if item.binding else np.zeros(0)
        if source in wary or (limit and counts.max(initial=0) > limit):
            doubtful.add(item.label)
        elif item.geometry and deformers(source):
            plain[item.label] = len(item.geometry.positions)
    # A plain skin is carried exactly, so a second look at it is only worth having when it is cheap.
    cheap = set(plain) if sum(plain.values()) <= _SPOT_CHECK / 10 else set()
    budget = _WARY_CHECK if doubtful else _SPOT_CHECK if cheap else 0
    return doubtful | cheap, 0 if options.clips == "NONE" else budget


def _copy(image: Image, target: Path) -> None:
    if isinstance(image.content, bytes):
        target.write_bytes(image.content)
    else:
        shutil.copyfile(image.content, target)


def _sum_up(
    report: Report, document: Model, comparison: verify.Comparison, options: ExportOptions
) -> None:
    comparison.warn(report)
    meshes = [node.geometry for node in document.nodes if node.geometry]
    key_count = sum(len(clip.times) for clip in document.clips)
    error = max([comparison.error, *(clip.error for clip in document.clips)])
    report.figures = {
        "meshes": len(meshes),
        "triangles": sum(len(geometry.triangles) for geometry in meshes),
        "joints": sum(node.joint for node in document.nodes),
        "keys": key_count,
        "error": error,
        "clips": [
            {
                "name": xml_name(clip.source.name),
                "seconds": float(clip.times[-1]),
                "keys": len(clip.times),
                "channels": len(clip.channels) + len(clip.shapes),
                "error": clip.error,
                "tolerance": clip.tolerance,
            }
            for clip in document.clips
        ],
    }
    report.summary = f"Exported {counted(len(meshes), 'mesh', 'meshes')} and "
    if document.clips:
        report.summary += f"{counted(len(document.clips), 'clip')} with {counted(key_count, 'key')}"
    else:
        report.summary += "no clip"
    if document.clips or comparison.faults:
        report.summary += f"; worst error {error:.2g}"
    if options.verify:
        report.figures |= verify.figures(comparison)
        report.summary += ". " + verify.verdict(comparison, "Verify: the file")
