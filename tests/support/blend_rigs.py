"""Rigs, Actions and stack files for the tests of Blend."""

import json
import math
from itertools import count

import bpy
import numpy as np
import pytest
from mathutils import Matrix, Quaternion

from gamekiln.addon.scene.compat import actions

_files = count()


def make_rig(bones=("hips", "spine", "head"), name="Rig", matrices=None, parents=None):
    """An active armature. By default its bones stand on each other, each 1 long."""
    rig = bpy.data.objects.new(name, bpy.data.armatures.new(name))
    bpy.context.scene.collection.objects.link(rig)
    bpy.context.view_layer.objects.active = rig
    bpy.ops.object.mode_set(mode="EDIT")
    made = []
    for index, bone_name in enumerate(bones):
        bone = rig.data.edit_bones.new(bone_name)
        bone.head, bone.tail = (0, 0, index), (0, 0, index + 1)
        if matrices:
            bone.matrix = matrices[index]
        parent = parents[index] if parents else index - 1
        bone.parent = made[parent] if parent >= 0 else None
        made.append(bone)
    bpy.ops.object.mode_set(mode="OBJECT")
    return rig


def rig_of_case(case):
    """The skeleton of a case of blend_vectors.json."""
    matrices = []
    for bone in case["skeleton"]:
        turn = Quaternion(bone["rest_rotation"]).normalized()
        local = Matrix.LocRotScale(bone["rest_translation"], turn, None)
        matrices.append(local if bone["parent"] < 0 else matrices[bone["parent"]] @ local)
    names, parents = ([bone[key] for bone in case["skeleton"]] for key in ("name", "parent"))
    return make_rig(names, matrices=matrices, parents=parents)


def bone_path(bone, prop):
    dot = "" if prop.startswith("[") else "."
    return f'pose.bones["{bpy.utils.escape_identifier(bone)}"]{dot}{prop}'


def make_action(name, owner, tracks, interpolation="LINEAR", action=None):
    """`tracks` maps a data path, or (bone, property), to {frame: values}. None skips a value."""
    action = action or bpy.data.actions.new(name)
    for where, keys in tracks.items():
        path = where if isinstance(where, str) else bone_path(*where)
        rows = [value if hasattr(value, "__len__") else [value] for value in keys.values()]
        for item, values in enumerate(zip(*rows, strict=True)):
            if values[0] is not None:
                curve = actions.new_fcurve(action, owner, path, item)
                curve.keyframe_points.add(len(keys))
                for point, *co in zip(curve.keyframe_points, keys, values, strict=True):
                    point.co, point.interpolation = co, interpolation
                curve.update()
    return action


def turn(degrees, axis=(0, 0, 1)):
    return tuple(Quaternion(axis, math.radians(degrees)))


def make_pose(name, rig, **degrees):
    """A one-key Action that turns bones about their Z axes."""
    tracks = {(bone, "rotation_quaternion"): {1: turn(angle)} for bone, angle in degrees.items()}
    return make_action(name, rig, tracks)


def load(folder, *clips, **rest):
    path = folder / f"stack{next(_files)}.json"
    path.write_text(json.dumps({"version": 1, "clips": clips, **rest}))
    assert bpy.ops.gamekiln.load_stack(filepath=str(path)) == {"FINISHED"}
    return path


def evaluated(obj, frame=None):
    if frame is not None:
        bpy.context.scene.frame_set(math.floor(frame), subframe=frame % 1)
    return obj.evaluated_get(bpy.context.evaluated_depsgraph_get())


def matrices(rig, frame=None):
    """Every bone's evaluated world matrix."""
    seen = evaluated(rig, frame)
    return np.array([seen.matrix_world @ bone.matrix for bone in seen.pose.bones], float)


def film(rig, frames):
    return np.array([matrices(rig, frame) for frame in frames])


def angle(rig, bone, frame=None):
    """How far a bone is turned about its own Z axis, in degrees."""
    basis = evaluated(rig, frame).pose.bones[bone].matrix_basis
    return math.degrees(math.atan2(basis[1][0], basis[0][0]))


def keys_of(action):
    return {
        (curve.data_path, curve.array_index): [tuple(p.co) for p in curve.keyframe_points]
        for curve in actions.fcurves(action)
    }


def reopen(folder, name="saved.blend"):
    bpy.ops.wm.save_as_mainfile(filepath=str(folder / name))
    bpy.ops.wm.open_mainfile(filepath=str(folder / name))


def add_face(rig, bone="head"):
    """A triangle skinned to one bone. Smile moves its first vertex along X, and Blink along Y."""
    mesh = bpy.data.meshes.new("Face")
    mesh.from_pydata([(0, 0, 0), (1, 0, 0), (0, 0, 1)], [], [(0, 1, 2)])
    face = bpy.data.objects.new("Face", mesh)
    bpy.context.scene.collection.objects.link(face)
    face.shape_key_add(name="Basis")
    for name, place in (("Smile", (1, 0, 0)), ("Blink", (0, 1, 0))):
        key = face.shape_key_add(name=name, from_mix=False)
        key.data[0].co, key.value = place, 0
    face.vertex_groups.new(name=bone).add([1, 2], 1, "REPLACE")
    face.modifiers.new("Skin", "ARMATURE").object = rig
    return face


def add_empty(name, location):
    empty = bpy.data.objects.new(name, None)
    empty.location = location
    bpy.context.scene.collection.objects.link(empty)
    return empty


def select_bones(rig, *names):
    for bone in rig.pose.bones:
        (bone if hasattr(bone, "select") else bone.bone).select = bone.name in names


LEGS = {"thigh.L": 1, "thigh.R": -1}


def make_biped(name="Rig", roll=0.0):
    """Faces -Y. The right side's bones have another roll, so that mirroring cannot just copy."""
    bones = {
        "hips": ((0, 0, 1), (0, 0, 1.2), None),
        "spine": ((0, 0, 1.2), (0, 0.02, 1.5), "hips"),
        "head": ((0, 0, 1.5), (0, 0, 1.8), "spine"),
    }
    for side, x in (("L", 1), ("R", -1)):
        bones[f"thigh.{side}"] = (0.1 * x, 0, 1), (0.1 * x, 0, 0), "hips"
        bones[f"arm.{side}"] = (0.2 * x, 0, 1.5), (0.5 * x, 0.05, 1.4), "spine"
        bones[f"hand.{side}"] = (0.5 * x, 0.05, 1.4), (0.8 * x, 0, 1.3), f"arm.{side}"
    rig = make_rig(bones, name, parents=[-1] * len(bones))
    bpy.ops.object.mode_set(mode="EDIT")
    for bone in rig.data.edit_bones:
        bone.head, bone.tail, parent = bones[bone.name]
        bone.parent = rig.data.edit_bones.get(parent or "")
        bone.roll = roll if bone.name in ("arm.R", "hand.R") else 0
    bpy.ops.object.mode_set(mode="OBJECT")
    return rig


def make_gait(name, rig, length, swing, stride=0.0, phase=0.0, turning=0.0, sway=0.0):
    """A cycle from frame 1. The legs swing `swing` degrees; the hips go `stride` on an arc."""
    parts = np.linspace(0, 1, length + 1)
    waves, frames = np.sin(2 * np.pi * (parts + phase)), (1 + parts * length).tolist()
    tracks = {
        (leg, "rotation_quaternion"): [turn(swing * sign * wave, (1, 0, 0)) for wave in waves]
        for leg, sign in LEGS.items()
    }
    angles = np.radians(turning) * parts
    ground = -1j * stride * parts * np.sinc(angles / math.tau) * np.exp(0.5j * angles)
    tracks["hips", "location"] = [(at.real, 0, -at.imag) for at in ground]
    tracks["hips", "rotation_quaternion"] = [
        turn(a, (0, 1, 0)) for a in turning * parts + sway * waves
    ]
    return make_action(name, rig, {k: dict(zip(frames, v, strict=True)) for k, v in tracks.items()})


def add_body(rig):
    """A small triangle at the tail of each bone that deforms."""
    bones = [bone for bone in rig.data.bones if bone.use_deform]
    corners = [(0, 0, 0), (0.1, 0, 0), (0, 0.05, 0.1)]
    mesh = bpy.data.meshes.new("Body")
    points = [np.add(bone.tail_local, corner) for bone in bones for corner in corners]
    mesh.from_pydata(points, [], np.arange(len(points)).reshape(-1, 3).tolist())
    body = bpy.data.objects.new("Body", mesh)
    bpy.context.scene.collection.objects.link(body)
    for number, bone in enumerate(bones):
        body.vertex_groups.new(name=bone.name).add(range(3 * number, 3 * number + 3), 1, "REPLACE")
    body.modifiers.new("Skin", "ARMATURE").object = body.parent = rig
    return body


def every_kind(rig):
    """Clips for a biped that has a Walk, with each option that the engine lacks."""
    make_pose("Aim", rig, spine=20, **{"arm.R": 50})
    make_action("Nod", rig, {("head", "rotation_quaternion"): {1: turn(0), 9: turn(20)}})
    make_gait("Arc", rig, 20, 40, stride=3, turning=50, sway=10, phase=0.6)
    add_empty("Ball", (3, -6, 2))
    return [
        {"action": "Walk", "loop": True}
        | {"start": 1, "sync": "Gait", "weight_keys": [[1, 1], [50, 0.2]]},
        {"action": "Arc", "start": 9, "loop": True, "fade_in": 1, "sync": "Gait", "mirror": True},
        {"action": "Aim", "start": 5, "priority": 2, "space": "armature"}
        | {"bones": {"spine": {"weight": 0.5}}},
        {"action": "Nod", "start": 3, "range_start": 2, "range_end": 8, "repeat": 4}
        | {"additive": True},
    ]


def near(value):
    return pytest.approx(value, abs=1e-3)
