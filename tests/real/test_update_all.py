"""One list of what is out of date, and one button that redoes it in order."""

import bpy
import pytest

from gamekiln.addon.live import status
from gamekiln.addon.tools import refresh
from support.blend_rigs import add_face, make_pose, make_rig

ops = bpy.ops.gamekiln


def outdated():
    bpy.context.view_layer.update()
    return [tool for tool, *_ in refresh.outdated(bpy.context)]


@pytest.fixture
def level(scene, tmp_path):
    scene.frame_end = 6
    ops.add_terrain(size=(8, 8, 16), seed=3)
    rig = make_rig()
    add_face(rig)
    make_pose("Lean", rig, spine=40)
    ops.add_clip(action="Lean")
    ops.bake_blend()
    bpy.ops.object.light_add(type="SUN")
    ops.bake_scene_lighting()
    scene.gamekiln_export.filepath = str(tmp_path / "level.dae")
    ops.export_collada(filepath=scene.gamekiln_export.filepath)
    assert outdated() == []
    return tmp_path / "level.dae"


def test_one_click_redoes_a_change_and_all_that_follows_from_it(level):
    before = level.read_bytes()
    bpy.data.objects["Terrain"].gamekiln_blocks.terrain.block_size = 2
    bpy.data.objects["Rig"].gamekiln_stack.clips[0].weight = 0.5
    assert outdated()[:2] == ["Voxels", "Blend"]
    ops.update_all()
    assert status.reports["status"].summary == "Updated Voxels, Blend, Light, Export"
    assert "baked light" not in str(status.reports["status"].warnings)
    assert outdated() == []
    assert level.read_bytes() != before
    assert "Lit" in bpy.data.objects["Terrain"].data.color_attributes
    ops.verify_collada()
    assert status.reports["export"].figures["verified"]


def test_a_lamp_outdates_the_light_whatever_is_selected_and_nothing_before_it(level):
    bpy.data.objects["Sun"].data.color = 1, 0, 0
    assert set(outdated()) == {"Light", "Export"}
    ops.update_all()
    assert status.reports["status"].summary == "Updated Light, Export"
    ops.update_all()
    assert status.reports["status"].summary == "Everything is up to date"


def test_moving_a_previewed_rig_outdates_the_file_and_playing_it_does_not(level, scene):
    rig = bpy.data.objects["Rig"]
    rig.gamekiln_stack.preview = True
    ops.update_all()
    scene.frame_set(4)
    assert "Export" not in outdated()
    rig.rotation_euler.z = 0.5
    assert "Export" in outdated()


def test_an_edited_uv_map_outdates_the_file(level):
    mesh = bpy.data.objects["Terrain"].data
    mesh.uv_layers[0].uv[0].vector = 9, 9
    mesh.update()
    assert "Export" in outdated()
