"""The Export panel's file is known to be out of date, and is written again."""

import bpy
import pytest

from gamekiln.addon.core.progress import finish
from gamekiln.addon.tools.export import refresh
from support import export_scenes as build


def exported(scene, path):
    _, body = build.arm()
    body.data.materials.append(bpy.data.materials.new("Paint"))
    body.modifiers.new("Edges", "BEVEL")
    scene.gamekiln_export.filepath = str(path)
    bpy.ops.gamekiln.export_collada(filepath=str(path), preset="THREE", extra_joints=0)
    return body


def outdated():
    bpy.context.view_layer.update()
    return refresh.outdated(bpy.context)


def test_playing_verifying_and_saving_change_nothing(tmp_path, scene):
    exported(scene, tmp_path / "a.dae").select_set(True)
    scene.frame_set(7)
    bpy.ops.gamekiln.verify_collada()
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


def test_a_file_that_a_script_writes_elsewhere_is_not_followed(tmp_path, scene):
    build.arm()
    bpy.ops.gamekiln.export_collada(filepath=str(tmp_path / "a.dae"))
    assert not scene.gamekiln_export.written and not outdated()
