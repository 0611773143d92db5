"""What all panels share: the sidebar tab, wrapped text, option fields and reports."""

import textwrap
from collections.abc import Iterable, Sequence
from typing import Any

import bpy
from bpy.types import Context, UILayout

from ..addon.core.report import Button, Report
from ..addon.live import status
from ..addon.settings.properties import shown

_CHARACTER_PIXELS = 6.2
_MARGIN_PIXELS = 80
_STATUS_LINES = 3

said: dict[str, tuple[str, list[tuple[str, Button | None]]]] = {}
"""Each tool's summary and warnings in full, as its box last had them."""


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


def draw_text(layout: UILayout, context: Context, text: str, icon: str = "NONE") -> None:
    """A label that wraps at the region's width."""
    draw_lines(layout, textwrap.wrap(text, _characters(context)), icon)


def draw_lines(layout: UILayout, lines: Iterable[str], icon: str = "NONE") -> None:
    column = layout.column(align=True)
    column.scale_y = 0.8
    for line in lines:
        column.label(text=line, icon=icon, translate=False)
        icon = "NONE" if icon == "NONE" else "BLANK1"


def _characters(context: Context) -> int:
    pixels = context.region.width / (context.preferences.system.ui_scale or 1) - _MARGIN_PIXELS
    return max(12, int(pixels / _CHARACTER_PIXELS))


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


def draw_button(layout: UILayout, button: Button) -> None:
    arguments = layout.operator(button.operator, text=button.label)
    for name, value in button.arguments.items():
        setattr(arguments, name, value)


def draw_status(
    layout: UILayout,
    context: Context,
    tool: str,
    hint: str = "Messages show here.",
    *,
    summary: str = "",
    standing: Sequence[str] = (),
) -> None:
    """The tool's progress or last report, in a box of one height, so that it moves no control.

    `hint` shows while there is no report, and `summary` instead of the report's own.
    `standing` are warnings that hold now, whatever was reported.
    """
    report = status.current(tool, context.scene)
    summary = summary or (report or Report()).summary
    status.put_away(tool, standing)  # so that the report's copy does not outlast them
    warnings = status.merged([*status.warnings(tool, context.scene), *standing])
    said[tool] = summary, warnings
    box = layout.box().column(align=True)
    if tool in status.progress:
        done = status.progress[tool]
        _draw_cut(box, context, "Working. Esc cancels.", "TIME", _STATUS_LINES)
        box.progress(factor=done, text=f"{done:.0%}")
        return
    text, button = warnings[0] if warnings else (summary or hint, None)
    icon = "ERROR" if warnings else "INFO"
    lines = box.column(align=True)
    lines.active = bool(warnings or summary)
    is_cut = _draw_cut(lines, context, text, icon, _STATUS_LINES)
    foot = box.row(align=True)
    if button:
        draw_button(foot, button)
    else:
        foot.label(text="")
    if len(warnings) > 1 or (warnings and report) or (is_cut and (warnings or summary)):
        more = foot.row(align=True)
        more.alignment, more.alert = "RIGHT", bool(warnings)
        label = f"All {len(warnings)}" if len(warnings) > 1 else "More"
        more.operator("gamekiln.show_messages", text=label).panel = tool
    if report:
        foot.operator("gamekiln.dismiss_messages", text="", icon="X", emboss=False).panel = tool


def _draw_cut(layout: UILayout, context: Context, text: str, icon: str, count: int) -> bool:
    """Text on exactly `count` lines. Says whether some of it was left out."""
    lines = textwrap.wrap(text, _characters(context))
    if is_cut := len(lines) > count:
        lines[count - 1] += "\u2026"
    draw_lines(layout, (lines + [""] * count)[:count], icon if text else "NONE")
    return is_cut
