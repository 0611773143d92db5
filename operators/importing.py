"""Import Collada, from File > Import, a dropped file or a script."""

from pathlib import Path
from typing import Any, cast

import bpy
from bpy import props

from ..addon.core.importing.options import SUFFIXES, ImportOptions
from ..addon.core.progress import Steps
from ..addon.core.report import Report
from ..addon.scene.compat.export import RELATIVE_PATH
from ..addon.scene.registration import Registration
from ..addon.scene.state import user_path
from ..addon.settings.properties import read_options, with_options
from ..addon.tools.importing.run import import_files
from ..panels.base import draw_options
from .base import LongOperator


@with_options(ImportOptions)
class GAMEKILN_OT_import_collada(LongOperator):
    """Import Collada files, with their materials, skeletons and clips"""

    bl_idname = "gamekiln.import_collada"
    bl_label = "Import Collada"
    bl_options = {"UNDO"}
    tool = "import"

    filepath: props.StringProperty(
        name="File",
        description="The .dae or .zae file",
        subtype="FILE_PATH",
        options={"HIDDEN", "SKIP_SAVE", *RELATIVE_PATH},
    )
    directory: props.StringProperty(subtype="DIR_PATH", options={"HIDDEN", "SKIP_SAVE"})
    files: props.CollectionProperty(
        type=bpy.types.OperatorFileListElement, options={"HIDDEN", "SKIP_SAVE"}
    )
    filter_glob: props.StringProperty(default="*.dae;*.zae", options={"HIDDEN"})

    _browsing = False

    def draw(self, context: Any) -> None:
        draw_options(self.layout, self, ImportOptions)

    def invoke(self, context: Any, event: Any) -> set[Any]:
        if self.filepath or self.files or bpy.app.background:
            return super().invoke(context, event)
        self._browsing = True
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}

    def execute(self, context: Any) -> set[Any]:
        if not self._browsing:
            return super().execute(context)
        # The file browser cannot host a running job, so a second call shows progress and takes Esc.
        arguments = self.as_keywords(ignore=("files",))
        arguments["files"] = [{"name": file.name} for file in self.files]
        cast(Any, bpy.ops).gamekiln.import_collada("INVOKE_DEFAULT", True, **arguments)
        return {"CANCELLED"}

    def steps(self, context: Any) -> Steps[Report]:
        names = [str(Path(self.directory, file.name)) for file in self.files if file.name]
        paths = [user_path(name, existing=True) for name in names or [self.filepath]]
        return import_files(context, paths, read_options(ImportOptions, self))


class GAMEKILN_FH_import_collada(bpy.types.FileHandler):
    bl_idname = "GAMEKILN_FH_import_collada"
    bl_label = "Collada (Gamekiln)"
    bl_import_operator = GAMEKILN_OT_import_collada.bl_idname
    bl_file_extensions = ";".join(SUFFIXES)

    @classmethod
    def poll_drop(cls, context: Any) -> bool:
        return context.area is not None and context.area.type in ("VIEW_3D", "OUTLINER")


def _menu_entry(menu: Any, _: Any) -> None:
    menu.layout.operator(
        GAMEKILN_OT_import_collada.bl_idname, text="Collada, Gamekiln (.dae, .zae)"
    )


REGISTRATION = Registration(
    classes=[GAMEKILN_OT_import_collada, GAMEKILN_FH_import_collada],
    menus=[("TOPBAR_MT_file_import", _menu_entry)],
)
