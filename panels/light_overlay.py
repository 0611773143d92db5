"""The ranges and cones of selected lamps, drawn in the viewport."""

from typing import Any

import bpy

from ..addon.core.light.outline import outline
from ..addon.scene import lamps

# Neither is the orange in which Blender draws a selected lamp.
_COLOURS = {True: (1.0, 0.9, 0.1), False: (0.1, 0.5, 1.0)}
_HIDDEN_OPACITY = 0.3
_LINE_PIXELS = 1.5

_handles: list[Any] = []


def start() -> None:
    if not bpy.app.background:
        _handles.append(bpy.types.SpaceView3D.draw_handler_add(_draw, (), "WINDOW", "POST_VIEW"))


def stop() -> None:
    while _handles:
        bpy.types.SpaceView3D.draw_handler_remove(_handles.pop(), "WINDOW")


def _draw() -> None:
    context: Any = bpy.context
    if not (context.scene.gamekiln_light.show_ranges and context.space_data.overlay.show_overlays):
        return
    for obj in context.selected_objects:
        if obj.type == "LIGHT" and (light := lamps.read_lamp(obj)).is_local:
            for inner, tint in _COLOURS.items():
                ends = outline(light, inner=inner)
                _draw_lines(ends, (*tint, _HIDDEN_OPACITY), "NONE")
                _draw_lines(ends, (*tint, 1.0), "LESS_EQUAL")


def _draw_lines(ends: Any, colour: tuple[float, ...], depth_test: Any) -> None:
    import gpu
    from gpu_extras.batch import batch_for_shader

    shader = gpu.shader.from_builtin("POLYLINE_UNIFORM_COLOR")
    shader.bind()
    shader.uniform_float("viewportSize", gpu.state.viewport_get()[2:])
    shader.uniform_float("lineWidth", _LINE_PIXELS)
    shader.uniform_float("color", colour)
    gpu.state.blend_set("ALPHA")
    gpu.state.depth_test_set(depth_test)
    batch_for_shader(shader, "LINES", {"pos": ends}).draw(shader)
    gpu.state.depth_test_set("NONE")
    gpu.state.blend_set("NONE")
