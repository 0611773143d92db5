"""Files through the import operator, and the meshes that Blender then holds."""

import json

import bpy
import numpy as np
import pytest

from gamekiln.addon.scene import arrays
from support import shared
from support import voxels_files as vox
from support.voxels_meshes import area_vectors, cycles, is_watertight, table_quads, volume
from support.voxels_scene import faces_of, import_blocks, meshes, triangles, world_points

FILES = [
    "animation.0.99.7.1",
    "axes",
    "cloud",
    "gox-shape-3-layers",
    "hierarchy",
    "placeholder-with-materials",
    "signpost",
    "test-transform",
    "test",
    "test_multiple_model_scene",
]


@pytest.mark.parametrize("name", FILES)
def test_outside_files_give_the_outside_readers_blocks(name):
    expected = json.loads(shared("vox/expected.json").read_text())["files"][f"{name}.vox"]
    bpy.ops.gamekiln.import_voxels(filepath=str(shared(f"vox/{name}.vox")), smoothing=0)
    (obj,) = meshes()
    corners = triangles(obj)
    assert not obj.data.validate()
    assert is_watertight(faces_of(obj))
    assert volume(corners) == pytest.approx(expected["voxels"], abs=1e-3)
    assert corners.min(axis=(0, 1)).tolist() == expected["bbox_min"]
    assert corners.max(axis=(0, 1)).tolist() == expected["bbox_max"]
    # By the divergence theorem, this is the sum of the blocks' centres.
    moment = (corners[:, 0] ** 2 * area_vectors(corners)).sum(axis=0) / 2
    assert moment - expected["voxels"] / 2 == pytest.approx(expected["coordinate_sum"], abs=1e-3)


@pytest.mark.parametrize("step", [0.125, 0.05, 0])
def test_an_array_follows_the_table(tmp_path, step):
    blocks = np.random.default_rng(1).choice([0, 0, 0, 0, 1, 1, 1, 2, 6], (7, 6, 5))
    blocks[0, 0, :3] = 7, 8, 6
    obj = import_blocks(tmp_path, blocks, smoothing=step)
    ours = world_points(obj)[faces_of(obj)]
    assert cycles(ours.round(3)) == cycles(table_quads(blocks, step).round(3))
    assert not obj.data.validate()


def test_defaults_smooth_fully_with_no_noise_and_select_the_result(tmp_path):
    obj = import_blocks(tmp_path, np.ones((1, 1, 1), bool))
    assert np.unique(world_points(obj)).tolist() == [0.375, 0.625]
    assert bpy.context.selected_objects == [obj] == [bpy.context.active_object]


def test_block_size_scales_about_the_files_origin(tmp_path):
    obj = import_blocks(tmp_path, np.array([[[0, 1]]]), smoothing=0, block_size=0.25)
    assert world_points(obj).min(axis=0).tolist() == [0, 0, 0.25]
    assert world_points(obj).max(axis=0).tolist() == [0.25, 0.25, 0.5]


def test_palette_colours_arrive_exactly_on_their_own_faces(tmp_path):
    path = tmp_path / "Château fort.VOX"
    pair = vox.model((2, 1, 1), [(0, 0, 0, 1), (1, 0, 0, 2)])
    path.write_bytes(vox.vox(pair, vox.palette((200, 10, 1), (0, 128, 255))))
    bpy.ops.gamekiln.import_voxels(filepath=str(path))
    (obj,) = meshes()
    paint = obj.data.color_attributes.active_color
    shown = arrays.read(paint.data, "color_srgb", 4).reshape(-1, 4, 4) * 255
    left = world_points(obj)[faces_of(obj)][:, :, 0].mean(axis=1) < 0
    assert paint == obj.data.color_attributes[0]
    assert np.abs(shown[left] - (200, 10, 1, 255)).max() < 0.1
    assert np.abs(shown[~left] - (0, 128, 255, 255)).max() < 0.1


def test_models_far_apart_keep_their_shape(tmp_path):
    path = tmp_path / "far.vox"
    path.write_bytes(vox.scattered((0, 0, 0), (2_000_000_001, -70_000_003, 5)))
    bpy.ops.gamekiln.import_voxels(filepath=str(path))
    lows = sorted(world_points(obj).min(axis=0).tolist() for obj in meshes())
    assert lows == [[0.375] * 3, [2_000_000_001.375, -70_000_002.625, 5.375]]


def test_several_dropped_files_are_all_imported(tmp_path):
    np.save(tmp_path / "a.npy", np.ones((1, 1, 1), np.uint8))
    (tmp_path / "b.vox").write_bytes(vox.scattered((4, 0, 0)))
    files = [{"name": "a.npy"}, {"name": "b.vox"}]
    bpy.ops.gamekiln.import_voxels(directory=str(tmp_path), files=files)
    assert sorted(obj.name for obj in bpy.context.selected_objects) == ["a", "b"]


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("cut.vox", vox.scattered((0, 0, 0))[:-9], "cut off"),
        ("empty.vox", b"", "empty"),
        ("air.vox", vox.vox(vox.model((1, 1, 1), [])), "no visible voxels"),
        ("text.npy", b"1 2 3", "not a .npy file"),
        ("model.obj", b"v 0 0 0", "not a voxel file"),
        ("missing.vox", None, "does not exist"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_file_is_named_and_nothing_is_made(tmp_path, name, content, cause):
    if content is not None:
        (tmp_path / name).write_bytes(content)
    with pytest.raises(RuntimeError, match=f"{name}: .*{cause}") as caught:
        bpy.ops.gamekiln.import_voxels(filepath=str(tmp_path / name))
    assert "Traceback" not in str(caught.value)
    assert not (bpy.data.objects or bpy.data.meshes or bpy.data.materials)
