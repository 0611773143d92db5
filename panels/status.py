"""The one place that says what is out of date, whatever is selected."""

import time
from dataclasses import dataclass, field

import bpy
from bpy.types import Context, UILayout

from ..addon.core.report import listed
from ..addon.live import status
from ..addon.scene.registration import Registration
from ..addon.tools import refresh
from .base import SidebarPanel, draw_status

_HINT = "A bake, a voxel mesh or the exported file shows here when it needs redoing."
_REPORTERS = ("status", "demo", "import")
_IDLE_SHARE = 20  # a look is followed by a rest so many times as long


@dataclass
class _Survey:
    found: dict[tuple[str, str], list[str]] = field(default_factory=dict)
    """The subjects, by tool and cause."""
    next_look: float = 0.0


_survey = _Survey()


def _outdated(context: Context) -> dict[tuple[str, str], list[str]]:
    """Looks again unless that would slow a large scene down; then a later redraw does."""
    if status.progress or (context.screen and context.screen.is_animation_playing):
        return _survey.found
    if (start := time.monotonic()) >= _survey.next_look:
        _survey.found = {}
        for tool, subject, cause in refresh.outdated(context):
            _survey.found.setdefault((tool, cause), []).append(subject)
        _survey.next_look = start + _IDLE_SHARE * (time.monotonic() - start)
    elif not bpy.app.timers.is_registered(status.redraw):
        bpy.app.timers.register(status.redraw, first_interval=_survey.next_look - start)
    return _survey.found


def is_outdated(context: Context, tool: str) -> bool:
    """Whether anything of `Voxels`, `Blend`, `Light` or `Export` is."""
    return any(name == tool for name, _ in _outdated(context))


def draw_bake_again(layout: UILayout, context: Context, tool: str, operator: str) -> None:
    """A button that is red while the tool has something out of date, and greyed otherwise."""
    row = layout.row(align=True)
    row.enabled = row.alert = is_outdated(context, tool)
    row.operator(operator)


def _forget(*_: object) -> None:
    _survey.found, _survey.next_look = {}, 0.0


class GAMEKILN_PT_status(SidebarPanel):
    bl_label = "Status"
    page = "symptoms"

    def draw(self, context: Context) -> None:
        layout, found = self.layout, _outdated(context)
        if names := listed((name for subjects in found.values() for name in subjects), 2):
            layout.label(text=f"Out of date: {names}", icon="ERROR", translate=False)
        else:
            layout.label(text="Nothing is out of date", icon="CHECKMARK")
        row = layout.row()
        row.active = bool(found)
        row.operator("gamekiln.update_all", icon="FILE_REFRESH")
        speaking = (*status.progress, *reversed(status.reports), "status")
        tool = next(tool for tool in speaking if tool in _REPORTERS)
        causes = [f"{listed(subjects, 3)}: {cause}." for (_, cause), subjects in found.items()]
        summary = "Out of date" if found and tool == "status" else ""
        draw_status(layout, context, tool, _HINT, summary=summary, standing=causes)


REGISTRATION = Registration(
    classes=[GAMEKILN_PT_status],
    handlers=[("load_post", _forget)],
    timers=[status.redraw],
    on_disable=[_forget],
)
