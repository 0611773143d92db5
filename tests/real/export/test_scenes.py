"""The outside judge on outside scenes, and on random ones."""

import bpy
import pytest

from support import shared
from support.export_checks import assert_valid
from support.export_random import RandomScene
from support.export_scenes import export, judged, verdict

SCENES = """
    00_bake_sk 00_drivers_multiple_actions 00_parented_to_bone_and_animated 00_scene_export
    00_slide_negative_frames 01_color_attribute 01_missing_textures 01_morphed_cube
    01_multiple_collection_instances 01_textured_sphere 02_shared_mesh 02_suzanne 03_all_animations
    03_skinned_cylinder 06_parent-inverse-anim 07_nla-anim 10_custom_normals 11_loose_geometry
    24_vertex_colors 25_drivers 30_baking_animation RobotExpressive
"""


@pytest.mark.parametrize("name", SCENES.split())
@pytest.mark.parametrize("preset", ["ASSIMP", "EPHENATION"])
def test_scene_plays_as_in_blender(tmp_path, name, preset):
    blend, model = shared(f"scenes/{name}.blend"), tmp_path / "model.dae"
    bpy.ops.wm.open_mainfile(filepath=str(blend))
    assert bpy.ops.gamekiln.export_collada(filepath=str(model), preset=preset) == {"FINISHED"}
    assert_valid(model)
    result = verdict(blend, model, "--live-shapes", *["--lerp-matrices"] * (preset == "EPHENATION"))
    assert result["ok"], result


@pytest.mark.parametrize("preset", ["ASSIMP", "EPHENATION"])
def test_the_robot_s_actions_play_as_in_blender(tmp_path, preset):
    blend = shared("scenes/RobotExpressive.blend")
    bpy.ops.wm.open_mainfile(filepath=str(blend))
    split = preset == "EPHENATION"  # which plays only a file's first clip
    names = tuple(bpy.data.actions.keys())[:: 5 if split else 1]
    options = {"preset": preset, "clips": "ACTIONS", "split_clips": split}
    report = export(tmp_path / "robot.dae", actions=names * split, **options)
    assert len(report.figures["clips"]) == (3 if split else 14)
    for name in names:
        model = tmp_path / (f"robot_{name}.dae" if split else "robot.dae")
        result = verdict(
            blend, model, "--action", name, "--samples", "4", *["--lerp-matrices"] * split
        )
        assert result["ok"], (name, result)


@pytest.mark.parametrize("seed", range(10))
def test_random_scene_plays_as_in_blender(tmp_path, seed):
    RandomScene(seed)
    judged(tmp_path, up_axis="ZY"[seed % 2], deform_only=seed % 3 == 0)
    assert_valid(tmp_path / "scene.dae")
