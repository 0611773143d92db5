"""The small buttons that every panel has."""

import textwrap
from pathlib import Path
from typing import Any

import bpy
from bpy.types import Context, UILayout

from ..addon.core.errors import KilnError
from ..addon.core.report import Button
from ..addon.live import status
from ..addon.scene.registration import Registration
from ..panels.base import draw_button, draw_lines, said
from .base import ToolOperator, redraw

_ROOT = Path(__file__).resolve().parents[1]
_SHOWN_WARNINGS = 8
_WIDTH_UNITS, _WIDTH_CHARACTERS = 20, 68


class GAMEKILN_OT_show_messages(ToolOperator):
    """Read these messages in full, each with its remedy"""

    bl_idname, bl_label = "gamekiln.show_messages", "Messages"
    bl_options: set[Any] = {"INTERNAL"}

    panel: bpy.props.StringProperty(options={"HIDDEN"})

    @classmethod
    def obstacle(cls, context: Context) -> str:
        return "Open a window" if bpy.app.background else ""

    def run(self, context: Context) -> None:
        summary, warnings = said.get(self.panel, ("", []))
        context.window_manager.popover(
            lambda popover, _: draw_messages(popover.layout.box(), summary, warnings),
            ui_units_x=_WIDTH_UNITS,
        )


def draw_messages(
    layout: UILayout, summary: str, warnings: list[tuple[str, Button | None]]
) -> None:
    layout.operator_context = "INVOKE_DEFAULT"
    draw_lines(layout, textwrap.wrap(summary, _WIDTH_CHARACTERS), "INFO")
    for text, button in warnings[:_SHOWN_WARNINGS]:
        draw_lines(layout, textwrap.wrap(text, _WIDTH_CHARACTERS), "ERROR")
        if button:
            draw_button(layout, button)
    if (hidden := len(warnings) - _SHOWN_WARNINGS) > 0:
        layout.label(text=f"{hidden} more in the Info editor")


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


REGISTRATION = Registration(
    classes=[GAMEKILN_OT_show_messages, GAMEKILN_OT_dismiss_messages, GAMEKILN_OT_open_manual],
    on_disable=[said.clear],
)
