"""Whether the Export panel's file is out of date, and writing it again."""

from __future__ import annotations

import json
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...core.errors import KilnError
from ...core.export.options import ExportOptions
from ...core.options import checked, declared
from ...core.progress import Steps
from ...core.report import Report, listed
from ...scene.export import digests
from ...scene.export.instances import chosen_objects
from .choosing import exported_files, saved_path
from .run import export_scene

if TYPE_CHECKING:
    from bpy.types import Context


def note_export(context: Context, path: Path, options: ExportOptions) -> None:
    """If `path` is the panel's file, keep in the scene what it was made from."""
    settings = context.scene.gamekiln_export
    if settings.filepath and _panel_path(context) == path:
        digests.forget()
        names = sorted(
            o.name for o in chosen_objects(context, options.scope, options.collection) or ()
        )
        note = {"file": path.name, "options": asdict(options), "names": names}
        settings.written = json.dumps(note | {"digests": _digests(context, options, names)})


def outdated(context: Context) -> list[tuple[str, str]]:
    path, note = _panel_path(context), json.loads(context.scene.gamekiln_export.written or "{}")
    if not path or note.get("file") != path.name:
        return []
    options = _options(note)
    if not all(file.exists() for file in exported_files(context.scene, path, options)):
        return [(path.name, "the file is gone")]
    before, now = note["digests"], _digests(context, options, note["names"])
    changed = [kind for kind in now | before if before.get(kind) != now.get(kind)]
    return [(path.name, f"the scene's {listed(changed)} changed since the export")] * bool(changed)


def refresh(context: Context) -> Steps[Report]:
    if not outdated(context):
        return Report("The exported file is up to date")
    note, path = json.loads(context.scene.gamekiln_export.written), saved_path(context.scene)
    options = _options(note)
    if options.scope == "SELECTED":
        selected = sorted(
            obj.name for obj in chosen_objects(context, "SELECTED", options.collection) or ()
        )
        if selected != note["names"]:
            remedy = f"Select {listed(note['names'])}, or export again"
            raise KilnError(path.name, "it was made from another selection", remedy)
    report = yield from export_scene(context, path, options)
    note_export(context, path, options)
    return report


def _options(note: dict[str, Any]) -> ExportOptions:
    return ExportOptions(**checked(declared(ExportOptions), note["options"], "The last export"))


def _panel_path(context: Context) -> Path | None:
    with suppress(KilnError):
        return saved_path(context.scene)
    return None


def _digests(context: Context, options: ExportOptions, names: list[str]) -> dict[str, int]:
    """`names` are of the objects that were in scope; none stands for all."""
    wanted = set(names)
    shown = [
        o for o in context.scene.objects if o.visible_get() and (not names or o.name in wanted)
    ]
    return digests.scene_digests(context.scene, shown, every_action=options.clips == "ACTIONS")
