"""Generated objects in real Blender: their meshes, materials, settings and regeneration."""

from dataclasses import replace

import bpy
import collada
import numpy as np
import pytest
from mathutils import Matrix

from gamekiln.addon.core.progress import finish
from gamekiln.addon.core.voxels.blocks import DEFAULT_TYPES
from gamekiln.addon.core.voxels.caves import cave_world
from gamekiln.addon.core.voxels.options import CaveOptions, ImportOptions
from gamekiln.addon.live import status
from gamekiln.addon.scene import arrays
from gamekiln.addon.settings.voxels import block_types
from gamekiln.addon.tools.voxels import run
from support.voxels_meshes import cave_blocks, cycles, is_watertight, pieces_of, volume
from support.voxels_scene import (
    corner_colours,
    corner_normals,
    faces_of,
    import_blocks,
    meshes,
    triangles,
    world_points,
)

FAR = (-6455808, 2408, 1920960)
CAVES = {"size": (48, 40, 24), "scale": 40}
SHORE = {"size": (44, 36, 24), "origin": (60, 20, -10)}


def ops():
    return bpy.ops.gamekiln


def caves(**arguments):
    ops().add_caves(**CAVES | arguments)
    return bpy.context.active_object


def corner_rows(objects):
    """A row for each face corner, in an order that the split into objects does not affect."""
    rows = []
    for obj in objects:
        points = world_points(obj)[faces_of(obj)]
        centres = points.mean(axis=1, keepdims=True).repeat(4, axis=1)
        layers = [centres, points, corner_colours(obj, "Color"), corner_normals(obj)]
        rows.append(np.dstack(layers).reshape(-1, 13))
    rows = np.concatenate(rows)
    return rows[np.lexsort(rows[:, :6].T)]


def same_normals(obj, ours, expected):
    """Exactly, except that Blender before 4.5 packs custom normals and snaps some."""
    error = np.abs(ours - expected)
    if "custom_normal" in obj.data.attributes:
        return not error.any()
    return error.max() < 0.015 and np.quantile(error, 0.995) < 1e-3


@pytest.mark.parametrize(
    "arguments",
    [
        {},
        {"triangulate": True, "normals": "PER_MATERIAL"},
        {"merge": True, "chunks": True},
        {"chunks": True, "edges": "CAPPED", "fade": False},
        {"sky_light": False, "normals": "FLAT", "size": (140, 20, 24)},
    ],
)
def test_meshes_are_valid(arguments):
    for add, base in ((ops().add_caves, CAVES), (ops().add_terrain, SHORE)):
        add(**base | arguments)
        assert meshes()
        for obj in meshes():
            assert not obj.data.validate()
            assert obj.data.color_attributes.active_color.name == "Color"
            assert obj.data.uv_layers.active.name == "UVMap"
            assert max(face.material_index for face in obj.data.polygons) < len(obj.material_slots)


@pytest.mark.parametrize("origin", [FAR, (2**30 + 1, -(2**28) - 3, 5)])
def test_far_regions_made_apart_join(origin):
    whole = caves(origin=origin)
    first = caves(origin=origin, size=(19, 40, 24))
    caves(origin=(origin[0] + 19, *origin[1:]), size=(29, 40, 24), chunks=True)
    apart, together = corner_rows([first, *meshes()]), corner_rows([whole])
    assert np.abs(arrays.positions(whole.data)).max() < 200
    assert np.array_equal(apart[:, :10], together[:, :10])
    assert same_normals(whole, apart[:, 10:], together[:, 10:])


def test_blender_shows_the_cores_triangles_and_normals():
    obj, options = caves(), CaveOptions(**CAVES)
    surface = pieces_of(cave_world(options), options)[0].surface
    assert same_normals(obj, corner_normals(obj), surface.corners["normal"])
    assert cycles(triangles(obj)) == cycles(triangles(caves(triangulate=True)))


def test_capped_tunnels_are_a_closed_solid():
    arguments = {"show": "TUNNELS", "edges": "CAPPED", "smoothing": 0, "roughness": 0}
    obj = caves(**arguments)
    assert is_watertight(faces_of(obj))
    blocks = cave_blocks(CaveOptions(**CAVES, **arguments))
    assert volume(triangles(obj)) == pytest.approx(blocks.sum())


def test_the_marker_stands_on_the_floor_with_room_above():
    obj = caves(marker=True, block_size=0.5, origin=(100, 0, -50))
    (marker,) = obj.children
    knee = marker.location.copy()
    knee.z += 0.25
    below, above = obj.ray_cast(knee, (0, 0, -1)), obj.ray_cast(knee, (0, 0, 1))
    assert below[1].z == pytest.approx(marker.location.z, abs=0.08)
    assert not above[0] or above[1].z - marker.location.z > 0.9
    assert 0.02 < status.reports["voxels"].figures["air_share"] < 0.07


def test_an_empty_region_is_a_warning_and_a_huge_one_an_error():
    ops().add_terrain(size=(8, 8, 8), origin=(0, 0, 500))
    assert "all air" in status.reports["voxels"].warnings[0]
    with pytest.raises(RuntimeError, match="past the limit"):
        ops().add_caves(size=(100000, 100000, 100000))
    assert [obj.type for obj in bpy.data.objects] == ["EMPTY"]


def test_cancelling_at_any_step_changes_nothing():
    options = CaveOptions(size=(140, 20, 20))
    shares = list(run.add_caves(bpy.context, options))
    assert len(shares) > 3
    assert shares == sorted(shares)
    bpy.ops.wm.read_homefile(use_empty=True)
    steps = run.add_caves(bpy.context, options)
    for _ in shares:
        next(steps)
    steps.close()
    assert not (bpy.data.objects or bpy.data.meshes or bpy.data.materials)


def test_regenerating_after_a_reload_keeps_the_object(tmp_path):
    obj = caves()
    obj.name, obj.location, obj.scale = "Mine", (1, 2, 3), (2, 2, 2)
    obj.material_slots[0].material = bpy.data.materials.new("Own")
    obj.data.materials.append(bpy.data.materials.new("Extra"))
    obj.modifiers.new("Kept", "DECIMATE")
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "a.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "a.blend"))
    obj = bpy.data.objects["Mine"]
    for seed in (3, 4):
        obj.gamekiln_blocks.caves.seed = seed
        ops().regenerate_voxels()
    assert (len(bpy.data.objects), len(bpy.data.meshes), len(obj.modifiers)) == (1, 1, 1)
    assert (obj.location[:], obj.scale[:]) == ((1, 2, 3), (2, 2, 2))
    assert [slot.material.name for slot in obj.material_slots] == ["Own", "Extra"]
    assert np.array_equal(arrays.positions(obj.data), arrays.positions(caves(seed=4).data))


def test_regenerating_as_chunks_and_back_keeps_name_place_and_children(scene):
    obj = caves(marker=True)
    obj.name, obj.location.x, obj.rotation_euler.z = "Mine", 9, 1
    obj.material_slots[0].material = bpy.data.materials.new("Own")
    torch = bpy.data.objects.new("Torch", None)
    scene.collection.objects.link(torch)
    torch.parent, torch.location = obj, (1, 2, 3)
    bpy.context.view_layer.update()
    before, torch_at = corner_rows([obj])[:, :6], torch.matrix_world.copy()
    for chunks, count in ((True, 4), (True, 4), (False, 1)):
        bpy.data.objects["Mine"].gamekiln_blocks.caves.chunks = chunks
        bpy.context.view_layer.objects.active = meshes()[-1]
        ops().regenerate_voxels()
        assert (len(meshes()), len(bpy.data.meshes)) == (count, count)
        assert len(scene.objects) == len(bpy.data.objects) == count + chunks + 2
        assert {part.material_slots[0].material.name for part in meshes()} == {"Own"}
        assert corner_rows(meshes())[:, :6] == pytest.approx(before)
        assert (torch.parent.name, torch.matrix_world) == ("Mine", torch_at)


def test_a_chunk_keeps_its_own_material_and_lost_light_is_reported():
    caves(chunks=True)
    chunk = meshes()[0]
    chunk.material_slots[0].material = bpy.data.materials.new("Own")
    chunk.data.color_attributes.new("Lit", "FLOAT_COLOR", "POINT")
    ops().regenerate_voxels()
    assert [obj for obj in meshes() if obj.material_slots[0].name == "Own"] == [chunk]
    assert "baked light" in status.reports["voxels"].warnings[0]


def test_an_unmoved_object_follows_its_new_origin():
    obj = caves()
    obj.gamekiln_blocks.caves.origin = (48, 0, 0)
    ops().regenerate_voxels()
    assert obj.location[:] == (48, 0, 0)


def test_a_file_is_read_again_and_a_missing_one_loses_nothing(tmp_path):
    obj = import_blocks(tmp_path, np.ones((1, 1, 1), int))
    np.save(tmp_path / "blocks.npy", np.ones((2, 1, 1), int))
    ops().regenerate_voxels()
    (tmp_path / "blocks.npy").unlink()
    with pytest.raises(RuntimeError, match="does not exist"):
        ops().regenerate_voxels()
    assert len(obj.data.polygons) == 10


def test_edited_block_types_shape_and_dress_the_mesh(scene, tmp_path):
    obj = import_blocks(tmp_path, np.full((1, 1, 1), 9))
    assert "number 9" in status.reports["voxels"].warnings[0]
    ops().add_block_type()
    assert block_types(scene)[:-1] == list(DEFAULT_TYPES)
    kind = scene.gamekiln_block_types[-1]
    kind.shape, kind.colour, kind.material = "RIGID", (1, 0, 0), bpy.data.materials.new("Own")
    ops().regenerate_voxels()
    assert np.unique(world_points(obj)).tolist() == [0, 1]
    assert (corner_colours(obj, "Color") == (1, 0, 0, 1)).all()
    assert obj.material_slots[0].material.name == "Own"
    ops().remove_block_type()
    assert block_types(scene) == list(DEFAULT_TYPES)


def test_materials_are_shared_and_own_textures_fade_by_the_meshs_weights(scene):
    ops().reset_block_types()
    scene.gamekiln_block_types[2].image = bpy.data.images.new("Lawn", 2, 2)
    ops().add_terrain(**SHORE)
    ops().add_terrain(**SHORE, seed=1, block_size=2)
    assert len(bpy.data.materials) == 6
    nodes = bpy.data.materials["Stone"].node_tree.nodes
    read = {node.layer_name for node in nodes if node.type == "VERTEX_COLOR"}
    assert read == {"Color", "Wetness", "Weights 1", "Weights 2"}
    assert read < set(bpy.context.object.data.color_attributes.keys())
    assert "Lawn" in [node.image.name for node in nodes if node.type == "TEX_IMAGE"]


def test_ready_materials_export_with_their_textures_and_no_warning(tmp_path):
    ops().add_terrain(**SHORE, surface="RELAXED")
    caves()
    ops().export_collada(filepath=str(tmp_path / "land.dae"))
    assert not status.reports["export"].warnings
    effects = collada.Collada(str(tmp_path / "land.dae")).effects
    pictures = [np.asarray(effect.diffuse.sampler.surface.image.pilimage) for effect in effects]
    assert len({picture.tobytes() for picture in pictures}) >= 4
    for picture in pictures:
        red = picture[..., 0].astype(float)
        assert red.std() > 3
        # It repeats: the step across its edge is like any other.
        assert np.abs(red[0] - red[-1]).mean() < 2.5 * np.abs(np.diff(red, axis=0)).mean()


def test_a_mesh_becomes_blocks_as_evaluated_also_from_edit_mode():
    bpy.ops.mesh.primitive_cube_add(size=2)
    cube = bpy.context.object
    cube.modifiers.new("Twice", "ARRAY")
    cube.matrix_world = Matrix.Translation((10, 0, 0)) @ Matrix.Diagonal((-1, 2, 1, 1))
    bpy.ops.object.mode_set(mode="EDIT")
    ops().voxelize(block_size=0.25, smoothing=0)
    (obj,) = meshes()
    for size in (0.5, 1):
        assert world_points(obj).min(axis=0).tolist() == [7, -2, -1]
        assert volume(triangles(obj)) == pytest.approx(32)
        obj.gamekiln_blocks.voxels.block_size = size
        ops().regenerate_voxels()
    assert len(obj.data.polygons) == 64
    assert not cube.visible_get()


def test_a_scenes_open_meshes_are_left_with_a_warning():
    bpy.ops.mesh.primitive_plane_add()
    with pytest.raises(RuntimeError, match=r"'Plane'.*4 open edges"):
        ops().voxelize()
    bpy.ops.mesh.primitive_ico_sphere_add(subdivisions=4, radius=3)
    options = replace(ImportOptions(), block_size=0.2)
    report = finish(run.voxelize_scene(bpy.context, options))
    assert "'Plane'" in report.warnings[0]
    assert volume(triangles(meshes()[0])) == pytest.approx(4 / 3 * np.pi * 27, rel=0.02)
    assert bpy.data.objects["Plane"].visible_get()


@pytest.mark.parametrize("merge", [False, True])
def test_blocks_keep_a_meshs_texture_times_its_paint(merge):
    bpy.ops.mesh.primitive_cube_add(size=8)
    mesh = bpy.context.object.data
    across = arrays.positions(mesh)[arrays.corner_vertices(mesh), :2]
    arrays.write(mesh.uv_layers[0].uv, "vector", across / 8.1 + 0.5)
    paint = mesh.color_attributes.new("Paint", "FLOAT_COLOR", "POINT")
    arrays.write(paint.data, "color", np.tile((0.5, 1, 1, 1), 8))
    image = bpy.data.images.new("Halves", 2, 1)
    image.pixels = [1, 0, 0, 1, 0, 0, 188 / 255, 1]
    mesh.materials.append(bpy.data.materials.new("Flag"))
    mesh.materials[0].use_nodes = True
    tree = mesh.materials[0].node_tree
    texture, shader = tree.nodes.new("ShaderNodeTexImage"), tree.nodes["Principled BSDF"]
    texture.image = image
    tree.links.new(texture.outputs[0], shader.inputs["Base Color"])
    ops().voxelize(merge=merge)
    (obj,) = meshes()
    colours, left = (
        corner_colours(obj, "Color"),
        world_points(obj)[faces_of(obj)][..., 0].mean(axis=1) < 0,
    )
    assert len(colours) == (10 if merge else 6 * 64)
    assert np.abs(colours[left] - (0.5, 0, 0, 1)).max() < 0.005
    assert np.abs(colours[~left] - (0, 0, 0.5, 1)).max() < 0.005


def test_all_colour_attributes_are_exported_with_the_paint_first(tmp_path):
    ops().add_terrain(**SHORE)
    obj = bpy.context.object
    ops().export_collada(filepath=str(tmp_path / "land.dae"))
    (geometry,) = collada.Collada(str(tmp_path / "land.dae")).geometries
    sets = sorted(geometry.primitives[0].sources["COLOR"], key=lambda source: int(source[3]))
    names = ["Color", "Sky Light", "Wetness", "Weights 1", "Weights 2"]
    for source, name in zip(sets, names, strict=True):
        written = geometry.sourceById[source[2][1:]].data[:, 0]
        shown = arrays.read(obj.data.color_attributes[name].data, "color_srgb", 4)[:, 0]
        assert (
            np.abs(np.unique(shown)[:, None] - np.unique(written.round(3))).min(axis=1).max()
            < 0.005
        )
