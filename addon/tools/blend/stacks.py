"""Putting a whole stack on a rig and taking it off, directly or through a stack file."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from ...core.blend import stack_file
from ...core.blend.stack import Stack
from ...core.errors import KilnError, suggest
from ...core.progress import finish
from ...core.report import Report, counted
from ...live.blend import checks, preview, recording
from ...scene.blend import keying, lookup, weights
from ...scene.compat import layering
from ...scene.state import out_of_edit_mode
from ...settings.blend import append_clip, editing, read_stack, write_changes

if TYPE_CHECKING:
    from bpy.types import Action, Context, Object


def put_stack(
    context: Context, rig: Object, stack: Stack, place: str = "Stack", *, live: bool = True
) -> Report:
    """Replace the rig's stack and turn its preview on. If that fails, nothing has changed.

    `place` names the stack in errors. Without `live`, the preview is left as it is.
    """
    checks.require_editable(rig)
    found = [_action(c.action, c.slot, f"{place}, clip {n}") for n, c in enumerate(stack.clips, 1)]
    name = stack.tracking.target
    target = lookup.find("object", name, f"{place}, tracking") if name else None
    report = Report(f"Loaded {counted(len(stack.clips), 'clip')}")
    report.figures["clips"] = len(stack.clips)
    with out_of_edit_mode(context):
        context.view_layer.update()  # a new armature has no pose before its first update
        _replace(rig, stack, found, target)
        if live:
            start_preview(context, rig)
            checks.review(rig, context.scene, preview.evaluator_for(rig, context.scene), report)
    return report


def start_preview(context: Context, rig: Object) -> None:
    context.view_layer.update()  # later, the new Actions would count as edited and be read again
    with editing(rig) as settings:
        settings.preview = True
    finish(recording.refresh(rig, context.scene))
    context.view_layer.update()


def get_stack(rig: Object) -> Stack:
    """The rig's stack with the keys of its weights. Clips without an Action are left out."""
    stack, keyed = read_stack(rig), weights.keyed(rig)
    clips = []
    for index, clip in enumerate(stack.clips):
        if action := rig.gamekiln_stack.clips[index].action:
            keys = weights.read_keys(keyed[index]) if index in keyed else ()
            name, weight = lookup.unique_name("Action", action), 1.0 if keys else clip.weight
            clips.append(replace(clip, action=name, weight_keys=keys, weight=weight))
    target = rig.gamekiln_stack.tracking.target
    aim = lookup.unique_name("object", target) if target else ""
    return replace(stack, clips=tuple(clips), tracking=replace(stack.tracking, target=aim))


def load_stack(context: Context, rig: Object, path: Path) -> Report:
    report = put_stack(context, rig, stack_file.load(path, context.scene.frame_start), str(path))
    report.summary += f" from {path.name}"
    return report


def save_stack(rig: Object, path: Path) -> Report:
    stack = get_stack(rig)
    stack_file.save(path, stack)
    report = Report(f"Saved {counted(len(stack.clips), 'clip')} to {path.name}", outputs=[path])
    keyed, driven = weights.keyed(rig), weights.unpredictable(rig)
    for index, clip in enumerate(rig.gamekiln_stack.clips):
        curve = keyed.get(index)
        extras = curve and (len(curve.modifiers) or curve.mute or curve.extrapolation != "CONSTANT")
        if clip.action is None:
            report.warn(f"Clip {index + 1}", "it has no Action and was not saved", "Choose one")
        elif index in driven or extras:
            cause = "a stack file holds its weight's keys, but no driver, strip or curve setting"
            report.warn(clip.action.name, cause, "Bake the weight to plain keys before saving")
    return report


def sources(rig: Object) -> list[Action]:
    return [clip.action for clip in rig.gamekiln_stack.clips if clip.action]


def _replace(rig: Object, stack: Stack, found: list[Action], target: Object | None) -> None:
    with editing(rig) as settings:
        former = sources(rig)
        every = [*weights.keyed(rig), *range(len(settings.clips))]
        weights.renumber(rig, dict.fromkeys(every), former + found)
        settings.clips.clear()
        for inherited in settings.clips:  # an override cannot remove its library's clips
            inherited.action, inherited.mute = None, True
        settings.active_clip = first = len(settings.clips)
        for clip, action in zip(stack.clips, found, strict=True):
            append_clip(settings, clip, action)
        settings.tracking.target = target
        write_changes(stack, settings)
        write_changes(stack.tracking, settings.tracking)
        keys = {i: c.weight_keys for i, c in enumerate(stack.clips, first) if c.weight_keys}
        weights.write_keys(rig, keys, former + found)
    for action in former:
        keying.keep(action)


def _action(name: str, slot: str, place: str) -> Action:
    action = lookup.find("Action", name, place)
    if slot and not layering.has_slot(action, slot):
        cause = f"the Action '{action.name}' has no slot '{slot}'"
        raise KilnError(place, cause, suggest(slot, layering.slot_names(action)))
    return action
