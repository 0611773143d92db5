"""What each tool last said and how far it has come, for its panel to show."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field

import bpy
from bpy.types import Scene

from ..core.errors import describe
from ..core.report import Button, Message, Report, listed

reports: dict[str, Report] = {}
"""The newest comes last."""
progress: dict[str, float] = {}

_LIGHT_BAKES = {f"gamekiln.{name}_lighting" for name in ("bake", "bake_scene", "refresh")}


@dataclass(frozen=True)
class _Origin:
    scene: str
    objects: dict[str, set[str]]
    """For each warning, the names of the objects that it is about."""
    put_away: set[str] = field(default_factory=set)


_origins: dict[str, _Origin] = {}


def show(tool: str, report: Report, scene: Scene) -> None:
    names = {obj.name for obj in scene.objects} if report.warnings else set()
    dismiss(tool)
    reports[tool] = report
    _origins[tool] = _Origin(scene.name, {text: _named(text) & names for text in report.warnings})


def current(tool: str, scene: Scene) -> Report | None:
    """The tool's report, unless it was made in another scene."""
    return None if tool in _origins and _origins[tool].scene != scene.name else reports.get(tool)


def warnings(tool: str, scene: Scene) -> list[str]:
    """The report's warnings, less those that were put away and those whose objects are gone."""
    origin = _origins.get(tool) or _Origin(scene.name, {})
    return [
        text
        for text in (current(tool, scene) or Report()).warnings
        if text not in origin.put_away
        and (not (names := origin.objects.get(text)) or any(map(scene.objects.get, names)))
    ]


def merged(texts: Iterable[str]) -> list[tuple[str, Button | None]]:
    """One warning for each cause."""
    alike: dict[object, list[str]] = {}
    for text in texts:
        key = (text.cause, text.remedy) if isinstance(text, Message) else text
        alike.setdefault(key, []).append(text)
    return [_merged(texts) for texts in alike.values()]


def _merged(texts: list[str]) -> tuple[str, Button | None]:
    parts = [text for text in texts if isinstance(text, Message)]
    if not parts:
        return texts[0], None
    first = parts[0]
    shared = all(part.button == first.button for part in parts)
    subject = listed(part.subject for part in parts)
    return describe(subject, first.cause, first.remedy), first.button if shared else None


def _named(text: str) -> set[str]:
    subject = text.subject if isinstance(text, Message) else text.partition(": ")[0]
    return {subject, *(name.strip("'") for name in re.split(r", | and [\d,]+ more", subject))}


def put_away(tool: str, texts: Iterable[str]) -> None:
    if tool in _origins:
        _origins[tool].put_away.update(texts)


def mend(operator: str) -> set[str]:
    """That operator has run, so put away the warnings that asked for it. Gives their tools."""
    done, tools = _LIGHT_BAKES if operator in _LIGHT_BAKES else {operator}, set()
    for tool, report in reports.items():
        for text in report.warnings:
            if isinstance(text, Message) and text.button and text.button.operator in done:
                put_away(tool, [text])
                tools.add(tool)
    return tools


def undo(*_: object) -> None:
    """The newest report may tell of what was undone. A written file stays written."""
    if reports and (tool := list(reports)[-1]) != "export":
        dismiss(tool)


def dismiss(tool: str) -> None:
    reports.pop(tool, None)
    _origins.pop(tool, None)


def redraw() -> None:
    """Only the sidebars, since a view of the scene can take far longer to draw."""
    for window in bpy.context.window_manager.windows:
        for area in (area for area in window.screen.areas if area.type == "VIEW_3D"):
            next(region for region in area.regions if region.type == "UI").tag_redraw()


def clear(*_: object) -> None:
    for kept in (reports, progress, _origins):
        kept.clear()
