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

_SAMPLES = 400
_LANE, _THINNEST_LANE, _NAMED_LANE = 18, 3, 11  # pixels
_BOTTOM, _TOP = 14, 26  # pixels left to the scroll bar and to the frame numbers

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
    room = region.height / scale - _BOTTOM - _TOP
    lane = min(max(room / len(clips), _THINNEST_LANE), _LANE)
    edges = [region.view2d.region_to_view(x, 0)[0] for x in (0, region.width)]
    levels = inspector.envelopes(rig, context.scene, np.linspace(edges[0], edges[1], _SAMPLES))
    xs = np.linspace(0, region.width, _SAMPLES)
    sets = context.preferences.themes[0].bone_color_sets
    for index, (clip, level) in enumerate(zip(clips, levels, strict=True)):
        if level.any():
            floor = (_BOTTOM + lane * (len(clips) - 1 - index)) * scale
            opacity = 0.85 if index == rig.gamekiln_stack.active_clip else 0.55
            colour = (*sets[palette_number(index) - 1].normal, opacity)
            _fill(xs, floor, floor + level * lane * 0.88 * scale, colour)
            if lane >= _NAMED_LANE:
                left = xs[np.flatnonzero(level >= level.max() * 0.6)[0]]
                _write(clip.action.name, left + 4 * scale, floor + (lane - 9) / 2 * scale, scale)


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
