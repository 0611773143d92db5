"""The export options, as the sidebar, the file browser and a collection's exporter show them."""

from typing import Any

import bpy
from bpy.types import UILayout

from ..addon.core.export.options import GLB, ExportOptions
from ..addon.core.export.presets import preset_for
from ..addon.settings.properties import read_options, shown
from .base import draw_fields


def draw_common_fields(layout: UILayout, source: Any, *, scope: bool = True) -> None:
    draw_fields(layout, source, ["preset", *["scope"] * scope])
    # A named collection narrows any scope, so it stays in sight until it is cleared.
    if scope and (source.scope == "COLLECTION" or source.collection):
        column = layout.column()
        column.use_property_split, column.use_property_decorate = True, False
        column.prop_search(source, "collection", bpy.data, "collections")
    clips = layout.column()
    clips.active = preset_for(read_options(ExportOptions, source)).animated
    draw_fields(clips, source, ["clips", *["root_motion"] * (source.clips != "NONE")])


def draw_export_fields(layout: UILayout, operator: Any, suffix: str, *, scope: bool) -> None:
    draw_common_fields(layout, operator, scope=scope)
    actions = ["actions"] * (operator.clips == "ACTIONS")
    draw_fields(layout, operator, [*actions, "game_skeleton", "bake_materials", "verify"])
    header, body = layout.panel("gamekiln_export_advanced", default_closed=True)
    header.label(text="Advanced")
    if body:
        draw_advanced_fields(body, operator, suffix)


def draw_advanced_fields(layout: UILayout, source: Any, suffix: str) -> None:
    other = "morphs" if suffix == GLB else "gltf_morphs"
    names = [name for name, option in shown(ExportOptions).items() if option.advanced]
    draw_fields(layout, source, [name for name in names if name != other])
