"""Simplified meshes, levels of detail and collision meshes, against the full mesh."""

import itertools

import bpy
import numpy as np
import pytest
from mathutils.bvhtree import BVHTree
from mathutils.interpolate import poly_3d_calc

from gamekiln.addon.scene import arrays
from support.export_scenes import export
from support.voxels_meshes import area_vectors, volume
from support.voxels_scene import import_blocks, meshes, open_edges, triangles

SHORE = {"size": (40, 36, 24), "origin": (60, 20, -10)}


def ops():
    return bpy.ops.gamekiln


def looks(obj, faces, weights):
    """The material, display colour and normal at points of some of an object's triangles."""
    mesh, corners = obj.data, arrays.triangle_corners(obj.data)[faces]
    paint = arrays.read(mesh.color_attributes["Color"].data, "color_srgb", 4)
    paint = paint[arrays.corner_vertices(mesh)[corners]]
    normals = arrays.read(mesh.corner_normals, "vector", 3)[corners]
    slots = arrays.read(mesh.loop_triangles, "material_index", dtype=np.int32)[faces]
    return slots, *(np.einsum("nc,nck->nk", weights, values) for values in (paint, normals))


def compare(one, other, count=1000):
    """For random points of one mesh: how far the other is, and the looks of both there."""
    corners, others, random = triangles(one), triangles(other), np.random.default_rng(0)
    areas = np.linalg.norm(area_vectors(corners), axis=1)
    faces = random.choice(len(areas), count, p=areas / areas.sum())
    weights = random.dirichlet([1, 1, 1], count)
    numbers = np.arange(others.size // 3).reshape(-1, 3)
    tree = BVHTree.FromPolygons(others.reshape(-1, 3).tolist(), numbers.tolist())
    hits = [tree.find_nearest(p) for p in np.einsum("nc,nck->nk", weights, corners[faces])]
    there = [poly_3d_calc(others[face].tolist(), place) for place, _, face, _ in hits]
    found = looks(other, [hit[2] for hit in hits], np.array(there))
    return np.array([hit[3] for hit in hits]), looks(one, faces, weights), found


@pytest.mark.parametrize("add", ["add_caves", "add_terrain"])
def test_half_a_block_saves_four_triangles_in_five_and_keeps_the_look(add):
    made = []
    for simplify in (0, 0.5):
        getattr(ops(), add)(size=(96, 96, 56), simplify=simplify)
        made.append(bpy.context.object)
    assert len(triangles(made[0])) >= 5 * len(triangles(made[1]))
    assert not made[1].data.validate()
    assert open_edges(triangles(made[0])) == open_edges(triangles(made[1]))
    for pair in (made, made[::-1]):
        distances, (slots, paint, normals), (other_slots, other_paint, others) = compare(*pair)
        assert np.quantile(distances, 0.99) < 0.5
        assert (slots == other_slots).mean() > 0.98
        assert np.abs(paint - other_paint)[:, :3].mean() < 0.03
        cosines = (normals * others).sum(axis=1)
        cosines /= np.linalg.norm(normals, axis=1) * np.linalg.norm(others, axis=1)
        assert np.degrees(np.arccos(cosines.clip(-1, 1))).mean() < 15


@pytest.mark.parametrize("arguments", [{"simplify": 0.5}, {"simplify": 0.01, "smoothing": 0}])
def test_a_flat_floor_costs_few_triangles_and_keeps_its_border(tmp_path, arguments):
    blocks = np.ones((64, 64, 2), int)
    blocks[20:] = 4
    obj = import_blocks(tmp_path, blocks, fade=False, **arguments)
    assert len(obj.data.polygons) < 200
    assert volume(triangles(obj)) == pytest.approx(blocks.size, rel=0.06)
    for face in obj.data.polygons:
        xs = [obj.data.vertices[index].co.x for index in face.vertices]
        assert min(xs) >= 20 if face.material_index else max(xs) <= 20


@pytest.mark.parametrize(
    "arguments", [{}, {"surface": "RELAXED", "simplify": 0.2}, {"merge": True}]
)
def test_neighbours_made_apart_meet_at_any_two_levels(arguments):
    sides = []
    for x in (0, 40):
        ops().add_caves(size=(40, 40, 32), origin=(x, 0, 0), scale=40, lods=3, **arguments)
        obj = bpy.context.object
        assert [c.name for c in obj.children] == [f"{obj.name}_LOD{n}" for n in (1, 2, 3)]
        sides.append([triangles(level) for level in (obj, *obj.children)])
        counts = [len(corners) for corners in sides[-1]]
        assert counts == sorted(set(counts), reverse=True)
    ops().add_caves(size=(80, 40, 32), scale=40, **arguments)
    rim = open_edges(triangles(bpy.context.object))
    for left, right in itertools.product(*sides):
        assert open_edges(left, right) == rim


def test_chunks_get_hidden_copies_that_follow_the_settings_and_the_materials():
    ops().add_terrain(**SHORE, edges="CAPPED", chunks=True, lods=2, collision=True)
    root, random = bpy.context.object, np.random.default_rng(0)
    chunks = meshes()
    assert {len(chunk.children) for chunk in chunks} <= {2, 3}  # open water has no collision mesh
    assert not any(c.visible_get() or not c.hide_render for o in chunks for c in o.children)
    copies = [[chunk, *(c for c in chunk.children if "gamekiln_lod" in c)] for chunk in chunks]
    rim = open_edges(*map(triangles, chunks))
    assert open_edges(*(triangles(random.choice(levels)) for levels in copies)) == rim
    solids = [triangles(obj) for obj in bpy.data.objects if obj.get("gamekiln_collision")]
    assert not open_edges(*solids)
    chunks[0].material_slots[0].material = bpy.data.materials.new("Own")
    root.gamekiln_blocks.terrain.lods, root.gamekiln_blocks.terrain.collision = 1, False
    ops().regenerate_voxels()
    assert len(bpy.data.objects) - 1 == len(bpy.data.meshes) == 2 * len(chunks)
    assert chunks[0].children[0].material_slots[0].name == "Own"


@pytest.mark.parametrize("preset", ["GODOT", "THREE"])
def test_export_says_once_what_all_chunks_and_levels_lose(tmp_path, preset):
    ops().add_terrain(**SHORE, chunks=True, lods=2)
    report = export(tmp_path / "a.glb", preset=preset)
    (warning,) = (text for text in report.warnings if "Sky Light" in text)
    assert f"and {3 * len(meshes()) - 5} more" in warning


@pytest.mark.parametrize("chunks", [False, True])
def test_merged_faces_have_no_t_junctions(tmp_path, chunks):
    blocks = np.zeros((40, 6, 3), int)
    blocks[:, :, 0] = blocks[2:35, 1:4, :] = 1
    import_blocks(tmp_path, blocks, merge=True, chunks=chunks)
    corners = np.concatenate([triangles(obj) for obj in meshes()])
    assert not any(obj.data.validate() for obj in meshes())
    assert volume(corners) == pytest.approx(blocks.sum())
    assert not open_edges(corners)
    assert len(corners) < 120
