"""What Blend says when motion would be lost, and the buttons that mend it."""

import bpy
import pytest

import gamekiln
from gamekiln.addon.live import status
from gamekiln.addon.live.blend import inspector
from gamekiln.addon.scene.compat import actions
from gamekiln.addon.tools.blend import refresh, stacks
from support.blend_rigs import (
    add_body,
    add_empty,
    angle,
    evaluated,
    load,
    make_action,
    make_biped,
    make_gait,
    make_pose,
    reopen,
    select_bones,
    turn,
)

ops = bpy.ops.gamekiln


@pytest.fixture
def rig(scene):
    scene.frame_end = 24
    rig = make_biped()
    make_gait("Walk", rig, 24, 30)
    wave = {("arm.R", "rotation_quaternion"): {1: turn(0), 41: turn(80)}}
    make_action("Wave", rig, wave | {("thigh.L", "rotation_quaternion"): {1: turn(0)}})
    return rig


def press(label, tool="blend"):
    buttons = (text.button for text in status.reports[tool].warnings if text.button)
    (button,) = (button for button in buttons if button.label == label)
    getattr(ops, button.operator.partition(".")[2])(**button.arguments)


def walk_and_wave(scene):
    ops.add_clip(action="Walk")
    scene.frame_set(10)
    ops.add_clip(action="Wave")


def test_a_wave_that_freezes_the_legs_offers_the_cure(rig, scene):
    walk_and_wave(scene)
    press("Leave Out Resting")
    assert evaluated(rig, 19).pose.bones["thigh.L"].rotation_quaternion.angle == pytest.approx(
        0.5236, 1e-3
    )


@pytest.mark.parametrize("tool", ["blend", "export"])
def test_a_clip_that_the_scene_cuts_short_offers_to_extend_it(rig, scene, tool, tmp_path):
    add_body(rig)
    walk_and_wave(scene)
    ops.bake_blend() if tool == "blend" else ops.export_collada(filepath=str(tmp_path / "a.dae"))
    press("Extend Scene", tool)
    assert scene.frame_end == 50


def change_key(rig):
    action = bpy.data.actions["Wave"]
    actions.fcurves(action)[0].keyframe_points[1].co.y += 0.1
    action.update_tag()


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda rig: ops.leave_out_resting(), "stack"),
        (change_key, "Action"),
        (lambda rig: setattr(bpy.context.scene, "frame_end", 30), "range"),
    ],
)
def test_a_bake_goes_out_of_date_and_is_made_again(rig, scene, change, cause, tmp_path):
    add_body(rig)
    walk_and_wave(scene)
    ops.key_clip_weight()
    ops.bake_blend(keys_per_frame=2)
    reopen(tmp_path)
    bpy.context.scene.frame_set(3)
    assert refresh.outdated(bpy.context) == []
    change(rig := bpy.data.objects["Rig"])
    bpy.context.view_layer.update()
    ((name, why),) = refresh.outdated(bpy.context)
    assert name == "Rig" and cause in why
    ops.export_collada(filepath=str(tmp_path / "a.dae"))
    press("Bake Again", "export")
    assert refresh.outdated(bpy.context) == []
    assert [action.name for action in bpy.data.actions if "Blend" in action.name] == ["Rig Blend"]
    assert actions.fcurves(rig.animation_data.action)[0].keyframe_points[1].co.x == 1.5


@pytest.mark.parametrize("seen_before", [False, True])
def test_a_bake_of_the_first_release_is_judged_by_its_keys(rig, scene, tmp_path, seen_before):
    walk_and_wave(scene)
    ops.bake_blend(keys_per_frame=2)
    del rig.animation_data.action["gamekiln_bake"]
    reopen(tmp_path)
    if seen_before:
        assert refresh.outdated(bpy.context) == []
    rig = bpy.data.objects["Rig"]
    rig.gamekiln_stack.clips[1].weight = 0.5
    assert [name for name, _ in refresh.outdated(bpy.context)] == ["Rig"]
    ops.update_blend()
    assert refresh.outdated(bpy.context) == []
    assert actions.fcurves(rig.animation_data.action)[0].keyframe_points[1].co.x == 1.5
    # Keys that differ from the stack's may be the artist's own.
    assert sum("Blend" in action.name for action in bpy.data.actions) == (1 if seen_before else 2)


def test_a_bake_that_was_edited_by_hand_is_kept(rig, scene):
    walk_and_wave(scene)
    ops.bake_blend()
    actions.fcurves(rig.animation_data.action)[0].keyframe_points[1].co.y += 1
    scene.frame_end = 30
    ops.update_blend()
    assert {"Rig Blend", "Rig Blend.001"} <= {*bpy.data.actions.keys()}


def test_a_travelling_loop_offers_root_motion(rig):
    make_gait("Stride", rig, 24, 30, stride=2)
    ops.add_clip(action="Stride")
    press("Use Root Motion")
    assert evaluated(rig, 37).pose.bones["hips"].head.y == pytest.approx(-3, abs=1e-3)
    assert inspector.warnings(rig, bpy.context.scene) == []
    assert inspector.locomotion(rig, bpy.context.scene, 0) == ["This clip travels 2.00 m/s."]


@pytest.mark.parametrize("climbs", [False, True])
def test_a_cycles_offset_becomes_root_motion_or_is_named(rig, climbs):
    end = (0, 2, 0) if climbs else (2, 0, 0)
    action = make_action("Go", rig, {("hips", "location"): {1: (0, 0, 0), 25: end}})
    for curve in actions.fcurves(action):
        curve.modifiers.new("CYCLES").mode_after = "REPEAT_OFFSET"
    ops.add_clip(action="Go")
    assert ("Cycles" in "".join(status.reports["blend"].warnings)) == climbs
    assert evaluated(rig, 61).pose.bones["hips"].head.x == pytest.approx(
        0 if climbs else 5, abs=1e-3
    )


def test_a_weight_rises_along_a_chain_and_changes_sides_with_the_clip(rig, tmp_path):
    make_pose("Reach", rig, hips=60, spine=60, **{"arm.R": 60, "hand.R": 60})
    load(tmp_path, {"action": "Reach"})
    select_bones(rig, "spine")
    ops.set_bone_weight(weight=0.75, falloff=3)
    bones = ("hips", "spine", "arm.R", "hand.R")
    assert [angle(rig, bone) for bone in bones] == pytest.approx([0, 15, 30, 45], abs=1e-3)
    select_bones(rig, "arm.R")
    ops.set_bone_weight(falloff=2)
    ops.mirror_clip()
    assert [angle(rig, f"arm.{side}") for side in "LR"] == pytest.approx([-30, 0], abs=1e-3)
    ops.clear_bone_priority(all=True)
    assert stacks.get_stack(rig).clips[0].bones == {}


def test_the_head_lets_go_of_a_deleted_target(rig, scene, tmp_path):
    ball = add_empty("Ball", (5, -5, 1.5))
    load(tmp_path, {"action": "Wave"}, tracking={"bone": "head", "target": "Ball"})
    assert evaluated(rig, 5).pose.bones["head"].rotation_quaternion.angle > 0.7
    with bpy.context.temp_override(selected_objects=[ball]):
        bpy.ops.object.delete()
    assert evaluated(rig, 6).pose.bones["head"].rotation_quaternion.angle == 0


def test_disabling_the_add_on_puts_the_rig_back(rig, tmp_path):
    make_pose("Nod", rig, head=40)
    load(tmp_path, {"action": "Nod"})
    rig.gamekiln_stack.colour_bones = True
    assert angle(rig, "head") == pytest.approx(40)
    gamekiln.unregister()
    try:
        assert (angle(rig, "head"), rig.pose.bones["head"].color.palette) == (0, "DEFAULT")
    finally:
        gamekiln.register()
    assert angle(rig, "head") == pytest.approx(40)
