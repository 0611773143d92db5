"""What is out of date in a scene, and bringing all of it up to date."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..core.errors import KilnError
from ..core.progress import Steps, nth
from ..core.report import Message, Report
from ..live import status
from .blend import refresh as blend
from .export import refresh as export
from .light import refresh as light
from .voxels import refresh as voxels

if TYPE_CHECKING:
    from bpy.types import Context

# Each can put those after it out of date: light falls on voxels and poses, and all is exported.
_TOOLS = {"Voxels": voxels, "Blend": blend, "Light": light, "Export": export}


def outdated(context: Context) -> list[tuple[str, str, str]]:
    """The tool, the subject and the cause of each thing, in the order of redoing them."""
    return [
        (name, subject, cause)
        for name, tool in _TOOLS.items()
        for subject, cause in tool.outdated(context)
    ]


def refresh_all(context: Context) -> Steps[Report]:
    """A tool that fails stops those after it, so that no file is exported from a stale scene."""
    report, done = Report(), list[str]()
    for number, (name, tool) in enumerate(_TOOLS.items()):
        if tool.outdated(context):
            try:
                own = yield from nth(tool.refresh(context), number, len(_TOOLS))
            except KilnError as error:
                if not done:
                    raise
                report.warn(error.subject, error.cause, error.remedy)
                report.summary = f"Updated {', '.join(done)}, then stopped at {name}"
                return report
            done.append(name)
            status.dismiss(name.lower())
            if tool is light:  # which answers Voxels' request for a new bake
                status.mend("gamekiln.refresh_lighting")
                report.warnings = [text for text in report.warnings if not _asks_for_light(text)]
            report.warnings += own.warnings
            report.outputs += own.outputs
    report.summary = f"Updated {', '.join(done)}" if done else "Everything is up to date"
    return report


def _asks_for_light(text: str) -> bool:
    button = text.button if isinstance(text, Message) else None
    return button is not None and button.operator == "gamekiln.bake_scene_lighting"
