"""Edits: the blocks that they take, and that remeshing a part gives what remeshing all does."""

import bpy
import numpy as np
import pytest

from gamekiln.addon.core.progress import finish
from gamekiln.addon.core.voxels.blocks import BRICK, SAND, STONE
from gamekiln.addon.live import status
from gamekiln.addon.scene import arrays
from gamekiln.addon.tools.voxels import refresh, run
from support import voxels_files as vox
from support.voxels_meshes import cycles, volume
from support.voxels_scene import (
    corner_colours,
    faces_of,
    import_blocks,
    open_edges,
    shown_meshes,
    triangles,
    world_points,
)

CAVES = {"size": (100, 70, 40), "scale": 40, "origin": (-3, 5, 7)}
SHORE = {"size": (100, 70, 40), "origin": (40, 0, -14)}


def ops():
    return bpy.ops.gamekiln


def edit(action, centre, radius, **arguments):
    ops().edit_blocks(action=action, centre=centre, radius=radius, **arguments)
    bpy.context.view_layer.update()
    return status.reports["voxels"]


def all_triangles():
    return np.concatenate([triangles(obj) for obj in shown_meshes()])


def everything():
    """Each face with all that it carries, and the counts of vertices and edges."""
    rows, counts = [], np.zeros(2, int)
    for obj in shown_meshes():
        assert not obj.data.validate()
        layers = [corner_colours(obj, name) for name in sorted(obj.data.color_attributes.keys())]
        slots = arrays.read(obj.data.polygons, "material_index", dtype=np.int32)
        places = world_points(obj)[faces_of(obj)]
        uvs = arrays.read(obj.data.uv_layers[0].uv, "vector", 2).reshape(len(slots), -1, 2)
        normals = arrays.read(obj.data.corner_normals, "vector", 3).reshape(places.shape)
        rows.append(np.dstack([places, places * 0 + slots[:, None, None], *layers, uvs, normals]))
        counts += len(obj.data.vertices), len(obj.data.edges)
    rows = np.concatenate(rows)
    return rows[np.lexsort(rows[..., :4].reshape(len(rows), -1).T)], counts.tolist()


@pytest.mark.parametrize("shape", ["SPHERE", "BOX"])
def test_the_brush_takes_the_blocks_whose_centres_it_holds_in_world_space(tmp_path, shape):
    obj = import_blocks(tmp_path, np.ones((12, 12, 12), int), smoothing=0, block_size=0.5)
    obj.location, obj.rotation_euler, obj.scale = (5, 1, 2), (0.3, 0, 1), (1, 2, 1.5)
    bpy.context.view_layer.update()
    matrix = arrays.matrix(obj.matrix_world)
    cells = np.indices((40, 40, 40)).reshape(3, -1).T - 14
    places = (cells + 0.5) * 0.5 @ matrix[:3, :3].T + matrix[:3, 3]
    solid = ((cells >= 0) & (cells < 12)).all(axis=1)
    for action, block in (("REMOVE", (3, 3, 10)), ("ADD", (13, 5, 5)), ("ADD", (-8, -8, 0))):
        centre = np.multiply(block, 0.5) @ matrix[:3, :3].T + matrix[:3, 3]
        held = np.linalg.norm(places - centre, 2 if shape == "SPHERE" else np.inf, axis=1) <= 1.7
        solid[held] = action == "ADD"
        edit(action, centre, 1.7, shape=shape)
        assert volume(triangles(obj)) == pytest.approx(solid.sum() * 3 / 8, rel=1e-5)
        assert not open_edges(triangles(obj))


@pytest.mark.parametrize(
    ("add", "arguments"),
    [
        ("add_caves", CAVES),
        ("add_caves", CAVES | {"chunks": True, "surface": "RELAXED", "edges": "SEALED"}),
        ("add_terrain", SHORE | {"surface": "RELAXED", "block_size": 0.3}),
        ("add_terrain", SHORE | {"chunks": True}),
        ("add_terrain", SHORE | {"triangulate": True, "fade": False, "edges": "CAPPED"}),
    ],
)
def test_strokes_leave_the_mesh_that_regenerating_gives(add, arguments):
    getattr(ops(), add)(**arguments)
    random, size = np.random.default_rng(1), arguments.get("block_size", 1)
    points, remeshed = all_triangles()[:, 0], []
    edge = points[points[:, 0].argmax()]
    for number, action in enumerate(["REMOVE", "ADD", "REMOVE", "ADD", "ADD", "REMOVE"]):
        centre = edge if number > 3 else random.choice(points)
        remeshed.append(edit(action, centre, random.uniform(2, 5) * size).figures["chunks"])
        if number == 2:
            run.forget()  # as after opening the file
    assert min(remeshed) > 0
    faces, counts = everything()
    ops().regenerate_voxels()
    expected, expected_counts = everything()
    assert counts == expected_counts
    assert np.array_equal(faces[..., :-5], expected[..., :-5])
    assert np.abs(faces[..., -5:] - expected[..., -5:]).max() < 0.03  # Blender 4.2 packs normals


@pytest.mark.parametrize("chunks", [False, True])
def test_a_stroke_changes_the_light_far_below_it(tmp_path, chunks):
    blocks = np.zeros((140, 40, 66), int)
    blocks[..., 0] = blocks[60:80, 10:30, 60:] = blocks[20:60, :, 18] = STONE
    import_blocks(tmp_path, blocks, chunks=chunks)
    edit("ADD", (84, 20, 62), 4)  # shades the floor
    edit("REMOVE", (31, 31, 18), 6)  # dries it
    assert edit("REMOVE", (76, 20, 60), 2).figures["chunks"] == 1  # the rest of the roof stays
    faces = everything()[0]
    ops().regenerate_voxels()
    assert np.array_equal(faces[..., :-5], everything()[0][..., :-5])


def test_what_was_painted_by_hand_between_strokes_stays_in_other_chunks(tmp_path):
    obj = import_blocks(tmp_path, np.ones((80, 2, 2), int), smoothing=0)
    edit("REMOVE", (0.5, 0.5, 0.5), 0.1)
    obj.data.color_attributes["Color"].data[world_points(obj)[:, 0].argmax()].color = 5, 0, 0, 1
    edit("REMOVE", (1.5, 0.5, 0.5), 0.1)
    assert corner_colours(obj, "Color").max() == 5


def test_a_stroke_leaves_far_chunks_alone():
    ops().add_caves(**CAVES, chunks=True)
    before = [obj.data.attributes.new("old", "INT", "FACE") for obj in shown_meshes()]
    edit("REMOVE", (2, 10, 12), 3)
    changed = [obj for obj in shown_meshes() if "old" not in obj.data.attributes]
    assert 0 < len(changed) <= 4 < len(before) / 4


@pytest.mark.parametrize("arguments", [{}, {"chunks": True}, {"merge": True}])
def test_strokes_keep_simplified_meshes_and_their_copies_closed(arguments):
    ops().add_terrain(**SHORE, edges="CAPPED", water=False, simplify=0.3, lods=1, **arguments)
    before = volume(all_triangles())
    assert edit("REMOVE", (104, 30, -8), 4).summary == "Dug into 'Terrain'"
    assert before - volume(all_triangles()) == pytest.approx(4 / 3 * np.pi * 64, rel=0.35)
    assert not open_edges(all_triangles())
    copies = [triangles(obj) for obj in bpy.data.objects if obj.name.endswith("_LOD1")]
    assert len(copies) == len(shown_meshes())
    assert not open_edges(*copies)


def test_edits_survive_saving_and_other_smoothing_and_can_be_cleared(tmp_path):
    obj = import_blocks(tmp_path, np.ones((8, 8, 8), int))
    edit("REMOVE", (8, 8, 8), 3, shape="BOX")
    edit("PAINT", (0, 0, 0), 2, shape="BOX", block_type=SAND)
    edit("ADD", (20, 0, 0), 1, shape="BOX", block_type=BRICK)
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "a.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "a.blend"))
    obj = bpy.context.object
    obj.gamekiln_blocks.voxels.smoothing = 0
    ops().regenerate_voxels()
    names = [obj.material_slots[face.material_index].name for face in obj.data.polygons]
    assert (names.count("Sand"), names.count("Brick")) == (12, 24)
    assert volume(triangles(obj)) == pytest.approx(512 - 27 + 8)
    ops().clear_block_edits()
    assert volume(triangles(obj)) == pytest.approx(512)


def test_block_types_are_chosen_by_name_and_stored_by_number(scene, tmp_path):
    def label(owner, menu):
        return bpy.types.UILayout.enum_item_name(owner, menu, getattr(owner, menu))

    brush, obj = scene.gamekiln_block_brush, import_blocks(tmp_path, np.ones((2, 2, 2), int))
    assert label(brush, "block_type_name") == "Stone"
    brush.block_type = 9
    assert label(brush, "block_type_name") == "Block 9"
    ops().add_block_type()
    soil, moss = scene.gamekiln_block_types[1], scene.gamekiln_block_types[-1]
    moss.name = "Moss"
    assert label(brush, "block_type_name") == "Moss"
    assert (label(soil, "top_name"), label(moss, "top_name")) == ("Grass", "None")
    brush.block_type_name = soil.top_name = obj.gamekiln_blocks.voxels.block_type_name = str(SAND)
    assert (soil.top, obj.gamekiln_blocks.voxels.block_type) == (SAND, SAND)
    edit("PAINT", (1, 1, 1), 3)
    assert {obj.material_slots[face.material_index].name for face in obj.data.polygons} == {"Sand"}


def test_a_stroke_can_be_undone(tmp_path):
    import_blocks(tmp_path, np.ones((8, 8, 8), int), smoothing=0)
    bpy.ops.ed.undo_push()
    edit("REMOVE", (8, 8, 8), 3, shape="BOX")
    bpy.ops.ed.undo_push()
    bpy.ops.ed.undo()
    edit("REMOVE", (0, 0, 0), 1, shape="BOX")
    assert volume(all_triangles()) == pytest.approx(511)


def test_reordered_slots_and_changed_settings_do_not_confuse_a_stroke(tmp_path):
    obj = import_blocks(tmp_path, np.array([1, 4]).repeat(40).reshape(-1, 1, 1), smoothing=0)
    bpy.ops.object.material_slot_move(direction="DOWN")
    edit("REMOVE", (0.5, 0.5, 0.5), 0.1)
    for face in obj.data.polygons:
        assert obj.material_slots[face.material_index].name == ["Stone", "Sand"][face.center.x > 40]
    obj.gamekiln_blocks.voxels.block_size = 2
    edit("REMOVE", (79.5, 0.5, 0.5), 0.1)
    assert world_points(obj)[:, 0].max() == 158


def test_edits_of_a_voxelized_mesh_stay_in_place_at_another_block_size():
    bpy.ops.mesh.primitive_cube_add(size=4)
    bpy.context.object.data.materials.append(bpy.data.materials.new("Clay"))
    ops().voxelize(smoothing=0)
    obj = bpy.context.object
    edit("REMOVE", (2, 2, 2), 2, shape="BOX")
    edit("ADD", (9, 0, 0), 1, shape="BOX", block_type=BRICK)
    obj.gamekiln_blocks.voxels.block_size = 0.5
    ops().regenerate_voxels()
    assert volume(triangles(obj)) == pytest.approx(64)
    assert len(np.unique(corner_colours(obj, "Color").reshape(-1, 4), axis=0)) == 2


def test_a_vox_model_is_painted_from_its_own_palette(tmp_path):
    pair = vox.model((2, 1, 1), [(0, 0, 0, 1), (1, 0, 0, 1)])
    (tmp_path / "a.vox").write_bytes(vox.vox(pair, vox.palette((255, 0, 0), (0, 0, 255))))
    ops().import_voxels(filepath=str(tmp_path / "a.vox"))
    edit("PAINT", (0.5, 0.5, 0.5), 0.2, block_type=2)
    assert corner_colours(bpy.context.object, "Color")[:, 0].sum(axis=0).tolist() == [5, 0, 5, 10]


def test_digging_everything_away_and_adding_again(tmp_path):
    for chunks in (False, True):
        bpy.ops.wm.read_homefile(use_empty=True)
        import_blocks(tmp_path, np.ones((2, 2, 2), int), smoothing=0, chunks=chunks)
        edit("REMOVE", (1, 1, 1), 5)
        assert not any(obj.data.polygons for obj in shown_meshes())
        edit("ADD", (1, 1, 1), 1, shape="BOX")
        assert volume(all_triangles()) == pytest.approx(8)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"radius": 1e6}, "past the limit"),
        ({"centre": (1e20, 0, 0)}, "too far"),
        ({"centre": (float("nan"), 0, 0)}, "not a number"),
    ],
)
def test_a_wild_brush_is_refused(tmp_path, arguments, cause):
    obj = import_blocks(tmp_path, np.ones((2, 2, 2), int))
    before = cycles(triangles(obj))
    with pytest.raises(RuntimeError, match=cause):
        ops().edit_blocks(**arguments)
    assert edit("REMOVE", (50, 0, 0), 1).summary == "The brush changed no block"
    assert (cycles(triangles(obj)), obj.gamekiln_blocks.edits) == (before, "")


def test_what_is_out_of_date_is_listed_and_remade(scene, tmp_path):
    bpy.ops.mesh.primitive_cube_add(size=4)
    cube = bpy.context.object
    ops().voxelize(smoothing=0)
    row = import_blocks(tmp_path, np.ones((2, 1, 1), int), smoothing=0)
    ops().add_caves(size=(24, 24, 24), scale=30)
    edit("ADD", (5, 5, 5), 9)
    ops().add_block_type()
    assert refresh.outdated(bpy.context) == []
    cube.scale.x, bpy.context.object.gamekiln_blocks.caves.seed = 2, 3
    np.save(tmp_path / "blocks.npy", np.ones((30, 1, 1), int))
    bpy.context.view_layer.update()
    assert dict(refresh.outdated(bpy.context)) == {
        "Cube Blocks": "the mesh it was made from has changed",
        "blocks": "its file has changed",
        "Caves": "its settings have changed",
    }
    finish(refresh.refresh(bpy.context))
    assert (refresh.outdated(bpy.context), bpy.context.object.name) == ([], "Caves")
    assert volume(triangles(row)) == pytest.approx(30)
    scene.gamekiln_block_types[0].colour = 1, 0, 0
    (tmp_path / "blocks.npy").unlink()
    assert [name for name, _ in refresh.outdated(bpy.context)] == ["Cube Blocks", "Caves"]
