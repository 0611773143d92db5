"""What importers share: the file browser, dropped files, and several files at once."""

from pathlib import Path
from typing import Any

import bpy
from bpy import props
from bpy.types import Context, Event

from ..addon.scene.compat.export import RELATIVE_PATH
from ..addon.scene.state import user_path
from .base import LongOperator


class FileImporter(LongOperator):
    filepath: props.StringProperty(
        subtype="FILE_PATH", options={"HIDDEN", "SKIP_SAVE", *RELATIVE_PATH}
    )
    directory: props.StringProperty(subtype="DIR_PATH", options={"HIDDEN", "SKIP_SAVE"})
    files: props.CollectionProperty(
        type=bpy.types.OperatorFileListElement, options={"HIDDEN", "SKIP_SAVE"}
    )

    _browsing = False

    def paths(self) -> list[Path]:
        names = [str(Path(self.directory, file.name)) for file in self.files if file.name]
        return [user_path(name, existing=True) for name in names or [self.filepath]]

    def invoke(self, context: Context, event: Event) -> set[Any]:
        if self.filepath or self.files or bpy.app.background:
            return super().invoke(context, event)
        self._browsing = True
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}

    def execute(self, context: Context) -> set[Any]:
        if not self._browsing:
            return super().execute(context)
        # The file browser cannot host a running job, so a second call shows progress and takes Esc.
        arguments = self.as_keywords(ignore=("files",))
        arguments["files"] = [{"name": file.name} for file in self.files]
        # An instance has the name `GAMEKILN_OT_x`, and its class `gamekiln.x`.
        group, name = type(self).bl_idname.split(".")
        getattr(getattr(bpy.ops, group), name)("INVOKE_DEFAULT", True, **arguments)
        return {"CANCELLED"}
