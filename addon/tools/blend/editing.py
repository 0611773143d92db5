"""The edits behind the panel's buttons."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ...core.blend import analysis
from ...core.blend.mirror import twin
from ...core.blend.mixer import as_played
from ...core.blend.stack import KINDS, LEFT_OUT, TOP_PRIORITY, Clip, Event, Priorities
from ...core.blend.stack_file import CLIP_LIMIT
from ...core.errors import KilnError
from ...core.report import Button, Report, counted, listed
from ...live.blend import checks, preview
from ...live.blend.evaluator import Rigging, StackEvaluator
from ...scene.blend import keying, renames, weights
from ...settings.blend import (
    add_entry,
    append_clip,
    editing,
    read_priorities,
    read_stack,
    write_priorities,
)
from ...settings.properties import write_options
from . import stacks

if TYPE_CHECKING:
    from bpy.types import Action, Context, Object

    from ...scene.arrays import Items
    from ...settings.blend import GamekilnClip

FADE = 0.15  # seconds, the game's own default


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
    report, index = (
        Report(f"Added '{action.name}' at frame {clip.start:g}"),
        len(settings.clips) - 1,
    )
    if not settings.root_motion and (root := _carried_bone(context, rig, index)):
        settings.root_motion = root
        report.summary += f", with root motion on '{root}'"
    stacks.start_preview(context, rig)
    evaluator = preview.evaluator_for(rig, scene)
    checks.review(rig, scene, evaluator, report)
    if frozen := _frozen_bones(evaluator, index):
        cause = f"it holds {listed(frozen, 3)} at rest, which freezes them in the clips below"
        button = Button("Leave Out Resting", "gamekiln.leave_out_resting", {"clip": index})
        report.warn(action.name, cause, "Leave out the bones that it does not move", button)
    return report


def _carried_bone(context: Context, rig: Object, index: int) -> str:
    """The bone that the clip's Action takes ever further in Blender, by a Cycles modifier."""
    binding = preview.evaluator_for(rig, context.scene).binding
    source, tracks = binding.sources[index], binding.tracks[index]
    if not (source and tracks and tracks.accumulating):
        return ""
    bone = analysis.travelling_bone(binding.skeleton, source, 1e-3)
    return bone if bone in tracks.accumulating else ""


def _frozen_bones(evaluator: StackEvaluator, index: int) -> list[str]:
    """Those that a clip holds at rest over other clips that move them."""
    mixer, skeleton = evaluator.mixer, evaluator.binding.skeleton
    if index not in mixer.sources or len(mixer.sources) < 2:
        return []
    moving = {i: analysis.leaves_rest(skeleton, s) for i, s in mixer.sources.items()}
    hidden = [moves & (mixer.priorities[i] >= 0) for i, moves in moving.items() if i != index]
    parts = np.array([*skeleton.rotation_parts, *skeleton.value_parts])
    frozen = parts[np.any(hidden, axis=0) & (mixer.priorities[index] >= 0)]
    return sorted({*frozen.tolist()} - {"", *parts[moving[index]].tolist()})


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


def set_priorities(
    rig: Object, clip: GamekilnClip, names: Iterable[str], kinds: Iterable[str], priority: int
) -> None:
    """Give the `kinds` of channel of some bones a priority, `LEFT_OUT` or `INHERIT`."""
    _change_priorities(rig, clip, dict.fromkeys(names, dict.fromkeys(kinds, priority)))


def set_weights(rig: Object, clip: GamekilnClip, weights: Mapping[str, float]) -> None:
    _change_priorities(rig, clip, {name: {"weight": weight} for name, weight in weights.items()})


def falloff(rig: Object, tops: Collection[str], weight: float, length: int) -> dict[str, float]:
    """Weights that rise to `weight` over `length` bones, from the topmost of `tops` downward."""
    result = {}
    for bone in rig.pose.bones:
        lineage = enumerate([bone, *bone.parent_recursive], 1)
        if depth := max((depth for depth, link in lineage if link.name in tops), default=0):
            result[bone.name] = weight * min(depth / length, 1)
    return result


def mirror_clip(context: Context, rig: Object, index: int) -> None:
    """Turn mirroring on or off. The clip's entries for single bones change sides with it."""
    clip, names = (
        rig.gamekiln_stack.clips[index],
        preview.evaluator_for(rig, context.scene).binding.part_names,
    )
    with editing(rig):
        clip.mirror = not clip.mirror
        for bone in clip.bones:
            bone.name = twin(names.get(bone.name, bone.name), names)


def _change_priorities(rig: Object, clip: GamekilnClip, changes: dict[str, dict[str, Any]]) -> None:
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
    played = as_played(read_stack(rig).as_played().clips[index], source, skeleton)
    moves, count = (
        analysis.leaves_rest(skeleton, played, source.key_times()),
        len(skeleton.rotation_parts),
    )
    moving: dict[str, dict[str, bool]] = {}
    for place in played.rotations:
        moving.setdefault(skeleton.rotation_parts[place], {})["rotation"] = moves[place]
    for place in played.values:
        kinds = moving.setdefault(skeleton.value_parts[place], {})
        kind = "location" if skeleton.is_location[place] else "scale"
        kinds[kind] = kinds.get(kind, False) or moves[count + place]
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
