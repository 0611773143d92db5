"""The one place that says what is out of date, whatever is selected."""

import time
from dataclasses import dataclass, field

import bpy
from bpy.types import Context

from ..addon.core.report import listed
from ..addon.live import status
from ..addon.scene.registration import Registration
from ..addon.tools import refresh
from .base import FoldedPanel, SidebarPanel, draw_status, draw_text

_ICONS = {"Voxels": "MESH_GRID", "Blend": "ACTION", "Light": "LIGHT", "Export": "EXPORT"}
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
    elif not bpy.app.timers.is_registered(_redraw):
        bpy.app.timers.register(_redraw, first_interval=_survey.next_look - start)
    return _survey.found


def _redraw() -> None:
    for window in bpy.context.window_manager.windows:
        for area in (area for area in window.screen.areas if area.type == "VIEW_3D"):
            next(region for region in area.regions if region.type == "UI").tag_redraw()


def _forget(*_: object) -> None:
    _survey.found, _survey.next_look = {}, 0.0


class GAMEKILN_PT_status(SidebarPanel):
    bl_label = "Status"
    page = "symptoms"

    def draw(self, context: Context) -> None:
        """Always two rows, so that the panels below stay under the mouse."""
        layout, found = self.layout, _outdated(context)
        if names := listed((name for subjects in found.values() for name in subjects), 2):
            layout.label(text=f"Out of date: {names}", icon="ERROR", translate=False)
        else:
            layout.label(text="Nothing is out of date", icon="CHECKMARK")
        row = layout.row()
        row.active = bool(found)
        row.operator("gamekiln.update_all", icon="FILE_REFRESH")
        for tool in ("status", "import"):
            draw_status(layout, context, tool)


class GAMEKILN_PT_status_causes(FoldedPanel):
    bl_label = "Why"
    bl_parent_id = "GAMEKILN_PT_status"

    def draw(self, context: Context) -> None:
        for (tool, cause), subjects in _survey.found.items():
            draw_text(self.layout, context, f"{listed(subjects, 3)}: {cause}.", _ICONS[tool])
        if not _survey.found:
            text = "When a bake, a voxel mesh or the exported file needs redoing, this says why."
            draw_text(self.layout, context, text)


REGISTRATION = Registration(
    classes=[GAMEKILN_PT_status, GAMEKILN_PT_status_causes],
    handlers=[("load_post", _forget)],
    timers=[_redraw],
    on_disable=[_forget],
)
