"""The demo, from the command line and from the sidebar."""

import itertools

import bpy
import numpy as np
import pytest
from PIL import Image

import gamekiln
from gamekiln.addon.core.blend.stack import Clip, Stack
from gamekiln.addon.demo import viewports
from gamekiln.addon.demo.run import load_demo
from gamekiln.addon.tools.blend.stacks import put_stack, start_preview
from support.command import succeeds
from support.export_scenes import export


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


def test_the_explorer_alone_stands_at_the_cursor_and_her_walk_exports_without_a_warning(
    tmp_path, scene
):
    bpy.ops.mesh.primitive_cube_add(enter_editmode=True)
    scene.cursor.location, scene.frame_end = (3, 4, 5), 30
    window = bpy.context.window_manager.windows[0]
    (area,) = (area for area in window.screen.areas if area.type == "VIEW_3D")
    with bpy.context.temp_override(window=window, area=area):
        assert bpy.ops.gamekiln.add_explorer() == {"FINISHED"}
    (rig,) = bpy.context.selected_objects
    assert rig == bpy.context.object and rig.matrix_world.translation[:] == (3, 4, 5)
    eye = area.spaces.active.region_3d.view_matrix.inverted().translation
    assert (eye - rig.location).xy.angle(-rig.matrix_world.col[1].xy) < 1e-3
    assert not put_stack(bpy.context, rig, Stack((Clip("Walk", loop=True),))).warnings
    start_preview(bpy.context, rig)
    assert not export(tmp_path / "a.dae").warnings


def test_cancelling_leaves_the_file_as_it_was(scene):
    before = set(bpy.data.user_map())
    steps = load_demo(bpy.context)
    next(steps)
    steps.close()
    assert bpy.context.scene == scene
    assert set(bpy.data.user_map()) == before


def test_she_walks_a_closed_path_on_the_floor_and_her_lantern_lights_the_cave_around_her():
    bpy.ops.gamekiln.load_demo()
    demo, rig, path = bpy.context.scene, bpy.context.object, []
    cave = demo.objects["Caves"]
    for frame in range(1, demo.frame_end + 2, 24):
        demo.frame_set(frame)
        depsgraph, bones = bpy.context.evaluated_depsgraph_get(), rig.pose.bones
        path.append(bones["root"].head.copy())
        _, floor, _, face = cave.ray_cast(bones["hips"].head - cave.location, (0, 0, -1))
        assert (floor + cave.location).z == pytest.approx(0, abs=0.05)
        lit, corner = cave.data.color_attributes["Lit"], cave.data.polygons[face]
        red, _, blue, _ = lit.data[
            corner.vertices[0] if lit.domain == "POINT" else corner.loop_start
        ].color
        assert red > 0.5 * blue
        lamp = demo.objects["Lantern"].matrix_world.translation
        assert (lamp - bones["lantern"].tail).length < 1e-3
        eye = demo.camera.location
        assert demo.ray_cast(depsgraph, eye, bones["head"].center - eye)[4].name == "Explorer Body"
    assert all((a - b).length > 0.9 for a, b in itertools.pairwise(path))
    assert (path[0] - path[-1]).length < 0.01


def test_the_artists_viewport_is_as_it_was_in_their_own_scene(scene):
    window = bpy.context.window_manager.windows[0]
    (space,) = (area.spaces.active for area in window.screen.areas if area.type == "VIEW_3D")

    def view():
        bpy.context.view_layer.update()
        viewports.poll()  # with no window, timers do not run
        return space.shading.type, space.overlay.show_floor, space.region_3d.view_perspective

    before = view()
    bpy.ops.gamekiln.load_demo()
    demo = window.scene
    for _ in range(2):
        assert view() == ("MATERIAL", False, "CAMERA") != before
        window.scene = scene
        assert view() == before
        window.scene = demo
    view()
    gamekiln.unregister()
    assert view() == before


def test_deleting_its_scene_leaves_nothing_that_would_be_saved(scene):
    bpy.data.orphans_purge(do_recursive=True)
    before = set(bpy.data.user_map())
    bpy.ops.gamekiln.load_demo()
    demo, bpy.context.window.scene = bpy.context.scene, scene
    bpy.data.scenes.remove(demo)
    bpy.data.orphans_purge(do_recursive=True)
    assert set(bpy.data.user_map()) == before
