"""Draws meshes again in the 3D viewport, in colours of ours, as they are posed."""

from typing import Any

import bpy
import gpu
import numpy as np
from bpy.types import Depsgraph
from gpu_extras.batch import batch_for_shader

from ...core.transforms import transform_normals, transform_points
from .. import arrays
from .instances import shown_instances

_LIGHT = np.array([0.3, -0.5, 0.81])
_NEARER = 0.999  # of the way from the eye, to win over the mesh's own surface
_NEARER_IN_ORTHO = 2e-5  # of the depth range


class Overlay:
    def __init__(self, colours: dict[str, np.ndarray]) -> None:
        """`colours` holds each mesh's vertex colours under its label."""
        self._colours = colours
        self._batches: list[Any] | None = None
        self._space: Any = bpy.types.SpaceView3D
        self._handle = self._space.draw_handler_add(self._draw, (), "WINDOW", "POST_VIEW")
        for handlers in _change_handlers():
            handlers.append(self._forget)

    def close(self) -> None:
        self._space.draw_handler_remove(self._handle, "WINDOW")
        for handlers in _change_handlers():
            if self._forget in handlers:  # loading a file has dropped it
                handlers.remove(self._forget)

    def _forget(self, *_: object) -> None:
        self._batches = None

    def _draw(self) -> None:
        context: Any = bpy.context
        shader = gpu.shader.from_builtin("SMOOTH_COLOR")
        if self._batches is None:
            self._batches = self._build(context.evaluated_depsgraph_get(), shader)
        gpu.state.depth_test_set("LESS_EQUAL")
        gpu.state.depth_mask_set(True)
        with gpu.matrix.push_pop_projection():  # type: ignore[attr-defined]
            gpu.matrix.load_projection_matrix(_nearer(context.region_data))
            for batch in self._batches:
                batch.draw(shader)
        gpu.state.depth_mask_set(False)
        gpu.state.depth_test_set("NONE")

    def _build(self, depsgraph: Depsgraph, shader: Any) -> list[Any]:
        batches = []
        for instance in shown_instances(depsgraph, None):
            colours, obj = self._colours.get(instance.label), instance.entry.object
            if colours is None or obj.type != "MESH" or len(obj.data.vertices) != len(colours):
                continue
            mesh, world = obj.data, arrays.matrix(instance.entry.matrix_world)
            normals = transform_normals(world, arrays.read(mesh.vertex_normals, "vector", 3))
            shaded = colours * (0.8 + 0.2 * normals @ _LIGHT)[:, None]
            content: Any = {
                "pos": transform_points(world, arrays.positions(mesh)).astype(np.float32),
                "color": np.c_[shaded, np.ones(len(shaded))].astype(np.float32),
            }
            triangles: Any = arrays.corner_vertices(mesh)[arrays.triangle_corners(mesh)]
            batches.append(batch_for_shader(shader, "TRIS", content, indices=triangles))
        return batches


def _change_handlers() -> list[Any]:
    return [bpy.app.handlers.depsgraph_update_post, bpy.app.handlers.frame_change_post]


def _nearer(view: Any) -> Any:
    """The view's projection, with depths a little nearer."""
    projection = view.window_matrix.copy()
    if view.is_perspective:
        projection[2][3] /= _NEARER
    else:
        projection[2][3] -= _NEARER_IN_ORTHO
    return projection
