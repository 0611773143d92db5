"""docs/tutorial.md, step by step, with the mouse in a real window.

Each step leaves the picture that the page shows; `--basetemp DIR` chooses where.
"""

import time

from support import window
from support.window import BLEND, DEMO, EXPORT, LIGHT, STATUS, VOXELS

OUTDATED = "[tool for tool, *_ in module('tools.refresh').outdated(bpy.context)]"
PLAYING = "module('tools.play.viewport').Playing.session"


def test_from_installing_the_zip_to_playing_the_exported_file(new_blender_and_zip, tmp_path):
    command, archive = new_blender_and_zip
    with window.opened(command, tmp_path) as blender:
        try:
            for step in (install, cave, blend, light, export, status, play):
                for _ in step(blender, archive):
                    time.sleep(1)  # for the last redraw
                    blender.point(60, 860)
                    blender.screenshot(tmp_path / f"tutorial-{step.__name__}.png")
        finally:
            blender.screenshot(tmp_path / "last.png")
    assert "Traceback" not in (tmp_path / "log").read_text()


def install(blender, archive):
    blender.point(500, 400)
    blender.ask(f"drop({str(archive)!r})")
    blender.do("key", "Return")
    blender.until("hasattr(bpy.context.scene, 'gamekiln_light')")
    blender.key("a Delete")
    blender.until("not bpy.context.scene.objects")
    blender.open_tab("Gamekiln")
    yield


def cave(blender, _):
    blender.open_panel(VOXELS)
    blender.press("add_caves")
    blender.until("report('voxels')")
    blender.press("go_inside_caves")
    blender.until("any(obj.type == 'LIGHT' for obj in bpy.context.scene.objects)")
    yield


def blend(blender, _):
    blender.open_panel(DEMO)
    blender.press("add_explorer")
    blender.open_panel(BLEND)
    blender.add_clip(1)
    blender.key("Right " * 12)
    blender.add_clip(2)
    blender.key("Right " * 12)
    bones = "bpy.context.object.pose.bones"
    blender.until(f"{bones}['forearm.R'].tail.z > {bones}['arm.R'].head.z")
    yield


def light(blender, _):
    blender.open_panel(LIGHT)
    blender.press("bake_scene_lighting", across=0.3)
    assert blender.until("report('light')") == "Lit 2 meshes with 2 lights"
    blender.press("toggle_runtime_view", across=0.3)
    blender.until("module('live.light.runtime_view').is_showing(bpy.context.scene)")
    yield


def export(blender, _):
    blender.key("ctrl+s")
    blender.confirm_file_browser()
    blender.until("bpy.data.filepath")
    blender.open_panel(EXPORT)
    blender.press("export_collada")
    blender.confirm_file_browser()
    blender.until("bpy.context.scene.gamekiln_export.filepath")
    assert blender.ask("module('live.status').reports['export'].warnings") == []
    blender.press("verify_collada")
    blender.until("'matches' in report('export')")
    assert blender.ask(OUTDATED) == []
    yield


def status(blender, _):
    blender.key("r z 3 0 Return")
    assert blender.until(OUTDATED) == ["Light", "Export"]
    blender.open_panel(STATUS)
    yield
    blender.press("update_all")
    assert blender.until("report('status')") == "Updated Light, Export"
    assert blender.ask(OUTDATED) == []


def play(blender, _):
    blender.open_panel(EXPORT)
    blender.press("gamekiln.play(", across=0.85)
    blender.until(f"bool({PLAYING})")
    yield
    assert not blender.ask(f"{PLAYING}.fault")
    blender.press("stop_playing")
    blender.until(f"not {PLAYING}")
