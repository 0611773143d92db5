"""Everything that blocks, bounces or gives off light, as one mesh."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ..colour import to_display

TEXTURED, SEE_THROUGH, GLOWING = 1, 2, 4


class Look(Protocol):
    """One mesh's materials, at weights (n, 3) in its triangles. Colours are linear."""

    def colour(
        self, triangles: np.ndarray, weights: np.ndarray, *, painted: bool
    ) -> np.ndarray: ...

    def alpha(self, triangles: np.ndarray, weights: np.ndarray) -> np.ndarray: ...

    def emission(self, triangles: np.ndarray, weights: np.ndarray) -> np.ndarray: ...


@dataclass(frozen=True)
class Occluders:
    vertices: np.ndarray
    triangles: np.ndarray
    """int32 (t, 3), anticlockwise seen from outside."""
    traits: np.ndarray
    """For each triangle, a sum of `TEXTURED`, `SEE_THROUGH` and `GLOWING`."""
    tints: np.ndarray
    """Display values (t, 3): mean paint times, unless textured, colour. Empty with no bounce."""
    names: Sequence[str]
    """Of the object or instance that each *run* of triangles belongs to."""
    starts: np.ndarray
    """Each run's first triangle."""
    mirrored: np.ndarray
    """Whether each run's corners were reversed."""
    look_of_run: np.ndarray
    looks: Sequence[Look]
    """Of the meshes that have triangles with traits."""
    unblocking: Mapping[str, np.ndarray]
    """By a light's name: the runs that shadow linking keeps from blocking it."""

    def facing(self, hit: np.ndarray) -> np.ndarray:
        """Normals (n, 3) of some triangles, not of unit length."""
        a, b, c = self.vertices[self.triangles[hit].T]
        return np.cross(b - a, c - a)

    def run_of(self, hit: np.ndarray) -> np.ndarray:
        return np.searchsorted(self.starts, hit, side="right") - 1

    def albedo(self, hit: np.ndarray, spots: np.ndarray) -> np.ndarray:
        """Display values (n, 3) at points on some triangles."""
        values = self.tints[hit].astype(np.float32)
        for rows, look, *where in self._with(TEXTURED, hit, spots):
            values[rows] *= to_display(look.colour(*where, painted=False)).clip(0, 1)
        return values

    def alpha(self, hit: np.ndarray, spots: np.ndarray) -> np.ndarray:
        values = np.ones(len(hit), np.float32)
        for rows, look, *where in self._with(SEE_THROUGH, hit, spots):
            values[rows] = look.alpha(*where)
        return values

    def emission(self, hit: np.ndarray, spots: np.ndarray) -> np.ndarray:
        values = np.zeros((len(hit), 3), np.float32)
        for rows, look, *where in self._with(GLOWING, hit, spots):
            values[rows] = look.emission(*where).clip(0)
        return values

    def _with(
        self, trait: int, hit: np.ndarray, spots: np.ndarray
    ) -> Iterator[tuple[np.ndarray, Look, np.ndarray, np.ndarray]]:
        """The rows that have a trait, mesh by mesh, with their triangles and weights in it."""
        rows = np.flatnonzero(self.traits[hit] & trait)
        hit, runs = hit[rows], self.run_of(hit[rows])
        toward = self.vertices[self.triangles[hit]] - spots[rows, None]
        areas = np.linalg.norm(np.cross(np.roll(toward, 1, 1), np.roll(toward, 2, 1)), axis=2)
        weights = areas / np.maximum(areas.sum(axis=1, keepdims=True), 1e-30)
        weights = np.where(self.mirrored[runs, None], weights[:, ::-1], weights)
        looks, triangles = self.look_of_run[runs], hit - self.starts[runs]
        order = np.argsort(looks, kind="stable")
        for own in np.split(order, np.flatnonzero(np.diff(looks[order])) + 1) if len(rows) else ():
            yield rows[own], self.looks[looks[own[0]]], triangles[own], weights[own]
