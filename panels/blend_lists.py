"""The lists and menus of the Blend panel."""

from typing import Any

import bpy
from bpy.types import Context, UILayout

from ..addon.core.blend.stack import KINDS
from ..addon.live.blend.checks import active_rig
from ..addon.live.blend.saved_pose import palette_number


def clip_icon(index: int) -> Any:
    """The colour that bones get while this clip leads them."""
    return f"COLORSET_{palette_number(index):02}_VEC"


def clip_name(clip: Any) -> str:
    return clip.action.name if clip.action else "No Action"


class _List(bpy.types.UIList):
    def draw_item(  # type: ignore[override]
        self,
        context: Context,
        layout: UILayout,
        data: Any,
        item: Any,
        icon: int,
        active_data: Any,
        active_property: str,
        index: int,
    ) -> None:
        self.draw_row(layout.row(align=True), item, index)

    def draw_row(self, row: Any, item: Any, index: int) -> None:
        raise NotImplementedError


class GAMEKILN_UL_clips(_List):
    def draw_row(self, row: Any, item: Any, index: int) -> None:
        name = row.row()
        name.active = not item.mute
        icon = clip_icon(index) if item.action else "ERROR"
        name.label(text=clip_name(item), icon=icon, translate=False)
        priority = row.row()
        priority.alignment = "RIGHT"
        priority.label(text="Adds" if item.additive else f"P{item.priority}")
        row.prop(item, "solo", text="", emboss=False, icon="SOLO_ON" if item.solo else "SOLO_OFF")
        row.prop(item, "mute", text="", emboss=False, icon="HIDE_ON" if item.mute else "HIDE_OFF")

    def draw_filter(self, context: Any, layout: UILayout) -> None:
        layout.label(text="P is the priority: higher covers lower")


class GAMEKILN_UL_clip_bones(_List):
    def draw_row(self, row: Any, item: Any, index: int) -> None:
        split = row.split(factor=0.5)
        split.prop(item, "name", text="", emboss=False, translate=False)
        given = {getattr(item, kind) for kind in KINDS} - {"CLIP"}
        words = [f"{item.weight:.0%}"] if item.weight < 1 else []
        if given:
            name = "left out" if given == {"OUT"} else f"priority {min(given)}"
            alike = all(getattr(item, kind) == item.rotation for kind in KINDS)
            words.append(name if alike else f"partly {name}")
        split.label(text=", ".join(words).capitalize())


class GAMEKILN_UL_clip_events(_List):
    def draw_row(self, row: Any, item: Any, index: int) -> None:
        split = row.split(factor=0.6)
        split.label(text=item.type.replace("_", " ").title())
        split.prop(item, "frame", text="", emboss=False)

    def filter_items(self, context: Any, data: Any, property: Any) -> Any:
        frames = [event.frame for event in data.events]
        ranked = sorted(range(len(frames)), key=frames.__getitem__)
        return [], sorted(range(len(frames)), key=ranked.__getitem__)

    def draw_filter(self, context: Any, layout: UILayout) -> None:
        layout.label(text="In order of time")


class GAMEKILN_MT_add_clip(bpy.types.Menu):
    """Add an Action to the stack. The first clip loops; later ones fade in over it at this frame"""

    bl_label = "Add Clip"
    bl_options = {"SEARCH_ON_KEY_PRESS"}

    def draw(self, context: Any) -> None:
        layout = self.layout
        for action in bpy.data.actions:
            name = action.name_full
            button = layout.operator("gamekiln.add_clip", text=name, icon="ACTION", translate=False)
            button.action = name
        if not len(bpy.data.actions):
            layout.label(text="This file has no Action yet")


class GAMEKILN_MT_crossfade(bpy.types.Menu):
    """From this frame, fade the active clip out and another one in"""

    bl_label = "Crossfade To"

    def draw(self, context: Any) -> None:
        layout = self.layout
        rig = active_rig(context)
        for index, clip in enumerate(rig.gamekiln_stack.clips if rig else ()):
            if clip.action and index != rig.gamekiln_stack.active_clip:
                details = {"text": clip_name(clip), "icon": clip_icon(index), "translate": False}
                layout.operator("gamekiln.crossfade_clips", **details).to = index


CLASSES = (
    GAMEKILN_UL_clips,
    GAMEKILN_UL_clip_bones,
    GAMEKILN_UL_clip_events,
    GAMEKILN_MT_add_clip,
    GAMEKILN_MT_crossfade,
)
