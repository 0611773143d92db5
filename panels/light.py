"""The Light panel."""

from typing import Any

import bpy
from bpy.types import Context, Object, UILayout

from ..addon.core.light.options import LightOptions
from ..addon.core.lights import FIELDS
from ..addon.live import status
from ..addon.live.light import dynamic, runtime_view
from ..addon.scene import colours, lamps
from ..addon.scene.light import shelf
from ..addon.scene.registration import Registration
from ..addon.tools.light import marks, run
from . import light_overlay
from .base import (
    FoldedPanel,
    SidebarPanel,
    draw_fields,
    draw_options,
    draw_status,
    draw_text,
)
from .status import draw_bake_again

_EFFECTS = {
    "shadows": ("shadow_softness",),
    "refine": ("max_triangles",),
    "occlusion": ("occlusion_distance", "occlusion_strength", "occlusion_direct"),
}
_MORE_EFFECTS = {
    "sky": ("sky_strength",),
    "bounce": ("bounce_strength",),
    "emission": ("emission_strength",),
    "world": ("world_strength",),
}


def _active(context: Context, kind: str) -> Any:
    obj = context.active_object
    return obj if obj and obj.type == kind else None


class GAMEKILN_PT_light(FoldedPanel):
    bl_label = "Light"
    page = "light"

    def draw(self, context: Context) -> None:
        layout = self.layout
        settings = context.scene.gamekiln_light
        row = layout.row(align=True)
        row.scale_y = 1.4
        if any(map(run.can_light, context.selected_objects)):
            row.operator("gamekiln.bake_lighting", text="Bake Selected")
        else:
            row.operator("gamekiln.bake_scene_lighting", text="Bake All")
        draw_bake_again(row, context, "Light", "gamekiln.refresh_lighting")
        row = layout.row(align=True)
        showing = runtime_view.is_showing(context.scene)
        row.operator("gamekiln.toggle_runtime_view", depress=showing)
        switch = row.row(align=True)
        switch.ui_units_x = 2.5
        switch.prop(settings, "live", toggle=True)
        _draw_status(layout, context)
        _draw_effects(layout, context, _EFFECTS)


def _draw_status(layout: UILayout, context: Context) -> None:
    hint, summary = "Add a mesh and a lamp, then bake.", ""
    if any(map(run.can_light, context.visible_objects)):
        hint = "A bake puts the lamps' light into vertex colours."
    report = status.current("light", context.scene)
    if dynamic.is_waiting():
        summary = "Casting rays\u2026"
    elif report and "points" in report.figures and not runtime_view.is_showing(context.scene):
        summary = f"{report.summary}. Runtime View shows the result."
    draw_status(layout, context, "light", hint, summary=summary)


def _draw_effects(layout: UILayout, context: Context, effects: dict[str, Any]) -> None:
    settings = context.scene.gamekiln_light
    for effect, details in effects.items():
        layout.prop(settings, effect)
        if getattr(settings, effect):
            draw_fields(layout, settings, details)
            if (
                effect == "occlusion"
                and settings.occlusion_distance == 1 != lamps.metres_per_unit()
            ):
                draw_text(layout, context, "Until you set it, Distance is 1 m.", "INFO")


class GAMEKILN_PT_light_effects(FoldedPanel):
    bl_label = "Sky, Bounce and Glow"
    bl_parent_id = "GAMEKILN_PT_light"

    def draw(self, context: Context) -> None:
        _draw_effects(self.layout, context, _MORE_EFFECTS)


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
        fields = layout.column()
        fields.use_property_split, fields.use_property_decorate = True, False
        fields.prop(lamp, "color", text="Colour")
        if not own.ambient:
            fields.prop(lamp, "energy")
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
        layout = self.layout
        obj = context.active_object
        own = obj.gamekiln_light
        layout.row().prop(own, "mode", expand=True)
        _draw_state(layout, context, obj)
        if obj.mode == "EDIT":
            row = layout.row(align=True)
            row.label(text="Faces")
            row.operator("gamekiln.mark_unlit_faces", text="Lit").unlit = False
            row.operator("gamekiln.mark_unlit_faces", text="Unlit").unlit = True
        layout.prop(own, "two_sided")
        layout.prop(own, "use_list")
        if own.use_list:
            _draw_list(layout.box().column(align=True), context, obj)


def _draw_state(layout: UILayout, context: Context, obj: Object) -> None:
    if paint := colours.paint_name(obj.data):
        layout.label(text=f"Paint: {paint}", icon="BRUSH_DATA", translate=False)
    if obj.mode == "VERTEX_PAINT" and obj.data.color_attributes.active_color_name == colours.LIT:
        text = "You are painting on Lit, which a bake replaces. Choose another colour attribute."
        draw_text(layout, context, text, "ERROR")


def _draw_list(layout: bpy.types.UILayout, context: Context, obj: Object) -> None:
    listed = {entry.lamp for entry in obj.gamekiln_light.lamps}
    choices = marks.listable(context, obj)
    if not choices:
        layout.label(text="Add a lamp first")
    for lamp in choices:
        row = layout.row()
        row.alignment = "LEFT"
        icon = "CHECKBOX_HLT" if lamp in listed else "CHECKBOX_DEHLT"
        details: Any = {"text": lamp.name, "icon": icon, "emboss": False, "translate": False}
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
        draw_fields(layout, settings, ("model", *linear, "blur"))
        draw_options(layout, settings, LightOptions, advanced=True)
        layout.operator("gamekiln.clear_lighting", icon="X")


REGISTRATION = Registration(
    classes=[
        GAMEKILN_PT_light,
        GAMEKILN_PT_light_lamp,
        GAMEKILN_PT_light_object,
        GAMEKILN_PT_light_effects,
        GAMEKILN_PT_light_lights,
        GAMEKILN_PT_light_advanced,
    ],
    on_enable=[light_overlay.start],
    on_disable=[light_overlay.stop],
)
