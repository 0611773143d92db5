"""Draws the active rig's clips in the Timeline: when each plays, and how it fades."""

from typing import Any

import blf
import bpy
import gpu
import numpy as np
from gpu_extras.batch import batch_for_shader

from ..addon.live.blend import inspector
from ..addon.live.blend.checks import active_rig
from ..addon.live.blend.saved_pose import palette_number
from .blend_lists import clip_name

_SAMPLES = 400
_LANE, _THINNEST_LANE = 18, 12  # pixels; the thinnest still holds a name
_SCROLL_BAR, _RULER = 12, 24  # pixels

_handles: list[Any] = []


def start() -> None:
    if not bpy.app.background:
        editor: Any = bpy.types.SpaceDopeSheetEditor
        _handles.append(editor.draw_handler_add(_draw, (), "WINDOW", "POST_PIXEL"))


def stop() -> None:
    while _handles:
        bpy.types.SpaceDopeSheetEditor.draw_handler_remove(_handles.pop(), "WINDOW")


def _draw() -> None:
    context: Any = bpy.context
    rig = active_rig(context)
    if context.space_data.mode != "TIMELINE" or rig is None or not inspector.is_ready(rig):
        return
    clips, region = rig.gamekiln_stack.clips, context.region
    if not (rig.gamekiln_stack.show_in_timeline and len(clips)):
        return
    scale = context.preferences.system.ui_scale
    room, active = region.height / scale - _RULER, rig.gamekiln_stack.active_clip
    bottom = min(max(room - _THINNEST_LANE * len(clips), 0), _SCROLL_BAR)
    shown = shown_clips(len(clips), active, room - bottom)
    if not shown:
        return
    lane = min((room - bottom) / len(shown), _LANE)
    edges = [region.view2d.region_to_view(x, 0)[0] for x in (0, region.width)]
    levels = inspector.envelopes(rig, context.scene, np.linspace(edges[0], edges[1], _SAMPLES))
    xs = np.linspace(0, region.width, _SAMPLES)
    sets = context.preferences.themes[0].bone_color_sets
    for index in shown:
        level, floor = levels[index], (bottom + lane * (shown[-1] - index)) * scale
        colour = (*sets[palette_number(index) - 1].normal, 0.85 if index == active else 0.55)
        _fill(xs, floor, floor + level * lane * 0.92 * scale, colour)
        left = xs[np.argmax(level >= level.max() * 0.6)]
        _write(clip_name(clips[index]), left + 4 * scale, floor + (lane - 8) / 2 * scale, scale)
    if hidden := len(clips) - len(shown):
        _write(f"+{hidden} in a taller Timeline", region.width - 150 * scale, 2 * scale, scale)


def shown_clips(count: int, active: int, room: float) -> range:
    """As many as can be read in `room` pixels, the active one among them."""
    fitting = min(max(int(room // _THINNEST_LANE), 0), count)
    first = min(max(active - fitting + 1, 0), count - fitting)
    return range(first, first + fitting)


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
