"""Each instance in its own light."""

import bpy
import numpy as np
import pytest

from gamekiln.addon.core.light.options import LightOptions
from gamekiln.addon.scene.nodes import add, out
from gamekiln.addon.tools.light import refresh, run
from support.light_checks import stale_warnings, warnings
from support.light_scenes import (
    DARK,
    bake_all,
    level_at,
    light_with,
    link,
    lit_triangles,
    point,
    select,
    sheet,
)


def instance(kit, x, into=None):
    obj = bpy.data.objects.new("Place", None)
    obj.instance_type, obj.instance_collection, obj.location.x = "COLLECTION", kit, x
    (into or bpy.context.scene.collection).objects.link(obj)
    return obj


@pytest.fixture
def kit():
    """One tile, which stands at the origin of each instance. Only the world's origin is lit."""
    light_with(DARK, point((0, 0, 2), 3, 6))
    kit, tile = bpy.data.collections.new("Kit"), sheet(2, 4, (0, 50, 0), "Tile")
    tile.users_collection[0].objects.unlink(tile)
    kit.objects.link(tile)
    kit.instance_offset = 0, 50, 0
    return kit


def assert_lit_where_they_stand():
    assert level_at((0, 0, 0), (30, 0, 0)) == pytest.approx((1, 0), abs=0.02)


@pytest.mark.parametrize("options", [{}, {"shadows": True, "refine": True, "max_triangles": 200}])
def test_a_level_of_instances_is_lit_and_cleared_without_a_trace(kit, options):
    places = [instance(kit, x) for x in (0, 30)]
    blocks = set(bpy.data.user_map())
    for _ in range(2):
        bake_all(**options)
        assert_lit_where_they_stand()
    assert "instances" not in warnings() and not refresh.outdated(bpy.context)
    assert not kit.objects[0].data.color_attributes
    select(*places)
    bpy.ops.gamekiln.clear_lighting()
    assert places[0].instance_collection == kit and set(bpy.data.user_map()) == blocks


def test_nested_kits_from_a_library(kit, tmp_path):
    outer = bpy.data.collections.new("Outer")
    for x in (0, 30):
        instance(kit, x, outer)
    bpy.data.libraries.write(str(tmp_path / "kit.blend"), {outer})
    with bpy.data.libraries.load(str(tmp_path / "kit.blend"), link=True) as (_, loaded):
        loaded.collections = ["Outer"]
    instance(loaded.collections[0], 0)
    bake_all()
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "level.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "level.blend"))
    assert_lit_where_they_stand()
    assert not refresh.outdated(bpy.context)


def test_moving_an_instance_or_editing_its_kit_is_reported(kit):
    place = instance(kit, 5)
    bake_all()
    place.location.x = 0
    assert "place" in stale_warnings(place)
    bake_all()
    kit.objects[0].data.vertices[0].co.z = -1
    assert "collection that it instances" in stale_warnings(place)
    bpy.ops.gamekiln.refresh_lighting()
    assert lit_triangles()[0][..., 2].min() == -1 and not stale_warnings(place)


def test_a_lamp_in_a_kit_shines_on_and_a_kit_in_the_scene_is_lit_too(kit, scene):
    light_with(DARK, point((0, 50, 2), 3, 6, name="Torch"))
    scene.collection.objects.unlink(torch := bpy.data.objects["Torch"])
    kit.objects.link(torch)
    scene.collection.children.link(kit)
    instance(kit, 30)
    bake_all(shadows=True)
    assert level_at((30, 0, 0), (0, 50, 0)) == pytest.approx(1, abs=0.001)
    assert not refresh.outdated(bpy.context)


def test_cancelling_or_switching_it_off_leaves_instances_shared(kit):
    place, floor = instance(kit, 0), sheet(at=(30, 0, 0))
    blocks = set(bpy.data.user_map())
    steps = run.bake(bpy.context, [place], LightOptions(shadows=True))
    next(steps)
    steps.close()
    bake_all(instances=False)
    assert "Place: its instances" in warnings() and "Lit" in floor.data.color_attributes
    assert place.instance_collection == kit and set(bpy.data.user_map()) == blocks


def test_instances_from_geometry_nodes(kit):
    obj = link("Scatter", bpy.data.meshes.new("Scatter"))
    obj.data.from_pydata([(0, 0, 0), (30, 0, 0)], [], [])
    tree = obj.modifiers.new("Scatter", "NODES").node_group = bpy.data.node_groups.new(
        "Scatter", "GeometryNodeTree"
    )
    for side in ("INPUT", "OUTPUT"):
        tree.interface.new_socket("Geometry", in_out=side, socket_type="NodeSocketGeometry")
    inputs = {
        0: out(add(tree, "NodeGroupInput")),
        "Instance": out(add(tree, "GeometryNodeMeshGrid")),
    }
    add(tree, "NodeGroupOutput", {0: out(add(tree, "GeometryNodeInstanceOnPoints", inputs))})
    for _ in range(2):
        bake_all()
        assert_lit_where_they_stand()
    select(obj)
    bpy.ops.gamekiln.clear_lighting()
    assert len(obj.modifiers) == 1


def test_hidden_levels_of_detail_take_their_parents_light():
    light_with(DARK, point((0, 0, 2)))
    sheet(1, at=(1, 1, 1), name="Card")
    full, level = sheet(cuts=4), sheet(cuts=2)
    level.parent, level["gamekiln_lod"], level.hide_render = full, 1, True
    level.hide_set(True)
    bake_all(shadows=True)
    corners = np.array([(2, 2, 0), (0, 0, 0), (-2, 0, 0)])
    wanted = level_at(*corners)
    bpy.data.objects.remove(full)
    level.hide_set(False)
    assert wanted[0] < 1e-4 and level_at(*corners) == pytest.approx(wanted, abs=1e-4)
