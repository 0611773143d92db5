"""Runs inside Blender's window: answers the questions that window.py leaves in a folder."""

import json
import os
import sys
from pathlib import Path

import bpy

FOLDER = Path(os.environ["GAMEKILN_WINDOW"])


def view(kind="UI"):
    """The 3D view's window, area and one of its regions."""
    window = bpy.context.window_manager.windows[0]
    area = next(area for area in window.screen.areas if area.type == "VIEW_3D")
    return {
        "window": window,
        "area": area,
        "region": next(r for r in area.regions if r.type == kind),
    }


def box(kind="UI"):
    """A region's left, top, width and height on the screen."""
    window, _, region = view(kind).values()
    return region.x, window.height - region.y - region.height, region.width, region.height


def under_mouse():
    """The operator call or the property's name under the mouse in the sidebar."""
    with bpy.context.temp_override(**view()):
        if bpy.ops.ui.copy_python_command_button.poll():
            bpy.ops.ui.copy_python_command_button()
            return bpy.context.window_manager.clipboard
        return bpy.context.property[1] if bpy.context.property else ""


def report(tool):
    """The summary that a tool's panel shows."""
    last = module("live.status").reports.get(tool)
    return last.summary if last else ""


def module(name):
    return sys.modules[f"bl_ext.user_default.gamekiln.addon.{name}"]


def drop(path):
    """What Blender does when a zip is dragged into its window, which xdotool cannot do."""
    with bpy.context.temp_override(**view("WINDOW")):
        bpy.ops.extensions.package_install_files("INVOKE_DEFAULT", url=path)


def answer():
    question = FOLDER / "question"
    if question.exists():
        text = question.read_text()
        question.unlink()
        try:
            reply = json.dumps({"value": eval(text)}, default=list)
        except Exception as error:  # noqa: BLE001 (the test shows it)
            reply = json.dumps({"error": repr(error)})
        (FOLDER / "draft").write_text(reply)
        (FOLDER / "draft").rename(FOLDER / "answer")
    return 0.01


bpy.context.preferences.view.show_splash = False
bpy.context.preferences.view.show_tooltips = False
bpy.context.preferences.view.smooth_view = 0
bpy.context.preferences.system.viewport_aa = "OFF"  # software rendering is slow enough
bpy.context.preferences.system.use_region_overlap = False  # so a hover redraws only the sidebar
for scene in bpy.data.scenes:
    scene.eevee.taa_samples, scene.eevee.use_shadows = 1, False
bpy.app.timers.register(answer, first_interval=1, persistent=True)
