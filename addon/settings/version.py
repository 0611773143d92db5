"""The version of the settings that a .blend holds.

Blender stores a property under its name and an enum as its position, and stores nothing for a
property left at its default. Renaming a property, reordering choices or changing a default
therefore needs a new version, with a function in `MIGRATIONS` that brings older data up to it.

Objects and lamps can be appended or linked without their scene, so each carries its own version.
"""

from collections.abc import Callable
from typing import Any

import bpy

from ..core.report import Report
from ..scene.registration import Registration

MIGRATIONS: tuple[Callable[[list[bpy.types.ID]], None], ...] = ()
"""Entry i turns the data-blocks that it is given from version i + 1 into version i + 2."""
VERSION = len(MIGRATIONS) + 1

_HOLDERS = {"Scene": "scenes", "Object": "objects", "Light": "lights"}
_SETTINGS = ("gamekiln_stack", "gamekiln_light", "gamekiln_blocks")


def saved_version() -> int:
    """The open file's version. One that was never saved with the add-on counts as current."""
    scenes: Any = bpy.data.scenes
    own = (scene.gamekiln_version for scene in scenes if scene.library is None)
    return max(own, default=0) or VERSION


def warn_if_newer(report: Report) -> None:
    if (version := saved_version()) > VERSION:
        cause = f"they have version {version}, and this Gamekiln knows up to {VERSION}"
        report.warn("The saved settings", cause, "Update Gamekiln, or some will be ignored")


def upgrade() -> None:
    """Migrate all older data. What is linked is migrated in memory, each time it is loaded."""
    for version, migrate in enumerate(MIGRATIONS, 1):
        if older := [block for block in _holders() if block.gamekiln_version == version]:
            migrate(older)
            for block in older:
                block.gamekiln_version = version + 1


def _holders() -> list[Any]:
    """The data-blocks that hold settings."""
    blocks = [block for name in _HOLDERS.values() for block in getattr(bpy.data, name)]
    return [b for b in blocks if b.id_type == "SCENE" or any(_has(b, name) for name in _SETTINGS)]


def _has(block: bpy.types.ID, name: str) -> bool:
    return name in block.bl_rna.properties and block.is_property_set(name)


def _mark(*_: object) -> None:
    upgrade()
    for block in _holders():
        block.gamekiln_version = block.gamekiln_version or VERSION


def _after_load(*_: object) -> None:
    for block in _holders() if MIGRATIONS else ():
        if not block.gamekiln_version and block.id_type != "SCENE":
            block.gamekiln_version = 1  # the first release marked only scenes
    upgrade()


_HANDLERS = [("load_post", _after_load), ("save_pre", _mark)]
# Where Blender does not announce an append, each operator looks for older data before it runs.
if hasattr(bpy.app.handlers, "blend_import_post"):
    _HANDLERS += [("blend_import_pre", _mark), ("blend_import_post", _after_load)]

REGISTRATION = Registration(
    properties=[
        (
            owner,
            "gamekiln_version",
            bpy.props.IntProperty(name="Settings Version", options={"HIDDEN"}),
        )
        for owner in _HOLDERS
    ],
    handlers=_HANDLERS,
)
