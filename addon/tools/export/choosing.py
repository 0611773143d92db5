"""The small decisions between a click and an export: which file, which Actions."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import bpy
from bpy.types import Scene

from ...core.errors import KilnError
from ...core.export.options import ExportOptions
from ...scene.export.clips import moves_objects
from ...scene.state import user_path
from ...settings.properties import read_options, write_options
from .collada import clip_paths


def dae_path(filepath: str) -> Path:
    if filepath.startswith("//") and not bpy.data.filepath:
        cause = "this path is relative to a .blend that is not saved yet"
        raise KilnError(filepath, cause, "Save the .blend, or give a full path")
    path = user_path(filepath)
    if path.is_dir() or filepath.endswith(("/", "\\")):
        raise KilnError(path, "this is a folder", "Give a file name")
    return path if path.suffix.lower() == ".dae" else path.with_name(path.name + ".dae")


def remember(scene: Scene, path: Path, options: ExportOptions) -> None:
    """Keep what was chosen in the file browser, so that the next export is one click."""
    write_options(options, scene.gamekiln_export)
    scene.gamekiln_export.filepath = str(path)
    if bpy.data.filepath:
        with suppress(ValueError):  # on another drive
            scene.gamekiln_export.filepath = bpy.path.relpath(str(path))


def exported_files(scene: Scene, path: Path, options: ExportOptions) -> list[Path]:
    """The files that an export to `path` has left."""
    names = [scene.name] if options.clips == "SCENE" else offered_actions(shapes=True)
    found = [part for part in clip_paths(path, names) if part.exists()]
    return found if options.split_clips and found else [path]


def is_collection_exporter(collection: str, path: Path) -> bool:
    """Whether this call comes from a collection's exporter, which has settings of its own."""
    owner: Any = bpy.data.collections.get(collection) if collection else None
    written = (
        [getattr(item.export_properties, "filepath", "") for item in owner.exporters]
        if owner
        else []
    )
    return any(text and user_path(text).resolve() == path.resolve() for text in written)


def offered_actions(*, shapes: bool = False) -> list[str]:
    return [action.name for action in bpy.data.actions if shapes or moves_objects(action)]


def toggle_action(scene: Scene, name: str) -> None:
    options = read_options(ExportOptions, scene.gamekiln_export)
    offered = offered_actions(shapes=options.morphs)
    ticked = {*(options.actions or offered)} ^ {name}
    kept = tuple(action for action in offered if action in ticked)
    if not kept:
        raise KilnError(
            name, "it is the last Action ticked", "To export no clip, set Clips to None"
        )
    write_options(
        replace(options, actions=() if len(kept) == len(offered) else kept), scene.gamekiln_export
    )
