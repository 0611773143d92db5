"""Refine: the light between vertices, and all that must stay as it was."""

import re
import runpy

import bpy
import numpy as np
import pytest

from gamekiln.addon.core.light.lights_file import parse_light
from gamekiln.addon.core.light.options import LightOptions
from gamekiln.addon.core.lights import Light
from gamekiln.addon.live import status
from gamekiln.addon.tools.light import run
from support import light_room, shared
from support.light_checks import skinned, stale_warnings, warnings
from support.light_scenes import (
    DARK,
    bake,
    bake_all,
    ball,
    cube,
    evaluated,
    level_at,
    light_at,
    light_with,
    lit_triangles,
    paint,
    point,
    principled,
    select,
    sheet,
    sun,
    values,
)

DIM = Light("ambient", intensity=0.2)
HARD = {"shadows": True, "shadow_softness": 0, "refine": True}
RANDOM = np.random.default_rng(0)
SPOTS = np.c_[RANDOM.uniform(-2, 2, (400, 2)), np.zeros(400)]


@pytest.fixture
def floor():
    """One quad, on which a card casts the shadow |x - 0.3| < 0.5, |y - 0.2| < 0.5."""
    light_with(DIM, sun(intensity=0.7))
    sheet(1, at=(0.3, 0.2, 1), name="Card")
    return sheet()


def shadow_error():
    away = np.abs(SPOTS[:, :2] - (0.3, 0.2)).max(axis=1) - 0.5
    return np.abs(level_at(*SPOTS) - np.where(away < 0, 0.2, 0.9))[np.abs(away) > 0.02].max()


def area(corners):
    return np.linalg.norm(np.cross(*(corners[:, 1:] - corners[:, :1]).swapaxes(0, 1)), axis=1) / 2


def border_length():
    """Of all triangle sides that have no other triangle between the same two places."""
    places, numbers = np.unique(
        lit_triangles()[0].reshape(-1, 3).round(5), axis=0, return_inverse=True
    )
    numbers = numbers.reshape(-1, 3)
    sides = np.sort(np.stack([numbers, np.roll(numbers, 1, 1)], 2).reshape(-1, 2), axis=1)
    edges, counts = np.unique(sides, axis=0, return_counts=True)
    return np.linalg.norm(np.diff(places[edges[counts == 1]], axis=1), axis=2).sum()


def test_a_quad_under_a_lamp_is_warned_of_and_then_lit_right():
    light_with(DARK, point((0, 0, 1)))
    obj = sheet()
    bake(obj)
    assert "Floor: its faces are too big" in warnings()
    button = status.reports["light"].warnings[0].button
    assert bpy.ops.gamekiln.refresh_lighting(**button.arguments) == {"FINISHED"}
    wanted = 1 / np.sqrt(1 + (SPOTS**2).sum(axis=1))
    assert np.abs(level_at(*SPOTS) - wanted).max() < 0.01
    assert not warnings() and not stale_warnings(obj)
    bpy.context.scene.gamekiln_light.refine = False
    assert "options" in stale_warnings(obj)


def test_a_fine_mesh_is_not_warned_of(floor):
    floor.hide_set(True)
    bake(sheet(cuts=40), shadows=True)
    assert not warnings()


def test_a_hard_shadow_is_cut_out_within_the_budget(floor):
    bake(floor, **HARD, max_triangles=500)
    corners = lit_triangles()[0]
    assert shadow_error() < 0.05 and len(corners) <= 500
    assert status.reports["light"].figures["triangles"] == len(corners)
    assert area(corners).sum() == pytest.approx(16) and area(corners).min() > 0
    assert border_length() == pytest.approx(16)


def test_even_light_adds_nothing():
    light_with(DIM, sun((1, 2, 2)))
    obj = cube()
    plain = bake(obj)
    assert bake(obj, **HARD) == pytest.approx(plain, abs=1e-4)
    assert not obj.modifiers


def test_meshes_that_meet_are_cut_alike(floor):
    floor.hide_set(True)
    bake(*(sheet(2, at=(x, 0, 0)) for x in (-1, 1)), **HARD, max_triangles=300)
    assert border_length() == pytest.approx(12)


def test_the_artists_mesh_stays_and_each_bake_starts_from_it(floor):
    blocks = set(bpy.data.user_map())
    first = bake(floor, **HARD, max_triangles=100)
    assert len(floor.data.polygons) == 1 and not stale_warnings(floor)
    assert np.array_equal(bake(floor, **HARD, max_triangles=100), first)
    assert len(bake(floor)) == 4 and not floor.modifiers
    bake(floor, **HARD, max_triangles=100)
    bpy.ops.gamekiln.clear_lighting()
    assert len(evaluated(floor).vertices) == 4 and set(bpy.data.user_map()) == blocks


def test_edits_show_through_and_are_reported(floor):
    bake(floor, **HARD, max_triangles=100)
    floor.data.transform(np.diag([2.0, 1, 1, 1]).tolist())
    floor.data.update()
    assert area(lit_triangles()[0]).sum() == pytest.approx(32)
    assert "mesh or paint" in stale_warnings(floor)
    principled(floor)
    bpy.context.view_layer.update()
    assert evaluated(floor).materials[0].original == floor.data.materials[0]
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.subdivide()
    bpy.ops.object.mode_set(mode="OBJECT")
    assert len(evaluated(floor).polygons) == 4 and "topology" in stale_warnings(floor)


@pytest.mark.parametrize("mirror", [1, -1])
def test_uvs_paint_and_materials_stay(floor, mirror):
    floor.hide_set(True)
    obj = sheet(cuts=2)
    obj.scale.x = mirror
    for _ in range(2):
        principled(obj)
    for face in obj.data.polygons:
        face.material_index = face.center.x > 0
    own = values(obj.data.vertices, "co", 3)
    paint(obj, np.c_[own / 4 + 0.5, np.ones(9)])
    shown = bake(obj, **HARD, max_triangles=300)
    mesh = evaluated(obj)
    places = values(mesh.vertices, "co", 3)
    at_corners = places[[corner.vertex_index for corner in mesh.loops]]
    assert len(places) > 30 and len(mesh.materials) == 2
    assert values(mesh.uv_layers[0].uv, "vector", 2) == pytest.approx(
        at_corners[:, :2] / 4 + 0.5, abs=1e-5
    )
    kept = values(mesh.color_attributes["Paint"].data, "color_srgb", 4)[:, :3]
    assert kept == pytest.approx(places / 4 + 0.5, abs=1e-3)
    assert all(face.material_index == (face.center.x > 0) for face in mesh.polygons)
    assert light_at((0.3, 0.2, 0))[0] == pytest.approx(
        0.2 * np.array([0.5 + mirror * 0.075, 0.55, 0.5]), abs=0.01
    )
    assert shown.max() <= 1
    obj.data.uv_layers[0].uv[0].vector.x += 0.1
    assert stale_warnings(obj)


def test_a_smooth_ball_keeps_its_normals_and_has_no_faceted_shadow():
    light_with(DIM, sun((1, 0.3, 0.5), intensity=0.7), point((0, 0, 1.3), 0, 1))
    obj = ball(segments=12)
    bake(obj, **HARD, max_triangles=1500)
    mesh = evaluated(obj)
    places = values(mesh.vertices, "co", 3)[[corner.vertex_index for corner in mesh.loops]]
    normals = values(mesh.corner_normals, "vector", 3)
    assert len(mesh.polygons) > 400 and border_length() == 0
    assert ((normals * places).sum(axis=1) / np.linalg.norm(places, axis=1)).min() > 0.997
    low = places[:, 2] < 0.2
    wanted = 0.2 + 0.7 * np.maximum(normals @ (np.array([1, 0.3, 0.5]) / np.sqrt(1.34)), 0)
    shown = values(mesh.color_attributes["Lit"].data, "color_srgb", 4)[:, 0]
    assert np.abs(shown - wanted)[low].max() < 0.04


def test_skin_weights_and_shape_keys_stay(floor, tmp_path):
    floor.shape_key_add(name="Basis")
    key = floor.shape_key_add(name="Drop")
    key.value = 0
    for own in key.data:
        own.co.z -= 1
    rig = skinned(floor)
    rig.pose.bones[0].rotation_quaternion = 1, 0, 0, 0
    bake(floor, **HARD, max_triangles=100)
    assert [modifier.type for modifier in floor.modifiers] == ["NODES", "ARMATURE"]
    mesh = evaluated(floor)
    rest = values(mesh.vertices, "co", 3)
    weights = np.array([sum(group.weight for group in own.groups) for own in mesh.vertices])
    assert weights == pytest.approx(0.5 - rest[:, 1] / 4, abs=1e-5)
    rig.pose.bones[0].location, key.value = (1, 0, 0), 1
    moved = values(evaluated(floor).vertices, "co", 3) - rest
    assert moved == pytest.approx(np.outer(weights > 1e-4, (1, 0, 0)) - (0, 0, 1), abs=1e-4)
    path, count = tmp_path / "floor.dae", len(evaluated(floor).polygons)
    bpy.ops.gamekiln.export_collada(filepath=str(path), verify=True)
    assert re.search(f'<triangles [^>]*count="{count}"', path.read_text())


@pytest.mark.parametrize(
    "options",
    [
        {"shadows": True, "shadow_softness": 20},
        {"occlusion": True, "occlusion_distance": 3},
        {"sky": True, "bounce": True, "model": "LINEAR"},
    ],
)
def test_it_matches_a_dense_mesh_with_every_effect(floor, options):
    light_with(Light("ambient", intensity=0.5), sun((0.2, 0, 1), intensity=0.4))
    dense = sheet(cuts=64)
    floor.hide_set(True)
    bake(dense, **options)
    wanted = level_at(*SPOTS)
    bpy.data.objects.remove(dense)
    floor.hide_set(False)
    bake(floor, **options, refine=True, max_triangles=400)
    assert np.ptp(wanted) > 0.02 and np.std(level_at(*SPOTS) - wanted) < np.ptp(wanted) / 12


def test_a_budget_that_is_spent_already_is_said(floor):
    bake_all(refine=True, max_triangles=3)
    assert "4 triangles, more than the 3" in warnings() and len(lit_triangles()[0]) == 4


def test_cancelling_keeps_the_last_bake(floor):
    before = bake(floor, **HARD, max_triangles=100)
    steps = run.bake(bpy.context, [floor], LightOptions(**HARD))
    for _ in range(20):
        next(steps)
    steps.close()
    assert len(evaluated(floor).loops) == len(before)


def test_it_survives_a_reload_and_a_copy(floor, tmp_path):
    bake(floor, **HARD, max_triangles=500)
    select(floor)
    bpy.ops.object.duplicate(linked=True)
    bpy.context.object.location.x = 50
    bake(bpy.context.object)
    bpy.data.objects.remove(bpy.context.object)
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "saved.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "saved.blend"))
    assert shadow_error() < 0.05 and not stale_warnings(bpy.data.objects["Floor"])


def test_live_light_follows_a_lamp_and_asks_for_new_cuts():
    light_with(DARK, point((0, 0, 1), name="Lamp"))
    obj = sheet()
    bpy.context.scene.gamekiln_light.live = True
    bake(obj, refine=True, max_triangles=300)
    assert not stale_warnings(obj)
    bpy.data.objects["Lamp"].location.x = 1
    assert level_at((1, 0, 0))[0] > 0.95 and len(obj.modifiers) == 1
    assert "refined for other light" in stale_warnings(obj)


def test_the_room_by_the_outside_judge():
    error = runpy.run_path(str(shared("judge/shading.py")))["error"]
    lights = light_room.build(5)
    light_with(*(parse_light(entry, "Room") for entry in lights))
    bake_all(**HARD, max_triangles=4500)
    found, triangles = error(lights, 10_000)
    assert found < 0.012 and triangles <= 4500
