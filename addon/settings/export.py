"""The export settings that a scene saves."""

import bpy

from ..core.export.options import ExportOptions
from ..scene.compat import export as export_compat
from ..scene.registration import Registration
from .properties import with_options


@with_options(ExportOptions)
class GamekilnExportSettings(bpy.types.PropertyGroup):
    filepath: bpy.props.StringProperty(
        name="File",
        description="The Collada file that Export writes and Verify reads",
        subtype="FILE_PATH",
        options=export_compat.RELATIVE_PATH,
    )


REGISTRATION = Registration(
    classes=[GamekilnExportSettings],
    properties=[
        ("Scene", "gamekiln_export", bpy.props.PointerProperty(type=GamekilnExportSettings))
    ],
)
