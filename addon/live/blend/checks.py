"""What stands in a stack's way, and what in it will not play as its author expects."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from bpy.types import Context, Object, Scene

from ...core.blend import analysis
from ...core.blend.schedule import can_sync
from ...core.errors import KilnError, suggest
from ...core.report import Button, Report, listed
from ...scene.blend.channels import is_locked
from ...scene.blend.tracks import Tracks
from ...scene.compat import layering
from ...scene.state import time_stretch
from ...settings.blend import GamekilnClip
from .evaluator import StackEvaluator, hidden_motion, is_present

_RECORD = Button("Update Tracking", "gamekiln.record_tracking")


def active_rig(context: Context) -> Any:
    """The active armature, or the armature of the active mesh. None if there is neither."""
    obj = context.view_layer.objects.active
    if obj is None or obj.type == "ARMATURE":
        return obj
    rigs = [m.object for m in getattr(obj, "modifiers", ()) if m.type == "ARMATURE"]
    rigs.append(getattr(obj, "parent", None))
    return next((rig for rig in rigs if rig and rig.type == "ARMATURE"), None)


def require_editable(rig: Object) -> None:
    if rig.type != "ARMATURE":
        raise KilnError(rig.name, "this is not an armature", "Choose an armature object")
    if is_locked(rig):
        cause = "the armature is linked from a library, so changes to it would not be saved"
        raise KilnError(rig.name, cause, "Use Object > Library Override > Make")


def review(rig: Object, scene: Scene, evaluator: StackEvaluator, report: Report) -> None:
    """Add the stack's warnings to `report`."""
    binding = evaluator.binding
    known = {*binding.part_names, *binding.skeleton.value_parts} - {""}
    pairs = zip(rig.gamekiln_stack.clips, binding.tracks, strict=True)
    for number, (clip, tracks) in enumerate(pairs, 1):
        if tracks is None:
            if not clip.mute:
                report.warn(f"Clip {number}", "it has no Action", "Choose one, or remove the clip")
            continue
        _review_tracks(clip, tracks, report)
        if unknown := [bone.name for bone in clip.bones if bone.name and bone.name not in known]:
            cause = f"it has priorities for {_quoted(unknown)}, which the rig lacks"
            report.warn(clip.action.name, cause, suggest(unknown[0], sorted(known)))
    if evaluator.mixer.engine and (lacking := evaluator.stack.beyond_engine()):
        cause = f"the engine has no {listed(lacking, 9)}, so Engine mode plays without"
        report.warn(rig.name, cause, "Set Mode to Weighted to use them")
    _review_travel(rig, evaluator, report)
    _review_timing(evaluator, report)
    review_range(scene, evaluator, report)
    if evaluator.adds_up and evaluator.rigging.unpredictable and not evaluator.recording:
        cause = "a driver or a strip sets a weight, so its steps and travel are only a guess"
        report.warn(rig.name, cause, "Press Update Tracking", _RECORD)
    if rig.gamekiln_stack.tracking.enabled:
        _review_tracking(rig, evaluator, report)
    if rig.data.pose_position == "REST":
        report.warn(rig.name, "it is in Rest Position", "Choose Pose Position to see it move")


def review_range(scene: Scene, evaluator: StackEvaluator, report: Report) -> None:
    """Warn of clips that are set off during the scene, and that its end cuts short."""
    schedule, (first, last) = evaluator.mixer.schedule, evaluator.frames[[0, -1]]
    ends = {}
    for index, line in schedule.timelines.items():
        clip = schedule.clips[index]
        if first < clip.start <= last and clip.speed and not clip.endless:
            held = clip.start + (line.rules.duration - clip.offset) / abs(clip.speed)
            end = max((sum(ending) for ending in line.endings()), default=held)
            if end > last + 1 and schedule.levels(np.array([last]))[0][index, 0] > 0:
                ends[clip.action] = math.ceil(end / time_stretch(scene) - 0.01)
    if ends:
        end = max(ends.values())
        cause = (
            f"the scene ends on frame {scene.frame_end}, which cuts it short in a bake or export"
        )
        button = Button("Extend Scene", "gamekiln.extend_scene", {"frame": end})
        report.warn(listed(ends), cause, f"Extend the scene to frame {end}", button)


def _review_travel(rig: Object, evaluator: StackEvaluator, report: Report) -> None:
    mixer, bones = evaluator.mixer, rig.data.bones
    root = mixer.stack.root_motion
    if root and root not in bones:
        report.warn("Root motion", f"the rig has no bone '{root}'", suggest(root, bones.keys()))
    elif root and bones[root].use_connect:
        cause = f"'{root}' is connected to its parent, so it cannot travel"
        report.warn("Root motion", cause, "Choose the topmost bone that moves")
    for index, source in mixer.sources.items():
        clip, tracks = mixer.stack.clips[index], evaluator.binding.tracks[index]
        if not (tracks and (clip.endless or clip.repeat > 1)):
            continue
        # The root's own travel is out of the source by now.
        bone = "" if mixer.engine else analysis.travelling_bone(mixer.skeleton, source)
        if bone and not root:
            cause = f"it carries '{bone}' away, which jumps back at each loop"
            button = Button("Use Root Motion", "gamekiln.use_root_motion", {"bone": bone})
            report.warn(clip.action, cause, "Make that the root bone", button)
        elif bone:
            cause = f"it carries '{bone}' away apart from the root, so that jumps back at each loop"
            report.warn(clip.action, cause, "Key the travel on one bone, and make that the root")
        elif parts := tracks.accumulating - {root}:
            names = _quoted(part or rig.name for part in parts)
            cause = f"its Cycles modifier repeats {names} with an offset, which Loop does not"
            report.warn(clip.action, cause, "Turn Loop off, and set a Range as long as you need")


def _review_timing(evaluator: StackEvaluator, report: Report) -> None:
    schedule = evaluator.mixer.schedule
    for index in schedule.playing:
        clip = schedule.clips[index]
        if clip.sync and not can_sync(clip):
            cause = "only a clip that loops for ever keeps in step with its sync group"
            report.warn(clip.action, cause, "Turn Loop on and set Repeat to 0")
        if clip.has_range and not schedule.length(index) and clip.range_end != clip.range_start:
            report.warn(clip.action, "its range ends before it starts", "Raise Range End")
        if clip.additive and clip.reference == "FIRST" and not schedule.length(index):
            cause = "it is a single pose, so as an additive clip it changes nothing"
            report.warn(clip.action, cause, "Set Relative To to Rest Pose")
    for name, group in schedule.groups.items():
        if not group.by_markers and all(schedule.playing[i].markers for i in group.members):
            cause = "its Actions' markers do not match, so the poses were matched instead"
            report.warn(f"Sync group {name}", cause, "Give the markers the same names and order")


def _review_tracking(rig: Object, evaluator: StackEvaluator, report: Report) -> None:
    tracking, subject = rig.gamekiln_stack.tracking, "Head tracking"
    bone, target, aim = tracking.bone, tracking.target, tracking.target_bone
    if not (bone and target):
        if bone or target:
            lacking = "target" if bone else "bone"
            report.warn(subject, f"it has no {lacking}, so nothing turns", f"Choose a {lacking}")
        return
    if not is_present(target):
        cause = f"its target '{target.name}' was deleted, so nothing turns"
        report.warn(subject, cause, "Choose another target")
        return
    if not evaluator.head:
        cause = f"the rig has no bone '{bone}'"
        report.warn(subject, cause, suggest(bone, rig.pose.bones.keys()))
    # The panel hides the target's bone, which may be left over, unless the target has bones.
    if aim and target.pose and aim not in target.pose.bones:
        cause = f"'{target.name}' has no bone '{aim}', so the aim is at its origin"
        report.warn(subject, cause, suggest(aim, target.pose.bones.keys()))
    if not evaluator.recording and (name := max(hidden_motion(rig, evaluator))):
        cause = f"more than keys moves '{name}', so the aim is only a guess"
        report.warn(subject, cause, "Press Update Tracking", _RECORD)


def _review_tracks(clip: GamekilnClip, tracks: Tracks, report: Report) -> None:
    name = clip.action.name
    if clip.slot and not layering.has_slot(clip.action, clip.slot):
        remedy = suggest(clip.slot, layering.slot_names(clip.action))
        report.warn(name, f"it has no slot '{clip.slot}'", remedy)
    elif not tracks.found and not tracks.other_mode:
        report.warn(name, "it keys nothing on this rig", "Check that it is made for these bones")
    elif tracks.missing:
        cause = f"it keys {_quoted(tracks.missing)}, which the rig lacks"
        report.warn(name, cause, "Those keys are skipped; rename the bones to use them")
    if tracks.other_mode:
        cause = f"it turns {_quoted(tracks.other_mode)} in another rotation mode than the rig's"
        report.warn(name, cause, "Those keys are skipped; change the rotation mode to use them")


def _quoted(names: Iterable[str]) -> str:
    return listed(f"'{name}'" for name in sorted(names))
