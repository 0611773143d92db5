"""The small buttons that every panel has."""

from pathlib import Path
from typing import Any

import bpy
from bpy.types import Context

from ..addon.core.errors import KilnError
from ..addon.live import status
from ..addon.scene.registration import Registration
from .base import ToolOperator, redraw

_ROOT = Path(__file__).resolve().parents[1]


class GAMEKILN_OT_dismiss_messages(ToolOperator):
    """Put these messages away. They stay in the Info editor"""

    bl_idname, bl_label = "gamekiln.dismiss_messages", "Dismiss"
    bl_options: set[Any] = {"INTERNAL"}

    panel: bpy.props.StringProperty(options={"HIDDEN"})

    def run(self, context: Context) -> None:
        status.dismiss(self.panel)
        redraw(context)


class GAMEKILN_OT_open_manual(ToolOperator):
    """Open this tool's page of the manual"""

    bl_idname, bl_label = "gamekiln.open_manual", "Manual"
    bl_options: set[Any] = {"INTERNAL"}

    page: bpy.props.StringProperty(default="tutorial", options={"HIDDEN"})

    def run(self, context: Context) -> None:
        bpy.ops.wm.url_open(url=manual_page(self.page).as_uri())


def manual_page(name: str) -> Path:
    """The zips hold the manual as web pages, and a clone as Markdown."""
    for path in (_ROOT / "manual" / f"{name}.html", _ROOT / "docs" / f"{name}.md"):
        if path.is_file():
            return path
    remedy = "Install a released zip, or read it in the folder docs of a clone"
    raise KilnError(f"The page '{name}'", "this copy of Gamekiln has no manual", remedy)


REGISTRATION = Registration(classes=[GAMEKILN_OT_dismiss_messages, GAMEKILN_OT_open_manual])
