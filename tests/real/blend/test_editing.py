"""The panel's operators, stack files and the command line's entry point."""

import json
from dataclasses import replace

import bpy
import numpy as np
import pytest

from gamekiln.addon.core.blend.options import BlendOptions
from gamekiln.addon.core.blend.stack import LEFT_OUT, Priorities
from gamekiln.addon.core.errors import KilnError
from gamekiln.addon.core.progress import finish
from gamekiln.addon.live import status
from gamekiln.addon.live.blend import inspector
from gamekiln.addon.scene.compat import actions
from gamekiln.addon.tools.blend import run, stacks
from support import judge
from support.blend_rigs import (
    add_empty,
    add_face,
    angle,
    film,
    keys_of,
    load,
    make_action,
    make_pose,
    make_rig,
    near,
    select_bones,
    turn,
)

ops = bpy.ops.gamekiln


@pytest.fixture
def rig(scene):
    scene.render.fps, scene.frame_end = 20, 30
    rig = make_rig()
    make_pose("Idle", rig, hips=10, spine=10, head=10)
    make_pose("Nod", rig, hips=0, spine=0, head=50)
    return rig


def angles(rig, frame=None):
    return [angle(rig, name, frame) for name in ("hips", "spine", "head")]


def test_three_clicks_layer_a_clip_over_another(rig, scene):
    ops.add_clip(action="Idle")
    scene.frame_set(10)
    ops.add_clip(action="Nod")
    assert angles(rig, 9) == near([10, 10, 10])
    assert angles(rig, 13) == near([0, 0, 50])  # a track keyed at rest still covers
    ops.leave_out_resting()
    assert angles(rig) == near([10, 10, 50])
    assert status.reports["blend"].summary == "Left out 2 resting bones"
    ops.clear_bone_priority(all=True)
    assert angles(rig) == near([0, 0, 50])


def test_leaving_out_keeps_a_brief_move_and_drops_resting_channels(rig, tmp_path):
    tracks = {
        ("head", "rotation_quaternion"): {1: turn(0), 1.1: turn(9), 1.2: turn(0), 9: turn(0)},
        ("head", "location"): {1: (0, 0, 0)},
        ("hips", "scale"): {1: (1, 1, 1)},
    }
    make_action("Twitch", rig, tracks)
    load(tmp_path, {"action": "Twitch"})
    ops.leave_out_resting()
    wanted = {"head": Priorities(location=LEFT_OUT), "hips": Priorities.of(LEFT_OUT)}
    assert stacks.get_stack(rig).clips[0].bones == wanted


@pytest.mark.parametrize(
    ("bones", "wanted"),
    [
        ("SELECTED", [10, 0, 10]),
        ("CHILDREN", [10, 0, 50]),
        ("UNSELECTED", [0, 10, 10]),
        ("COLLECTION", [0, 10, 50]),
    ],
)
def test_priorities_are_set_on_groups_of_bones(rig, bones, wanted, tmp_path):
    load(tmp_path, {"action": "Nod"}, {"action": "Idle", "priority": 1})
    select_bones(rig, "spine")
    ends = rig.data.collections.new("Ends")
    ends.assign(rig.data.bones["hips"])
    rig.data.collections.new("Top", parent=ends).assign(rig.data.bones["head"])
    ops.set_bone_priority(bones=bones, collection="Ends", channels="LOCATION", priority="2")
    assert angles(rig) == near([10, 10, 10])
    ops.set_bone_priority(bones=bones, collection="Ends", channels="ROTATION", priority="2")
    assert angles(rig) == near(wanted)


def test_weight_keys_spare_the_sources_and_follow_their_clip(rig, scene, tmp_path):
    idle = bpy.data.actions["Idle"]
    actions.assign(rig, idle)
    keys = keys_of(idle)
    load(tmp_path, {"action": "Idle"}, {"action": "Nod", "priority": 1})
    stack = rig.gamekiln_stack
    stack.active_clip = 1
    for frame, weight in ((1, 0), (11, 1)):
        scene.frame_set(frame)
        stack.clips[1].weight = weight
        ops.key_clip_weight()
    assert keys_of(idle) == keys
    assert angle(rig, "head", 6) == near(30)
    stack.clips[1].weight = 1  # dragged, not yet keyed
    assert angle(rig, "head") == near(50)
    ops.move_clip(direction="UP")
    assert (stack.clips[0].action.name, angle(rig, "head", 6)) == ("Nod", near(30))
    ops.bake_blend()
    stack.preview, stack.active_clip = True, 1
    ops.remove_clip()
    assert angle(rig, "head", 6) == near(25)


def test_events_are_added_at_the_frame_and_removed(rig, scene, tmp_path):
    load(tmp_path, {"action": "Nod"})
    scene.frame_set(10)
    ops.add_clip_event(type="FADE_OUT")
    assert [angle(rig, "head", frame) for frame in (10, 11.5, 13)] == near([50, 25, 0])
    ops.remove_clip_event()
    assert angle(rig, "head") == near(50)


def test_crossfades_there_and_back_and_the_sag_is_named(rig, scene, tmp_path):
    load(tmp_path, {"action": "Idle"}, {"action": "Nod", "start": 25})
    for frame, leaving in ((5, 0), (20, 1)):
        scene.frame_set(frame)
        rig.gamekiln_stack.active_clip = leaving
        ops.crossfade_clips(length=0.2, easing="IN")
    assert [angle(rig, "head", frame) for frame in (4, 7, 15, 22, 30)] == near([10, 20, 50, 40, 10])
    rig.gamekiln_stack.clips[1].weight, rig.gamekiln_stack.active_clip = 0.5, 0
    scene.frame_set(28)
    ops.crossfade_clips()
    assert "sags" in status.reports["blend"].warnings[0]


def test_contributions_colours_and_the_gap_between_modes(rig, scene, tmp_path):
    load(
        tmp_path,
        {"action": "Idle", "weight": 0.5},
        {"action": "Nod", "weight": 0.6, "priority": 1, "bones": {"hips": None}},
    )
    assert inspector.on_bone(rig, scene, "head")["Rotation"] == near([0.2, 0.6])
    rig.gamekiln_stack.colour_bones = True
    bpy.context.view_layer.update()
    assert [bone.color.palette for bone in rig.pose.bones] == ["THEME04", "THEME02", "THEME02"]
    assert inspector.gap(rig, scene).degrees == near(0)
    rig.gamekiln_stack.colour_bones = False
    make_pose("Left", rig, head=178), make_pose("Right", rig, head=-178)
    load(tmp_path, {"action": "Left"}, {"action": "Right"})
    assert (inspector.gap(rig, scene).degrees, inspector.gap(rig, scene).turned) == (
        near(180),
        "head",
    )
    assert [bone.color.palette for bone in rig.pose.bones] == ["DEFAULT"] * 3


def test_saving_and_loading_loses_nothing(rig, scene, tmp_path):
    add_empty("Ball", (1, -2, 3))
    keys = [
        {
            "frame": 1,
            "weight": 0.1,
            "interpolation": "bezier",
            "right_type": "free",
            "right": [4, 0.5],
        },
        {"frame": 9.5, "weight": 0.9, "interpolation": "bounce", "easing": "ease_in"},
        {"frame": 20, "weight": 0.2},
    ]
    events = [
        {"frame": 12, "type": "fade_out", "length": 0.4, "easing": "out_in", "shape": "elastic"}
    ]
    clips = [
        {
            "action": "Idle",
            "start": -2.5,
            "offset": 1,
            "speed": 0.3,
            "loop": True,
            "weight": 0.7,
            "solo": True,
        },
        {
            "action": "Nod",
            "start": 3,
            "hold": True,
            "priority": 4,
            "solo": True,
            "fade_in": 0.15,
            "fade_out": 0.2,
        }
        | {"easing": "in", "shape": "back", "events": events, "weight_keys": keys}
        | {"bones": {"hips": None, "spine": {"rotation": 1, "location": None}, "head": 3}},
        {"action": "Nod", "start": 1, "mute": True},
    ]
    tracking = {
        "target": "Ball",
        "bone": "head",
        "forward": "x",
        "yaw": 50,
        "pitch": 10,
        "speed": 45,
    }
    given = json.loads(load(tmp_path, *clips, mode="engine", tracking=tracking).read_text())
    before = film(rig, range(1, 25))
    ops.save_stack(filepath=str(tmp_path / "saved.json"))
    assert json.loads((tmp_path / "saved.json").read_text()) == given
    other = make_rig(name="Other")
    ops.load_stack(filepath=str(tmp_path / "saved.json"))
    assert np.array_equal(film(other, range(1, 25)), before)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            {"clips": [{"action": "Idle"}, {"action": "Nodd"}]},
            "clip 2: .* no Action 'Nodd'. Did you mean 'Nod'",
        ),
        (
            {"clips": [{"action": "Idle", "wieght": 1}]},
            "clip 1: .*'wieght'.* Did you mean 'weight'",
        ),
        ({"tracking": {"target": "Rug"}}, "tracking: .* no object 'Rug'. Did you mean 'Rig'"),
    ],
)
def test_a_stack_that_fails_to_load_changes_nothing(rig, change, message, tmp_path):
    load(tmp_path, {"action": "Nod", "weight": 0.5})
    stack = stacks.get_stack(rig)
    (tmp_path / "bad.json").write_text(json.dumps({"clips": []} | change))
    with pytest.raises(RuntimeError, match=message):
        ops.load_stack(filepath=str(tmp_path / "bad.json"))
    assert (stacks.get_stack(rig), angle(rig, "head")) == (stack, near(25))


@pytest.mark.parametrize("mode", ["POSE", "EDIT", "MESH"])
def test_loading_and_baking_work_in_any_mode_and_from_the_mesh(rig, mode, tmp_path):
    if mode == "MESH":
        bpy.context.view_layer.objects.active = add_face(rig)
    else:
        bpy.ops.object.mode_set(mode=mode)
    load(tmp_path, {"action": "nod"})
    ops.bake_blend()
    assert rig.mode == mode.replace("MESH", "OBJECT")
    bpy.ops.object.mode_set(mode="OBJECT")
    assert angle(rig, "head", 2) == near(50)


def test_a_cancelled_bake_changes_nothing(rig, scene, tmp_path):
    load(tmp_path, {"action": "Nod"})
    rig.gamekiln_stack.clips[0].driver_add("weight").driver.expression = "frame / 10"
    steps = run.bake_rigs(bpy.context, [rig], BlendOptions())
    next(steps), next(steps), next(steps)
    steps.close()
    assert (scene.frame_current, len(bpy.data.actions), angle(rig, "head")) == (1, 2, near(5))


def test_a_headless_run_picks_the_armature_that_the_stack_fits(rig, tmp_path):
    (tmp_path / "s.json").write_text('{"clips": [{"action": "Nod"}]}')
    options = BlendOptions(stack=str(tmp_path / "s.json"))
    with pytest.raises(KilnError, match="no armature has a clip stack"):
        finish(run.blend_scene(bpy.context, BlendOptions()))
    dog = make_rig(["tail"], "Dog")
    assert finish(run.blend_scene(bpy.context, options)).figures["actions"] == ["Rig Blend"]
    twin = make_rig(name="Twin")
    bpy.context.view_layer.objects.active = dog
    with pytest.raises(KilnError, match=r"fits several armatures \(Rig, Twin\)"):
        finish(run.blend_scene(bpy.context, options))
    finish(run.blend_scene(bpy.context, replace(options, armature="Twin")))
    assert len(finish(run.blend_scene(bpy.context, BlendOptions())).figures["actions"]) == 2
    assert (angle(rig, "head"), angle(twin, "head")) == near((50, 50))


@pytest.mark.parametrize("mode", ["weighted", "engine"])
def test_a_crossfade_back_to_the_base_clip_only_uncovers_it(rig, mode, scene, tmp_path):
    load(tmp_path, {"action": "Idle"}, {"action": "Nod", "start": 5, "priority": 1}, mode=mode)
    base = stacks.get_stack(rig).clips[0]
    scene.frame_set(10)
    rig.gamekiln_stack.active_clip = 1
    ops.crossfade_clips()
    assert stacks.get_stack(rig).clips[0] == base
    assert [angle(rig, "head", frame) for frame in (2, 9, 13)] == near([10, 50, 10])
    assert status.reports["blend"].warnings == []


def test_an_export_of_the_live_stack_plays_as_its_bake(rig, tmp_path):
    add_face(rig)
    load(tmp_path, {"action": "Idle"}, {"action": "Nod", "start": 5, "fade_in": 0.5, "priority": 1})
    ops.export_collada(filepath=str(tmp_path / "live.dae"))
    assert angle(rig, "head", 20) == near(50)
    ops.bake_blend()
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "baked.blend"))
    assert judge.verdict(tmp_path / "baked.blend", tmp_path / "live.dae")["ok"]
