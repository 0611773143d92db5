"""What stands in a stack's way, and what in it will not play as its author expects."""

from collections.abc import Iterable
from typing import Any

from bpy.types import Context, Object

from ...core.errors import KilnError, suggest
from ...core.report import Report, listed
from ...scene.blend.channels import is_locked
from ...scene.blend.tracks import Tracks
from ...scene.compat import layering
from ...settings.blend import GamekilnClip
from .evaluator import StackEvaluator, hidden_motion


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


def review(rig: Object, evaluator: StackEvaluator, report: Report) -> None:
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
    if rig.gamekiln_stack.tracking.enabled:
        _review_tracking(rig, evaluator, report)
    if rig.data.pose_position == "REST":
        report.warn(rig.name, "it is in Rest Position", "Choose Pose Position to see it move")


def _review_tracking(rig: Object, evaluator: StackEvaluator, report: Report) -> None:
    tracking, subject = rig.gamekiln_stack.tracking, "Head tracking"
    bone, target, aim = tracking.bone, tracking.target, tracking.target_bone
    if not (bone and target):
        if bone or target:
            lacking = "target" if bone else "bone"
            report.warn(subject, f"it has no {lacking}, so nothing turns", f"Choose a {lacking}")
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
        report.warn(subject, cause, "Press Update Tracking")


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
