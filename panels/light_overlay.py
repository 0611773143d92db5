"""The ranges and cones of selected lamps, drawn in the viewport."""

from typing import Any

import bpy

from ..addon.core.lighting.outline import outline
from ..addon.scene.lighting import lamps

_OPACITY = {True: 0.9, False: 0.45}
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
    lights = [lamps.read_lamp(obj) for obj in context.selected_objects if obj.type == "LIGHT"]
    for light in lights:
        if light.is_local:
            # Half way to white, so that a dark lamp's lines show too.
            tint = [(channel + 1) / 2 for channel in light.color]
            for inner, opacity in _OPACITY.items():
                _draw_lines(outline(light, inner=inner), (*tint, opacity))


def _draw_lines(ends: Any, colour: tuple[float, ...]) -> None:
    import gpu
    from gpu_extras.batch import batch_for_shader

    shader = gpu.shader.from_builtin("POLYLINE_UNIFORM_COLOR")
    shader.bind()
    shader.uniform_float("viewportSize", gpu.state.viewport_get()[2:])
    shader.uniform_float("lineWidth", _LINE_PIXELS)
    shader.uniform_float("color", colour)
    gpu.state.blend_set("ALPHA")
    gpu.state.depth_test_set("LESS_EQUAL")
    batch_for_shader(shader, "LINES", {"pos": ends}).draw(shader)
    gpu.state.depth_test_set("NONE")
    gpu.state.blend_set("NONE")
