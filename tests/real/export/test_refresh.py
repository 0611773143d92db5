"""The Export panel's file is known to be out of date, and is written again."""

import bpy
import numpy as np
import pytest

from gamekiln.addon.core.images import encode_png
from gamekiln.addon.core.progress import finish
from gamekiln.addon.tools.export import refresh
from support import export_scenes as build
from support import look_scenes


def exported(scene, path):
    _, body = build.arm()
    tree, shader, _ = look_scenes.surface(body)
    tree.links.new(look_scenes.texture(tree, (1, 0, 0, 1)).outputs[0], shader.inputs["Base Color"])
    body.modifiers.new("Edges", "BEVEL")
    scene.gamekiln_export.filepath = str(path)
    bpy.ops.gamekiln.export_collada(filepath=str(path), preset="THREE", extra_joints=0)
    return body


def outdated():
    bpy.context.view_layer.update()
    return refresh.outdated(bpy.context)


def test_playing_verifying_and_saving_change_nothing(tmp_path, scene):
    build.box().data.materials.append(bpy.data.materials.new("Without Nodes"))
    scene.collection.objects.link(bpy.data.objects.new("Sun", bpy.data.lights.new("Sun", "SUN")))
    exported(scene, tmp_path / "a.dae").select_set(True)
    scene.frame_set(7)
    bpy.ops.gamekiln.verify_collada()
    assert not outdated()
    bpy.ops.gamekiln.toggle_runtime_view()
    assert not outdated()
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "a.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "a.blend"))
    assert not outdated()
    bpy.data.objects["Tube"].location.x = 1
    assert outdated()


@pytest.mark.parametrize(
    ("kind", "edit"),
    [
        ("meshes", lambda body: setattr(body.data.vertices[0].co, "x", 1)),
        ("objects", lambda body: setattr(body.modifiers["Edges"], "width", 0.01)),
        ("meshes", lambda body: body.data.shade_smooth()),
        ("weights", lambda body: body.vertex_groups[1].add([0], 0.3, "REPLACE")),
        ("images", lambda body: bpy.data.images["Picture"].pixels.__setitem__(1, 0.5)),
        ("materials", lambda body: body.active_material.node_tree.links.clear()),
        ("objects", lambda body: build.box()),
        ("animation", lambda body: build.bend(body.parent, end=0.5)),
        ("animation", lambda body: setattr(bpy.context.scene, "frame_end", 5)),
    ],
)
def test_an_edit_is_noticed_and_refresh_writes_it(tmp_path, scene, kind, edit):
    path = tmp_path / "a.dae"
    edit(exported(scene, path))
    before, [(subject, cause)] = path.read_bytes(), outdated()
    assert subject == "a.dae" and kind in cause
    finish(refresh.refresh(bpy.context))
    assert not outdated() and path.read_bytes() != before
    build.export(tmp_path / "b.dae", preset="THREE", extra_joints=0)
    assert path.read_bytes() == (tmp_path / "b.dae").read_bytes()


def test_an_image_file_that_another_program_wrote_is_noticed(tmp_path, scene):
    body, file = exported(scene, tmp_path / "a.dae"), tmp_path / "wall.png"
    file.write_bytes(encode_png(np.zeros((2, 2, 3), np.uint8)))
    image = bpy.data.images.load(str(file))
    body.active_material.node_tree.nodes["Image Texture"].image = image
    assert outdated()
    finish(refresh.refresh(bpy.context))
    file.touch()
    assert not outdated()
    file.write_bytes(encode_png(np.ones((4, 4, 3), np.uint8)))
    assert "images" in outdated()[0][1]


def test_a_file_that_a_script_writes_elsewhere_is_not_followed(tmp_path, scene):
    build.arm()
    bpy.ops.gamekiln.export_collada(filepath=str(tmp_path / "a.dae"))
    assert not scene.gamekiln_export.written and not outdated()
