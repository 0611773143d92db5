"""Draws the active rig's clips in the Timeline: when each plays, and how it fades.

A Timeline of the default height has no room under its numbers, so there they stand just above it,
at the foot of the 3D view.
"""

from typing import Any

import blf
import bpy
import gpu
import numpy as np
from bpy.types import Context, Object
from gpu_extras.batch import batch_for_shader

from ..addon.live.blend import inspector
from ..addon.live.blend.checks import active_rig
from ..addon.live.blend.saved_pose import palette_number
from .blend_lists import clip_name

_SAMPLES = 400
_LANE, _MOST_LANES = 15, 8  # pixels; clips
_SCROLL_BAR, _RULER = 14, 24  # pixels

_handles: list[tuple[Any, Any]] = []


def start() -> None:
    editors: Any = {bpy.types.SpaceDopeSheetEditor: _in_timeline, bpy.types.SpaceView3D: _above_it}
    for editor, draw in () if bpy.app.background else editors.items():
        _handles.append((editor, editor.draw_handler_add(draw, (), "WINDOW", "POST_PIXEL")))


def stop() -> None:
    while _handles:
        editor, handle = _handles.pop()
        editor.draw_handler_remove(handle, "WINDOW")


def shown_clips(count: int, active: int) -> range:
    """Not so many that they hide the scene, and the active one among them."""
    fitting = min(count, _MOST_LANES)
    first = min(max(active - fitting + 1, 0), count - fitting)
    return range(first, first + fitting)


def _in_timeline() -> None:
    context: Any = bpy.context
    rig = _shown_rig(context)
    if rig and context.space_data.mode == "TIMELINE" and _has_room(context, context.region, rig):
        _draw(context, rig, context.region, _SCROLL_BAR)


def _above_it() -> None:
    context: Any = bpy.context
    rig, view = _shown_rig(context), context.area
    for area in context.screen.areas if rig and context.space_data.overlay.show_overlays else ():
        if area.ui_type == "TIMELINE" and abs(area.y + area.height - view.y) < _LANE:
            region = next(region for region in area.regions if region.type == "WINDOW")
            if not _has_room(context, region, rig):
                _draw(context, rig, region, 2)


def _shown_rig(context: Context) -> Any:
    rig = active_rig(context)
    wanted = rig and rig.gamekiln_stack.show_in_timeline and len(rig.gamekiln_stack.clips)
    return rig if wanted and inspector.is_ready(rig) else None


def _has_room(context: Context, timeline: Any, rig: Object) -> bool:
    lanes = min(len(rig.gamekiln_stack.clips), _MOST_LANES)
    height = timeline.height / context.preferences.system.ui_scale
    return height >= _RULER + _SCROLL_BAR + lanes * _LANE


def _draw(context: Context, rig: Object, timeline: Any, bottom: float) -> None:
    """Into the current region, in line with the frames of the region `timeline`."""
    clips, active = rig.gamekiln_stack.clips, rig.gamekiln_stack.active_clip
    scale, shown = context.preferences.system.ui_scale, shown_clips(len(clips), active)
    edges = [timeline.view2d.region_to_view(x, 0)[0] for x in (0, timeline.width)]
    levels = inspector.envelopes(rig, context.scene, np.linspace(edges[0], edges[1], _SAMPLES))
    xs = np.linspace(0, timeline.width, _SAMPLES) + timeline.x - context.region.x
    sets = context.preferences.themes[0].bone_color_sets
    for index in shown:
        if (level := levels[index]).any():
            floor = (bottom + _LANE * (shown[-1] - index)) * scale
            colour = (*sets[palette_number(index) - 1].normal, 0.85 if index == active else 0.55)
            _fill(xs, floor, floor + level * (_LANE - 1) * scale, colour)
            left = max(xs[np.argmax(level >= level.max() * 0.6)], _covered(context))
            _write(clip_name(clips[index]), left + 4 * scale, floor + 3 * scale, scale)


def _covered(context: Context) -> float:
    """How far from the left the last operator's panel hides the region's foot."""
    huds = (r for r in context.area.regions if r.type == "HUD" and r.y)  # hidden, it is at 0
    return max((hud.x + hud.width - context.region.x for hud in huds), default=0)


def _fill(xs: np.ndarray, floor: float, tops: np.ndarray, colour: tuple[float, ...]) -> None:
    corners = np.stack([xs, np.full(len(xs), floor), xs, tops], axis=1).reshape(-1, 2)
    shader: Any = gpu.shader.from_builtin("UNIFORM_COLOR")
    batch = batch_for_shader(shader, "TRI_STRIP", {"pos": corners.tolist()})
    shader.uniform_float("color", colour)
    gpu.state.blend_set("ALPHA")
    batch.draw(shader)
    gpu.state.blend_set("NONE")


def _write(text: str, x: float, y: float, scale: float) -> None:
    blf.size(0, 10 * scale)
    blf.color(0, 1, 1, 1, 0.95)
    blf.position(0, x, y, 0)
    blf.draw(0, text)
