"""What all panels share: the sidebar tab, wrapped text, option fields and reports."""

import textwrap
from collections.abc import Iterable
from typing import Any

import bpy
from bpy.types import Context, UILayout

from ..addon.live import status
from ..addon.settings.properties import shown

_SHOWN_WARNINGS = 6
_CHARACTER_PIXELS = 6.2
_MARGIN_PIXELS = 80
_BUTTON_PIXELS = 24


class SidebarPanel(bpy.types.Panel):
    bl_space_type = "VIEW_3D"
    bl_region_type = "UI"
    bl_category = "Gamekiln"
    page = ""
    """The page of the manual that its header links to."""

    def draw_header_preset(self, _context: Context) -> None:
        if self.page:
            link: Any = self.layout.operator(
                "gamekiln.open_manual", text="", icon="HELP", emboss=False
            )
            link.page = self.page


class FoldedPanel(SidebarPanel):
    """A panel that starts closed. Give it a `bl_parent_id` to put it inside a tool's panel."""

    bl_options = {"DEFAULT_CLOSED"}


def draw_text(
    layout: UILayout, context: bpy.types.Context, text: str, icon: str = "NONE", spare: int = 0
) -> None:
    """A label that wraps at the region's width, less `spare` pixels."""
    pixels = context.region.width / (context.preferences.system.ui_scale or 1) - _MARGIN_PIXELS
    column = layout.column(align=True)
    column.scale_y = 0.8
    for line in textwrap.wrap(text, max(12, int((pixels - spare) / _CHARACTER_PIXELS))):
        column.label(text=line, icon=icon)
        icon = "NONE" if icon == "NONE" else "BLANK1"


def draw_fields(layout: UILayout, source: Any, names: Iterable[str]) -> None:
    """Properties of `source` in a column, with their labels at the left."""
    column = layout.column()
    column.use_property_decorate = False
    for name in names:
        # A tick box's label needs the whole width of a default sidebar.
        column.use_property_split = not isinstance(getattr(source, name), bool)
        column.prop(source, name)


def draw_options(layout: UILayout, source: Any, kind: type, *, advanced: bool = False) -> None:
    """The common options of the dataclass `kind`, or its advanced ones."""
    draw_fields(layout, source, (n for n, item in shown(kind).items() if item.advanced == advanced))


def draw_main_button(layout: UILayout, operator: str, **details: Any) -> Any:
    row = layout.row()
    row.scale_y = 1.4
    return row.operator(operator, **details)


def draw_status(layout: UILayout, context: bpy.types.Context, tool: str) -> None:
    """The tool's progress while it runs, and its last report afterwards."""
    if tool in status.progress:
        done = status.progress[tool]
        layout.progress(factor=done, text=f"{done:.0%}. Esc cancels")
    elif report := status.current(tool, context.scene):
        box, messages = layout.box(), status.messages(tool, context.scene)
        head = box.row()
        draw_text(head, context, report.summary, "INFO", spare=_BUTTON_PIXELS)
        head.operator("gamekiln.dismiss_messages", text="", icon="X", emboss=False).panel = tool
        for text, button in messages[:_SHOWN_WARNINGS]:
            draw_text(box, context, text, "ERROR")
            if button:
                arguments = box.operator(button.operator, text=button.label)
                for name, value in button.arguments.items():
                    setattr(arguments, name, value)
        if (hidden := len(messages) - _SHOWN_WARNINGS) > 0:
            draw_text(box, context, f"{hidden} more in the Info editor")
