"""What each tool last said and how far it has come, for its panel to show."""

import re
from dataclasses import dataclass

from bpy.types import Scene

from ..core.errors import describe
from ..core.report import Button, Message, Report, listed

reports: dict[str, Report] = {}
progress: dict[str, float] = {}


@dataclass(frozen=True)
class _Origin:
    scene: str
    objects: dict[str, set[str]]
    """For each warning, the names of the objects that it is about."""


_origins: dict[str, _Origin] = {}


def show(tool: str, report: Report, scene: Scene) -> None:
    names = {obj.name for obj in scene.objects} if report.warnings else set()
    reports[tool] = report
    _origins[tool] = _Origin(scene.name, {text: _named(text) & names for text in report.warnings})


def current(tool: str, scene: Scene) -> Report | None:
    """The tool's report, unless it was made in another scene."""
    return None if tool in _origins and _origins[tool].scene != scene.name else reports.get(tool)


def messages(tool: str, scene: Scene) -> list[tuple[str, Button | None]]:
    """The report's warnings, one for each cause, less those whose objects are gone."""
    about = _origins[tool].objects if tool in _origins else {}
    alike: dict[object, list[str]] = {}
    for text in reports[tool].warnings:
        if not about.get(text) or any(scene.objects.get(name) for name in about[text]):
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


def dismiss(tool: str) -> None:
    reports.pop(tool, None)
    _origins.pop(tool, None)


def clear(*_: object) -> None:
    for kept in (reports, progress, _origins):
        kept.clear()
