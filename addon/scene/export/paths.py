"""The paths that Blender keeps for exports."""

from contextlib import suppress
from pathlib import Path
from typing import Any

import bpy

from ...core.errors import KilnError
from ..state import user_path


def output_path(filepath: str, suffix: str) -> Path:
    if filepath.startswith("//") and not bpy.data.filepath:
        cause = "this path is relative to a .blend that is not saved yet"
        raise KilnError(filepath, cause, "Save the .blend, or give a full path")
    path = user_path(filepath)
    if path.is_dir() or filepath.endswith(("/", "\\")):
        raise KilnError(path, "this is a folder", "Give a file name")
    return path if path.suffix.lower() == suffix else path.with_name(path.name + suffix)


def is_collection_exporter(collection: str, path: Path) -> bool:
    """Whether this call comes from a collection's exporter, which has settings of its own."""
    owner: Any = bpy.data.collections.get(collection) if collection else None
    exporters = owner.exporters if owner else ()
    written = [getattr(item.export_properties, "filepath", "") for item in exporters]
    return any(text and user_path(text).resolve() == path.resolve() for text in written)


def portable(path: Path) -> str:
    """Relative to the .blend, if that is saved and on the same drive."""
    with suppress(ValueError):
        return bpy.path.relpath(str(path)) if bpy.data.filepath else str(path)
    return str(path)
