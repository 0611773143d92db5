"""Regenerate keeps the artist's work, or names what it could not keep."""

import bpy
import numpy as np
import pytest

from gamekiln.addon.live import status
from support.voxels_files import scattered
from support.voxels_scene import import_blocks, meshes, world_points

STONE, SAND, SNOW, BRICK = 1, 4, 5, 7


def regenerate():
    bpy.ops.gamekiln.regenerate_voxels()
    bpy.context.view_layer.update()
    return " ".join(status.reports["voxels"].warnings)


def row_of(*types):
    return np.array(types).reshape(-1, 1, 1)


def along_the_row(obj):
    """The material on top of each block."""
    tops = sorted((f.center.x, f.material_index) for f in obj.data.polygons if f.normal.z > 0.9)
    return [obj.material_slots[index].name for _, index in tops]


@pytest.fixture
def row(tmp_path):
    return import_blocks(tmp_path, row_of(STONE, SAND, SNOW, BRICK), smoothing=0, fade=False)


def test_removed_and_reordered_slots_do_not_shift_materials(row):
    row.data.materials.pop(index=0)
    row.data.materials[2] = bpy.data.materials.new("Own")
    regenerate()
    assert along_the_row(row) == ["Stone", "Sand", "Snow", "Own"]
    row.active_material_index = 0
    bpy.ops.object.material_slot_move(direction="DOWN")
    regenerate()
    assert along_the_row(row) == ["Stone", "Sand", "Snow", "Own"]


def test_one_ready_material_may_stand_in_for_another(row):
    row.data.materials[0] = row.data.materials[2]
    row.data.materials.append(bpy.data.materials.new("Spare"))
    regenerate()
    assert along_the_row(row) == ["Snow", "Sand", "Snow", "Brick"]
    assert row.material_slots[4].name == "Spare"


@pytest.mark.parametrize("link", ["DATA", "OBJECT"])
def test_a_material_follows_its_type_and_waits_while_that_is_absent(row, tmp_path, link):
    row.material_slots[1].link = link
    row.material_slots[1].material = bpy.data.materials.new("Own")
    for types, expected in (
        ((SAND, SNOW), ["Own", "Snow"]),
        ((STONE, SNOW), ["Stone", "Snow"]),
        ((STONE, SAND, SNOW), ["Stone", "Own", "Snow"]),
    ):
        np.save(tmp_path / "blocks.npy", row_of(*types))
        regenerate()
        assert along_the_row(row) == expected
    assert [slot.link for slot in row.material_slots] == ["DATA", link, "DATA"]


def test_a_try_that_gives_no_faces_loses_nothing():
    bpy.ops.gamekiln.add_terrain(size=(8, 8, 30), origin=(0, 0, -15))
    obj = bpy.context.active_object
    faces = len(obj.data.polygons)
    obj.modifiers.new("Weld", "WELD")
    obj.material_slots[0].material = bpy.data.materials.new("Own")
    for height, expected in ((500, 0), (-15, faces)):
        obj.gamekiln_blocks.terrain.origin = (0, 0, height)
        regenerate()
        assert len(obj.data.polygons) == expected
    assert (obj.modifiers.keys(), obj.material_slots[0].name) == (["Weld"], "Own")


def test_switching_to_chunks_hands_on_what_it_can_and_names_the_rest(row, scene):
    row["door"] = {"key": 3}
    row.constraints.new("LIMIT_LOCATION").use_min_y = True
    row.driver_add("location", 2).driver.expression = "frame * 2"
    for frame in (1, 5):
        row.location.x = frame
        row.keyframe_insert("location", index=0, frame=frame)
    row.location.y, row.hide_render, row.gamekiln_light.mode = -4, True, "UNLIT"
    row.modifiers.new("Weld", "WELD")
    for chunks in (True, False):
        bpy.context.active_object.gamekiln_blocks.voxels.chunks = chunks
        warnings = regenerate()
        assert "without its modifiers, Light settings" in warnings if chunks else not warnings
        obj = bpy.context.active_object
        for frame in (1, 5):
            scene.frame_set(frame)
            assert obj.matrix_world.translation[:] == (frame, 0, 2 * frame)
        assert (obj["door"]["key"], obj.hide_render) == (3, True)


@pytest.mark.parametrize("chunks", [True, False])
def test_a_removed_chunks_children_stay_put_and_its_modifiers_are_named(scene, tmp_path, chunks):
    root = import_blocks(tmp_path, np.ones((40, 1, 1), int), chunks=True)
    chunk, torch = bpy.data.objects["blocks 1 0 0"], bpy.data.objects.new("Torch", None)
    scene.collection.objects.link(torch)
    root.location.y, chunk.location.z, torch.parent, torch.location.x = 10, 2, chunk, 35
    chunk.modifiers.new("Weld", "WELD")
    np.save(tmp_path / "blocks.npy", np.ones((20, 1, 1), int))
    root.gamekiln_blocks.voxels.chunks = chunks
    assert "'blocks 1 0 0': no longer needed, so removed along with its modifiers" in regenerate()
    assert (torch.parent.name, torch.matrix_world.translation[:]) == ("blocks", (35, 10, 2))


def test_far_models_follow_a_new_block_size(tmp_path):
    (tmp_path / "far.vox").write_bytes(scattered((0, 0, 0), (1_000_000, 0, 0)))
    bpy.ops.gamekiln.import_voxels(filepath=str(tmp_path / "far.vox"), smoothing=0)
    bpy.context.active_object.gamekiln_blocks.voxels.block_size = 0.5
    regenerate()
    assert sorted(world_points(obj)[:, 0].min() for obj in meshes()) == [0, 500_000]


def test_an_array_of_air_is_refused_in_its_own_words(tmp_path):
    with pytest.raises(RuntimeError, match="holds no blocks"):
        import_blocks(tmp_path, np.zeros((2, 2, 2), int))
