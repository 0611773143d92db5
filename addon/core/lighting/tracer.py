"""Casting rays in bulk."""

from typing import Protocol

import numpy as np

from .surface import Occluders

ENDLESS = 1e30


class Tracer(Protocol):
    """Origins and unit directions are float32 (n, 3); `limits` (n,) are the rays' lengths."""

    name: str
    occluders: Occluders

    def blocked(
        self, origins: np.ndarray, directions: np.ndarray, limits: np.ndarray
    ) -> np.ndarray:
        """Whether each ray meets either side of a triangle."""

    def nearest(
        self, origins: np.ndarray, directions: np.ndarray, limits: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The first triangle on each ray and its distance; -1 and the limit for none."""


class EmbreeTracer:
    """Raises ImportError where the embreex wheel is missing."""

    name = "embreex"

    def __init__(self, occluders: Occluders) -> None:
        from embreex.mesh_construction import TriangleMesh
        from embreex.rtcore_scene import EmbreeScene

        self.occluders = occluders
        # Without `robust`, a ray can slip through the edge between two triangles.
        self._scene = EmbreeScene(robust=True)
        if len(occluders.triangles):
            TriangleMesh(self._scene, occluders.vertices, occluders.triangles)

    def blocked(
        self, origins: np.ndarray, directions: np.ndarray, limits: np.ndarray
    ) -> np.ndarray:
        rays = _packed(origins), _packed(directions), _packed(limits)
        return self._scene.run(*rays, query="OCCLUDED") >= 0

    def nearest(
        self, origins: np.ndarray, directions: np.ndarray, limits: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        distances = np.array(limits, np.float32)  # a copy, as embreex writes into it
        hits = self._scene.run(_packed(origins), _packed(directions), distances, output=True)
        return hits["primID"], hits["tfar"]


def endless(count: int) -> np.ndarray:
    return np.full(count, ENDLESS, np.float32)


def _packed(values: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(values, np.float32)
