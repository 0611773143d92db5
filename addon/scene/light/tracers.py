"""Choosing what casts the rays."""

from collections.abc import Callable
from typing import Any

import bpy
import numpy as np

from ...core.light.tracer import EmbreeTracer, Hits, T, Tracer


class BVHTracer:
    """Blender's own tree, one ray at a time: slow, but there on every platform."""

    name = "BVHTree"
    batch = 2**13

    def __init__(self, vertices: np.ndarray, triangles: np.ndarray) -> None:
        from mathutils.bvhtree import BVHTree

        self._tree = BVHTree.FromPolygons(vertices.tolist(), triangles.tolist(), all_triangles=True)

    def blocked(
        self, origins: np.ndarray, directions: np.ndarray, limits: np.ndarray
    ) -> np.ndarray:
        hits = self._cast(origins, directions, limits)
        return np.array([hit[2] is not None for hit in hits], bool)

    def nearest(self, origins: np.ndarray, directions: np.ndarray, limits: np.ndarray) -> Hits:
        hits = [hit[2:] for hit in self._cast(origins, directions, limits)]
        index, distance = np.array(hits, np.float64).reshape(-1, 2).T  # None becomes NaN
        missed = np.isnan(index)
        return (
            np.where(missed, -1, index).astype(np.int32),
            np.where(missed, limits, distance).astype(np.float32),
        )

    def shared_out(self, work: Callable[[slice], T], origins: slice) -> list[T]:
        return [work(origins)]

    def _cast(self, origins: np.ndarray, directions: np.ndarray, limits: np.ndarray) -> Any:
        return map(self._tree.ray_cast, origins.tolist(), directions.tolist(), limits.tolist())


def make_tracer(vertices: np.ndarray, triangles: np.ndarray) -> Tracer:
    try:
        return EmbreeTracer(vertices, triangles, bpy.context.scene.render.threads)
    except (ImportError, OSError, ValueError):  # missing, or built for another Python or numpy
        return BVHTracer(vertices, triangles)
