"""Import Collada, from File > Import, a dropped file or a script."""

from typing import Any

import bpy
from bpy import props
from bpy.types import Context

from ..addon.core.importing.options import SUFFIXES, ImportOptions
from ..addon.core.progress import Steps
from ..addon.core.report import Report
from ..addon.scene.registration import Registration
from ..addon.settings.properties import read_options, with_options
from ..addon.tools.importing.run import import_files
from ..panels.base import draw_options
from .file_import import FileImporter


@with_options(ImportOptions)
class GAMEKILN_OT_import_collada(FileImporter):
    """Import Collada files, with their materials, skeletons and clips"""

    bl_idname = "gamekiln.import_collada"
    bl_label = "Import Collada"
    bl_options = {"UNDO"}
    tool = "import"

    filter_glob: props.StringProperty(default="*.dae;*.zae", options={"HIDDEN"})

    def draw(self, context: Context) -> None:
        draw_options(self.layout, self, ImportOptions)

    def steps(self, context: Context) -> Steps[Report]:
        return import_files(context, self.paths(), read_options(ImportOptions, self))


class GAMEKILN_FH_import_collada(bpy.types.FileHandler):
    bl_idname = "GAMEKILN_FH_import_collada"
    bl_label = "Collada (Gamekiln)"
    bl_import_operator = GAMEKILN_OT_import_collada.bl_idname
    bl_file_extensions = ";".join(SUFFIXES)

    @classmethod
    def poll_drop(cls, context: Context) -> bool:
        return context.area is not None and context.area.type in ("VIEW_3D", "OUTLINER")


def _menu_entry(menu: Any, _: Any) -> None:
    menu.layout.operator(
        GAMEKILN_OT_import_collada.bl_idname, text="Collada, Gamekiln (.dae, .zae)"
    )


REGISTRATION = Registration(
    classes=[GAMEKILN_OT_import_collada, GAMEKILN_FH_import_collada],
    menus=[("TOPBAR_MT_file_import", _menu_entry)],
)
