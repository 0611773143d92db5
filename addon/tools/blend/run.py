"""Baking stacks into Actions."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ...core import files
from ...core.blend import stack_file
from ...core.blend.options import BlendOptions
from ...core.blend.stack import Stack
from ...core.errors import KilnError, suggest
from ...core.progress import Steps, portion
from ...core.report import Report, counted
from ...core.rotations import angle_between
from ...live.blend import bake_marks, checks, recording
from ...live.blend.evaluator import Rigging, StackEvaluator, scene_frames
from ...scene.blend import keying
from ...scene.blend.channels import owner_of
from ...scene.blend.tracks import count_keyed
from ...scene.state import go_to, out_of_edit_mode
from ...settings.blend import editing
from . import stacks

if TYPE_CHECKING:
    from bpy.types import Context, FCurve, Object, Scene

KEY_LIMIT = 50_000_000
_JUMP = np.radians(60)
_JUMPS_EXAMINED = 8  # per batch; stepped Actions jump on purpose, thousands of times


@dataclass(frozen=True)
class _Bake:
    rig: Object
    evaluator: StackEvaluator
    frames: np.ndarray
    rows: np.ndarray


def blend_scene(context: Context, options: BlendOptions) -> Steps[Report]:
    """Bake the scene's stacks, or the stack file of `options` on the armature that it fits."""
    if not options.stack:
        rigs = _named_rig(context, options) or _stacked_rigs(context)
        return (yield from bake_rigs(context, rigs, options))
    path = files.locate(options.stack, Path.cwd())
    stack = stack_file.load(path, context.scene.frame_start)
    rig = (_named_rig(context, options) or [_fitting_rig(context, stack)])[0]
    stacks.put_stack(context, rig, stack, str(path), live=False)
    return (yield from bake_rigs(context, [rig], options))


def bake_rigs(context: Context, rigs: list[Object], options: BlendOptions) -> Steps[Report]:
    """Give each rig a new Action that plays its stack over the scene's range.

    The preview goes off, so that the Action is what shows. The stack stays, to be baked again.
    """
    scene, report, bakes = context.scene, Report(), []
    for rig in rigs:
        checks.require_editable(rig)
    with out_of_edit_mode(context):
        context.view_layer.update()
        frames = scene_frames(scene, options.keys_per_frame)
        for number, rig in enumerate(rigs):
            work = _compute(rig, scene, frames, report)
            bakes.append((yield from portion(work, number / len(rigs), (number + 1) / len(rigs))))
        written = [_write(bake) for bake in bakes]
        go_to(scene, scene.frame_float)
        for bake, sums in zip(bakes, written, strict=True):
            bake_marks.mark(bake.rig, scene, bake.evaluator.binding, sums, options.keys_per_frame)
    names = [rig.animation_data.action.name for rig in rigs]
    clips = sum(len(stacks.sources(rig)) for rig in rigs)
    count = int(frames[-1] - frames[0]) + 1
    into = ", ".join(f"'{name}'" for name in names)
    report.summary = f"Baked {counted(clips, 'clip')} over {counted(count, 'frame')} into {into}"
    keys = sum(bake.rows.size for bake in bakes)
    report.figures |= {"actions": names, "clips": clips, "frames": count, "keys": keys}
    return report


def _compute(rig: Object, scene: Scene, frames: np.ndarray, report: Report) -> Steps[_Bake]:
    # Read afresh: a script can change an Action in ways that Blender tells nobody about.
    evaluator = StackEvaluator(rig, scene, Rigging(rig))
    binding = evaluator.binding
    if len(frames) * len(binding.channels) > KEY_LIMIT:
        cause = f"the bake would have more than the limit of {KEY_LIMIT:,} keys"
        raise KilnError(rig.name, cause, "Shorten the scene's frame range")
    if not binding.channels:
        report.warn(rig.name, "its stack moves nothing", "Add a clip whose Action keys its bones")
    for key in {channel.key for channel in binding.channels} - {""}:
        if owner_of(rig, key).library:
            cause = "these shape keys are linked, so their part of the bake will not be saved"
            report.warn(key, cause, "Make a library override of their mesh")
    if recorded := (yield from portion(recording.record(rig, scene, evaluator, frames), 0, 0.5)):
        evaluator = StackEvaluator(rig, scene, evaluator.rigging, recorded)
    checks.review(rig, scene, evaluator, report)
    begun = 0.5 if evaluator.recording else 0.0
    rows = np.empty((len(frames), len(binding.channels)), np.float32)
    for start in range(0, len(frames), evaluator.batch):
        yield begun + (1 - begun) * start / len(frames)
        first = max(start - 1, 0)  # one frame of overlap, to see a jump between batches
        some = frames[first : start + evaluator.batch]
        pose = evaluator.pose(some)
        rows[first : first + len(some)] = binding.rows(pose)
        _report_flips(rig, evaluator, some, pose.rotations, report)
    binding.make_continuous(rows)
    _report_scale(rig, evaluator, rows, report)
    return _Bake(rig, evaluator, frames, rows)


def _report_flips(
    rig: Object,
    evaluator: StackEvaluator,
    frames: np.ndarray,
    rotations: np.ndarray,
    report: Report,
) -> None:
    """Warn where a blend jumps although its clips and their weights hardly change."""
    cosines = np.einsum("fnk,fnk->fn", rotations[1:], rotations[:-1])
    for step, place in np.argwhere(np.abs(cosines) < np.cos(_JUMP / 2))[:_JUMPS_EXAMINED]:
        bone = evaluator.binding.skeleton.rotation_parts[place]
        if bone == evaluator.head or bone in report.figures.get("jumping_bones", ()):
            continue
        moment = evaluator.mixer.moment(frames[step : step + 2])
        effective = evaluator.mixer.contributions(moment)[0][..., place]
        moved = np.abs(np.diff(effective)).sum() * np.pi
        for index in np.flatnonzero(effective.any(axis=1)):
            if source := evaluator.mixer.sources.get(index):
                sample = source.sample(moment.times[index], evaluator.mixer.engine).rotations
                moved += angle_between(*sample[:, source.rotations.tolist().index(place)])
        jump = angle_between(*rotations[step : step + 2, place])
        if jump > 2 * moved:
            report.figures.setdefault("jumping_bones", []).append(bone)
            cause = (
                f"it jumps {np.degrees(jump):.0f} degrees on frame {frames[step + 1]:g}, "
                "where the short way between its clips changes sides"
            )
            report.warn(bone or rig.name, cause, "Give one clip a higher priority on it")


def _report_scale(rig: Object, evaluator: StackEvaluator, rows: np.ndarray, report: Report) -> None:
    moved = evaluator.binding.channels
    scales = [i for i, c in enumerate(moved) if c.is_bone_transform and c.prop == "scale"]
    if evaluator.mixer.engine and (np.abs(rows[:, scales] - 1) > 1e-3).any():
        cause = "its clips scale bones, which the engine cannot do; scale was blended like location"
        report.warn(rig.name, cause, "Remove the scale keys to see what the engine shows")


def _write(bake: _Bake) -> dict[FCurve, int]:
    rig, binding = bake.rig, bake.evaluator.binding
    with editing(rig) as settings:
        settings.preview = False
    name = f"{rig.name} Blend"
    return keying.write_bake(rig, name, binding.channels, bake.frames, bake.rows, binding.stepped)


def _armatures(context: Context) -> list[Object]:
    rigs = [obj for obj in context.scene.objects if obj.type == "ARMATURE"]
    if not rigs:
        raise KilnError(context.scene.name, "the scene has no armature", "Choose a file with a rig")
    return rigs


def _named_rig(context: Context, options: BlendOptions) -> list[Object]:
    if not options.armature:
        return []
    rigs = {rig.name: rig for rig in _armatures(context)}
    if options.armature not in rigs:
        cause = f"the scene has no armature '{options.armature}'"
        raise KilnError(context.scene.name, cause, suggest(options.armature, rigs))
    return [rigs[options.armature]]


def _stacked_rigs(context: Context) -> list[Object]:
    """Linked rigs cannot be baked, so they count only where there is no other."""
    rigs = [rig for rig in _armatures(context) if stacks.sources(rig)]
    if not rigs:
        remedy = "Give a stack file with --stack, or add clips in the Blend panel"
        raise KilnError(context.scene.name, "no armature has a clip stack", remedy)
    return [rig for rig in rigs if not checks.is_locked(rig)] or rigs


def _fitting_rig(context: Context, stack: Stack) -> Object:
    """The armature on which the stack's Actions key the most; among equals, the active one."""
    rigs = _armatures(context)
    if len(rigs) > 1:
        context.view_layer.update()
        scores = [count_keyed(rig, stack) if rig.pose else -1 for rig in rigs]
        rigs = [rig for rig, score in zip(rigs, scores, strict=True) if score == max(scores)]
    active = checks.active_rig(context)
    if len(rigs) > 1 and active not in rigs:
        cause = f"the stack fits several armatures ({', '.join(rig.name for rig in rigs[:8])})"
        raise KilnError(context.scene.name, cause, "Name one with --armature")
    return active if active in rigs else rigs[0]
