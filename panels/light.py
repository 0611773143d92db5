"""The Light panel."""

from typing import Any

from bpy.types import Context, Object, UILayout

from ..addon.core.light.options import LightOptions
from ..addon.core.lights import FIELDS
from ..addon.core.report import Report
from ..addon.live import status
from ..addon.live.light import dynamic, runtime_view, stale
from ..addon.scene import colours, lamps
from ..addon.scene.light import shelf
from ..addon.scene.registration import Registration
from ..addon.tools.light import marks
from . import light_overlay
from .base import (
    FoldedPanel,
    SidebarPanel,
    draw_fields,
    draw_main_button,
    draw_options,
    draw_status,
    draw_text,
)

_EFFECTS = {
    "shadows": ("shadow_softness",),
    "occlusion": ("occlusion_distance", "occlusion_strength", "occlusion_direct"),
    "sky": ("sky_strength",),
    "bounce": ("bounce_strength",),
}


def _active(context: Context, kind: str) -> Any:
    obj = context.active_object
    return obj if obj and obj.type == kind else None


class GAMEKILN_PT_light(SidebarPanel):
    bl_label = "Light"

    def draw(self, context: Context) -> None:
        layout = self.layout
        settings = context.scene.gamekiln_light
        if any(obj.type == "MESH" for obj in context.selected_objects):
            draw_main_button(layout, "gamekiln.bake_lighting", text="Bake Selected", icon="LIGHT")
        else:
            if not any(obj.type == "MESH" for obj in context.visible_objects):
                draw_text(layout, context, "Add a mesh and a lamp, then bake.", "INFO")
            draw_main_button(layout, "gamekiln.bake_scene_lighting", text="Bake All", icon="LIGHT")
        row = layout.row(align=True)
        showing = runtime_view.is_showing(context.scene)
        row.operator("gamekiln.toggle_runtime_view", depress=showing)
        switch = row.row(align=True)
        switch.ui_units_x = 2.5
        switch.prop(settings, "live", toggle=True)
        draw_status(layout, context, "light")
        if not showing and "points" in status.reports.get("light", Report()).figures:
            draw_text(layout, context, "Runtime View shows the result.", "HIDE_OFF")
        for effect, details in _EFFECTS.items():
            layout.prop(settings, effect)
            if getattr(settings, effect):
                draw_fields(layout, settings, details)
        if any(getattr(settings, effect) for effect in _EFFECTS):
            draw_fields(layout, settings, ["blur"])


class GAMEKILN_PT_light_lamp(SidebarPanel):
    bl_label = "Lamp"
    bl_parent_id = "GAMEKILN_PT_light"

    @classmethod
    def poll(cls, context: Context) -> bool:
        return _active(context, "LIGHT") is not None

    def draw(self, context: Context) -> None:
        layout = self.layout
        obj = context.active_object
        lamp, own = obj.data, obj.data.gamekiln_light
        row = layout.row()
        row.prop(own, "enabled")
        row.prop(own, "ambient")
        if obj.hide_render:
            draw_text(layout, context, "Off, because it is disabled in renders.", "INFO")
        draw_fields(layout, lamp, ["color"] if own.ambient else ["color", "energy"])
        used = ("intensity", *FIELDS[lamps.light_type(lamp)])
        column = layout.column(align=True)
        for name in (name for name in lamps.PINNABLE if name in used):
            pinned = getattr(own, f"pin_{name}")
            row = column.row(align=True)
            row.prop(own, name if pinned else f"current_{name}")
            row.prop(own, f"pin_{name}", text="", icon="PINNED" if pinned else "UNPINNED")
        if "far" in used:
            layout.prop(context.scene.gamekiln_light, "show_ranges")


class GAMEKILN_PT_light_object(SidebarPanel):
    bl_label = "Object"
    bl_parent_id = "GAMEKILN_PT_light"

    @classmethod
    def poll(cls, context: Context) -> bool:
        return _active(context, "MESH") is not None

    def draw(self, context: Context) -> None:
        layout: Any = self.layout
        obj = context.active_object
        own = obj.gamekiln_light
        layout.row().prop(own, "mode", expand=True)
        _draw_state(layout, context, obj)
        if obj.mode == "EDIT":
            row = layout.row(align=True)
            row.label(text="Faces")
            row.operator("gamekiln.mark_unlit_faces", text="Lit").unlit = False
            row.operator("gamekiln.mark_unlit_faces", text="Unlit").unlit = True
        layout.prop(own, "use_list")
        if own.use_list:
            _draw_list(layout.box().column(align=True), context, obj)


def _draw_state(layout: UILayout, context: Context, obj: Object) -> None:
    if paint := colours.paint_name(obj.data):
        layout.label(text=f"Paint: {paint}", icon="BRUSH_DATA", translate=False)
    if obj.mode == "VERTEX_PAINT" and obj.data.color_attributes.active_color_name == colours.LIT:
        text = "You are painting on Lit, which a bake replaces. Choose another colour attribute."
        draw_text(layout, context, text, "ERROR")
    if dynamic.is_waiting(obj):
        draw_text(layout, context, "Casting rays...", "TIME")
        return
    # Asking the context for a depsgraph would evaluate it, which drawing must not do.
    depsgraph = stale.is_baked(obj) and context.view_layer.depsgraph
    if depsgraph and (cause := stale.staleness(obj, depsgraph, lamps.shining(depsgraph))):
        draw_text(layout, context, f"Bake again: {cause}.", "ERROR")


def _draw_list(layout: Any, context: Context, obj: Object) -> None:
    listed = {entry.lamp for entry in obj.gamekiln_light.lamps}
    choices = marks.listable(context, obj)
    if not choices:
        layout.label(text="Add a lamp first")
    for lamp in choices:
        row = layout.row()
        row.alignment = "LEFT"
        icon = "CHECKBOX_HLT" if lamp in listed else "CHECKBOX_DEHLT"
        details = {"text": lamp.name, "icon": icon, "emboss": False, "translate": False}
        row.operator("gamekiln.toggle_listed_lamp", **details).lamp = lamp.name


class GAMEKILN_PT_light_lights(FoldedPanel):
    bl_label = "Scene Lights"
    bl_parent_id = "GAMEKILN_PT_light"

    def draw(self, context: Context) -> None:
        layout = self.layout
        layout.operator("gamekiln.add_ambient_light", icon="WORLD")
        row = layout.row(align=True)
        row.operator("gamekiln.load_lights", text="Load", icon="IMPORT")
        row.operator("gamekiln.save_lights", text="Save", icon="EXPORT")
        if shelf.shelved(context.scene):
            layout.operator("gamekiln.restore_lamps", icon="LOOP_BACK")


class GAMEKILN_PT_light_advanced(FoldedPanel):
    bl_label = "Advanced"
    bl_parent_id = "GAMEKILN_PT_light"

    def draw(self, context: Context) -> None:
        layout = self.layout
        settings = context.scene.gamekiln_light
        linear = ("tone_map", "white") if settings.model == "LINEAR" else ()
        draw_fields(layout, settings, ("model", *linear))
        draw_options(layout, settings, LightOptions, advanced=True)
        layout.operator("gamekiln.clear_lighting", icon="X")


REGISTRATION = Registration(
    classes=[
        GAMEKILN_PT_light,
        GAMEKILN_PT_light_lamp,
        GAMEKILN_PT_light_object,
        GAMEKILN_PT_light_lights,
        GAMEKILN_PT_light_advanced,
    ],
    on_enable=[light_overlay.start],
    on_disable=[light_overlay.stop],
)
