"""The version of the settings that a .blend holds.

Blender stores a property under its name and an enum as its position, and stores nothing for a
property left at its default. Renaming a property, reordering choices or changing a default
therefore needs a new version, with a function in `MIGRATIONS` that brings older files up to it.
"""

from collections.abc import Callable
from typing import Any

import bpy

from ..core.report import Report
from ..scene.registration import Registration

MIGRATIONS: tuple[Callable[[], None], ...] = ()
"""Entry i turns the open file from version i + 1 into version i + 2."""
VERSION = len(MIGRATIONS) + 1


def saved_version() -> int:
    """The open file's version. One that was never saved with the add-on counts as current."""
    return max((scene.gamekiln_version for scene in _own_scenes()), default=0) or VERSION


def warn_if_newer(report: Report) -> None:
    if (version := saved_version()) > VERSION:
        cause = f"they have version {version}, and this Gamekiln knows up to {VERSION}"
        report.warn("The saved settings", cause, "Update Gamekiln, or some will be ignored")


def _own_scenes() -> list[Any]:
    return [scene for scene in bpy.data.scenes if scene.library is None]


def _upgrade(*_: object) -> None:
    version = saved_version()
    for migrate in MIGRATIONS[version - 1 :]:
        migrate()
    if version < VERSION:
        _stamp()


def _stamp(*_: object) -> None:
    for scene in _own_scenes():
        if scene.gamekiln_version < VERSION:
            scene.gamekiln_version = VERSION


_PROPERTY = bpy.props.IntProperty(name="Settings Version", options={"HIDDEN"})
REGISTRATION = Registration(
    properties=[("Scene", "gamekiln_version", _PROPERTY)],
    handlers=[("load_post", _upgrade), ("save_pre", _stamp)],
)
