"""Each tool with the mouse, in a real window, from the installed zip.

Every test leaves a screenshot in its temporary folder; `--basetemp DIR` chooses where that is.
"""

from contextlib import ExitStack

import collada
import pytest

from support import window
from support.window import BLEND, DEMO, EXPORT, LIGHT, VOXELS

EXPLORER = """
import bpy
from bl_ext.user_default.gamekiln.addon.demo import explorer
bpy.data.objects.remove(bpy.data.objects["Cube"])
rig, _, actions = explorer.add(bpy.context)
bpy.data.actions.remove(actions["Carry"])
rig.select_set(True)
"""


@pytest.fixture
def start(blender, tmp_path):
    """Opens Blender with these words, and one panel of the sidebar."""
    with ExitStack() as stack:

        def start(panel, *words):
            shown = stack.enter_context(window.opened([*blender, *words], tmp_path))
            stack.callback(shown.screenshot, tmp_path / "screenshot.png")
            shown.open_tab("Gamekiln")
            shown.open_panel(panel)
            return shown

        yield start
    assert "Traceback" not in (tmp_path / "log").read_text()


def test_blend_add_two_clips_and_bake(start):
    blender = start(BLEND, "--python-expr", EXPLORER)
    clips = "[clip.action.name for clip in bpy.context.object.gamekiln_stack.clips]"
    blender.add_clip(0)
    blender.add_clip(1)
    assert blender.ask(clips) == ["Walk", "Wave"]
    blender.key("Right " * 12)
    raised = "(lambda b: b['forearm.R'].tail.z > b['arm.R'].head.z)(bpy.context.object.pose.bones)"
    blender.until(raised)
    blender.press("bake_blend", across=0.75)
    blender.until(
        "bpy.context.object.animation_data and bpy.context.object.animation_data.action.name"
    )
    assert blender.ask(raised)


def test_light_bake_and_undo(start):
    blender = start(LIGHT)
    layers = "[layer.name for layer in bpy.data.objects['Cube'].data.color_attributes]"
    blender.click(*(place := blender.find("shadows", across=0.2)))
    assert blender.ask("bpy.context.scene.gamekiln_light.shadows")
    blender.press("bake_lighting", across=0.3)
    assert blender.until(layers) == ["Lit"]
    assert blender.ask("report('light')") and blender.find("shadows", across=0.2) == place
    blender.key("ctrl+z")
    blender.until(f"not {layers}")
    assert not blender.ask("report('light')")
    blender.key("ctrl+shift+z")
    blender.until(layers)


def test_voxels_add_regenerate_and_cancel(start):
    blender = start(VOXELS)
    faces = "len(bpy.data.objects['Caves'].data.polygons)"
    busy = "len(view()['window'].modal_operators)"
    blender.press("add_caves")
    blender.until("'Caves' in bpy.data.objects")
    first = blender.ask(faces)
    blender.type_into("seed", "5")
    blender.press("regenerate_voxels")
    blender.until(f"{faces} != {first}")
    second = blender.ask(faces)
    blender.type_into("size", "4000", across=0.2)
    blender.press("regenerate_voxels")
    blender.until(busy)
    blender.key("Escape")
    blender.until(f"not {busy}")
    assert blender.ask(faces) == second


def test_export_through_the_file_browser_and_verify(start, tmp_path):
    blender = start(EXPORT)
    blender.press("export_collada")
    blender.confirm_file_browser()
    blender.until("bpy.context.scene.gamekiln_export.filepath")
    (placed,) = collada.Collada(str(tmp_path / "untitled.dae")).scene.objects("geometry")
    assert sum(len(part) for part in placed.primitives()) == 12
    blender.press("verify_collada")
    blender.until("'matches' in report('export')")


def test_the_demo_loads_and_plays_and_gives_the_players_choices_back(start):
    blender = start(DEMO)
    blender.press("load_demo")
    blender.until("report('demo')")
    assert blender.ask("bpy.context.scene.name") == "Gamekiln Demo"
    assert blender.ask("len(bpy.context.object.gamekiln_stack.clips)") == 3
    marker = "bpy.context.window_manager.gamekiln_play.marker"
    blender.press("play_demo")
    blender.until(f"{marker} == 'BLOB'")
    blender.press("stop_playing")
    blender.until(f"{marker} == 'NONE'")


def test_a_file_chosen_in_the_browser_is_imported_and_one_undo_removes_it(start, tmp_path):
    blender = start(DEMO)
    blender.ask(f"str(bpy.ops.gamekiln.export_collada(filepath={str(tmp_path / 'a.dae')!r}))")
    blender.key("a Delete F3")
    blender.do("type", "Import Collada, Gamekiln")
    blender.do("key", "Return")
    windows = "bpy.context.window_manager.windows"
    blender.until(f"len({windows}) == 2")
    params = f"{windows}[1].screen.areas[0].spaces.active.params"
    blender.until(f"bool({params})")
    blender.ask(f"setattr({params}, 'filename', 'a.dae')")
    blender.confirm_file_browser()
    assert blender.until("report('import')").startswith("Imported a.dae")
    blender.key("ctrl+z")
    blender.until("not bpy.context.scene.objects")
