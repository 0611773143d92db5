"""Files that version 1 of each format wrote. They must open whole for ever: never rewrite them.

settings.blend was saved by Blender 4.2 with every setting away from its default, and settings.json
lists the values that were put in.
"""

import json
import shutil
from dataclasses import replace

import bpy
import collada
import pytest

from gamekiln.addon.core.blend import stack_file
from gamekiln.addon.core.blend.stack import LEFT_OUT, Event, Priorities, Tracking
from gamekiln.addon.core.light.lights_file import read_lights
from gamekiln.addon.core.lights import Light
from gamekiln.addon.core.report import Report
from gamekiln.addon.settings import version
from support import DATA
from support.blend_rigs import make_rig
from support.command import succeeds

V1 = DATA / "v1"


def open_settings():
    bpy.ops.wm.open_mainfile(filepath=str(V1 / "settings.blend"))


def test_a_blend_keeps_every_setting():
    open_settings()
    assert version.saved_version() == version.VERSION
    for collection, name, path, value in json.loads((V1 / "settings.json").read_text()):
        found = getattr(bpy.data, collection)[name].path_resolve(path)
        if isinstance(found, bpy.types.ID):
            found = found.name
        assert (list(found) if isinstance(value, list) else found) == pytest.approx(value), path


def test_a_blends_generated_object_regenerates_as_it_was():
    open_settings()
    caves = bpy.context.view_layer.objects.active = bpy.data.objects["Caves"]
    caves.select_set(True)
    before = [value for vertex in caves.data.vertices for value in vertex.co]
    bpy.ops.gamekiln.regenerate_voxels()
    assert before
    assert [value for vertex in caves.data.vertices for value in vertex.co] == pytest.approx(before)


def test_an_older_file_is_migrated_once_and_a_newer_one_is_named(monkeypatch, tmp_path):
    migrated = []
    monkeypatch.setattr(version, "MIGRATIONS", (*version.MIGRATIONS, lambda _: migrated.append(1)))
    monkeypatch.setattr(version, "VERSION", version.VERSION + 1)
    open_settings()
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "newer.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "newer.blend"))
    assert migrated == [1]
    monkeypatch.undo()
    version.warn_if_newer(report := Report())
    assert "Update Gamekiln" in report.warnings[0]


@pytest.mark.parametrize("link", [False, True])
def test_an_object_from_an_older_file_is_migrated_once(monkeypatch, tmp_path, link):
    def bring(name):
        bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / name))
        bpy.ops.wm.read_homefile(use_empty=True)
        monkeypatch.setattr(version, "MIGRATIONS", (lambda older: seen.extend(older),))
        monkeypatch.setattr(version, "VERSION", 2)
        with bpy.data.libraries.load(str(tmp_path / name), link=link) as (_, wanted):
            wanted.objects = ["Rig"]
        bpy.ops.gamekiln.add_ambient_light()
        bpy.ops.gamekiln.add_ambient_light()
        return wanted.objects

    seen = []
    make_rig().gamekiln_stack.mode = "ENGINE"
    assert bring("old.blend") == seen
    bpy.ops.wm.read_homefile(use_empty=True)
    seen.clear()
    make_rig().gamekiln_stack.mode = "ENGINE"
    bring("new.blend")
    assert seen == []


def test_a_stack_file():
    stack = stack_file.load(V1 / "stack.json", 1)
    lean, nod, keyed = stack.clips
    assert (stack.mode, lean.action, lean.priority, lean.loop) == ("ENGINE", "Lean", 2, True)
    assert (nod.start, nod.offset, nod.speed, nod.hold, nod.weight) == (10, 2, 0.5, True, 0.6)
    assert (nod.fade_in, nod.fade_out, nod.easing, nod.shape) == (0.15, 0.25, "IN_OUT", "BOUNCE")
    hips, tail = Priorities(1, 4, 5), Priorities.of(LEFT_OUT)
    assert nod.bones == {"head": Priorities.of(3), "hips": hips, "tail": tail}
    assert nod.events == (Event(60, "FADE_OUT", 0.5, "OUT", "BACK"), Event(70, "PLAY"))
    keys = [(key.frame, key.weight, key.interpolation) for key in keyed.weight_keys]
    assert (keyed.mute, keys) == (True, [(10, 1, "LINEAR"), (40, 0.5, "CONSTANT")])
    assert stack.tracking == Tracking("Floor", False, "head", "", "X", 60, 20, 90)


def test_a_lights_file():
    ambient, sun, point, spot = read_lights(V1 / "lights.json")
    assert ambient == Light("ambient", (0.2, 0.4, 1), 0.25)
    assert sun == Light(
        "directional", intensity=0.5, direction=(0, 0.6, 0.8), radius=0.01, shadow=False
    )
    assert point == Light("point", (1, 0, 0), 1, (0, 0, 1), near=5, far=9, enabled=False)
    cone = Light("spot", (0, 1, 0), 0.2, (0, 0, 3), (0, 0, 1), 2, 6, 0.3, 0.5)
    assert spot == replace(cone, name="Lantern", radius=0.1)


def test_a_job_file(tmp_path):
    shutil.copytree(V1, tmp_path, dirs_exist_ok=True)
    (result,) = succeeds("run", tmp_path / "job.toml").results
    assert [step["tool"] for step in result["steps"]] == ["blend", "caves", "light", "export"]
    model = collada.Collada(str(tmp_path / "build/settings.dae"))
    assert model.animations
    assert model.assetInfo.upaxis == "Y_UP"  # from the settings saved in the input
