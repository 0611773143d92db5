"""The operator: many files, failure, undo and the state that it starts in."""

import bpy
import pytest

from gamekiln.addon.scene.importing import objects
from support import importing_files as dae
from support.export_scenes import box, key
from support.importing_scene import contents


def rigged(folder, name):
    nodes = dae.joint("j", dae.matrix()) + dae.node("body", dae.shown("s", "red", "controller"))
    skin = dae.skin("s", "g", {"j": dae.matrix()}, [{0: 1}] * 3)
    keys = dae.animation("a", "j/transform", {0: dae.matrix(), 1: dae.matrix(turn=30)})
    return dae.saved(folder, nodes, dae.geometry(), skin, keys, dae.material("red", ""), name=name)


def import_all(folder, *names):
    files = [{"name": name} for name in names]
    return bpy.ops.gamekiln.import_collada("EXEC_DEFAULT", True, directory=str(folder), files=files)


def test_many_files_arrive_selected_and_one_undo_removes_them(tmp_path):
    rigged(tmp_path, "a.dae"), rigged(tmp_path, "Café B.DAE")
    box().select_set(True)
    before = contents()
    bpy.ops.ed.undo_push()
    assert import_all(tmp_path, "a.dae", "Café B.DAE") == {"FINISHED"}
    selected = sorted(obj.name for obj in bpy.context.selected_objects)
    assert selected == ["Armature", "Armature.001", "body", "body.001"]
    assert bpy.context.object.type == "ARMATURE"
    assert bpy.data.objects["body.001"].modifiers[0].object.name == "Armature.001"
    bpy.ops.ed.undo()
    assert contents() == before


def test_one_broken_file_leaves_the_scene_as_it_was(tmp_path, scene):
    (tmp_path / "b.dae").write_text(
        rigged(tmp_path, "a.dae").read_text().replace("0 1 2<", "0 1 9<")
    )
    before = contents()
    with pytest.raises(RuntimeError, match=r"b\.dae.*<triangles> in <geometry> 'g'"):
        import_all(tmp_path, "a.dae", "b.dae")
    assert (contents(), scene.frame_end) == (before, 250)


def test_a_failure_while_building_takes_back_what_was_built(tmp_path, monkeypatch):
    def fail(*_):
        raise MemoryError

    box().select_set(True)
    before = contents()
    monkeypatch.setattr(objects, "animate", fail)
    with pytest.raises(RuntimeError, match="MemoryError"):
        bpy.ops.gamekiln.import_collada(filepath=str(rigged(tmp_path, "a.dae")))
    assert contents() == before
    assert [obj.name for obj in bpy.context.selected_objects] == ["Box"]


def test_it_works_from_edit_mode_and_leaves_an_animated_scenes_frames(tmp_path, scene):
    bpy.context.view_layer.objects.active = old = box()
    key(old, "location", {1: (0, 0, 0), 9: (1, 0, 0)})
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.gamekiln.import_collada(filepath=str(rigged(tmp_path, "a.dae")))
    assert bpy.data.armatures[0].bones.keys() == ["j"]
    assert (old.mode, scene.frame_end) == ("OBJECT", 250)
