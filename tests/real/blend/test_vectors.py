"""The original engine's results, through real armatures, stack files and the operators."""

import bpy
import numpy as np
import pytest

from support import reference
from support.blend_rigs import angle, evaluated, load, make_action, make_rig, rig_of_case, turn

CASES = reference("blend_vectors")["cases"]
FADES = {case["name"]: case for case in reference("fade_vectors")["cases"]}
FRAME = 3


def clip_of(clip, rig, case, fps, interpolation):
    names = [bone["name"] for bone in case["skeleton"]]
    tracks, bones = {}, {}
    for track in clip["tracks"]:
        bone, turns = names[track["bone"]], track["channel"] == "rotation"
        keys = {1 + key[0] * fps: key[1:] for key in track["keys"]}
        tracks[bone, "rotation_quaternion" if turns else "location"] = keys
        bones.setdefault(bone, {})["rotation" if turns else "location"] = track["priority"]
    action = make_action(clip["name"], rig, tracks, interpolation)
    action.use_frame_range, action.frame_start, action.frame_end = True, 1, 1 + 3 * fps
    start = FRAME - clip["time"] * fps
    return {"action": action.name, "start": start, "weight": clip["weight"], "bones": bones}


def assert_expected(rig, expected):
    for bone in evaluated(rig, FRAME).pose.bones:
        index = expected["names"].index(bone.name)
        got, wanted = np.array(bone.rotation_quaternion), np.array(expected["rotation"][index])
        assert min(abs(got - wanted).max(), abs(got + wanted).max()) < 1e-5
        assert np.allclose(bone.location, expected["translation"][index], atol=1e-5, rtol=0)
        assert np.allclose(bone.head, expected["head"][index], atol=5e-5, rtol=0)


@pytest.mark.parametrize(("fps", "interpolation"), [(24, "BEZIER"), (25, "LINEAR"), (60, "LINEAR")])
@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_engine_mode_previews_and_bakes_the_reference(case, fps, interpolation, scene, tmp_path):
    scene.render.fps, scene.frame_end = fps, 6
    rig = rig_of_case(case)
    load(
        tmp_path, *(clip_of(c, rig, case, fps, interpolation) for c in case["clips"]), mode="engine"
    )
    expected = case["expected"] | {"names": [bone["name"] for bone in case["skeleton"]]}
    assert_expected(rig, expected)
    assert bpy.ops.gamekiln.bake_blend() == {"FINISHED"}
    assert not rig.gamekiln_stack.preview
    assert_expected(rig, expected)


def events_of(case):
    """The case's commands as the events that a user would set. Play follows from a fade-in."""
    fading = {tick for tick, name, *_ in case["events"] if name == "fade_in"}
    for tick, name, *argument in case["events"]:
        if name.startswith("fade"):
            yield {"frame": tick, "type": name, "length": argument[0]}
        elif name == "pause":
            yield {"frame": tick, "type": "pause" if argument[0] else "resume"}
        elif name in ("stop", "play") and tick not in fading:
            yield {"frame": tick, "type": name}


@pytest.mark.parametrize("name", FADES)
def test_engine_mode_fades_a_real_rig_tick_for_tick(name, scene, tmp_path):
    case = FADES[name]
    scene.render.fps, scene.frame_start = round(1 / case["dt"]), 0
    rig, end = make_rig(["bone"]), case["duration"] / case["dt"]
    tracks = {
        ("bone", "rotation_quaternion"): {0: turn(90)},
        ("bone", "location"): {0: (0, 0, 0), end: (case["duration"], 0, 0)},
    }
    make_action("Clip", rig, tracks)
    events = list(events_of(case))
    if name == "replay_after_fade_out":  # a bare play at no weight, which no event issues
        events.remove({"frame": 7, "type": "play"})
    first = events.pop(0)
    clip = {"action": "Clip", "fade_in": first.get("length", 0), "events": events}
    load(tmp_path, clip | {"loop": [0, "loop", True] in case["events"]}, mode="engine")
    for tick, (active, weight, time) in enumerate(case["samples"]):
        assert angle(rig, "bone", tick) == pytest.approx(90 * weight * active, abs=1e-3)
        position = weight * min(time, case["duration"]) if active else 0
        assert rig.pose.bones["bone"].location.x == pytest.approx(position, abs=1e-5)
