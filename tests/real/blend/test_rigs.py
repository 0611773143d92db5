"""Rigs and Actions as people build them, and the traps reported against other tools."""

import math

import bpy
import numpy as np
import pytest
from mathutils import Euler, Quaternion

from gamekiln.addon.live import status
from gamekiln.addon.scene.compat import actions
from support import shared
from support.blend_rigs import (
    add_face,
    angle,
    evaluated,
    film,
    keys_of,
    load,
    make_action,
    make_pose,
    make_rig,
    turn,
)

MODES = ["QUATERNION", "AXIS_ANGLE", "XYZ", "XZY", "YXZ", "YZX", "ZXY", "ZYX"]
PROPS = {"QUATERNION": "rotation_quaternion", "AXIS_ANGLE": "rotation_axis_angle"}


def mixed_rig():
    rig = make_rig([f'{mode} "a\\b" \u00e9' for mode in MODES])
    for bone, mode in zip(rig.pose.bones, MODES, strict=True):
        bone.rotation_mode = mode
    return rig


def wild_action(name, rig, seed, interpolation):
    random, tracks = np.random.default_rng(seed), {}
    for bone in rig.pose.bones:
        prop = PROPS.get(bone.rotation_mode, "rotation_euler")
        for keyed, width in ((prop, len(getattr(bone, prop))), ("location", 3)):
            frames = [1, *sorted(random.uniform(2, 19, 2)), 20]
            tracks[bone.name, keyed] = {f: random.normal(size=width) for f in frames}
        tracks[bone.name, "scale"] = {f: random.uniform(0.8, 1.2, 3) for f in (1, 20)}
    return make_action(name, rig, tracks, interpolation)


def as_played(rig, action, frames):
    actions.assign(rig, action)
    seen = film(rig, frames)
    actions.assign(rig, None)
    return seen


@pytest.mark.parametrize("interpolation", ["BEZIER", "LINEAR", "CONSTANT", "BOUNCE"])
def test_a_lone_clip_looks_as_its_action_does(interpolation, scene, tmp_path):
    scene.frame_end, rig = 30, mixed_rig()
    action = wild_action("Wild", rig, 1, interpolation)
    curves = actions.fcurves(action)
    curves[0].modifiers.new("NOISE")
    curves[5].modifiers.new("CYCLES").mode_after = "REPEAT_OFFSET"
    curves[12].extrapolation, curves[13].mute = "LINEAR", True
    frames = [*range(1, 31), 2.5, 7.25]
    wanted = as_played(rig, action, frames)
    load(tmp_path, {"action": "Wild"})
    assert np.allclose(film(rig, frames), wanted, atol=2e-4)
    bpy.ops.gamekiln.bake_blend()
    assert np.allclose(film(rig, frames[:30]), wanted[:30], atol=2e-4)


@pytest.mark.parametrize("mode", ["weighted", "engine"])
def test_a_bake_equals_the_preview_and_has_aligned_keys(mode, scene, tmp_path):
    scene.frame_end, rig = 40, mixed_rig()
    for seed in range(3):
        wild_action(f"A{seed}", rig, seed, "BEZIER")
    load(
        tmp_path,
        {"action": "A0", "loop": True, "speed": 0.7},
        {"action": "A1", "start": 5.5, "fade_in": 0.3, "fade_out": 0.2, "priority": 2},
        {"action": "A2", "weight": 0.4, "speed": -1, "loop": True},
        mode=mode,
    )
    previewed = film(rig, range(1, 41))
    bpy.ops.gamekiln.bake_blend()
    assert np.allclose(film(rig, range(1, 41)), previewed, atol=1e-4)
    for keys in keys_of(rig.animation_data.action).values():
        assert [frame for frame, _ in keys] == list(range(1, 41))


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("axis", [(0, 1, 0), (0.6, 0, 0.8), (1, 0, 0)])
def test_a_baked_spin_is_right_between_its_keys(mode, axis, scene, tmp_path):
    scene.frame_end, rig = 73, make_rig(["bone"])
    rig.pose.bones[0].rotation_mode = mode
    keys = {}
    for frame in range(1, 74):  # two turns, written with flips and jumps
        q = Quaternion(axis, math.radians(10 * (frame - 1)))
        as_axis = (q.angle, *q.axis)
        own = {"QUATERNION": q * (-1) ** frame, "AXIS_ANGLE": as_axis}
        keys[frame] = tuple(own[mode] if mode in own else q.to_euler(mode))
    make_action("Spin", rig, {("bone", PROPS.get(mode, "rotation_euler")): keys})
    load(tmp_path, {"action": "Spin"})
    bpy.ops.gamekiln.bake_blend()
    for frame in np.arange(1.5, 73):
        got = evaluated(rig, frame).pose.bones[0].matrix_basis.to_quaternion()
        assert abs(got.dot(Quaternion(axis, math.radians(10 * (frame - 1))))) > math.cos(0.05)


def test_euler_angles_keep_their_whole_turns(tmp_path):
    rig = make_rig(["wheel"])
    rig.pose.bones[0].rotation_mode = "XYZ"
    make_action("Roll", rig, {("wheel", "rotation_euler"): {1: (0, 0, 0), 11: (0, 20, 0)}})
    load(tmp_path, {"action": "Roll"})
    assert tuple(evaluated(rig, 9).pose.bones[0].rotation_euler) == pytest.approx(
        (0, 16, 0), abs=1e-4
    )


@pytest.mark.parametrize(("one", "other", "middle"), [(178, -178, 180), (20, 80 - 360, 50)])
def test_weighted_mode_takes_the_short_way(one, other, middle, tmp_path):
    rig = make_rig(["bone"])
    make_pose("A", rig, bone=one), make_pose("B", rig, bone=other)
    load(tmp_path, {"action": "A"}, {"action": "B"})
    assert abs(angle(rig, "bone")) == pytest.approx(middle, abs=1e-3)


def test_an_upper_body_clip_fades_in_over_a_walk_without_a_pop_or_a_mask(scene, tmp_path):
    scene.render.fps, rig = 20, make_rig(["leg", "arm"])
    make_pose("Walk", rig, leg=30, arm=10), make_pose("Wave", rig, arm=110)
    load(
        tmp_path, {"action": "Walk"}, {"action": "Wave", "start": 5, "fade_in": 0.5, "priority": 1}
    )
    for frame in np.arange(1, 20, 0.5):
        assert angle(rig, "arm", frame) == pytest.approx(
            np.interp(frame, [5, 15], [10, 110]), abs=1e-3
        )
        assert angle(rig, "leg") == pytest.approx(30, abs=1e-3)


def test_the_other_arm_eases_back_in_a_crossfade_to_a_one_arm_clip(scene, tmp_path):
    scene.render.fps, rig = 20, make_rig(["left", "right"])
    make_pose("Both", rig, left=60, right=60), make_pose("One", rig, right=60)
    load(tmp_path, {"action": "Both"}, {"action": "One"})
    scene.frame_set(5)
    bpy.ops.gamekiln.crossfade_clips(length=0.5)
    for frame in range(1, 20):
        assert angle(rig, "left", frame) == pytest.approx(
            np.interp(frame, [5, 15], [60, 0]), abs=1e-3
        )
        assert angle(rig, "right") == pytest.approx(60, abs=1e-3)


def test_a_track_for_a_missing_bone_moves_nothing_else_and_is_named(tmp_path):
    rig = make_rig()
    make_pose("Wag", rig, tail=90, head=20)
    load(tmp_path, {"action": "Wag"})
    assert [angle(rig, name) for name in ("hips", "spine", "head")] == pytest.approx(
        [0, 0, 20], abs=1e-4
    )
    assert "'tail', which the rig lacks" in status.reports["blend"].warnings[0]


def test_keys_in_another_rotation_mode_are_skipped_and_named(tmp_path):
    rig = make_rig()
    make_action("Old", rig, {("head", "rotation_euler"): {1: (0, 0, 1)}})
    load(tmp_path, {"action": "Old"})
    assert angle(rig, "head") == 0
    assert "another rotation mode" in status.reports["blend"].warnings[0]


def test_a_clip_moves_only_the_numbers_that_it_keys(tmp_path):
    rig = make_rig(["bone"])
    bone = rig.pose.bones[0]
    bone.rotation_mode, bone.rotation_euler, bone.location.y, bone.scale.x = (
        "XYZ",
        (0.3, 0, 0),
        5,
        2,
    )
    make_action("Side", rig, {("bone", "location"): {1: (1, None, None)}})
    tracks = {
        ("bone", "location"): {1: (None, None, 3)},
        ("bone", "rotation_euler"): {1: (None, None, 1)},
    }
    make_action("Up", rig, tracks)
    load(tmp_path, {"action": "Side"}, {"action": "Up", "priority": 1})
    assert (tuple(bone.location), bone.scale.x) == ((1, 5, 3), 2)
    assert np.allclose(bone.rotation_euler, Euler((0.3, 0, 1)), atol=1e-6)


def test_constraints_ik_and_drivers_act_on_top(scene, tmp_path):
    scene.frame_end = 10
    rig = make_rig(["upper", "lower", "goal", "copy", "driven"], parents=[-1, 0, -1, -1, -1])
    bones = rig.pose.bones
    for name, kind, source in (("lower", "IK", "goal"), ("copy", "COPY_ROTATION", "upper")):
        constraint = bones[name].constraints.new(kind)
        constraint.name, constraint.target, constraint.subtarget = kind, rig, source
    bones["driven"].driver_add("location", 0).driver.expression = "frame / 10"
    tracks = {
        ("goal", "location"): {1: (0.5, -0.5, 0), 10: (1, -1, 0.2)},
        ("lower", "rotation_quaternion"): {1: turn(20)},
        ("copy", 'constraints["COPY_ROTATION"].influence'): {1: 1, 10: 0.3},
        ("driven", "location"): {1: (7, 1, 1)},
    }
    wanted = as_played(rig, make_action("Reach", rig, tracks), range(1, 11))
    load(tmp_path, {"action": "Reach"})
    assert np.allclose(film(rig, range(1, 11)), wanted, atol=1e-5)
    bpy.ops.gamekiln.bake_blend()
    assert np.allclose(film(rig, range(1, 11)), wanted, atol=1e-5)


def test_properties_and_root_motion_blend_and_switches_follow_the_leader(tmp_path):
    rig = make_rig(["hand"])
    hand, rig.location = rig.pose.bones[0], (0, 0, 2)
    hand['i"k'], hand["space"] = 0.0, 0
    for name, amount in (("Low", 1), ("High", 5)):
        tracks = {("hand", '["i\\"k"]'): {1: amount}, ("hand", '["space"]'): {1: amount}}
        make_action(name, rig, tracks | {"location": {1: (amount, None, None)}})
    load(tmp_path, {"action": "Low"}, {"action": "High", "priority": 1, "weight": 0.75})
    assert (hand['i"k'], hand["space"], tuple(evaluated(rig).matrix_world.translation)) == (
        4,
        5,
        (4, 0, 2),
    )
    rig.gamekiln_stack.preview = False
    assert (hand['i"k'], hand["space"], tuple(rig.location)) == (0, 0, (0, 0, 2))


def test_shape_keys_blend_by_the_same_rules_and_bake(scene, tmp_path):
    scene.frame_end, rig = 5, make_rig()
    face = add_face(rig)
    keys = face.data.shape_keys
    make_action(
        "Happy", keys, {'key_blocks["Smile"].value': {1: 1}, 'key_blocks["Blink"].value': {1: 0.5}}
    )
    make_action(
        "Tired", keys, {'key_blocks["Smile"].value': {1: 0}, 'key_blocks["Blink"].value': {1: 1}}
    )
    tired = {"action": "Tired", "priority": 1, "weight": 0.25, "bones": {"Blink": None}}
    load(tmp_path, {"action": "Happy"}, tired)
    assert status.reports["blend"].warnings == []
    assert tuple(evaluated(face, 2).data.vertices[0].co) == pytest.approx((0.75, 0.5, 0))
    bpy.ops.gamekiln.bake_blend()
    assert tuple(evaluated(face, 3).data.vertices[0].co) == pytest.approx((0.75, 0.5, 0))
    make_pose("Nod", rig, head=5)
    load(tmp_path, {"action": "Nod"})  # the earlier bake must not show through
    bpy.ops.gamekiln.bake_blend()
    assert tuple(evaluated(face, 4).data.vertices[0].co) == (0, 0, 0)


def test_a_slot_is_chosen_by_name_or_by_the_rig(tmp_path):
    other, rig = make_rig(name="Other"), make_rig()
    action = make_pose("Duet", other, head=10)
    if actions.HAS_SLOTS:
        make_action("", rig, {("head", "rotation_quaternion"): {1: turn(70)}}, action=action)
    load(tmp_path, {"action": "Duet"})
    assert angle(rig, "head") == pytest.approx(70 if actions.HAS_SLOTS else 10, abs=1e-4)
    load(tmp_path, {"action": "Duet", "slot": "Other"})
    assert angle(rig, "head") == pytest.approx(10, abs=1e-4)


@pytest.mark.parametrize(
    ("clip", "wanted"),
    [
        ({}, {4: -1, 5: 0, 8: 3, 15: 10, 16: -1}),
        ({"hold": True}, {15: 10, 99: 10}),
        ({"loop": True}, {15: 10, 16: 1, 25: 10, 27: 2}),
        ({"speed": 2, "offset": 4}, {5: 4, 7: 8, 8: 10, 9: -1}),
        ({"speed": -1}, {5: 10, 8: 7, 16: -1}),
        ({"speed": 0, "offset": 3}, {5: 3, 99: 3}),
        ({"mute": True}, {8: -1}),
    ],
)
@pytest.mark.parametrize("mode", ["weighted", "engine"])
def test_clip_time_counts_from_the_actions_first_frame(clip, wanted, mode, tmp_path):
    rig = make_rig(["bone"])
    make_action("Base", rig, {("bone", "location"): {1: (-1, 0, 0)}})
    make_action("Move", rig, {("bone", "location"): {30: (0, 0, 0), 40: (10, 0, 0)}})
    move = {"action": "Move", "start": 5, "priority": 1} | clip
    load(tmp_path, {"action": "Base"}, move, mode=mode)
    got = {frame: evaluated(rig, frame).pose.bones[0].location.x for frame in wanted}
    assert got == pytest.approx(wanted, abs=1e-5)


def test_two_captures_preview_and_bake(scene, tmp_path):
    for name in ("01_03", "01_01"):
        bpy.ops.import_anim.bvh(filepath=str(shared(f"mocap/{name}.bvh")))
    scene.frame_end, rig = 200, bpy.context.object
    legs_and_arms = film(rig, [150])[0]
    arm = ["LeftArm", *(b.name for b in rig.pose.bones["LeftArm"].children_recursive)]
    over = {"action": "01_03", "start": 50, "fade_in": 1, "bones": dict.fromkeys(arm, 2)}
    load(tmp_path, {"action": "01_01", "priority": 1}, over)
    previewed = film(rig, range(1, 201))
    moved = np.abs(previewed[149] - legs_and_arms).max(axis=(1, 2)) > 1e-3
    assert {
        bone.name for bone, is_moved in zip(rig.pose.bones, moved, strict=True) if is_moved
    } == set(arm)
    bpy.ops.gamekiln.bake_blend()
    assert np.allclose(film(rig, range(1, 201)), previewed, atol=1e-4)


def test_a_bake_names_a_blend_that_changes_sides(scene, tmp_path):
    scene.frame_end, rig = 40, make_rig(["bone"])
    keys = {frame: turn(100 + 4.1 * frame) for frame in range(1, 41)}
    make_action("Spin", rig, {("bone", "rotation_quaternion"): keys})
    load(tmp_path, {"action": "Spin", "weight": 0.5})
    bpy.ops.gamekiln.bake_blend()
    assert "bone: it jumps 178 degrees on frame 20" in status.reports["blend"].warnings[0]
