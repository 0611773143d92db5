"""The brush that digs, adds and paints blocks in the viewport."""

from dataclasses import replace
from typing import Any

import bpy
from bpy.types import Context, Event, Object

from ..addon.core.errors import KilnError
from ..addon.core.voxels.options import EditOptions
from ..addon.live import status
from ..addon.scene.voxels.aim import aim
from ..addon.settings import voxels as settings
from ..addon.settings.properties import read_options
from ..addon.tools.voxels import editing
from ..panels.voxels_cursor import cursor
from .base import ToolOperator, redraw

_KEYS = "Drag: use the brush   Ctrl: dig instead of add, or add   [ ]: size   Esc: put it down"
_RESIZE = {"LEFT_BRACKET": 0.8, "RIGHT_BRACKET": 1.25}
_OPPOSITE = {"ADD": "REMOVE", "REMOVE": "ADD", "PAINT": "PAINT"}
_SPACING = 0.6  # between the dabs of a stroke, in radii


def why_not_editable(context: Context) -> str:
    root = settings.generated_root(context.active_object)
    if root is None:
        return "Select an object that the Voxels tool made"
    return "Make the linked object local" if root.library or root.override_library else ""


class GAMEKILN_OT_block_brush(ToolOperator):
    """Dig, add or paint blocks with the mouse. Press again, or Esc, to put the brush down"""

    bl_idname = "gamekiln.block_brush"
    bl_label = "Brush"
    bl_options = set()  # each stroke is its own step to undo
    tool = "voxels"

    @classmethod
    def obstacle(cls, context: Context) -> str:
        return "" if cursor.shown else why_not_editable(context)

    @staticmethod
    def put_down() -> None:
        cursor.hide()

    def run(self, context: Context) -> None:
        raise KilnError("Brush", "it needs a mouse", "From a script, call edit_blocks")

    def invoke(self, context: Context, event: Event) -> set[Any]:
        if bpy.app.background or context.window is None:
            return self.execute(context)
        if cursor.shown:
            cursor.hide()
            return {"FINISHED"}
        self._last: Any = None
        """The place of the last dab, while a stroke goes on."""
        self._stroke = ""
        cursor.show(self)
        context.workspace.status_text_set(_KEYS)
        context.window_manager.modal_handler_add(self)
        return {"RUNNING_MODAL"}

    def modal(self, context: Context, event: Event) -> set[Any]:
        pressed = event.value == "PRESS"
        leaving = event.type in ("ESC", "RIGHTMOUSE") and pressed
        if leaving or cursor.owner is not self or why_not_editable(context):
            self._end_stroke()
            self.cancel(context)
            return {"FINISHED"} if leaving else {"FINISHED", "PASS_THROUGH"}
        if event.type == "LEFTMOUSE" and event.value == "RELEASE" and self._stroke:
            self._end_stroke()
            return {"RUNNING_MODAL"}
        region = _view_under(context, event)
        if region and event.type in _RESIZE and pressed:
            context.scene.gamekiln_block_brush.radius *= _RESIZE[event.type]
        elif region and event.type == "LEFTMOUSE" and pressed and not event.alt:
            action = context.scene.gamekiln_block_brush.action
            self._stroke = _OPPOSITE[action] if event.ctrl else action
        elif event.type != "MOUSEMOVE":
            return {"RUNNING_MODAL" if self._stroke else "PASS_THROUGH"}
        self._follow(context, region, event)
        return {"PASS_THROUGH" if event.type == "MOUSEMOVE" else "RUNNING_MODAL"}

    def cancel(self, context: Context) -> None:
        if cursor.owner is self:
            cursor.hide()
        if context.workspace:
            context.workspace.status_text_set(None)
        redraw(context)

    def _follow(self, context: Context, region: Any, event: Event) -> None:
        """Move the cursor, and dab if a stroke has gone far enough."""
        root = settings.generated_root(context.active_object)
        options = read_options(EditOptions, context.scene.gamekiln_block_brush)
        action = self._stroke or (_OPPOSITE[options.action] if event.ctrl else options.action)
        mouse = region and (event.mouse_x - region.x, event.mouse_y - region.y)
        hit = region and aim(context, region, mouse, lambda o: settings.generated_root(o) == root)
        cursor.brush = None
        if hit:
            # A brush smaller than a block still takes the block before or behind the surface.
            step = editing.block_width(root) / 2 * (1 if action == "ADD" else -1)
            centre = hit.place + hit.normal * step
            cursor.brush = replace(options, action=action, centre=(centre.x, centre.y, centre.z))
            # Sideways, so that a mouse held still neither drills nor builds towards the eye.
            travel = (centre - self._last).cross(hit.direction).length if self._last else None
            if self._stroke and (travel is None or travel > _SPACING * options.radius):
                self._last = centre
                self._dab(context, hit.obj, cursor.brush)
        redraw(context)

    def _dab(self, context: Context, obj: Object, options: EditOptions) -> None:
        try:
            report = editing.edit_blocks(context, obj, options)
        except KilnError as error:
            self._fail(context, error)
            self._end_stroke()
        else:
            if report.warnings:
                status.show(self.tool, report, context.scene)

    def _end_stroke(self) -> None:
        if self._last is not None:
            bpy.ops.ed.undo_push(message="Block Brush")
        self._stroke, self._last = "", None


def _view_under(context: Context, event: Event) -> Any:
    """The 3D view that the mouse is in, unless a sidebar or a header lies over it there."""
    for area in context.screen.areas:
        under = [
            region
            for region in area.regions
            if 0 <= event.mouse_x - region.x < region.width
            and 0 <= event.mouse_y - region.y < region.height
        ]
        if area.type == "VIEW_3D" and [region.type for region in under] == ["WINDOW"]:
            return under[0]
    return None
