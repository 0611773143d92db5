"""Samples that are worked out from F-curves are Blender's own."""

import bpy
import numpy as np
import pytest
from mathutils import Matrix

from gamekiln.addon.core.model.scene_graph import ClipRange
from gamekiln.addon.scene.compat import actions
from gamekiln.addon.scene.export.keyed_scene import keyed_scene
from gamekiln.addon.scene.export.transforms import TransformSampler
from support import export_scenes as build
from support.export_scenes import judged, key

MODES = ["QUATERNION", "AXIS_ANGLE", "XYZ", "ZXY", "YXZ"]
ROTATIONS = {"QUATERNION": "rotation_quaternion", "AXIS_ANGLE": "rotation_axis_angle"}


def shaken(item, random):
    item.rotation_mode = random.choice(MODES)
    for path in ("location", ROTATIONS.get(item.rotation_mode, "rotation_euler"), "scale"):
        width = len(getattr(item, path))
        values = {f: random.uniform(0.5, 1.5, width) for f in random.uniform(-5, 90, 4).tolist()}
        if random.random() < 0.3:
            setattr(item, path, values.popitem()[1])
        else:
            key(item, path, values, random.choice(["LINEAR", "BEZIER", "CONSTANT", "BOUNCE"]))


def character(seed=0):
    """A rig on a moving platform, with a skin and a keyed prop in its hand."""
    random = np.random.default_rng(seed)
    bpy.context.scene.frame_end = 80
    rig = build.rig(bones=("a", "b", "c", "d"), parent=build.link("Platform"))
    bpy.ops.object.mode_set(mode="EDIT")
    for bone in rig.data.edit_bones:
        bone.roll, bone.use_connect = random.normal(), random.random() < 0.5
    bpy.ops.object.mode_set(mode="OBJECT")
    build.skin(build.tube(), rig)
    prop = build.box(parent=rig, parent_type="BONE", parent_bone="c")
    prop.matrix_parent_inverse = Matrix.Translation((1, 2, 3)) @ Matrix.Rotation(1, 4, "X")
    build.box("Charm", parent=prop, location=(0, 1, 0), delta_location=(1, 0, 0))
    for item in (rig.parent, prop, *rig.pose.bones):
        shaken(item, random)
    return rig


def worst_slip():
    """How far the samples are from Blender's. None if Blender is left to give them."""
    scene, sampler = bpy.context.scene, TransformSampler(bpy.context, None)
    for obj in scene.objects:
        obj.modifiers.clear()  # an export turns them off
        sampler.of_object(obj)
    frames = np.arange(1, 80, 0.25)
    with sampler.playback() as ask:
        keyed = keyed_scene(scene, sampler, ClipRange("", 1, 80), ask)
        pairs = zip(keyed.samples(frames), map(ask, frames), strict=True) if keyed else ()
        return max((np.abs(a.transforms - b.transforms).max() for a, b in pairs), default=None)


@pytest.mark.parametrize("seed", range(6))
def test_keys_and_parents_give_blender_s_transforms(seed):
    rig = character(seed)
    first, second, *_ = actions.fcurves(rig.animation_data.action)
    first.mute = True
    second.modifiers.new("NOISE")
    assert worst_slip() < 1e-4


def briefly(target, path, usual, other):
    """Between two of the frames that Blender is asked about."""
    key(target, path, {3: usual, 4: other, 5: usual})


def a_constraint(rig):
    briefly(rig.pose.bones["b"].constraints.new("LIMIT_ROTATION"), "influence", 0, 1)


def a_driver(rig):
    rig.driver_add("location", 0).driver.expression = "frame == 4"


def a_delta(rig):
    briefly(rig, "delta_location", (0, 0, 0), (1, 0, 0))


def a_strip(rig):
    briefly(box := build.box("Late"), "location", (0, 0, 0), (1, 0, 0))
    build.put_away(box, "Jump", in_nla=True)


def a_bone_setting(rig):
    briefly(rig.data.bones["b"], "use_inherit_rotation", True, False)


def a_shape_on_a_path(rig):
    build.box("Rider", parent=build.link("Path", bpy.data.curves.new("Path", "CURVE")))


@pytest.mark.parametrize(
    "disturb", [a_constraint, a_driver, a_delta, a_strip, a_bone_setting, a_shape_on_a_path]
)
def test_whatever_else_moves_a_thing_is_left_to_blender(disturb):
    disturb(character())
    assert worst_slip() is None


def test_a_frame_handler_is_left_to_blender():
    character()
    bpy.app.handlers.frame_change_pre.append(lambda *_: None)
    try:
        assert worst_slip() is None
    finally:
        bpy.app.handlers.frame_change_pre.pop()


@pytest.mark.parametrize("clips", ["SCENE", "ACTIONS"])
def test_a_long_clip_plays_as_in_blender_with_few_frames_set(tmp_path, monkeypatch, clips):
    build.arm(last=200)
    asked, sample = [], TransformSampler.sample
    monkeypatch.setattr(TransformSampler, "sample", lambda own: asked.append(1) or sample(own))
    judged(tmp_path, clips=clips)
    assert len(asked) < 20
