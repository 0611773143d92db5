"""The player's choices. They belong to the window, so that no scene is changed by them."""

from typing import Any

import bpy

from ..core.options import declared
from ..core.play.options import PlayOptions
from ..scene.registration import Registration
from .properties import with_options

clip_names: list[str] = []
"""Those of the file that is playing."""


def _redraw(_: Any, context: Any) -> None:
    for window in context.window_manager.windows:
        for area in window.screen.areas:
            area.tag_redraw()


@with_options(PlayOptions, _redraw)
class GamekilnPlaySettings(bpy.types.PropertyGroup):
    clip: bpy.props.StringProperty(
        name="Clip",
        description=declared(PlayOptions)["clip"].help,
        search=lambda _self, _context, _text: clip_names,
        search_options=set(),
        update=_redraw,
    )
    wipe: bpy.props.FloatProperty(
        name="Wipe",
        description="Show Blender's scene in this share of the view, from the left",
        min=0,
        max=1,
        subtype="FACTOR",
        update=_redraw,
    )


def choices(context: Any) -> Any:
    return context.window_manager.gamekiln_play


REGISTRATION = Registration(
    classes=[GamekilnPlaySettings],
    properties=[
        ("WindowManager", "gamekiln_play", bpy.props.PointerProperty(type=GamekilnPlaySettings))
    ],
)
