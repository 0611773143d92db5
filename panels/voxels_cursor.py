"""The block brush's outline in the viewport."""

import itertools
from typing import Any

import bpy
import gpu
import numpy as np
from gpu_extras.batch import batch_for_shader

from ..addon.core.voxels.options import EditOptions

_COLOURS = {"ADD": (0.4, 1.0, 0.5), "REMOVE": (1.0, 0.4, 0.3), "PAINT": (0.4, 0.7, 1.0)}


def _outline(shape: str) -> np.ndarray:
    """The ends of the lines of a brush of radius 1: a square or a circle across each axis."""
    if shape == "BOX":
        flat = [(end, *side) for side in itertools.product((-1, 1), repeat=2) for end in (-1, 1)]
    else:
        angles = np.linspace(0, 2 * np.pi, 49).repeat(2)[1:-1]
        flat = [(np.cos(angle), np.sin(angle), 0) for angle in angles]
    return np.concatenate([np.roll(flat, turn, axis=1) for turn in range(3)])


class Cursor:
    def __init__(self) -> None:
        self.owner: object = None
        """The running brush."""
        self.brush: EditOptions | None = None
        self._handle: Any = None

    @property
    def shown(self) -> bool:
        return self.owner is not None

    def show(self, owner: object) -> None:
        self.owner = owner
        self._handle = bpy.types.SpaceView3D.draw_handler_add(self._draw, (), "WINDOW", "POST_VIEW")

    def hide(self) -> None:
        if self.shown:
            bpy.types.SpaceView3D.draw_handler_remove(self._handle, "WINDOW")
        self.owner = self.brush = None

    def _draw(self) -> None:
        if self.brush is None:
            return
        ends = _outline(self.brush.shape) * self.brush.radius + self.brush.centre
        shader = gpu.shader.from_builtin("POLYLINE_UNIFORM_COLOR")
        batch = batch_for_shader(shader, "LINES", {"pos": ends.tolist()})
        shader.uniform_float("viewportSize", gpu.state.viewport_get()[2:])
        shader.uniform_float("lineWidth", 2.0)
        gpu.state.blend_set("ALPHA")
        # Faint where it is inside the rock, and bright where it is in the open.
        for test, alpha in (("NONE", 0.3), ("LESS_EQUAL", 1.0)):
            gpu.state.depth_test_set(test)  # type: ignore[arg-type]
            shader.uniform_float("color", (*_COLOURS[self.brush.action], alpha))
            batch.draw(shader)
        gpu.state.depth_test_set("NONE")
        gpu.state.blend_set("NONE")


cursor = Cursor()
