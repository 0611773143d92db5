"""A bake plays as the preview and Blender's own curves do, and loses no Action."""

import bpy
import numpy as np
import pytest

import gamekiln
from gamekiln.addon.scene.compat import actions
from support.blend_rigs import (
    angle,
    film,
    keys_of,
    load,
    make_action,
    make_pose,
    make_rig,
    near,
    reopen,
)


def test_a_bake_plays_without_the_add_on_and_loses_no_action(rig, scene, tmp_path):
    own = make_pose("Own", rig, spine=50)
    make_action("", rig, {"location": {1: (0, 0, 0), 20: (0, 5, 0)}}, "BEZIER", own)
    actions.fcurves(own)[-1].modifiers.new("NOISE").strength = 3
    actions.assign(rig, own)
    rig.animation_data.nla_tracks.new().strips.new("Lean", 1, make_pose("Lean", rig, hips=15))
    rig.pose.bones["head"].scale = (2, 2, 2)
    previewed = film(rig, range(1, 21))
    assert (angle(rig, "spine"), angle(rig, "hips")) == (0, 0)
    assert rig.location.y == near(5)
    bpy.ops.gamekiln.bake_blend()
    gamekiln.unregister()
    reopen(tmp_path)
    reopen(tmp_path)
    assert np.allclose(film(bpy.data.objects["Rig"], range(1, 21)), previewed, atol=1e-5)
    assert {"Idle", "Nod", "Own", "Lean", "Rig Blend"} == set(bpy.data.actions.keys())


def test_a_bake_follows_time_stretching_and_can_key_between_frames(rig, scene):
    scene.render.frame_map_old = 150
    previewed = film(rig, [1, 7, 20])
    bpy.ops.gamekiln.bake_blend(keys_per_frame=2)
    assert np.allclose(film(rig, [1, 7, 20]), previewed, atol=1e-5)
    assert [frame for frame, _ in next(iter(keys_of(rig.animation_data.action).values()))][:3] == [
        1,
        1.5,
        2,
    ]


def test_a_driven_weight_previews_and_bakes(rig):
    rig.gamekiln_stack.clips[1].driver_add("weight").driver.expression = "frame / 20"
    assert [angle(rig, "head", frame) for frame in (5, 10, 2.5)] == near([30, 40, 25])
    bpy.ops.gamekiln.bake_blend()
    assert [angle(rig, "head", frame) for frame in (5, 10)] == near([30, 40])


@pytest.mark.parametrize("handles", ["AUTO_CLAMPED", "VECTOR", "FREE"])
def test_bezier_keys_play_as_in_blender_whatever_their_handles(scene, handles, tmp_path):
    rig, random = make_rig(), np.random.default_rng(3)
    keys = {frame: random.normal(size=3) for frame in (1, 4, 12, 13.5, 30)}
    curves = actions.fcurves(make_action("Drift", rig, {("head", "location"): keys}, "BEZIER"))
    for curve in curves:
        for point in curve.keyframe_points:
            point.handle_left_type = point.handle_right_type = handles
            if handles == "FREE":
                point.handle_left = np.array(point.co) - random.uniform((0, -2), (12, 2))
                point.handle_right = np.array(point.co) + random.uniform((0, -2), (12, 2))
        curve.update()
    scene.frame_end = 30
    load(tmp_path, {"action": "Drift"})
    bpy.ops.gamekiln.bake_blend(keys_per_frame=3)
    for curve, baked in zip(curves, actions.fcurves(rig.animation_data.action), strict=True):
        frames, values = np.array([point.co for point in baked.keyframe_points]).T
        assert values == pytest.approx([curve.evaluate(frame) for frame in frames], abs=2e-5)


@pytest.mark.parametrize("shared", [False, True])
@pytest.mark.parametrize("kinds", ["BEZIER", "CONSTANT LINEAR BEZIER", "LINEAR SINE"])
def test_curves_play_as_in_blender_whatever_their_key_times(scene, shared, kinds, tmp_path):
    names, random = [f"bone{n}" for n in range(16)], np.random.default_rng(5)
    rig, tracks = make_rig(names), {}
    for number, name in enumerate(names):
        own = np.sort(random.choice(np.arange(2, 29, 0.5), 1 + number % 6, replace=False))
        frames = (3, 8, 9.5, 25) if shared else own.tolist()
        tracks[name, "location"] = {frame: (*random.normal(size=2), number) for frame in frames}
    curves = actions.fcurves(action := make_action("Drift", rig, tracks))
    for curve in curves:
        for point in curve.keyframe_points:
            point.interpolation = random.choice(kinds.split())
        curve.update()
    scene.frame_end = action.frame_end = 30
    action.use_frame_range, action.frame_start = True, 1
    load(tmp_path, {"action": "Drift"})
    bpy.ops.gamekiln.bake_blend(keys_per_frame=4)
    baked = keys_of(rig.animation_data.action)
    for curve in curves:
        frames, values = np.array(baked[curve.data_path, curve.array_index]).T
        assert values == pytest.approx([curve.evaluate(frame) for frame in frames], abs=5e-5)
