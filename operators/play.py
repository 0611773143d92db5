"""Play and Stop."""

from pathlib import Path
from typing import Any

import bpy
from bpy.types import Context, Scene

from ..addon.core.errors import KilnError
from ..addon.core.report import Report
from ..addon.scene.compat.export import RELATIVE_PATH
from ..addon.scene.registration import Registration
from ..addon.scene.state import user_path
from ..addon.tools.export import choosing
from ..addon.tools.play import viewport
from .base import ToolOperator

_POLL_SECONDS = 0.5


def _exported(scene: Scene) -> Path:
    if scene.gamekiln_export.filepath:
        path = choosing.saved_path(scene)
        if (
            first := choosing.exported_files(scene, path, choosing.saved_options(scene))[0]
        ).exists():
            return first
    raise KilnError("Play", "the file has not been exported yet", "Click Export first")


def _follow_file() -> float | None:
    viewport.follow_file(bpy.context)
    return _POLL_SECONDS if viewport.Playing.session else None


class GAMEKILN_OT_play(ToolOperator):
    """Show the exported file in the viewport as a game draws it. The scene is not changed"""

    bl_idname = "gamekiln.play"
    bl_label = "Play"
    bl_options: set[Any] = set()
    tool = "play"

    filepath: bpy.props.StringProperty(
        name="File",
        description="The file to play; by default the one in the Export panel",
        subtype="FILE_PATH",
        options={"SKIP_SAVE", *RELATIVE_PATH},
    )

    def run(self, context: Context) -> Report:
        path = (
            user_path(self.filepath, existing=True) if self.filepath else _exported(context.scene)
        )
        report = viewport.start(context, path)
        if not bpy.app.timers.is_registered(_follow_file):
            bpy.app.timers.register(_follow_file)
        return report


class GAMEKILN_OT_stop_playing(ToolOperator):
    """Show the scene again"""

    bl_idname = "gamekiln.stop_playing"
    bl_label = "Stop"
    bl_options: set[Any] = set()

    def run(self, context: Context) -> None:
        viewport.stop()


REGISTRATION = Registration(
    classes=[GAMEKILN_OT_play, GAMEKILN_OT_stop_playing],
    handlers=[("load_pre", viewport.stop)],
    timers=[_follow_file],
    on_disable=[viewport.stop],
)
