"""What scripts and saved files of commit 0133cf0 rely on. It may grow, and never change.

interface.json is what `support.interface` said of that commit, and worked.blend was saved by it
in Blender 4.2, in the middle of work. Never rewrite either.
"""

import json
import shutil
import subprocess

import bpy
import pytest

from support import DATA, interface
from support.blend_rigs import angle
from support.command import MODULE

V1 = DATA / "v1"
RELEASED = json.loads((V1 / "interface.json").read_text())


def assert_kept(released, now, place=""):
    if isinstance(released, dict):
        for key, value in released.items():
            assert key in now, f"{place}/{key} is gone"
            assert_kept(value, now[key], f"{place}/{key}")
    elif isinstance(released, list):
        for number, (value, other) in enumerate(zip(released, now, strict=False)):
            assert_kept(value, other, f"{place}/{number}")
        assert len(now) >= len(released), place
    elif place.endswith("/low"):
        assert now <= released, place
    elif place.endswith("/high"):
        assert now >= released, place
    elif released is not None:
        assert now == released, place


def test_operators_keep_their_arguments_choices_and_defaults():
    assert_kept(RELEASED["operators"], interface.operators())


def test_saved_properties_keep_their_names_choices_and_defaults():
    assert_kept(RELEASED["saved_properties"], interface.saved_properties())


@pytest.mark.parametrize("command", RELEASED["flags"])
def test_commands_keep_their_flags(command):
    assert set(RELEASED["flags"][command]) <= set(interface.flags(command))


def test_reports_keep_their_keys(tmp_path):
    shutil.copytree(V1, tmp_path, dirs_exist_ok=True)
    report = tmp_path / "report.json"
    subprocess.run([*MODULE, "run", tmp_path / "job.toml", "--report", report], check=True)
    assert_kept(RELEASED["report"], json.loads(report.read_text()))


def test_installed_launchers_find_their_entry_point():
    from gamekiln.addon.batch.cli import run

    assert callable(run)


@pytest.fixture
def worked():
    bpy.ops.wm.open_mainfile(filepath=str(V1 / "worked.blend"))
    return bpy.data.objects


def test_a_saved_preview_plays_and_gives_the_artists_pose_back(worked):
    assert angle(worked["Rig"], "spine", 3) == pytest.approx(40, abs=0.01)
    worked["Rig"].gamekiln_stack.preview = False
    assert angle(worked["Rig"], "spine", 3) == pytest.approx(10, abs=0.01)


def test_a_saved_bake_is_up_to_date_and_exports_its_colours(worked, tmp_path, capfd):
    bpy.ops.gamekiln.export_collada(filepath=str(tmp_path / "level.dae"), clips="NONE")
    assert "Bake the lighting again" not in capfd.readouterr().out
    assert (tmp_path / "level.dae").read_text().count('name="Lit"') == 3


def test_a_saved_runtime_view_and_bake_can_be_taken_off(worked):
    bpy.ops.gamekiln.toggle_runtime_view()
    assert len(bpy.data.materials["Clay"].node_tree.nodes) == 2
    assert not worked["Floor"].data.materials
    bpy.context.view_layer.objects.active = worked["Box"]
    worked["Box"].select_set(True)
    bpy.ops.gamekiln.clear_lighting()
    assert worked["Box"].modifiers.keys() == ["Smooth"]


def test_regenerating_finds_the_saved_materials(worked):
    before = list(worked["Terrain"].data.materials)
    bpy.context.view_layer.objects.active = worked["Terrain"]
    worked["Terrain"].select_set(True)
    bpy.ops.gamekiln.regenerate_voxels()
    assert list(worked["Terrain"].data.materials) == before
