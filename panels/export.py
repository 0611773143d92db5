"""The Export panel."""

from bpy.types import Context, UILayout

from ..addon.core.export.options import SUFFIXES, ExportOptions
from ..addon.core.export.weight_colours import VIEWS
from ..addon.scene.export.clips import offered_actions
from ..addon.scene.registration import Registration
from ..addon.tools.export import choosing, views
from .base import (
    FoldedPanel,
    draw_fields,
    draw_main_button,
    draw_status,
    draw_text,
)
from .export_fields import draw_advanced_fields, draw_common_fields
from .play import draw_play_button, faults
from .status import is_outdated


class GAMEKILN_PT_export(FoldedPanel):
    bl_label = "Export"
    page = "export"

    def draw(self, context: Context) -> None:
        layout = self.layout
        settings = context.scene.gamekiln_export
        row, operator = layout.split(factor=0.68), f"gamekiln.export_{settings.format.lower()}"
        draw_main_button(row, operator, icon="EXPORT").filepath = settings.filepath
        beside = row.row()
        beside.scale_y = 1.4
        draw_play_button(beside, context)
        check = layout.row()
        check.enabled = bool(settings.filepath)
        check.operator("gamekiln.verify_collada", icon="CHECKMARK")
        _draw_status(layout, context)
        draw_fields(layout, settings, ["format"])
        draw_common_fields(layout, settings)
        if settings.clips == "ACTIONS":
            _draw_actions(layout.box(), context, choosing.saved_options(context.scene))
        layout.prop(settings, "filepath", text="", placeholder="Asks where to save")
        draw_fields(layout, settings, ["game_skeleton", "bake_materials", "verify"])


def _draw_status(layout: UILayout, context: Context) -> None:
    hint = "Verify compares the file with your scene. Play draws it as a game would."
    if not context.scene.objects:
        hint = "Add a mesh or a rig, then export it here."
    # "It matches Blender" must not outlive the match.
    summary = hint if is_outdated(context, "Export") else ""
    draw_status(layout, context, "export", hint, summary=summary, standing=faults())


def _draw_actions(layout: UILayout, context: Context, options: ExportOptions) -> None:
    names = offered_actions()
    if not names:
        draw_text(layout, context, "No Action yet. Key a bone or an object to make one.", "INFO")
    column = layout.column(align=True)
    for name in names:
        row = column.row()
        row.alignment = "LEFT"
        icon = "CHECKBOX_HLT" if name in (options.actions or names) else "CHECKBOX_DEHLT"
        row.operator(
            "gamekiln.toggle_export_action", text=name, translate=False, icon=icon, emboss=False
        ).action = name


class GAMEKILN_PT_export_advanced(FoldedPanel):
    bl_label = "Advanced"
    bl_parent_id = "GAMEKILN_PT_export"

    def draw(self, context: Context) -> None:
        settings = context.scene.gamekiln_export
        draw_advanced_fields(self.layout, settings, SUFFIXES[settings.format])


class GAMEKILN_PT_export_views(FoldedPanel):
    bl_label = "Debug Views"
    bl_parent_id = "GAMEKILN_PT_export"

    def draw(self, context: Context) -> None:
        layout = self.layout
        grid = layout.grid_flow(row_major=True, columns=2, even_columns=True, align=True)
        for view, label, _ in sorted(VIEWS, key=lambda item: item[0] == "OFF"):
            pressed = view == (views.shown.view or "OFF")
            grid.operator("gamekiln.show_export_view", text=label, depress=pressed).view = view
        hint = "A view colours the skins as the file will have them."
        draw_status(layout, context, "export_view", hint)
        if views.shown.view:
            draw_text(layout, context, "After painting weights, click the view again.", "INFO")


REGISTRATION = Registration(
    classes=[GAMEKILN_PT_export, GAMEKILN_PT_export_advanced, GAMEKILN_PT_export_views]
)
