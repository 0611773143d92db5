"""Opening and saving .blend files with no one watching, and what an open file depends on."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import bpy

from ..core import files
from ..core.errors import KilnError
from ..core.report import Report

_TRUST = "Give --trust if you know where the file comes from"


class DamagedFileError(KilnError):
    """The file could be read, and Blender refused what it holds."""


def start_empty() -> None:
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)


def load(path: Path, report: Report, *, trust: bool) -> None:
    """Open a file, running its scripts only with `trust`, whatever the preferences say."""
    with files.reading(path) as file:
        empty = not file.read(1)
    if empty:
        raise DamagedFileError(path, "the file is empty", "Restore it from a backup")
    try:
        bpy.ops.wm.open_mainfile(filepath=str(path), use_scripts=trust)
    except RuntimeError as error:
        said = str(error).replace(str(path), path.name).strip().splitlines()[0]
        said = said.removeprefix("Error: ").split(" failed: ", 1)[-1]
        remedy = "If it is cut off, restore it; if it is from a newer Blender, use that one"
        raise DamagedFileError(path, f"Blender cannot open it ({said})", remedy) from None
    for library in bpy.data.libraries:
        if library.is_missing:
            cause = f"{library.filepath} is missing, and so is what was linked from it"
            report.warn(f"Library '{library.name}'", cause, "Restore or relocate the library")


def save(path: Path) -> None:
    """Write the open file to `path`, whole or not at all. Relative paths in it stay right."""
    with files.replacing(path) as partial:
        partial.touch()  # fails with the system's own reason where Blender would give none
        partial.unlink()
        try:
            bpy.ops.wm.save_as_mainfile(filepath=str(partial), copy=True, relative_remap=True)
        except RuntimeError as error:
            raise OSError(str(error).strip()) from None


def dependencies() -> set[Path]:
    """The textures, libraries and other files that the open file names, found or not."""
    named = bpy.utils.blend_paths(absolute=True)
    return {path for name in named for path in (Path(name), files.locate(name, Path.cwd()))}


def warn_of_blocked_scripts(report: Report) -> None:
    """Name what Blender would not run. It knows of a driver only once it has evaluated it."""
    for text in bpy.data.texts:
        if text.use_module:
            report.warn(f"Script '{text.name}'", "it was not run", _TRUST)
    if not bpy.app.autoexec_fail:
        return
    for owner, curve in _drivers():
        driver = curve.driver
        if driver.type == "SCRIPTED" and not (driver.is_simple_expression or driver.is_valid):
            cause = f"the Python driver on {curve.data_path} was disabled, so it does not move"
            report.warn(f"'{owner.name}'", cause, _TRUST)


def _drivers() -> Iterator[tuple[Any, Any]]:
    for block in bpy.data.user_map():
        # A material's or a lamp's node tree is not a data-block of its own.
        for holder in (block, getattr(block, "node_tree", None)):
            data = getattr(holder, "animation_data", None)
            yield from ((block, curve) for curve in (data.drivers if data else ()))
