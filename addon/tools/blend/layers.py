"""Storing stacks in an export of Actions, so that a runtime can layer the clips itself."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ...core.blend import runtime, stack_file, tagging
from ...core.blend.joints import LAYERS, SOURCE, Joints
from ...core.blend.stack import Stack
from ...core.model.scene_graph import Clip, ClipRange, Model, Node
from ...core.playback.player import Player
from ...core.progress import finish
from ...core.report import Report, length, listed
from ...live.blend import bake_marks, observing, recording
from ...live.blend.evaluator import StackEvaluator, scene_frames
from ...scene.blend import lookup
from ...scene.blend.channels import ROTATIONS
from ...scene.blend.tracks import RigIndex, frame_range
from ...scene.export.clips import SceneClip
from ...scene.state import frames_per_second, time_stretch
from . import refresh, stacks

if TYPE_CHECKING:
    from bpy.types import Context, Object, Scene

Y_UP = np.array([[1.0, 0, 0], [0, 0, 1], [0, -1, 0]])
_COMPARED_FRAMES = 32
_NOTICEABLE = 0.004  # of the rig's size: 7 mm on a person


def store(
    context: Context,
    model: Model,
    nodes: Mapping[Node, tuple[Object, str]],
    clips: Mapping[ClipRange, SceneClip],
    report: Report,
    *,
    travels: bool = True,
) -> None:
    """Fill the model's extras, and warn where a runtime's blend would differ from the preview.

    An export of the timeline stores nothing, and is only checked for motion that it loses.
    `nodes` has the object and bone that each node stands for. Without `travels`, the export has
    moved or removed root motion, and differs on purpose.
    """
    scene, objects = context.scene, dict.fromkeys(obj for obj, _ in nodes.values())
    if not (played := {c: clips[c.source] for c in model.clips if c.source.is_action}):
        if clips:
            refresh.warn_of_lost_motion(context, objects, report)
        return
    rigs = list(dict.fromkeys(obj for obj, bone in nodes.values() if bone))
    tagging.name_nodes(model, {node: (obj.name_full, bone) for node, (obj, bone) in nodes.items()})
    for clip, own in played.items():
        clip.extras[LAYERS] = {
            "action": lookup.unique_name("Action", own.action),
            "frames": frame_range(own.action),
            "zero": clip.source.first * time_stretch(scene),
            "markers": [[marker.name, marker.frame] for marker in own.action.pose_markers],
            "keyed": {},
            "shapes": {},
        }
    for rig in rigs:
        tagging.add_rests(model, rig.name_full, observing.rig_poses(rig, scene))
        _add_channels(model, rig, played, objects)
    stacked = [rig for rig in rigs if stacks.sources(rig)]
    evaluators = {rig: finish(recording.fresh(rig, scene, scene_frames(scene))) for rig in stacked}
    complete = {r: e for r, e in evaluators.items() if _has_its_clips(r, e, model, report)}
    for rig, evaluator in evaluators.items():
        bake_marks.warn_if_outdated(rig, scene, report)
        if rig.gamekiln_stack.preview and (len(evaluator.mixer.sources) > 1 or evaluator.head):
            cause = "its stack is not baked, so the file has the separate clips but not their blend"
            report.warn(rig.name, cause, "Bake it in the Blend panel, unless your game layers them")
    if not complete:
        return
    model.extras[LAYERS] = {
        "version": runtime.VERSION,
        "fps": frames_per_second(scene),
        "stretch": time_stretch(scene),
        "frames": scene_frames(scene)[[0, -1]].tolist(),
        "playing": _playing(objects, played, complete),
        "stacks": [_entry(rig, evaluator, model) for rig, evaluator in complete.items()],
    }
    player = runtime.LayerPlayer(model)
    for rig, evaluator in complete.items() if travels else ():
        _compare(rig, scene, evaluator, player, nodes, report)


def _add_channels(
    model: Model, rig: Object, played: Mapping[Clip, SceneClip], objects: Mapping[Object, Any]
) -> None:
    index, joints, stacked = RigIndex(rig), Joints(model, rig.name_full), stacks.sources(rig)
    keys = {obj.name_full: getattr(obj.data, "shape_keys", None) for obj in objects}
    for clip, own in played.items():
        if rig not in own.players and own.action not in stacked:
            continue
        keyed: dict[tuple[str, str], set[int]] = {}
        slot = getattr(own.players.get(rig), "identifier", "")
        for key, part, prop, item in index.tracks(own.action, slot).found:
            for name, block in keys.items() if key and prop == "value" else ():
                if block and block.name_full == key:
                    clip.extras[LAYERS]["shapes"].setdefault(name, []).append(part)
            if not key:
                keyed.setdefault((part, "rotation" if prop in ROTATIONS else prop), set()).add(item)
        if rig in own.players:
            clip.extras[LAYERS]["keyed"][rig.name_full] = tagging.keyed_channels(
                joints, clip, keyed
            )


def _has_its_clips(rig: Object, evaluator: StackEvaluator, model: Model, report: Report) -> bool:
    known = runtime.clips_by_action(model)
    saved = rig.gamekiln_stack.clips
    needed = (i for i, source in evaluator.mixer.sources.items() if _moves_bones(source))
    names = (lookup.unique_name("Action", saved[index].action) for index in needed)
    if lacking := [name for name in names if name not in known]:
        cause = f"its stack plays {listed(lacking)}, which the file lacks, so it is left out"
        report.warn(rig.name, cause, "Export those Actions too, or set Clips to Timeline")
    return not lacking


def _moves_bones(source: Any) -> bool:
    return bool(len(source.rotations) or len(source.values))


def _playing(
    objects: Mapping[Object, Any], played: Mapping[Clip, SceneClip], stacked: Mapping[Object, Any]
) -> dict[str, str]:
    """Each object's assigned Action, or else that of its shape keys, where the file has it."""
    names = {own.action: clip.extras[LAYERS]["action"] for clip, own in played.items()}
    return {
        obj.name_full: names[data.action]
        for obj in objects
        for owner in (getattr(obj.data, "shape_keys", None), obj)
        if (data := getattr(owner, "animation_data", None)) and data.action in names
        if not (obj in stacked and data.action in stacks.sources(obj))
    }


def _entry(rig: Object, evaluator: StackEvaluator, model: Model) -> dict[str, Any]:
    positions = [i for i, clip in enumerate(rig.gamekiln_stack.clips) if clip.action]
    stack, frames, rigging = stacks.get_stack(rig), evaluator.frames, evaluator.rigging
    stack = _as_renamed(stack, evaluator, positions)
    weights, schedule = evaluator.weights(frames), evaluator.mixer.schedule
    footfalls = {
        index: schedule.place(index, clocks[:-1] % schedule.length(index))[1]
        for group in schedule.groups.values()
        for index, clocks in zip(group.members, group.footfalls, strict=True)
    }
    entry = {
        "rig": rig.name_full,
        "stack": stack_file.unparse(stack),
        "idle": sorted({clip.action for clip in stack.clips} - {*runtime.clips_by_action(model)}),
        "weights": {
            str(number): tagging.short(weights[index])
            for number, index in enumerate(positions)
            if index in rigging.keyed | rigging.unpredictable
        },
        "footfalls": {str(positions.index(i)): tagging.short(at) for i, at in footfalls.items()},
    }
    if evaluator.follower:
        path = evaluator.target_points(frames) @ (Y_UP.T if model.up_axis == "Y" else np.eye(3))
        entry["face"] = tagging.short(evaluator.follower.axes)
        entry["target"] = tagging.short(path if np.ptp(path, axis=0).any() else path[:1])
    return entry


def _as_renamed(stack: Stack, evaluator: StackEvaluator, positions: list[int]) -> Stack:
    """With the bones under the names that they have now, and so in the file."""
    current = evaluator.stack
    pairs = zip(stack.clips, positions, strict=True)
    clips = tuple(replace(clip, bones=current.clips[index].bones) for clip, index in pairs)
    tracking = replace(stack.tracking, bone=evaluator.head or stack.tracking.bone)
    return replace(stack, clips=clips, root_motion=current.root_motion, tracking=tracking)


def _compare(
    rig: Object,
    scene: Scene,
    evaluator: StackEvaluator,
    layered: runtime.LayerPlayer,
    nodes: Mapping[Node, tuple[Object, str]],
    report: Report,
) -> None:
    """At both ends of each bone, and at the vertices of meshes with added joints or morphs."""
    model, every = layered.model, evaluator.frames
    fading = [np.rint((a + b) / 2) for a, b in evaluator.mixer.fades if every[0] <= a <= every[-1]]
    spread = np.linspace(every[0], every[-1], _COMPARED_FRAMES).round()
    frames = np.union1d(spread, np.minimum(fading[:_COMPARED_FRAMES], every[-1]))
    joints, player = Joints(model, rig.name_full), Player(model, model.metres)
    # Controls that bend no mesh may be in the file, but nobody sees them.
    bones = [n for n in joints.skeleton.bones if rig.data.bones[n].use_deform]
    added = {node for node in joints.nodes.values() if node.extras[SOURCE].get("added")}
    meshes = {
        node: obj
        for node, (obj, _) in nodes.items()
        if obj.type == "MESH" and node.skin and node.geometry
        if not added.isdisjoint(node.skin.joints)
        or (node.geometry.morphs and obj.find_armature() == rig)
    }
    worst = 0.0, "", 0.0
    for posed, frame in zip(observing.stepping(rig, scene, frames, evaluator), frames, strict=True):
        player.pose(*layered.pose((frame - every[0]) / layered.rate))
        for name in bones:
            ends = np.array([[0, 0, 0, 1], [0, joints.nodes[name].bone_length, 0, 1]])
            apart = player.world(joints.nodes[name]) - posed[rig.pose.bones.find(name)]
            worst = max(worst, (_farthest(ends @ apart.T), name, frame))
        for node, obj in meshes.items():
            if len(ours := player.vertices(node)) == len(theirs := observing.vertices(obj)):
                worst = max(worst, (_farthest(ours - theirs), obj.name, frame))
    gap, name, frame = worst
    if gap > _NOTICEABLE * evaluator.binding.skeleton.size * max(rig.matrix_world.to_scale()):
        why = "a game has only the exported clips to blend"
        if any(len(bone.constraints) for bone in rig.pose.bones):
            why = "a game blends its joints after the constraints"
        cause = (
            f"{why}, so its layers differ from the preview by up to {length(gap, model.metres)} "
            f"('{name}', frame {frame:g})"
        )
        report.warn(rig.name, cause, "For the exact motion, set Clips to Timeline")


def _farthest(offsets: np.ndarray) -> float:
    return float(np.linalg.norm(offsets, axis=1).max(initial=0))
