"""Lamps as lights, and lights files in a real scene."""

import json
import math

import bpy
import pytest

from gamekiln.addon.live import status
from gamekiln.addon.scene.lamps import read_lamp
from support import reference
from support.light_scenes import bake, grid, lights_file, link

CASES = reference("light_vectors")["cases"]
FILL = {"type": "ambient", "intensity": 0.25}


def add_lamp(kind="SUN", **place):
    bpy.ops.object.light_add(type=kind, **place)
    return bpy.context.object


def scene_lamps():
    return sorted(obj.name for obj in bpy.context.scene.objects if obj.type == "LIGHT")


def saved(folder):
    bpy.ops.gamekiln.save_lights(filepath=str(folder / "saved.json"))
    return json.loads((folder / "saved.json").read_text())["lights"]


def instance_of(obj):
    group = bpy.data.collections.new("Group")
    for home in obj.users_collection:
        home.objects.unlink(obj)
    group.objects.link(obj)
    empty = link("Instance", None)
    empty.instance_type, empty.instance_collection = "COLLECTION", group
    return empty


def test_values_follow_the_lamp_until_pinned():
    obj = add_lamp("SPOT", location=(1, 2, 3), rotation=(math.pi / 2, 0, 0))
    obj.data.spot_size, obj.data.spot_blend, obj.data.color = 1.0, 0.0, (0.5, 1, 0)
    weak = read_lamp(obj)
    assert (weak.umbra, weak.penumbra, *weak.position) == pytest.approx((0.5, 0.5, 1, 2, 3))
    assert (*weak.direction, *weak.color) == pytest.approx((0, -1, 0, 0.735357, 1, 0), abs=1e-6)
    obj.data.gamekiln_light.pin_intensity = True
    obj.data.energy *= 50
    strong = read_lamp(obj)
    assert strong.intensity == pytest.approx(weak.intensity) and strong.far > 1.5 * weak.far
    obj.data.gamekiln_light.pin_intensity = False
    obj.data.gamekiln_light.far = 4
    assert read_lamp(obj).intensity > weak.intensity
    assert (read_lamp(obj).near, obj.data.gamekiln_light.current_far) == (0.5, 4)


@pytest.mark.parametrize("way", ["eye", "viewport", "render", "collection", "excluded", "switch"])
def test_hidden_lamps_are_off(scene, way):
    lamp, ground = add_lamp(), grid(cuts=1)
    home = bpy.data.collections.new("Lamps")
    scene.collection.children.link(home)
    scene.collection.objects.unlink(lamp)
    home.objects.link(lamp)
    assert bake(ground).min() > 0.8
    lamp.hide_set(way == "eye")
    lamp.hide_viewport, lamp.hide_render = way == "viewport", way == "render"
    home.hide_viewport, lamp.data.gamekiln_light.enabled = way == "collection", way != "switch"
    bpy.context.view_layer.layer_collection.children[0].exclude = way == "excluded"
    assert bake(ground) == pytest.approx(0.5, abs=2e-5)
    assert not read_lamp(lamp).enabled


def test_instanced_lamps_shine_and_a_file_says_it_cannot_replace_them(tmp_path):
    lamp = add_lamp()
    lamp.data.gamekiln_light.intensity = 0.2
    first = instance_of(lamp)
    second = first.copy()
    second.rotation_euler.x = math.pi / 3
    bpy.context.scene.collection.objects.link(second)
    assert bake(grid(cuts=1)) == pytest.approx(0.5 + 0.2 + 0.1, abs=2e-5)
    assert len(saved(tmp_path)) == 2
    bpy.ops.gamekiln.load_lights(filepath=lights_file(tmp_path, [FILL]))
    assert "instanced lamps still shine" in status.reports["light"].warnings[0]


def test_an_added_ambient_light_replaces_the_default():
    ground = grid(cuts=1)
    bpy.ops.gamekiln.add_ambient_light()
    assert bake(ground) == pytest.approx(0.3, abs=2e-5)


def test_loading_then_saving_loses_nothing(tmp_path):
    add_lamp()
    for case in CASES:
        bpy.ops.gamekiln.load_lights(filepath=lights_file(tmp_path, case["lights"]))
        for given, written in zip(case["lights"], saved(tmp_path), strict=True):
            for key, value in given.items():
                assert written[key] == pytest.approx(value, abs=2e-6), (case["name"], key)


def test_saving_then_loading_elsewhere_gives_the_same_lights(tmp_path):
    for number, kind in enumerate(("SUN", "POINT", "SPOT", "AREA")):
        lamp = add_lamp(kind, location=(number, 1, 3), rotation=(0.3, number / 5, 1))
        lamp.data.color, lamp.data.use_shadow = (0.9, 0.2, 1.5), number != 1
    add_lamp("POINT", location=(5, 6, 7)).hide_viewport = True
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "lamps.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "lamps.blend"))
    before, entries = bake(grid()), saved(tmp_path)
    assert [entry["position"] for entry in entries if "enabled" in entry] == [[5, 6, 7]]
    bpy.ops.wm.read_homefile(use_empty=True)
    bpy.ops.gamekiln.load_lights(filepath=str(tmp_path / "saved.json"))
    assert bake(grid()) == pytest.approx(before, abs=2e-5)
    again = {entry["name"]: entry for entry in saved(tmp_path)}
    for entry in entries:
        assert again[entry["name"]].keys() == entry.keys()
        assert all(again[entry["name"]][k] == pytest.approx(v, abs=2e-6) for k, v in entry.items())


def test_loading_a_scenes_own_file_leaves_its_lamps_alone(tmp_path):
    lamp = add_lamp("AREA", location=(1, 2, 3))
    lamp.keyframe_insert("location")
    saved(tmp_path)
    bpy.ops.gamekiln.load_lights(filepath=str(tmp_path / "saved.json"))
    assert scene_lamps() == ["Area"] and lamp.data.type == "AREA"
    assert not lamp.data.gamekiln_light.pin_far


def test_a_named_light_updates_its_lamp(tmp_path):
    lamp = add_lamp()
    bpy.ops.gamekiln.load_lights(filepath=lights_file(tmp_path, [FILL | {"name": "Sun"}]))
    assert scene_lamps() == ["Sun"] and read_lamp(lamp).type == "ambient"


def test_replaced_lamps_are_kept_and_come_back(scene, tmp_path):
    home = bpy.data.collections.new("Mine")
    scene.collection.children.link(home)
    home.objects.link(bpy.data.objects.new("Sun", bpy.data.lights.new("Sun", "SUN")))
    add_lamp("POINT").hide_set(True)
    before = bake(grid(cuts=1))
    for _ in range(2):
        bpy.ops.gamekiln.load_lights(filepath=lights_file(tmp_path, [FILL]))
        assert scene_lamps() == ["Ambient 1"]
    assert bake(bpy.data.objects["Grid"]) == pytest.approx(0.25, abs=2e-5)
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "shelved.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "shelved.blend"))
    bpy.ops.gamekiln.restore_lamps()
    assert scene_lamps() == ["Point", "Sun"] and "Sun" in bpy.data.collections["Mine"].objects
    assert bpy.data.objects["Point"].hide_get()
    assert bake(bpy.data.objects["Grid"]) == pytest.approx(before)


def test_a_loaded_lamp_that_was_edited_is_kept_too(scene, tmp_path):
    path = lights_file(tmp_path, [FILL])
    bpy.ops.gamekiln.load_lights(filepath=path)
    edited = bpy.data.objects["Ambient 1"]
    edited.data.gamekiln_light.intensity = 0.75
    for _ in range(2):
        bpy.ops.gamekiln.load_lights(filepath=path)
        assert len(scene_lamps()) == 1 and list(scene.gamekiln_light.shelf.objects) == [edited]
    assert read_lamp(edited).intensity == 0.75


def test_a_lamp_that_carries_children_is_hidden_instead(tmp_path):
    lamp, ground = add_lamp(), grid(cuts=1)
    ground.parent = lamp
    bpy.ops.gamekiln.load_lights(filepath=lights_file(tmp_path, [FILL]))
    assert lamp.hide_get() and bake(ground) == pytest.approx(0.25, abs=2e-5)


def test_a_librarys_lamp_is_replaced_and_restored(scene, tmp_path):
    path = str(tmp_path / "lamps.blend")
    bpy.data.libraries.write(path, {add_lamp()})
    bpy.data.objects.remove(bpy.context.object)
    with bpy.data.libraries.load(path, link=True) as (source, target):
        target.objects = source.objects
    scene.collection.objects.link(target.objects[0])
    bpy.ops.gamekiln.load_lights(filepath=lights_file(tmp_path, [FILL | {"name": "Sun"}]))
    assert bake(grid(cuts=1)) == pytest.approx(0.25, abs=2e-5)
    bpy.ops.gamekiln.restore_lamps()
    assert [obj for obj in scene.objects if obj.type == "LIGHT"] == target.objects


def test_long_and_odd_names_do_not_double(tmp_path):
    path = lights_file(tmp_path, [FILL | {"name": "é" * 300 + end} for end in ('"]', "\n")])
    for _ in range(2):
        bpy.ops.gamekiln.load_lights(filepath=path)
        assert len(bpy.data.lights) == 2


def test_a_bad_file_changes_nothing(tmp_path):
    add_lamp()
    with pytest.raises(RuntimeError, match=r"light 2.*Did you mean 'intensity'"):
        bpy.ops.gamekiln.load_lights(filepath=lights_file(tmp_path, [FILL, {"intensty": 1}]))
    with pytest.raises(RuntimeError, match="does not exist"):
        bpy.ops.gamekiln.load_lights(filepath=str(tmp_path / "missing.json"))
    assert scene_lamps() == ["Sun"] and len(bpy.data.lights) == 1
