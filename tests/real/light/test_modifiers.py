"""Lighting meshes that modifiers reshape, and the modifier that carries `Lit` on them."""

import bpy
import numpy as np
import pytest

from support.light_checks import assert_lit_by_lamp, light_by_one_lamp, skinned, stale_warnings
from support.light_scenes import (
    bake,
    ball,
    cube,
    evaluated,
    lit,
    mesh_object,
    paint,
)


@pytest.fixture
def lamp():
    light_by_one_lamp()


def node_modifier(obj, primitive):
    tree = bpy.data.node_groups.new("Made", "GeometryNodeTree")
    tree.interface.new_socket("Geometry", in_out="OUTPUT", socket_type="NodeSocketGeometry")
    tree.links.new(
        tree.nodes.new(primitive).outputs[0], tree.nodes.new("NodeGroupOutput").inputs[0]
    )
    obj.modifiers.new("Made", "NODES").node_group = tree


@pytest.mark.parametrize("kind", ["SUBSURF", "MIRROR", "ARRAY", "SOLIDIFY", "BEVEL", "TRIANGULATE"])
def test_the_evaluated_mesh_is_what_gets_lit(lamp, kind):
    obj = cube()
    obj.modifiers.new("Mine", kind)
    for _ in range(2):
        bake(obj)
        assert_lit_by_lamp(obj)
    assert len(obj.data.vertices) == 8 and obj.modifiers[0].type == kind and len(obj.modifiers) == 2
    assert evaluated(obj).color_attributes.active_color_name == "Lit"
    assert not stale_warnings(obj)


@pytest.mark.parametrize("primitive", ["GeometryNodeMeshCube", "GeometryNodeMeshUVSphere"])
def test_meshes_made_by_nodes_are_lit(lamp, primitive):
    obj = mesh_object([])
    node_modifier(obj, primitive)
    bake(obj)
    assert_lit_by_lamp(obj)


def test_nodes_that_rebuild_the_same_topology_still_get_lit(lamp):
    obj = cube()
    node_modifier(obj, "GeometryNodeMeshCube")
    obj.data = bpy.data.meshes.new_from_object(
        obj.evaluated_get(bpy.context.evaluated_depsgraph_get())
    )
    for _ in range(2):
        bake(obj)
        assert_lit_by_lamp(obj)


def test_light_in_a_modifier_survives_the_rest_pose_and_a_reload(lamp, tmp_path):
    obj = ball(segments=8)
    rig = skinned(obj)
    obj.modifiers.new("Smooth", "SUBSURF")
    posed = bake(obj)
    rig.data.pose_position = "REST"
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "saved.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "saved.blend"))
    assert np.array_equal(lit(bpy.data.objects["Sphere"]), posed)
    assert not stale_warnings(bpy.data.objects["Sphere"])


@pytest.mark.parametrize("smooth", [False, True])
def test_changed_topology_is_approximated_and_reported(lamp, smooth):
    obj = cube()
    if smooth:
        obj.data.shade_smooth()
    cuts = obj.modifiers.new("Cuts", "SUBSURF")
    cuts.subdivision_type, cuts.levels = "CATMULL_CLARK" if smooth else "SIMPLE", 3
    bake(obj)
    cuts.levels = 4
    assert_lit_by_lamp(obj, 0.05)
    assert "topology has changed" in stale_warnings(obj)
    obj.modifiers.new("Later", "ARRAY")
    bake(obj)
    assert_lit_by_lamp(obj)
    assert not stale_warnings(obj)


def test_a_copy_of_an_object_gets_a_lit_modifier_of_its_own(lamp):
    first = cube()
    first.modifiers.new("Mine", "SUBSURF")
    bake(first)
    bpy.ops.object.duplicate()
    second = bpy.context.object
    second.location.x = 3
    bake(second)
    assert_lit_by_lamp(first)
    assert_lit_by_lamp(second)


def test_the_lit_modifier_goes_when_it_is_not_needed_and_clearing_leaves_nothing(lamp):
    obj = cube()
    paint(obj, (1, 1, 1, 1))
    mine = obj.modifiers.new("Mine", "SUBSURF")
    bake(obj)
    bpy.ops.gamekiln.clear_lighting()
    assert [layer.name for layer in evaluated(obj).color_attributes] == ["Paint"]
    assert obj.data.color_attributes.active_color_name == "Paint"
    bake(obj)
    obj.modifiers.remove(mine)
    bake(obj)
    assert not obj.modifiers and not bpy.data.node_groups and len(bpy.data.meshes) == 1
