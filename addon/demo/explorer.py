"""The explorer as Blender data: a rig, a skinned mesh, and her Walk, Carry and Wave Actions."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import bpy
import numpy as np
from bpy.types import Action, Context, Object
from mathutils import Euler

from ..scene import arrays
from ..scene.compat import actions
from . import figure, lathe, models

STRIDE_FRAMES = 24
STRIDES = 9
"""So many take her once around a circle to her left."""
RADIUS = 1.45

Pose = Mapping[str, lathe.Point]
"""Degrees for each bone, about the rig's own axes: X swings a limb backward, Y rolls, Z turns."""


def _walk(phase: float) -> Pose:
    pose = {
        "hips": (0.0, 3 * math.cos(phase), -6 * math.sin(phase)),
        "chest": (4.0, -3 * math.cos(phase), 11 * math.sin(phase)),
        "head": (-4.0, 0.0, -5 * math.sin(phase)),
    }
    for side, own in (("L", phase), ("R", phase + math.pi)):
        thigh, knee = -27 * math.sin(own) - 6, 6 + 44 * max(0.0, math.cos(own + 0.5)) ** 2
        pose[f"thigh.{side}"] = (thigh, 0, 0)
        pose[f"shin.{side}"] = (knee, 0, 0)
        pose[f"foot.{side}"] = (-0.6 * (thigh + knee), 0, 0)
        pose[f"arm.{side}"] = (28 * math.sin(own), 0, 0)
        pose[f"forearm.{side}"] = (-22 + 14 * math.sin(own), 0, 0)
    return pose


def _carry(phase: float) -> Pose:
    return {
        "arm.L": (-72 + 3 * math.sin(2 * phase), -10, 20),
        "forearm.L": (-36, 0, 0),
        "lantern": (104 + 10 * math.sin(2 * phase + 1), 0, 8),
    }


def _wave(phase: float) -> Pose:
    swing = math.sin(2 * phase)
    return {
        "head": (-7, -9, 0),
        "arm.R": (-8, 92 + 6 * swing, 0),
        "forearm.R": (0, 34 + 24 * swing, 0),
        # Keyed, as an animator's clip would be. The stack's priorities keep it off the lantern.
        "arm.L": (0, -20, 0),
        "forearm.L": (-10, 0, 0),
    }


def add(context: Context) -> tuple[Any, Any, dict[str, Any]]:
    """Add her to the scene. Returns the rig, the mesh object and the Actions by their role."""
    rig = _add_rig(context)
    body = _add_body(context, rig)
    poses = {"Walk": _walk, "Carry": _carry, "Wave": _wave}
    clips = {name: _loop(rig, name, pose) for name, pose in poses.items()}
    bounce = [(0, 0.018 * math.cos(2 * phase) - 0.02, 0) for phase in _phases()]
    _key(clips["Walk"], rig, "hips", "location", bounce)
    return rig, body, clips


def send_round(rig: Object, walk: Action) -> None:
    """Make the walk carry her root bone one stride along the circle."""
    turns = _phases() / STRIDES
    path = np.c_[RADIUS * (1 - np.cos(turns)), -RADIUS * np.sin(turns), 0 * turns]
    _key(walk, rig, "root", "location", path, travels=True)
    headings = [Euler((0, 0, turn)).to_quaternion() for turn in turns]
    _key(walk, rig, "root", "rotation_quaternion", headings, travels=True)


def _add_rig(context: Context) -> Any:
    armature = bpy.data.armatures.new("Explorer")
    armature.display_type = "STICK"
    rig = bpy.data.objects.new("Explorer", armature)
    context.scene.collection.objects.link(rig)
    context.view_layer.objects.active = rig
    bpy.ops.object.mode_set(mode="EDIT")
    for joint in figure.joints():
        bone = armature.edit_bones.new(joint.name)
        bone.head, bone.tail = joint.head, joint.tail
        bone.parent = armature.edit_bones.get(joint.parent)
    bpy.ops.object.mode_set(mode="OBJECT")
    return rig


def _add_body(context: Context, rig: Object) -> Any:
    shape = lathe.assemble(figure.parts())
    body = models.add(context, "Explorer Body", shape)
    body.data.shade_smooth()
    models.show_paint(body)
    for bone, weights in shape.weights.items():
        group = body.vertex_groups.new(name=bone)
        for weight in np.unique(weights[weights > 0]):
            group.add(np.flatnonzero(weights == weight).tolist(), float(weight), "REPLACE")
    body.parent = body.modifiers.new("Armature", "ARMATURE").object = rig
    return body


def _phases() -> np.ndarray:
    return np.linspace(0, 2 * math.pi, STRIDE_FRAMES // 2 + 1)


def _loop(rig: Object, name: str, pose_at: Callable[[float], Pose]) -> Any:
    action = bpy.data.actions.new(name)
    action.use_fake_user = True
    poses = [pose_at(phase) for phase in _phases()]
    for bone in poses[0]:
        rest = rig.data.bones[bone].matrix_local.to_quaternion()
        turns = [Euler(np.radians(pose[bone]).tolist()).to_quaternion() for pose in poses]
        _key(action, rig, bone, "rotation_quaternion", [rest.inverted() @ q @ rest for q in turns])
    return action


def _key(
    action: Action, rig: Object, bone: str, channel: str, values: Any, *, travels: bool = False
) -> None:
    frames = np.linspace(1, 1 + STRIDE_FRAMES, len(values))
    for index, column in enumerate(np.array(values).T):
        curve = actions.new_fcurve(action, rig, f'pose.bones["{bone}"].{channel}', index, bone)
        curve.keyframe_points.add(len(frames))
        arrays.write(curve.keyframe_points, "co", np.c_[frames, column])
        if travels:  # at a steady speed
            for point in curve.keyframe_points:
                point.interpolation = "LINEAR"
        else:
            curve.modifiers.new("CYCLES")
        curve.update()
