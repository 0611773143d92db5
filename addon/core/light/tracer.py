"""Casting rays in bulk."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Protocol, TypeVar

import numpy as np

ENDLESS = 1e30
_RAYS_A_PART = 4096  # fewer take less time than starting a thread for them
_PARTS_A_THREAD = 4

T = TypeVar("T")
Hits = tuple[np.ndarray, np.ndarray]


class Tracer(Protocol):
    """Origins and unit directions are float32 (n, 3); `limits` (n,) are the rays' lengths."""

    name: str
    batch: int
    """How many rays to give it at a time: enough to keep it busy, but not for long."""

    def blocked(
        self, origins: np.ndarray, directions: np.ndarray, limits: np.ndarray
    ) -> np.ndarray:
        """Whether each ray meets either side of a triangle."""

    def nearest(self, origins: np.ndarray, directions: np.ndarray, limits: np.ndarray) -> Hits:
        """The first triangle on each ray and its distance; -1 and the limit for none."""


class EmbreeTracer:
    """Raises ImportError where the embreex wheel is missing."""

    name = "embreex"

    def __init__(self, vertices: np.ndarray, triangles: np.ndarray, threads: int = 1) -> None:
        from embreex.mesh_construction import TriangleMesh
        from embreex.rtcore_scene import EmbreeScene

        self._threads = threads
        self.batch = 2**15 * min(threads, 4)
        # Without `robust`, a ray can slip through the edge between two triangles.
        self._scene = EmbreeScene(robust=True)
        if len(triangles):
            try:
                TriangleMesh(self._scene, vertices, _as_tuples(triangles, len(vertices)))
            except (TypeError, ValueError):  # a version that reads the array's memory
                TriangleMesh(self._scene, vertices, triangles)
        # The first ray builds the tree, which must be there before threads share it.
        self.blocked(np.zeros((1, 3)), np.eye(1, 3), np.ones(1))

    def blocked(
        self, origins: np.ndarray, directions: np.ndarray, limits: np.ndarray
    ) -> np.ndarray:
        def cast(part: slice) -> np.ndarray:
            rays = _packed(origins[part]), _packed(directions[part]), _packed(limits[part])
            return self._scene.run(*rays, query="OCCLUDED") >= 0

        return np.concatenate(self._shared_out(cast, len(origins)))

    def nearest(self, origins: np.ndarray, directions: np.ndarray, limits: np.ndarray) -> Hits:
        def cast(part: slice) -> Hits:
            distances = np.array(limits[part], np.float32)  # a copy, as embreex writes into it
            rays = _packed(origins[part]), _packed(directions[part]), distances
            hits = self._scene.run(*rays, output=True)
            return hits["primID"], hits["tfar"]

        triangles, distances = zip(*self._shared_out(cast, len(origins)), strict=True)
        return np.concatenate(triangles), np.concatenate(distances)

    def _shared_out(self, cast: Callable[[slice], T], rays: int) -> list[T]:
        """Cast parts of the rays at once. No thread outlives the call, as Blender asks."""
        # More parts than threads, since some rays take much longer than others.
        count = min(_PARTS_A_THREAD * self._threads, rays // _RAYS_A_PART)
        if min(count, self._threads) < 2:
            return [cast(slice(rays))]
        parts = [slice(rays * n // count, rays * (n + 1) // count) for n in range(count)]
        with ThreadPoolExecutor(self._threads) as pool:
            return list(pool.map(cast, parts))


def endless(count: int) -> np.ndarray:
    return np.full(count, ENDLESS, np.float32)


def _packed(values: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(values, np.float32)


def _as_tuples(triangles: np.ndarray, vertex_count: int) -> np.ndarray:
    """embreex reads each `triangles[i][j]` through Python, which is quicker from tuples."""
    corners = np.arange(vertex_count, dtype=object).take(triangles.T)
    return np.fromiter(zip(*corners, strict=True), object, len(triangles))
