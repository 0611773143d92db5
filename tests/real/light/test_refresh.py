"""Any change that would change a bake shows as out of date, and one click mends it."""

import bpy
import pytest

import gamekiln
from gamekiln.addon.scene import colours
from gamekiln.addon.tools.light import refresh
from support.light_checks import skinned, stale_warnings
from support.light_scenes import (
    DARK,
    bake,
    bake_all,
    cube,
    evaluated,
    light_with,
    link,
    paint,
    principled,
    sheet,
    sun,
)


def pose(floor, _):
    bone = skinned(floor).pose.bones[0]
    return bone, "location", (0, 0, 1)


def shape_key(floor, _):
    floor.shape_key_add(name="Basis")
    key = floor.shape_key_add(name="Fold")
    key.data[0].co.z, key.value = 1, 0
    return key, "value", 1


CHANGES = {
    "pose": pose,
    "shape key": shape_key,
    "modifier": lambda floor, _: (floor.modifiers.new("Bend", "SIMPLE_DEFORM"), "angle", 0.1),
    "two sides": lambda floor, _: (floor.gamekiln_light, "two_sided", True),
    "caster moved": lambda _, crate: (crate, "location", (1, 0, 2)),
    "caster hidden": lambda _, crate: (crate, "hide_render", True),
    "caster edited": lambda _, crate: (crate.data.vertices[0], "co", (0, 0, 0)),
    "alpha": lambda _, crate: (principled(crate)[1].inputs["Alpha"], "default_value", 0.5),
    "option": lambda *_: (bpy.context.scene.gamekiln_light, "occlusion", True),
    "lamp": lambda *_: (bpy.data.objects["Sun"].data, "color", (1, 0, 0)),
}


@pytest.fixture
def floor():
    light_with(DARK, sun(name="Sun"))
    cube(1, location=(0, 0, 2))
    return sheet(cuts=4)


def outdated():
    return [name for name, _ in refresh.outdated(bpy.context)]


@pytest.mark.parametrize("change", CHANGES)
def test_a_change_is_listed_until_it_is_baked_again(floor, change):
    edit = CHANGES[change](floor, bpy.data.objects["Cube"])
    bake(floor, shadows=True)
    assert not outdated()
    setattr(*edit)
    assert outdated() == ["Floor"] and "Floor" in stale_warnings(floor)
    bpy.ops.gamekiln.refresh_lighting()
    assert not outdated() and "shadows" in floor.gamekiln_light.overrides


def test_what_changes_no_light_is_not_listed(floor):
    crate = bpy.data.objects["Cube"]
    _, shader = principled(crate)
    bake(floor, shadows=True)
    crate.name, shader.inputs["Base Color"].default_value = "Crate", (1, 0, 0, 1)
    link("Camera", bpy.data.cameras.new("Camera"))
    assert not outdated()
    bake_all(shadows=True, bounce=True)
    bake(crate, shadows=True, refine=True)
    bpy.ops.gamekiln.toggle_runtime_view()
    assert not outdated()
    bpy.ops.object.mode_set(mode="EDIT")
    assert not outdated()


def test_animation_is_no_change_but_an_option_is_on_any_frame(floor, scene):
    crate = bpy.data.objects["Cube"]
    for frame in (9, 1):
        crate.location.x = frame
        crate.keyframe_insert("location", frame=frame)
    bake_all(shadows=True)
    scene.frame_set(5)
    assert not outdated() and not stale_warnings(floor)
    scene.gamekiln_light.sky = True
    assert sorted(outdated()) == ["Cube", "Floor"]


def test_a_replaced_mesh_shows_its_paint_in_the_view_and_is_listed(floor):
    bake(floor)
    bpy.ops.gamekiln.toggle_runtime_view()
    floor.data = bpy.data.objects["Cube"].data.copy()
    floor.data.materials.clear()
    paint(floor, (1, 0, 0, 1))
    bpy.context.view_layer.update()
    assert evaluated(floor).attributes[colours.SHOWN].data[0].vector[:] == pytest.approx((2, 1, 1))
    assert floor.data.materials[0] and outdated() == ["Floor"]


def test_disabling_the_addon_turns_the_view_off(floor, scene):
    tree, _ = principled(floor)
    before = len(tree.nodes), scene.view_settings.view_transform
    bake(floor)
    bpy.ops.gamekiln.toggle_runtime_view()
    gamekiln.unregister()
    try:
        assert (len(tree.nodes), scene.view_settings.view_transform) == before
        assert colours.SHOWN not in floor.data.attributes
    finally:
        gamekiln.register()
