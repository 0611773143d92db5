"""The demo, from the command line and from the sidebar."""

import itertools

import bpy
import numpy as np
import pytest
from PIL import Image

from gamekiln.addon.demo.run import load_demo
from support.command import succeeds


def test_it_runs_without_a_warning_and_its_picture_has_warm_and_cold_light(tmp_path):
    folder = tmp_path / "meine Höhle"
    assert succeeds("demo", "-o", folder).results[0]["warnings"] == []
    red, _, blue = np.asarray(Image.open(folder / "demo.png"), float).reshape(-1, 3).T
    assert 50 < red.mean() < 200
    assert (red > blue + 30).mean() > 0.05
    assert (blue > red + 30).mean() > 0.05


def test_the_sidebar_adds_it_beside_the_artists_own_scene(scene):
    bpy.ops.mesh.primitive_cube_add(enter_editmode=True)
    assert bpy.ops.gamekiln.load_demo() == {"FINISHED"}
    demo, rig = bpy.context.scene, bpy.context.object
    assert [obj.name for obj in scene.objects] == ["Cube"]
    assert demo != scene
    assert all("Lit" in o.data.color_attributes for o in demo.objects if o.type == "MESH")

    def hands(frame):
        demo.frame_set(frame)
        return [rig.pose.bones[f"forearm.{side}"].tail.z for side in "RL"]

    # A stride takes 24 frames: these are the same step before, during and after the fade.
    (down, carrying), (rising, _), (up, still_carrying) = hands(7), hands(31), hands(55)
    assert down + 0.05 < rising < up - 0.05
    assert up > rig.pose.bones["arm.R"].head.z
    assert still_carrying == pytest.approx(carrying, abs=1e-4)


def test_cancelling_leaves_the_file_as_it_was(scene):
    before = set(bpy.data.user_map())
    steps = load_demo(bpy.context)
    next(steps)
    steps.close()
    assert bpy.context.scene == scene
    assert set(bpy.data.user_map()) == before


def test_she_stands_on_the_caves_floor_in_sight_of_the_camera():
    bpy.ops.gamekiln.load_demo()
    demo, depsgraph = bpy.context.scene, bpy.context.evaluated_depsgraph_get()
    for x, y in itertools.product((-0.3, 0.3), (-0.6, 0.6)):
        found, floor, *_ = demo.ray_cast(depsgraph, (x, y, 0.3), (0, 0, -1))
        assert found
        assert floor.z == pytest.approx(0, abs=0.06)
    chest = bpy.context.object.pose.bones["chest"].center
    eye = demo.camera.location
    assert demo.ray_cast(depsgraph, eye, chest - eye)[4].name == "Explorer Body"
