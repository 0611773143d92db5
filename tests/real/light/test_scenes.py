"""Scenes as artists make and import them."""

import json
import math
import sys

import bpy
import numpy as np
import pytest

from gamekiln.addon.core.lights import Light
from support.light_checks import warnings
from support.light_scenes import (
    DARK,
    FULL,
    bake,
    ball,
    cube,
    level_at,
    light_with,
    link,
    lit_triangles,
    point,
    sheet,
    sun,
)


@pytest.mark.parametrize("refine", [False, True])
def test_a_two_sided_leaf_is_lit_and_shaded_from_behind(refine):
    light_with(DARK, sun((0, 0, -1), intensity=0.8))
    sheet(1, at=(1, 0, -1))
    leaf = sheet(cuts=8)
    assert not bake(leaf, shadows=True).any()
    leaf.gamekiln_light.two_sided = True
    bake(leaf, shadows=True, refine=refine, max_triangles=300)
    assert level_at((-1, 0, 0), (1, 0, 0)) == pytest.approx((0.8, 0), abs=0.02)


@pytest.mark.parametrize("state", ["INCLUDE", "EXCLUDE"])
def test_light_linking_and_shadow_linking(state):
    light_with(DARK, sun(name="Sun"))
    named, other = (sheet(2, at=(x, 0, 0)) for x in (-2, 2))
    cards = [sheet(3, at=(x, 0, 1)) for x in (-2, 2)]
    links, only = bpy.data.objects["Sun"].light_linking, np.array([1, 0]) == (state == "INCLUDE")

    def holding(obj):
        collection = bpy.data.collections.new("Linked")
        collection.objects.link(obj)
        collection.collection_objects[0].light_linking.link_state = state
        return collection

    links.receiver_collection = holding(named)
    bake(named, other)
    assert level_at((-2, 0, 0), (2, 0, 0)) == pytest.approx(1.0 * only, abs=1e-4)
    links.receiver_collection, links.blocker_collection = None, holding(cards[0])
    bake(named, other, shadows=True)
    assert level_at((-2, 0, 0), (2, 0, 0)) == pytest.approx(1.0 - only, abs=1e-4)


@pytest.mark.parametrize("by_collection", [False, True])
def test_what_is_disabled_in_renders_casts_no_shadow(scene, by_collection):
    light_with(DARK, sun())
    collider = hidden = cube(9, location=(0, 0, 6))
    if by_collection:
        collider.users_collection[0].objects.unlink(collider)
        scene.collection.children.link(hidden := bpy.data.collections.new("Colliders"))
        hidden.objects.link(collider)
    hidden.hide_render = True
    assert bake(sheet(), shadows=True) == pytest.approx(1, abs=1e-4)


def test_a_lamp_in_its_bulb_is_named_but_not_one_in_a_room():
    light_with(DARK, point((0, 0, 2), 5, 9, name="Key"))
    globe, floor = ball(0.1, 12, location=(0, 0, 2)), sheet(cuts=8)
    bake(floor, shadows=True)
    assert "Key: it is inside Sphere" in warnings()
    globe.scale = 60, 60, 60
    bake(floor, shadows=True)
    assert not warnings()


def test_a_moving_shadow_on_a_static_floor_is_named():
    light_with(DARK, sun())
    cube(1, location=(0, 0, 1)).keyframe_insert("location")
    bake(sheet(cuts=40), shadows=True)
    assert "Cube: it moves" in warnings()


def test_blur_crosses_faces_that_share_no_vertices():
    light_with(DARK, sun())
    cube(1.3, location=(0.1, 0.2, 2))
    floor = sheet(cuts=12)
    floor.modifiers.new("Split", "EDGE_SPLIT").split_angle = 0
    bake(floor, shadows=True, blur=2)
    corners, colours = lit_triangles()
    place = np.unique(corners.reshape(-1, 3).round(4), axis=0, return_inverse=True)[1].ravel()
    shades = colours[..., 0].ravel()
    assert np.ptp(shades) > 0.5 and ((shades > 0.1) & (shades < 0.9)).any()
    assert max(np.ptp(shades[place == own]) for own in range(place.max() + 1)) < 1e-4


def test_a_scene_in_centimetres_bakes_like_one_in_metres(scene):
    def baked(k):
        bpy.data.batch_remove(list(scene.objects))
        scene.unit_settings.scale_length = 1 / k
        cube(k, location=(0, 0, 0.8 * k))
        lamp = link("Lamp", bpy.data.lights.new("Lamp", "POINT"))
        lamp.location, lamp.data.energy = (k, 0, 2 * k), 100 * k**2
        return bake(sheet(8 * k, 12), shadows=True, occlusion=True)

    metres = baked(1)
    assert np.ptp(metres) > 0.5 and baked(100) == pytest.approx(metres, abs=0.002)


@pytest.mark.parametrize(("kind", "intensity"), [("directional", 3), ("point", 20)])
def test_a_lamp_from_a_gltf_file_gives_light(tmp_path, kind, intensity):
    light_with(DARK)
    name, half = "KHR_lights_punctual", math.sqrt(0.5)
    node = {"name": "Key", "translation": [0, 2, 0], "rotation": [-half, 0, 0, half]}
    content = {
        "asset": {"version": "2.0"},
        "extensionsUsed": [name],
        "extensions": {name: {"lights": [{"type": kind, "intensity": intensity}]}},
        "nodes": [node | {"extensions": {name: {"light": 0}}}],
        "scenes": [{"nodes": [0]}],
    }
    (tmp_path / "lamp.gltf").write_text(json.dumps(content))
    bpy.ops.import_scene.gltf(filepath=str(tmp_path / "lamp.gltf"))
    assert bake(sheet(cuts=8)).max() > 0.35 and "Key: it is as faint as" in warnings()
    bpy.data.objects["Key"].rotation_mode = "XYZ"
    assert bake(sheet(cuts=8)).max() < 0.1


def test_an_embreex_that_cannot_load_is_said_once(tmp_path, monkeypatch):
    (tmp_path / "embreex").mkdir()
    (tmp_path / "embreex" / "__init__.py").touch()
    monkeypatch.syspath_prepend(tmp_path)
    for name in [name for name in sys.modules if name.startswith("embreex")]:
        monkeypatch.delitem(sys.modules, name)
    light_with(FULL, Light("directional"))
    try:
        bake(cube(), sheet(), shadows=True)
    finally:
        sys.modules.pop("embreex")
    assert warnings().count("embreex is missing or cannot load") == 1
