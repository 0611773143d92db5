"""Root motion, sync groups and the other kinds of clip, against closed forms."""

import json
import math

import bpy
import numpy as np
import pytest
from mathutils import Matrix, Quaternion

from gamekiln.addon.core.blend.mirror import twin
from gamekiln.addon.live import status
from gamekiln.addon.scene.compat import actions
from support.blend_rigs import (
    add_face,
    angle,
    evaluated,
    every_kind,
    film,
    load,
    make_action,
    make_biped,
    make_gait,
    make_pose,
    turn,
)

ops = bpy.ops.gamekiln
WALK, RUN = {"action": "Walk", "loop": True}, {"action": "Run", "loop": True}


def near(value, tolerance=2e-3):
    return pytest.approx(np.array(value), abs=tolerance)


@pytest.fixture
def rig(scene):
    scene.render.fps, scene.frame_end = 24, 100
    rig = make_biped(roll=0.7)
    make_gait("Walk", rig, 24, 30, stride=2)
    make_gait("Run", rig, 16, 50, stride=4, phase=0.3)
    return rig


def place(rig, frame, bone="hips"):
    seen = evaluated(rig, frame)
    return np.array((seen.matrix_world @ seen.pose.bones[bone].matrix).translation)


def swings(rig, frames):
    bases = (evaluated(rig, frame).pose.bones["thigh.L"].matrix_basis for frame in frames)
    return np.degrees([basis.to_euler().x for basis in bases])


def alone(rig, name, frames):
    actions.assign(rig, bpy.data.actions[name])
    shown = film(rig, frames)
    actions.assign(rig, None)
    for bone in rig.pose.bones:
        bone.matrix_basis = Matrix()
    return shown


@pytest.mark.parametrize("speed", [1, 2.5, -1])
def test_travel_adds_up_over_loops(rig, speed, tmp_path):
    load(tmp_path, WALK | {"speed": speed}, root_motion="hips")
    for frame in (700.5, 13, 25, 61):
        ahead = 2 * (speed < 0) + speed * (frame - 1) / 12
        assert place(rig, frame) == near([0, -ahead, 1])


def test_a_turning_walk_goes_round_a_circle_and_its_first_loop_is_the_action(rig, tmp_path):
    make_gait("Arc", rig, 24, 30, stride=2, turning=90, sway=8)
    first = alone(rig, "Arc", range(1, 26))
    load(tmp_path, {"action": "Arc", "loop": True}, root_motion="hips")
    assert film(rig, range(1, 26)) == near(first, 1e-4)
    radius = 4 / math.pi
    assert place(rig, 49) == near([2 * radius, 0, 1])
    assert film(rig, range(97, 122)) == near(first)


def test_travel_blends_as_velocities(rig, tmp_path):
    fade = {"frame": 25, "type": "fade_out", "length": 1}
    load(tmp_path, WALK | {"events": [fade]}, RUN | {"start": 25, "fade_in": 1}, root_motion="hips")
    walking, running = 2 / 24, 4 / 16
    wanted = [2, 2 + 12 * walking + 3 * (running - walking), 6, 6 + 16 * running]
    assert [-place(rig, frame)[1] for frame in (25, 37, 49, 65)] == near(wanted)


def test_a_clip_that_ends_leaves_the_root_where_it_got_to(rig, tmp_path):
    make_gait("Idle", rig, 10, 2)
    step = {"action": "Walk", "start": 11, "priority": 1}
    load(tmp_path, {"action": "Idle", "loop": True}, step, root_motion="hips")
    assert [place(rig, frame)[1] for frame in (11, 23, 90)] == near([0, -1, -2])


def test_the_ground_is_the_worlds_for_an_armature_that_lies_in_its_object(rig, tmp_path):
    rig.data.transform(Matrix.Rotation(-math.pi / 2, 4, "X"))
    rig.rotation_euler.x = math.pi / 2
    load(tmp_path, WALK, root_motion="hips")
    assert place(rig, 61) == near([0, -5, 1])


def test_synced_gaits_keep_their_stride(rig, tmp_path):
    half = {"weight": 0.5, "sync": "Gait"}
    load(tmp_path, WALK | half, RUN | half, root_motion="hips")
    frames = np.arange(1, 82, 2.5)
    assert swings(rig, frames) == near(40 * np.sin(2 * np.pi * (frames - 1) / 20), 0.7)
    assert place(rig, 81) == near([0, -12, 1])


def test_sync_holds_while_the_weights_change(rig, tmp_path):
    rising, falling = [[1, 0], [41, 1]], [[1, 1], [41, 0]]
    group = {"sync": "Gait"}
    load(tmp_path, WALK | group | {"weight_keys": falling}, RUN | group | {"weight_keys": rising})
    frames = np.arange(70, 0, -3)
    run = np.minimum((frames - 1) / 40, 1)
    phase = -5 * np.log(1 - run / 3) + np.maximum(frames - 41, 0) / 16  # of 1 / (24 - 8 run)
    assert swings(rig, frames) == near((30 + 20 * run) * np.sin(2 * np.pi * phase), 1)


def test_a_covered_gait_does_not_set_the_pace(rig, tmp_path):
    load(tmp_path, WALK | {"sync": "Gait"}, RUN | {"sync": "Gait", "priority": 1})
    assert swings(rig, [5, 21, 37]) == near([50] * 3, 1)


@pytest.mark.parametrize("names", [("LR", "RL"), ("ab", "dc")], ids=["by name", "in order"])
def test_markers_say_which_moments_belong_together(rig, names, tmp_path):
    for name, length, frames, marks in zip("AB", (20, 10), ((1, 6), (3, 7)), names, strict=True):
        ramp = {("head", "location"): {1: (0, 0, 0), 1 + length: (length, 0, 0)}}
        action = make_action(name, rig, ramp)
        for mark, frame in zip(marks, frames, strict=True):
            action.pose_markers.new(mark).frame = frame
    load(tmp_path, *({"action": name, "loop": True, "sync": "G", "weight": 0.5} for name in "AB"))
    first, second = (6, 2) if names[0] == "LR" else (2, 6)
    step = (5 + (second - first) % 10) / 2
    times = [evaluated(rig, 1 + at).pose.bones["head"].location.x for at in (0, step, 15 + step)]
    assert times == near([first / 2, (5 + second) / 2, (5 + second) / 2])


def test_an_additive_clip_adds_its_change_after_the_blend(rig, tmp_path):
    base, first, last = (Quaternion(turn(*t)) for t in ((40,), (20, (0, 1, 0)), (70, (1, 0, 0))))

    def keys(*poses):
        props = ("rotation_quaternion", "location", "scale")
        return {
            ("spine", p): {1 + 10 * n: x[i] for n, x in enumerate(poses)}
            for i, p in enumerate(props)
        }

    make_action("Base", rig, keys((base, (1, 0, 0), (3, 3, 3))))
    make_action("Lean", rig, keys((first, (0, 1, 0), (2, 2, 2)), (last, (0, 3, 0), (4, 2, 2))))
    lean = {"action": "Lean", "additive": True, "hold": True, "weight": 0.5}
    load(tmp_path, lean, {"action": "Base", "priority": 3})
    assert angle(rig, "spine", 1) == near(40)
    spine = evaluated(rig, 30).pose.bones["spine"]
    assert np.array(spine.rotation_quaternion) == near(
        base @ Quaternion().slerp(first.inverted() @ last, 0.5)
    )
    assert [*spine.location, *spine.scale] == near([1, 1, 0, 4.5, 3, 3])


@pytest.mark.parametrize("root", ["", "hips"])
def test_an_aim_in_armature_space_holds_while_the_hips_swing(rig, root, tmp_path):
    make_gait("Sway", rig, 24, 30, stride=2, sway=25)
    make_pose("Aim", rig, hips=15, spine=20, **{"arm.R": 50, "hand.R": -10})
    aimed = [rig.pose.bones.find(name) for name in ("spine", "arm.R", "hand.R")]
    wanted = alone(rig, "Aim", [1])[:, aimed, :3, :3]
    aim = {"action": "Aim", "priority": 1, "space": "armature", "bones": {"hips": None}}
    load(tmp_path, {"action": "Sway", "loop": True}, aim, root_motion=root)
    assert film(rig, (4, 7, 19, 43))[:, aimed, :3, :3] == near(wanted.repeat(4, axis=0))


def test_a_mirrored_clip_is_the_reflection_whatever_the_rolls(rig, tmp_path):
    face = add_face(rig)
    smile, blink = face.data.shape_keys.key_blocks[1:]
    smile.name, blink.name = "Wink_L", "Wink_R"
    tracks = {
        ("arm.L", "rotation_quaternion"): {1: turn(0), 9: turn(70, (1, 2, 3))},
        ("hand.L", "location"): {1: (0, None, None), 9: (0.2, None, None)},
        ("hips", "location"): {1: (0.1, 0.2, 0.3)},
        ("spine", "rotation_quaternion"): {1: turn(30, (1, 1, 1))},
    }
    wave = make_action("Wave", rig, tracks)
    make_action("Wave", face.data.shape_keys, {'key_blocks["Wink_L"].value': {1: 0.7}}, action=wave)
    unrest = np.linalg.inv([bone.bone.matrix_local for bone in rig.pose.bones])
    names, flip = rig.pose.bones.keys(), np.diag([-1, 1, 1, 1])
    twins = [names.index(bpy.utils.flip_name(name)) for name in names]
    wanted = flip @ (alone(rig, "Wave", (3, 9)) @ unrest)[:, twins] @ flip
    load(tmp_path, {"action": "Wave", "mirror": True})
    assert film(rig, (3, 9)) @ unrest == near(wanted)
    assert (smile.value, blink.value) == near((0, 0.7))


@pytest.mark.parametrize(
    "pair",
    [
        ("hand.l.001", "hand.r.001"),
        ("mixamorig:LeftArm", "mixamorig:RightArm"),
        ("Bip01 L Calf", "Bip01 R Calf"),
        ("LHipJoint", "RHipJoint"),
        ("FootL", "FootR"),
    ],
)
def test_twins_are_found_by_the_usual_names(pair):
    assert (twin(pair[1], pair), twin(pair[0], pair)) == pair
    assert twin("lib", ["lib", "rib"]) == "lib"


def test_a_bones_weight_multiplies_the_clips(rig, tmp_path):
    make_pose("Low", rig, spine=20, head=20), make_pose("High", rig, spine=100, head=100)
    high = {"action": "High", "priority": 1, "weight": 0.5, "bones": {"spine": {"weight": 0.25}}}
    load(tmp_path, {"action": "Low"}, high)
    assert [angle(rig, "spine"), angle(rig, "head")] == near([30, 60])


def test_a_range_is_repeated_and_then_gives_way(rig, tmp_path):
    make_pose("Low", rig, head=-5)
    rig.pose.bones["head"].rotation_mode = "XYZ"
    ramp = {("head", "rotation_euler"): {0: (0, 0, 0), 100: (0, 0, math.radians(100))}}
    make_action("Ramp", rig, ramp)
    part = {"action": "Ramp", "range_start": 20, "range_end": 30, "repeat": 2.5, "priority": 1}
    load(tmp_path, WALK, part)
    assert [angle(rig, "head", f) for f in (1, 11, 12, 26, 27)] == near([20, 20, 21, 25, 0])


def test_scrubbing_playing_baking_and_the_saved_file_agree(rig, scene, tmp_path):
    scene.frame_end, clips = 60, every_kind(rig)
    rest = {"root_motion": "hips", "tracking": {"target": "Ball", "bone": "head"}}
    load(tmp_path, *clips, **rest)
    played = film(rig, range(1, 61))
    ops.save_stack(filepath=str(tmp_path / "saved.json"))
    saved = json.loads((tmp_path / "saved.json").read_text())
    assert saved["root_motion"] == "hips" and saved["clips"][1:] == clips[1:]
    for frame in (57, 30, 12):
        ops.load_stack(filepath=str(tmp_path / "saved.json"))
        assert film(rig, [frame])[0] == near(played[frame - 1], 1e-5)
    ops.bake_blend()
    assert film(rig, range(1, 61)) == near(played, 1e-4)


def test_engine_mode_ignores_what_the_engine_lacks_and_says_so(rig, tmp_path):
    clips = every_kind(rig)
    new = {"sync", "mirror", "space", "bones", "range_start", "range_end", "repeat", "additive"}
    load(tmp_path, *({k: v for k, v in c.items() if k not in new} for c in clips), mode="engine")
    plain = film(rig, range(1, 60, 7))
    assert not any("engine" in text for text in status.reports["blend"].warnings)
    load(tmp_path, *clips, mode="engine", root_motion="hips")
    assert np.array_equal(film(rig, range(1, 60, 7)), plain)
    (text,) = (text for text in status.reports["blend"].warnings if "engine" in text)
    for words in ("root motion", "sync", "additive", "armature space", "mirror", "bone weights"):
        assert words in text
