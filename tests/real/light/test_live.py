"""Dynamic objects follow lamps and frames; Static ones wait for a bake."""

from types import SimpleNamespace

import bpy
import numpy as np
import pytest

from gamekiln.addon.core.report import Report
from gamekiln.addon.live.light import dynamic, stale
from support.light_scenes import (
    DARK,
    bake,
    ball,
    cube,
    grid,
    light_with,
    link,
    lit,
    paint,
    point,
    point_light_at,
    sun,
)


@pytest.fixture
def lamp():
    light_with(DARK, point((0, 0, 4), name="Lamp"))
    return bpy.data.objects["Lamp"]


@pytest.fixture
def actor(lamp):
    obj = ball(segments=8)
    obj.gamekiln_light.mode = "DYNAMIC"
    bake(obj)
    return obj


def assert_follows(obj, lamp, intensity=1.0):
    shades = lit(obj)[:, 0]
    assert shades == pytest.approx(intensity * point_light_at(obj, lamp.location), abs=1e-4)


def test_dynamic_follows_a_lamp_and_static_does_not(actor, lamp):
    still = cube()
    before = bake(still)
    lamp.location = 5, 0, 0
    assert_follows(actor, lamp)
    lamp.data.gamekiln_light.intensity = 0.5
    assert_follows(actor, lamp, 0.5)
    lamp.hide_set(True)
    assert not lit(actor).any()
    assert np.array_equal(lit(still), before)


def test_dynamic_follows_its_own_place_shape_and_paint(actor, lamp):
    actor.location.x = 3
    assert_follows(actor, lamp)
    actor.modifiers.new("Bend", "SIMPLE_DEFORM")
    assert_follows(actor, lamp)
    paint(actor, (0.5, 0.5, 0.5, 1))
    actor.data.update()
    assert_follows(actor, lamp, 0.5)
    assert actor.data.color_attributes.active_color_name == "Paint"


@pytest.mark.parametrize("new_frame", [False, True])
def test_choosing_dynamic_is_enough(scene, lamp, new_frame):
    obj = cube()
    scene.frame_set(2)
    obj.gamekiln_light.mode = "DYNAMIC"
    if new_frame:
        scene.frame_set(3)
    assert_follows(obj, lamp)
    assert obj.data.color_attributes.active_color_name == "Lit"


@pytest.mark.parametrize("subdivided", [False, True])
def test_dynamic_follows_the_frame_in_any_order(scene, actor, lamp, subdivided):
    if subdivided:
        actor.modifiers.new("Smooth", "SUBSURF")
    own = lamp.data.gamekiln_light
    for frame, turn, intensity in ((1, 0, 1), (11, 2, 0.5)):
        actor.rotation_euler.x, own.intensity = turn, intensity
        actor.keyframe_insert("rotation_euler", frame=frame)
        own.keyframe_insert("intensity", frame=frame)
    for frame, intensity in ((6, 0.75), (1, 1), (11, 0.5), (6, 0.75)):
        scene.frame_set(frame)
        assert_follows(actor, lamp, intensity)


def test_the_live_switch_makes_baked_objects_follow(scene, lamp):
    baked, unbaked = cube(), cube()
    bake(baked)
    scene.gamekiln_light.live = True
    lamp.location = 4, 4, 0
    assert_follows(baked, lamp)
    assert not unbaked.data.color_attributes


def test_it_survives_renames_deletions_and_a_reload(actor, lamp, tmp_path):
    other = cube()
    other.gamekiln_light.mode = "DYNAMIC"
    lit(other)
    actor.name = "Renamed"
    bpy.data.objects.remove(other)
    lamp.location.x = 3
    assert_follows(actor, lamp)
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "live.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "live.blend"))
    actor, lamp = bpy.data.objects["Renamed"], bpy.data.objects["Lamp"]
    lamp.location.y = 6
    assert_follows(actor, lamp)


def test_it_catches_up_after_being_hidden_or_edited(actor, lamp):
    actor.hide_set(True)
    lamp.location.x = actor.location.y = 3
    bpy.context.view_layer.update()
    actor.hide_set(False)
    assert_follows(actor, lamp)
    actor.select_set(True)
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.subdivide()
    bpy.ops.object.mode_set(mode="OBJECT")
    assert_follows(actor, lamp)


def test_a_linked_copy_of_a_dynamic_object_stays_linked(actor, lamp):
    twin = link("Twin", actor.data)
    twin.location.x, twin.gamekiln_light.mode = 3, "DYNAMIC"
    lamp.location.y = 2
    assert_follows(actor, lamp)
    assert_follows(twin, lamp)
    assert twin.data == actor.data


def test_nothing_is_lit_while_suspended(scene, actor, lamp):
    before = lit(actor)
    with dynamic.suspended():
        actor.location.x = 5
        scene.frame_set(2)
        assert np.array_equal(lit(actor), before)
    scene.frame_set(3)
    assert_follows(actor, lamp)


@pytest.fixture
def shaded():
    light_with(DARK, sun(name="Sun"))
    ground, box = grid(4, 8), cube(1, location=(0, 0, 2))
    ground.gamekiln_light.mode = "DYNAMIC"
    bake(ground, shadows=True)
    return ground, box


def darkest(ground):
    return np.flatnonzero(lit(ground)[:, 0] < 0.01).tolist()


def test_shadows_follow_what_casts_them(shaded):
    ground, box = shaded
    assert darkest(ground) == [12]
    box.location.x = 2
    assert darkest(ground) == [13]
    box.hide_set(True)
    assert darkest(ground) == []
    box.hide_set(False)
    assert darkest(ground) == [13]
    bpy.data.objects.remove(box)
    assert darkest(ground) == []


def test_the_first_change_after_a_bake_may_be_a_deletion(shaded):
    ground, box = shaded
    bpy.data.objects.remove(box)
    assert darkest(ground) == []


def test_in_a_window_lamps_follow_at_once_and_shadows_when_the_scene_rests(shaded, monkeypatch):
    ground, _ = shaded
    app = SimpleNamespace(background=False, timers=bpy.app.timers, is_job_running=lambda _: False)
    window = SimpleNamespace(app=app, data=bpy.data, context=bpy.context, types=bpy.types)
    monkeypatch.setattr(dynamic, "bpy", window)
    monkeypatch.setattr(dynamic, "_INSTANT_SECONDS", 0)
    bpy.data.objects["Sun"].rotation_euler.y = np.pi / 4
    assert lit(ground).max() == pytest.approx(0.5**0.5, abs=1e-4) and darkest(ground) == [12]
    assert bpy.app.timers.is_registered(dynamic.catch_up)
    report = Report()
    stale.warn_if_stale(bpy.context, [ground], report)
    assert "rays have not been cast" in report.warnings[0]
    while dynamic.catch_up() is not None:
        pass
    assert darkest(ground) == [11]
    bpy.data.objects["Sun"].rotation_euler.y *= -1
    assert darkest(ground) == [11]
    with dynamic.suspended():  # as an export does, which must not write half the light
        assert darkest(ground) == [13]


@pytest.mark.parametrize("bounce", [False, True])
def test_reusing_rays_gives_what_a_fresh_bake_gives(bounce):
    light_with(sun((1, 0, 2), intensity=0.2), point((0, 2, 4), intensity=0.3, name="Lamp"))
    ground, box = grid(12, 6, smooth=False), cube(1, location=(0, 0, 1))
    ground.gamekiln_light.mode, lamp = "DYNAMIC", bpy.data.objects["Lamp"]
    options = {"shadows": True, "occlusion": True, "bounce": bounce}
    for owner, name, value in (
        (lamp, "location", (2, -1, 3)),
        (lamp.data, "color", (1, 0, 0)),
        (lamp.data, "shadow_soft_size", 0.8),
        (box, "location", (1, 1, 0.7)),
    ):
        before = bake(ground, **options)
        setattr(owner, name, value)
        followed = lit(ground)
        assert np.abs(followed - before).max() > 0.02
        assert np.array_equal(followed, bake(ground, **options))


def test_a_bake_can_be_undone_and_dynamic_objects_carry_on(actor):
    cube()
    bpy.ops.ed.undo_push()
    bake(bpy.data.objects["Cube"])
    bpy.ops.ed.undo_push()
    bpy.ops.ed.undo()
    assert not bpy.data.objects["Cube"].data.color_attributes
    bpy.data.objects["Lamp"].location.x = 4
    assert_follows(bpy.data.objects["Sphere"], bpy.data.objects["Lamp"])
