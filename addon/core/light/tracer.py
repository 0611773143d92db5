"""Casting rays in bulk."""

import gc
from collections.abc import Callable
from typing import Protocol, TypeVar

import numpy as np

from ..threads import shared_out

ENDLESS = 1e30
_RAYS_A_PART = 4096  # fewer take less time than starting a thread for them
_PARTS_A_THREAD = 4
_ORIGINS_A_PART = 2**14  # with fewer, threads mostly wait for each other between numpy's calls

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

    def shared_out(self, work: Callable[[slice], T], origins: slice) -> list[T]:
        """What `work`, which makes and casts rays, gives for each part of the origins, in order."""


class EmbreeTracer:
    """Raises ImportError where the embreex wheel is missing."""

    name = "embreex"

    def __init__(self, vertices: np.ndarray, triangles: np.ndarray, threads: int = 1) -> None:
        from embreex.mesh_construction import TriangleMesh
        from embreex.rtcore_scene import EmbreeScene

        self._threads, self._busy = threads, False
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

        return np.concatenate(self._in_parts(cast, len(origins)))

    def nearest(self, origins: np.ndarray, directions: np.ndarray, limits: np.ndarray) -> Hits:
        def cast(part: slice) -> Hits:
            distances = np.array(limits[part], np.float32)  # a copy, as embreex writes into it
            rays = _packed(origins[part]), _packed(directions[part]), distances
            hits = self._scene.run(*rays, output=True)
            return hits["primID"], hits["tfar"]

        triangles, distances = zip(*self._in_parts(cast, len(origins)), strict=True)
        return np.concatenate(triangles), np.concatenate(distances)

    def shared_out(self, work: Callable[[slice], T], origins: slice) -> list[T]:
        """With too few for every thread, only the casting is shared."""
        each = (origins.stop - origins.start) // _ORIGINS_A_PART // self._threads
        return self._at_once(work, origins, each * self._threads)

    def _in_parts(self, cast: Callable[[slice], T], rays: int) -> list[T]:
        # More parts than threads, since some rays take much longer than others.
        count = min(_PARTS_A_THREAD * self._threads, rays // _RAYS_A_PART)
        return self._at_once(cast, slice(0, rays), count)

    def _at_once(self, work: Callable[[slice], T], whole: slice, count: int) -> list[T]:
        if self._busy or min(count, self._threads) < 2:
            return [work(whole)]
        cuts = [whole.start + (whole.stop - whole.start) * n // count for n in range(count + 1)]
        try:
            self._busy = True
            return shared_out(work, [*map(slice, cuts, cuts[1:])], self._threads)
        finally:
            self._busy = False


def endless(count: int) -> np.ndarray:
    return np.full(count, ENDLESS, np.float32)


def _packed(values: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(values, np.float32)


def _as_tuples(triangles: np.ndarray, vertex_count: int) -> np.ndarray:
    """embreex reads each `triangles[i][j]` through Python, which is quicker from tuples."""
    corners = np.arange(vertex_count, dtype=object).take(triangles.T)
    collecting = gc.isenabled()
    try:
        gc.disable()  # or so many new tuples would have it search all of Python's objects
        return np.fromiter(zip(*corners, strict=True), object, len(triangles))
    finally:
        if collecting:
            gc.enable()
