"""The edits behind the panel's buttons."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ...core.blend.rotations import angle_between
from ...core.blend.stack import KINDS, LEFT_OUT, TOP_PRIORITY, Clip, Event, Priorities
from ...core.blend.stack_file import CLIP_LIMIT
from ...core.errors import KilnError
from ...core.report import Report, counted
from ...live.blend import checks, preview
from ...live.blend.evaluator import Rigging
from ...scene.blend import keying, renames, weights
from ...settings.blend import add_entry, append_clip, editing, read_priorities, write_priorities
from ...settings.properties import write_options
from . import stacks

if TYPE_CHECKING:
    from bpy.types import Action, Context, Object

    from ...scene.arrays import Items
    from ...settings.blend import GamekilnClip

FADE = 0.15  # seconds, the game's own default
_AT_REST = 1e-4  # radians, or units


def active_clip(rig: Object) -> Any:
    clips, index = rig.gamekiln_stack.clips, rig.gamekiln_stack.active_clip
    return clips[index] if index < len(clips) else None


def add_clip(context: Context, rig: Object, action: Action) -> Report:
    """The first clip loops from the scene's start. Later ones fade in over it from this frame."""
    checks.require_editable(rig)
    scene, playing = context.scene, [clip for clip in rig.gamekiln_stack.clips if clip.action]
    if len(rig.gamekiln_stack.clips) >= CLIP_LIMIT:
        raise KilnError(rig.name, f"a stack holds at most {CLIP_LIMIT} clips", "Remove one first")
    clip = Clip(start=scene.frame_start, loop=True)
    if playing:
        above = min(max(other.priority for other in playing) + 1, TOP_PRIORITY)
        clip = Clip(start=scene.frame_current, priority=above, fade_in=FADE, fade_out=FADE)
    with editing(rig) as settings:
        append_clip(settings, clip, action)
        settings.active_clip = len(settings.clips) - 1
    stacks.start_preview(context, rig)
    return Report(f"Added '{action.name}' at frame {clip.start:g}")


def remove_clip(rig: Object, index: int) -> None:
    with editing(rig) as settings:
        former, count = stacks.sources(rig), len(settings.clips)
        action = settings.clips[index].action
        remove_entry(settings.clips, index, "Mute it")
        weights.renumber(rig, {index: None} | {i: i - 1 for i in range(index + 1, count)}, former)
        settings.active_clip = max(min(index, count - 2), 0)
        settings.preview = settings.preview and count > 1
    keying.keep(action)


def move_clip(rig: Object, index: int, step: int) -> None:
    other = index + step
    with editing(rig) as settings:
        if not 0 <= other < len(settings.clips):
            return
        try:
            settings.clips.move(index, other)
        except TypeError:
            raise _inherited(rig, "Change the order in the library") from None
        weights.renumber(rig, {index: other, other: index}, stacks.sources(rig))
        settings.active_clip = other


def remove_entry(entries: Items, index: int, remedy: str) -> None:
    try:
        entries.remove(index)
    except TypeError:
        raise _inherited(entries.id_data, f"{remedy}, or remove it in the library") from None


def _inherited(rig: Object, remedy: str) -> KilnError:
    return KilnError(rig.name, "this entry comes from the rig's library", remedy)


def key_weight(context: Context, rig: Object, index: int) -> Report:
    """Key a clip's weight on this frame, never into one of the clips' own Actions."""
    weight = rig.gamekiln_stack.clips[index].weight
    action = weights.writable_action(rig, stacks.sources(rig))
    rig.gamekiln_stack.clips[index].weight = weight
    frame = context.scene.frame_current_final
    rig.keyframe_insert(weights.path(index), frame=frame, group=weights.GROUP)
    return Report(f"Keyed the weight in the rig's own Action, '{action.name}'")


def add_event(rig: Object, clip: GamekilnClip, event: Event) -> None:
    with editing(rig):
        write_options(event, add_entry(clip.events))
        clip.active_event = len(clip.events) - 1


def crossfade(context: Context, rig: Object, leaving: int, entering: int, fade: Event) -> Report:
    """From `fade.frame`, fade one clip out and another in, over the same time and curve."""
    clips = rig.gamekiln_stack.clips
    playable = {index for index, clip in enumerate(clips) if clip.action}
    if len({leaving, entering} & playable) < 2:
        raise KilnError(rig.name, "a crossfade needs two clips with Actions", "Choose another clip")
    old, new = clips[leaving], clips[entering]
    new.mute = False
    evaluator = preview.evaluator_for(rig, context.scene)
    during = fade.frame + np.array([0, fade.length * evaluator.fps])
    levels = evaluator.mixer.moment(during, np.ones((len(clips), 2))).weights[entering]
    add_event(rig, old, replace(fade, type="FADE_OUT"))
    report = Report(f"'{old.action.name}' fades to '{new.action.name}' from frame {fade.frame:g}")
    waiting = new.start >= fade.frame or (levels[0] > 0 and new.start >= old.start)
    if waiting and not len(new.events):  # the crossfade is its real start
        with editing(rig):
            new.start, new.fade_in = fade.frame, fade.length
            new.easing, new.shape = fade.easing, fade.shape
    elif levels.min() < 1:
        add_event(rig, new, replace(fade, type="FADE_IN"))
    else:  # it has been playing underneath, and only needs uncovering
        return report
    if old.priority != new.priority:
        cause = "the clips have different priorities, so the crossfade sags midway"
        report.warn(new.action.name, cause, f"Set its priority to {old.priority}")
    return report


def set_priorities(
    rig: Object, clip: GamekilnClip, names: Iterable[str], kinds: Iterable[str], priority: int
) -> None:
    """Give the `kinds` of channel of some bones a priority, `LEFT_OUT` or `INHERIT`."""
    _change_priorities(rig, clip, dict.fromkeys(names, dict.fromkeys(kinds, priority)))


def _change_priorities(rig: Object, clip: GamekilnClip, changes: dict[str, dict[str, int]]) -> None:
    aliases = renames.bone_aliases(rig)
    with editing(rig):
        places = {aliases.get(bone.name, bone.name): i for i, bone in enumerate(clip.bones)}
        for given, change in changes.items():
            name = aliases.get(given, given)
            bone = clip.bones[places[name]] if name in places else clip.bones.add()
            bone.name = name
            write_priorities(replace(read_priorities(bone), **change), bone)
        for index in reversed(range(len(clip.bones)) if not rig.override_library else ()):
            if read_priorities(clip.bones[index]) == Priorities():
                clip.bones.remove(index)
        clip.active_bone = max(min(clip.active_bone, len(clip.bones) - 1), 0)


def leave_out_resting(rig: Object, index: int) -> Report:
    """Leave out each rotation, location and scale that the clip's Action only holds at rest."""
    binding, clip = Rigging(rig).binding, rig.gamekiln_stack.clips[index]
    source, skeleton = binding.sources[index], binding.skeleton
    if source is None:
        raise KilnError(f"Clip {index + 1}", "it has no Action", "Choose one")
    count = min(int(2 * (source.last - source.first)) + 1, 20_000)
    times = np.union1d(np.linspace(source.first, source.last, count), source.key_times())
    turn, shift = np.zeros(len(source.rotations)), np.zeros(len(source.values))
    for some in np.array_split(times, len(times) // 256 + 1):
        pose = source.sample(some, engine=False)
        angles = angle_between(pose.rotations, skeleton.rest_rotations[source.rotations])
        turn = np.maximum(turn, angles.max(axis=0))
        shift = np.maximum(shift, np.abs(pose.values - skeleton.rest_values[source.values]).max(0))
    moving: dict[str, dict[str, bool]] = {}
    for place, angle in zip(source.rotations, turn, strict=True):
        moving.setdefault(skeleton.rotation_parts[place], {})["rotation"] = angle > _AT_REST
    for place, distance in zip(source.values, shift, strict=True):
        kinds = moving.setdefault(skeleton.value_parts[place], {})
        kind = "location" if skeleton.is_location[place] else "scale"
        kinds[kind] = kinds.get(kind, False) or distance > _AT_REST
    still = {name for name, kinds in moving.items() if name and not any(kinds.values())}
    changes = {
        name: {kind: LEFT_OUT for kind in KINDS if name in still or not kinds.get(kind, True)}
        for name, kinds in moving.items()
        if name and not all(kinds.values())
    }
    _change_priorities(rig, clip, changes)
    summary = f"Left out {counted(len(still), 'resting bone')}"
    if partly := len(changes) - len(still):
        summary += f", and the resting channels of {partly} more"
    return Report(summary)
