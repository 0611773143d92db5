"""The subpanels about the active clip."""

from typing import Any

from bpy.types import Context, Object, UILayout

from ..addon.core.blend.stack import KINDS
from ..addon.scene.compat.layering import slot_names
from .base import draw_fields, draw_text
from .blend_base import StackPanel


class GAMEKILN_PT_blend_clip(StackPanel):
    bl_label = "Clip"

    def draw_stack(self, layout: UILayout, context: Context, rig: Object, clip: Any) -> None:
        layout.prop(clip, "action", text="")
        if clip.slot or (clip.action and len(slot_names(clip.action)) > 1):
            draw_fields(layout, clip, ["slot"])
        column = layout.column(align=True)
        column.prop(clip, "priority")
        column.prop(clip, "start", text="Start (frame)")
        column.prop(clip, "speed")
        endless = clip.loop and not clip.repeat
        row = layout.row()
        row.prop(clip, "loop")
        ending = row.row()
        ending.active = not endless
        ending.prop(clip, "hold")
        column = layout.column(align=True)
        column.prop(clip, "fade_in")
        ending = column.row(align=True)
        ending.active = not (endless or clip.hold)
        ending.prop(clip, "fade_out")
        if clip.fade_in or clip.fade_out:
            _draw_easing(layout, clip)


def _draw_easing(layout: UILayout, fade: Any) -> None:
    row = layout.row(align=True)
    row.prop(fade, "easing", text="")
    if fade.easing != "LINEAR":
        row.prop(fade, "shape", text="")


class _ClipPanel(StackPanel):
    bl_parent_id = "GAMEKILN_PT_blend_clip"


class GAMEKILN_PT_blend_bones(_ClipPanel):
    bl_label = "Bones"

    def draw_stack(self, layout: UILayout, context: Context, rig: Object, clip: Any) -> None:
        column = layout.column(align=True)
        column.operator("gamekiln.set_bone_priority", text="Set Priority\u2026", icon="BONE_DATA")
        column.operator(
            "gamekiln.set_bone_weight", text="Weight Along Chain\u2026", icon="SMOOTHCURVE"
        )
        column.operator("gamekiln.leave_out_resting", text="Leave Out Resting", icon="MOD_MASK")
        row = layout.row()
        row.template_list("GAMEKILN_UL_clip_bones", "", clip, "bones", clip, "active_bone", rows=3)
        side = row.column(align=True)
        side.operator("gamekiln.add_bone_priority", text="", icon="ADD")
        side.operator("gamekiln.clear_bone_priority", text="", icon="REMOVE")
        side.operator("gamekiln.clear_bone_priority", text="", icon="TRASH").all = True
        if clip.active_bone < len(clip.bones):
            draw_fields(layout, clip.bones[clip.active_bone], (*KINDS, "weight"))
        else:
            draw_text(layout, context, f"Every bone has the clip's priority, {clip.priority}.")


class GAMEKILN_PT_blend_events(_ClipPanel):
    bl_label = "Events"

    def draw_stack(self, layout: UILayout, context: Context, rig: Object, clip: Any) -> None:
        row = layout.row()
        row.template_list(
            "GAMEKILN_UL_clip_events", "", clip, "events", clip, "active_event", rows=2
        )
        side = row.column(align=True)
        side.operator_menu_enum("gamekiln.add_clip_event", "type", text="", icon="ADD")
        side.operator("gamekiln.remove_clip_event", text="", icon="REMOVE")
        if clip.active_event >= len(clip.events):
            draw_text(layout, context, "Add an event to stop, pause or fade the clip on a frame.")
            return
        event = clip.events[clip.active_event]
        fades = event.type.startswith("FADE")
        draw_fields(layout, event, ("type", "frame", "length") if fades else ("type", "frame"))
        if fades:
            _draw_easing(layout, event)


class GAMEKILN_PT_blend_advanced(_ClipPanel):
    bl_label = "Advanced"

    def draw_stack(self, layout: UILayout, context: Context, rig: Object, clip: Any) -> None:
        column = layout.column(align=True)
        column.prop(clip, "offset", text="Offset (frames)")
        column = layout.column()
        column.active = rig.gamekiln_stack.mode != "ENGINE"
        frames = column.column(align=True)
        frames.prop(clip, "range_start", text="Range Start (frame)")
        frames.prop(clip, "range_end", text="Range End (frame)")
        frames.prop(clip, "repeat")
        column.operator("gamekiln.mirror_clip", icon="MOD_MIRROR", depress=clip.mirror)
        draw_fields(column, clip, ("additive", "reference" if clip.additive else "space"))


CLASSES = (
    GAMEKILN_PT_blend_clip,
    GAMEKILN_PT_blend_bones,
    GAMEKILN_PT_blend_events,
    GAMEKILN_PT_blend_advanced,
)
