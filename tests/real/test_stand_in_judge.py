"""The judge that a clone without ../shared uses must see what the outside one sees."""

import bpy
import numpy as np
import pytest

from support import assimp, judge, playback, shared


@pytest.mark.parametrize("lerp_matrices", [False, True])
def test_it_poses_a_file_as_the_outside_judge_does(tmp_path, lerp_matrices):
    blend, path = str(shared("scenes/03_all_animations.blend")), str(tmp_path / "model.dae")
    bpy.ops.wm.open_mainfile(filepath=blend)
    bpy.ops.gamekiln.export_collada(filepath=path, tolerance=0.1)
    poses = []
    for runtime in (assimp, judge.runtime()):
        model = runtime.load(path)
        poses.append(runtime.pose(model, model["animations"], 0.43, lerp_matrices))
    assert playback.distance(*poses) < 1e-6
    assert playback.distance(playback.blender_pose(9), judge.playback().blender_pose(9)) < 1e-6


def test_it_measures_a_known_error(tmp_path):
    judge.runtime()
    blend, path = str(tmp_path / "moved.blend"), str(tmp_path / "cube.dae")
    bpy.ops.mesh.primitive_cube_add()
    bpy.ops.gamekiln.export_collada(filepath=path)
    bpy.context.object.location.x = 0.1
    bpy.ops.wm.save_as_mainfile(filepath=blend)
    verdict = playback.judge(playback.parse([blend, path]))
    assert (verdict["ok"], verdict["error"]) == (False, pytest.approx(0.1 / np.sqrt(12), rel=1e-4))
