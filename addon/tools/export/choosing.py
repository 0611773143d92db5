"""The small decisions between a click and an export: which file, which Actions."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from ...core.errors import KilnError
from ...core.export.options import SUFFIXES, ExportOptions
from ...scene.export.clips import offered_actions
from ...scene.export.paths import output_path, portable
from ...settings.properties import read_options, write_options
from .formats import Format, format_of
from .run import clip_paths

if TYPE_CHECKING:
    from bpy.types import Scene


def remember(scene: Scene, path: Path, options: ExportOptions) -> None:
    """Keep what was chosen in the file browser, so that the next export is one click."""
    write_options(options, scene.gamekiln_export)
    scene.gamekiln_export.filepath = portable(path)


def saved_format(scene: Scene) -> Format:
    return format_of(Path("file" + SUFFIXES[scene.gamekiln_export.format]))


def saved_options(scene: Scene) -> ExportOptions:
    """The Export panel's options, as they hold for its format."""
    return saved_format(scene).options(read_options(ExportOptions, scene.gamekiln_export))


def saved_path(scene: Scene) -> Path:
    """The file that the Export panel names."""
    return output_path(scene.gamekiln_export.filepath, SUFFIXES[scene.gamekiln_export.format])


def exported_files(scene: Scene, path: Path, options: ExportOptions) -> list[Path]:
    """The files that an export to `path` has left."""
    names = [scene.name] if options.clips == "SCENE" else offered_actions()
    found = [part for part in clip_paths(path, names) if part.exists()]
    return found if options.split_clips and found else [path]


def toggle_action(scene: Scene, name: str) -> None:
    settings = scene.gamekiln_export
    options = read_options(ExportOptions, settings)
    offered = offered_actions()
    ticked = {*(options.actions or offered)} ^ {name}
    kept = tuple(action for action in offered if action in ticked)
    if not kept:
        remedy = "To export no clip, set Clips to None"
        raise KilnError(name, "it is the last Action ticked", remedy)
    write_options(replace(options, actions=kept * (len(kept) < len(offered))), settings)
