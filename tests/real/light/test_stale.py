"""What the artist is told when a mesh, its paint or the frame changes after a bake."""

import bpy
import pytest

from gamekiln.addon.live import status
from support.light_scenes import (
    DARK,
    FULL,
    bake,
    cube,
    grid,
    light_with,
    lights_file,
    link,
    lit,
    paint,
    point,
    sun,
)


def export_warnings(folder):
    assert bpy.ops.gamekiln.export_collada(filepath=str(folder / "lit.dae")) == {"FINISHED"}
    return " ".join(w for w in status.reports["export"].warnings if "Bake the lighting" in w)


def bake_warnings():
    return " ".join(status.reports["light"].warnings)


def mark_a_face(mesh):
    mesh.attributes.new("gamekiln_unlit", "BOOLEAN", "FACE").data[0].value = True


EDITS = {
    "vertex": lambda mesh: setattr(mesh.vertices[0], "co", (-2, -1, -1)),
    "paint": lambda mesh: setattr(mesh.color_attributes["Paint"].data[0], "color", (0, 0, 0, 1)),
    "no paint": lambda mesh: mesh.color_attributes.remove(mesh.color_attributes["Paint"]),
    "smooth": lambda mesh: mesh.shade_smooth(),
    "flipped": lambda mesh: mesh.flip_normals(),
    "unlit face": mark_a_face,
}


@pytest.mark.parametrize("edit", EDITS)
@pytest.mark.parametrize(("kind", "subdivided"), [("FLOAT_COLOR", False), ("BYTE_COLOR", True)])
def test_an_edited_mesh_is_stale_until_it_is_baked_again(tmp_path, edit, kind, subdivided):
    light_with(sun())
    obj = cube()
    paint(obj, (0.5, 0.6, 0.7, 1), kind=kind)
    if subdivided:
        obj.modifiers.new("Cuts", "SUBSURF")
    bake(obj)
    EDITS[edit](obj.data)
    assert "Cube: its mesh or paint has changed" in export_warnings(tmp_path)
    bake(obj)
    assert not export_warnings(tmp_path)


def test_looking_at_a_mesh_or_reopening_its_file_is_no_edit(tmp_path):
    light_with(sun())
    obj = cube()
    paint(obj, (0.5, 0.6, 0.7, 1))
    bake(obj)
    obj.data.color_attributes.active_color_name = "Paint"
    bpy.ops.gamekiln.toggle_runtime_view()
    bpy.ops.object.mode_set(mode="EDIT")
    assert not export_warnings(tmp_path)
    bpy.ops.object.mode_set(mode="OBJECT")
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "lit.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "lit.blend"))
    assert not export_warnings(tmp_path)


def test_animation_does_not_make_a_static_object_stale_but_a_moved_lamp_does(tmp_path):
    light_with(point((0, 0, 5), name="Lamp"))
    obj, scene = cube(), bpy.context.scene
    scene.frame_end = 10
    for frame in (1, 10):
        obj.location.x = frame
        obj.keyframe_insert("location", frame=frame)
    scene.frame_set(7)
    bake(obj)
    scene.frame_set(3)
    assert not export_warnings(tmp_path)
    assert scene.frame_current == 3
    bpy.data.objects["Lamp"].location.z = 4
    assert "Cube: its lamps" in export_warnings(tmp_path)


@pytest.mark.parametrize("tagged", [False, True])
def test_paint_that_was_renamed_or_written_by_a_script_is_used(tagged):
    light_with(FULL)
    obj = cube()
    paint(obj, (0.5, 0.5, 0.5, 1))
    bake(obj)
    layer = obj.data.color_attributes["Paint"]
    layer.name = "Rust"
    layer.data.foreach_set("color_srgb", [0.25] * 32)
    if tagged:
        obj.data.update()
    assert bake(obj) == pytest.approx(0.25, abs=1e-3)
    assert "'Paint' was renamed or removed, so 'Rust'" in bake_warnings()
    bake(obj)
    assert not bake_warnings()


def test_a_dynamic_object_keeps_its_renamed_paint():
    light_with(FULL)
    obj = cube()
    paint(obj, (0.5, 0.5, 0.5, 1))
    obj.gamekiln_light.mode = "DYNAMIC"
    bake(obj)
    obj.data.color_attributes["Paint"].name = "Rust"
    obj.location.x = 1
    assert lit(obj) == pytest.approx(0.5, abs=1e-3)


def test_replacing_the_artists_own_lit_is_reported():
    light_with(FULL)
    obj = cube()
    paint(obj, (1, 0, 0, 1), name="Lit")
    bake(obj)
    assert "'Lit' that no bake made" in bake_warnings()
    bake(link("Other", obj.data.copy()))
    assert not bake_warnings()


def test_a_lamp_in_a_collection_disabled_in_renders_is_off():
    light_with(DARK, sun(name="Sun"))
    ground, lamp = grid(2), bpy.data.objects["Sun"]
    outer, inner = (bpy.data.collections.new(name) for name in ("Outer", "Inner"))
    bpy.context.scene.collection.children.link(outer)
    outer.children.link(inner)
    inner.objects.link(lamp)
    outer.hide_render = True
    assert bake(ground) == pytest.approx(1, abs=1e-4)  # its first collection still renders it
    next(home for home in lamp.users_collection if home != inner).objects.unlink(lamp)
    assert bake(ground) == pytest.approx(0, abs=1e-4)


def test_an_angle_in_degrees_is_blamed_on_the_key_that_holds_it(tmp_path):
    spot = {"type": "spot", "position": [0, 0, 0], "direction": [0, 0, 1], "far": 3, "penumbra": 45}
    with pytest.raises(RuntimeError, match=", penumbra: 45"):
        bpy.ops.gamekiln.load_lights(filepath=lights_file(tmp_path, [spot]))
