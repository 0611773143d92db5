"""Root motion is kept, taken out or set apart, and each clip's speed is reported."""

import bpy
import numpy as np
import pytest

from support import export_scenes as build
from support import judge
from support.export_scenes import assimp, export, gap, judged, key, nodes_of

RADIUS = 2.0


def walker(carrier, *, turning=False):
    """It goes 3 m along X in one second, or a quarter of the way round a circle, and bobs."""
    rig, _ = build.arm(last=25)
    build.box("Floor", location=(0, 5, 0))
    mover = rig if carrier == "object" else rig.pose.bones["upper"]
    for frame in range(1, 26):
        part = (frame - 1) / 24
        turn = np.pi / 2 * part * turning
        x, y = (RADIUS * np.sin(turn), RADIUS * (1 - np.cos(turn))) if turning else (3 * part, 0)
        bob = 0.1 * np.sin(np.pi * part)
        # The bone points up, so its Y is the world's Z.
        place = (x, y, bob) if mover is rig else (x, bob, -y)
        angles = (0, 0, turn) if mover is rig else (0, turn, 0)
        key(mover, "location", {frame: place}, "LINEAR")
        key(mover, "rotation_euler", {frame: angles}, "LINEAR")
    return rig


def posed(model, frame):
    return judge.runtime().pose(model, model["animations"], (frame - 1) / 24)


@pytest.mark.parametrize("suffix", [".dae", ".glb"])
@pytest.mark.parametrize("turning", [False, True])
@pytest.mark.parametrize("carrier", ["bone", "object"])
def test_in_place_plays_as_the_clip_without_its_travel(tmp_path, carrier, turning, suffix):
    rig, path = walker(carrier, turning=turning), tmp_path / f"a{suffix}"
    report = export(path, root_motion="IN_PLACE", verify=True)
    assert report.figures["verified"], report.warnings
    (clip,) = report.figures["clips"]
    assert clip["speed"] == pytest.approx(np.pi if turning else 3, rel=0.01)
    assert clip["turn"] == pytest.approx(90 * turning, abs=0.1)
    assert bpy.ops.gamekiln.verify_collada(filepath=str(path)) == {"FINISHED"}
    mover, up = (rig, 2) if carrier == "object" else (rig.pose.bones["upper"], 1)
    for axis in range(3):
        for name in ("rotation_euler", "location")[: 1 + (axis != up)]:
            mover.driver_add(name, axis).driver.expression = "0"
    model = assimp(path)
    assert max(gap(frame, posed(model, frame)) for frame in (1, 9, 13, 25)) < 1e-3


@pytest.mark.parametrize("carrier", ["bone", "object"])
def test_extracted_motion_is_all_in_one_node(tmp_path, carrier):
    walker(carrier, turning=True)
    _, model = judged(tmp_path, root_motion="EXTRACT")
    assert nodes_of(model)["Rig"]["parent"] == "RootMotion"
    export(tmp_path / "still.dae", root_motion="IN_PLACE")
    channels = model["animations"][0]["channels"]
    channels[:] = [channel for channel in channels if channel["name"] != "RootMotion"]
    wanted = posed(assimp(tmp_path / "still.dae"), 19)
    assert judge.playback().distance(wanted, posed(model, 19)) < 1e-3


def test_a_prop_on_a_constraint_stays_with_its_character(tmp_path):
    rig = walker("bone")
    build.box("Sword").constraints.new("COPY_LOCATION").target = rig
    bpy.data.objects["Sword"].constraints[0].subtarget = "lower"
    assert export(tmp_path / "a.dae", root_motion="IN_PLACE", verify=True).figures["verified"]
    assert np.abs(posed(assimp(tmp_path / "a.dae"), 25)[:, 0]).max() < 1


def test_swaying_on_the_spot_is_not_travel(tmp_path):
    rig, _ = build.arm()
    key(rig.pose.bones["upper"], "location", {1: (0, 0, 0), 5: (0.1, 0, 0), 10: (0, 0, 0)})
    report, _ = judged(tmp_path, root_motion="IN_PLACE")
    assert report.figures["clips"][0]["speed"] == 0


def test_the_speed_is_reported_when_the_motion_is_kept(tmp_path):
    walker("bone")
    assert export(tmp_path / "a.dae").figures["clips"][0]["speed"] == pytest.approx(3)
