"""The export settings that a scene saves."""

import bpy

from ..core.export.options import FORMATS, SUFFIXES, ExportOptions
from ..scene.compat import export as export_compat
from ..scene.registration import Registration
from .properties import with_options


def _end_the_name(settings: "GamekilnExportSettings", _: bpy.types.Context) -> None:
    wanted = SUFFIXES[settings.format]
    for other in {*SUFFIXES.values()} - {wanted}:
        if settings.filepath.lower().endswith(other):
            settings.filepath = settings.filepath[: -len(other)] + wanted


def _follow_the_name(settings: "GamekilnExportSettings", _: bpy.types.Context) -> None:
    for key, suffix in SUFFIXES.items():
        if settings.filepath.lower().endswith(suffix) and settings.format != key:
            settings.format = key


@with_options(ExportOptions)
class GamekilnExportSettings(bpy.types.PropertyGroup):
    filepath: bpy.props.StringProperty(
        name="File",
        description="The file that Export writes and Verify reads",
        subtype="FILE_PATH",
        options=export_compat.RELATIVE_PATH,
        update=_follow_the_name,
    )
    format: bpy.props.EnumProperty(
        name="Format",
        description="The kind of file that Export writes",
        items=[(choice.key, choice.label, choice.help) for choice in FORMATS],
        options=set(),
        update=_end_the_name,
    )
    written: bpy.props.StringProperty(
        name="Written", description="What the file was last made from", options={"HIDDEN"}
    )


REGISTRATION = Registration(
    classes=[GamekilnExportSettings],
    properties=[
        ("Scene", "gamekiln_export", bpy.props.PointerProperty(type=GamekilnExportSettings))
    ],
)
