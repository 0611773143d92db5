"""Summaries of what a preview depends on. While they stay equal, its work can be kept."""

from typing import Any

import bpy
import numpy as np
from bpy.types import Object, Scene

from ...core.blend.skeleton import upright
from ...scene import arrays
from ...scene.blend import channels, forward_kinematics, ticker
from ...scene.blend.binding import Binding
from ...scene.compat import actions
from .evaluator import tracked_bone


def outline(rig: Object, scene: Scene) -> tuple[Any, ...]:
    """Cheap enough to check on every frame."""
    render = scene.render
    return (
        len(rig.gamekiln_stack.clips),
        len(bpy.data.actions),
        (scene.frame_start, scene.frame_end, render.fps, render.fps_base),
        (render.frame_map_old, render.frame_map_new),
    )


def structure(rig: Object, binding: Binding) -> tuple[Any, ...]:
    """What a binding depends on, besides the content of Actions."""
    bones, settings = rig.pose.bones, rig.gamekiln_stack
    # Finding a rig's shape keys looks at every object, which only their clips are worth.
    keys = channels.shape_keys(rig) if binding.may_use_shapes else []
    return (
        bones.keys(),
        arrays.read(bones, "rotation_mode", 1, np.int32).tobytes(),
        (rig.rotation_mode, channels.is_locked(rig), tracked_bone(rig), _playing(rig)),
        [(_uid(clip.action), clip.slot, clip.mirror) for clip in settings.clips],
        (settings.mode, settings.root_motion, upright(arrays.matrix(rig.matrix_world)).tobytes()),
        arrays.read(rig.data.bones, "matrix_local", 16).tobytes(),
        [[(m.name, m.frame) for m in c.action.pose_markers] for c in settings.clips if c.action],
        [(key.name_full, key.key_blocks.keys(), _playing(key)) for key in keys],
    )


def tracking_inputs(rig: Object, binding: Binding) -> tuple[Any, ...]:
    """What head tracking takes as fixed."""
    if not (bone := tracked_bone(rig)):
        return ()
    target = rig.gamekiln_stack.tracking.target
    head = forward_kinematics.standing(rig, binding.aliases.get(bone, ""), binding.before)
    return head, forward_kinematics.standing(target, "", binding.before if target == rig else {})


def _playing(owner: actions.Animatable) -> tuple[Any, ...]:
    data = owner.animation_data
    if data is None:
        return ()
    slot = actions.assigned_slot(data)
    tracks = [
        (track.mute, [(strip.mute, _uid(strip.action)) for strip in track.strips])
        for track in data.nla_tracks
    ]
    mixing = data.use_nla, data.action_influence == 1, data.action_blend_type
    return _uid(data.action), slot and slot.handle, ticker.driven_paths(owner), tracks, mixing


def _uid(block: bpy.types.ID | None) -> int | None:
    return block.session_uid if block else None
