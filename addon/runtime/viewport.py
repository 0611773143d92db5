"""Pictures laid over Blender's 3D viewports."""

from collections.abc import Callable
from typing import Any

import bpy
import gpu
import numpy as np
from bpy.types import Context

from ..core.play.cameras import Viewpoint
from . import device

_OVERLAY = device.Program(
    "void main() { gl_Position = vec4(corner, 0.0, 1.0); }",
    """
void main() {
  ivec2 pixel = ivec2(gl_FragCoord.xy);
  if (gl_FragCoord.x < wipe - 2.0) discard;
  vec4 shown = texelFetch(picture, pixel, 0);
  vec3 colour = gl_FragCoord.x < wipe ? vec3(1.0) : mix(vec3(0.16), shown.rgb, shown.a);
  result = vec4(pow(clamp(colour, 0.0, 1.0), vec3(2.2)), 1.0);  /* Blender's curve for overlays */
}
""",
    "VEC2 corner",
    outputs="result",
    samplers="picture",
    constants="FLOAT wipe",
)

Drawing = Callable[[Context, Viewpoint, tuple[int, int]], tuple[Any, float] | None]
"""For a view in Blender's world and a size: a texture, and the share at the left to leave bare."""


class Overlay:
    def __init__(self, drawing: Drawing) -> None:
        self._drawing = drawing
        self._shader: device.Shader | None = None
        self._space: Any = bpy.types.SpaceView3D
        self._handle = self._space.draw_handler_add(self._draw, (), "WINDOW", "POST_VIEW")
        redraw()

    def close(self) -> None:
        self._space.draw_handler_remove(self._handle, "WINDOW")
        redraw()

    def _draw(self) -> None:
        view: Any = bpy.context.region_data
        size: Any = tuple(gpu.state.viewport_get()[2:])
        world = np.linalg.inv(np.array(view.view_matrix, float))
        if drawn := self._drawing(
            bpy.context, Viewpoint(world, np.array(view.window_matrix, float)), size
        ):
            picture, wipe = drawn
            self._shader = self._shader or device.Shader(_OVERLAY)
            self._shader.draw(device.whole_screen(), {"picture": picture, "wipe": wipe * size[0]})


def redraw() -> None:
    for manager in bpy.data.window_managers:
        for area in (area for window in manager.windows for area in window.screen.areas):
            if area.type == "VIEW_3D":
                area.tag_redraw()
