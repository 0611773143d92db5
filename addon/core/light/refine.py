"""Refine: more vertices where the light needs them, and the colours that fit it best.

The fit is that of Kavan, Bargteil and Sloan, "Least Squares Vertex Baking" (2011).
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..progress import Steps, portion
from ..transforms import unit
from .cutting import Cutter, Pieces
from .light_field import LightField, blend
from .model import in_model_space
from .options import LightOptions
from .patterns import scattered
from .ray_origins import nodes_of, summed
from .surface import Surface, painted

_FIT_SAMPLES = 16
_CUTTING_SHARE = 0.85
_SOLVER_ROUNDS = 40
# Beside the weight of a triangle's own samples.
_ANCHORING = 0.02
_CHECK_SAMPLES = 6


@dataclass(frozen=True)
class Refinement:
    """One surface after it was cut. Every array has a row for each new triangle."""

    corners: np.ndarray
    """(t, 3): the surface's corners that span the triangle which it lies in."""
    weights: np.ndarray
    """(t, 3, 3): each of its own corners, as a blend of those."""
    places: np.ndarray
    """(t, 3): equal for corners at one position."""
    light: np.ndarray
    """(t, 3, 3): display values for white paint."""

    def blended(self, values: np.ndarray) -> np.ndarray:
        """Values (corners, k) of the surface, at each new corner: (3t, k)."""
        return (self.weights @ values[self.corners]).reshape(-1, values.shape[1])

    def vertices(self, of_corners: np.ndarray, count: int) -> tuple[np.ndarray, ...]:
        """Each new corner's vertex; and each vertex as three of the surface's, with their weights.

        The surface's `count` vertices keep their numbers. `of_corners` is each corner's vertex.
        """
        # In one order, a vertex between two triangles is the same sum for both.
        weights = self.weights.reshape(-1, 3)
        order = np.argsort(-weights, axis=1, kind="stable")
        weights = np.take_along_axis(weights, order, axis=1)
        origins = np.take_along_axis(of_corners[self.corners].repeat(3, axis=0), order, axis=1)
        new = np.flatnonzero(weights[:, 1] > 0)
        between = np.sort(np.where(weights > 0, origins, -1), axis=1)
        keys = np.column_stack([self.places.ravel(), between])[new]
        _, first, number = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        corners = origins[:, 0].copy()
        corners[new] = count + number.ravel()
        kept = np.arange(count).repeat(3).reshape(-1, 3), np.eye(3)[[0] * count]
        added = origins[new[first]], weights[new[first]]
        return corners, *(np.concatenate(pair) for pair in zip(kept, added, strict=True))

    def colours(self, surface: Surface, options: LightOptions) -> np.ndarray:
        """Display values and alpha of each new corner."""
        factor = np.ones((3 * len(self.light), 4), np.float32)
        factor[:, :3] = in_model_space(self.light.reshape(-1, 3), options)
        paint = None if surface.paint is None else self.blended(surface.paint).astype(np.float32)
        return painted(factor, paint, options)


def refine(field: LightField, surfaces: Sequence[Surface], budget: int) -> Steps[list[Refinement]]:
    """Cut the field's `surfaces`, whose points are corners, into at most `budget` triangles."""
    cutter = Cutter(field, budget)
    pieces = yield from portion(cutter.cut(), 0, _CUTTING_SHARE)
    pieces = pieces.take(np.argsort(pieces.source, kind="stable"))
    samples = yield from portion(
        cutter.sample(pieces, _FIT_SAMPLES, np.empty((0, 3))), *[_CUTTING_SHARE] * 2
    )
    normals = unit(pieces.weights @ field.normals[pieces.source]).reshape(-1, 3)
    kinds = field.kinds[pieces.source, None] + 1
    nodes = nodes_of((pieces.places * (kinds.max() + 1) + kinds).ravel(), normals).reshape(-1, 3)
    light = _fitted(pieces, cutter.areas(pieces), nodes, *samples)[nodes]
    starts = np.cumsum([0, *(len(surface.triangles) for surface in surfaces)])
    marks = np.searchsorted(pieces.source, starts)
    return [
        Refinement(
            surface.triangles[pieces.source[own] - start],
            pieces.weights[own],
            pieces.places[own],
            light[own],
        )
        for surface, start, own in zip(surfaces, starts, map(slice, marks, marks[1:]), strict=False)
    ]


def coarseness(field: LightField, sizes: Sequence[int]) -> Steps[np.ndarray]:
    """The RMS error of lighting only the corners, for runs of the field's triangles."""
    runs = np.repeat(np.arange(len(sizes)), sizes)
    owners, weights = scattered(np.full(len(runs), _CHECK_SAMPLES), np.random.default_rng(0))
    rim = np.arange(len(runs)).repeat(3), np.tile(np.eye(3), (len(runs), 1))
    light = yield from field.at(np.concatenate([owners, rim[0]]), np.concatenate([weights, rim[1]]))
    inside, corners = light[: len(owners)], light[len(owners) :].reshape(-1, 3, 3)
    squares = ((inside - blend(weights, corners[owners])) ** 2).mean(axis=1)
    shown = field.shows(owners, weights)
    return np.sqrt(np.bincount(runs[owners], squares * shown) / np.bincount(runs[owners]))


def _fitted(
    pieces: Pieces,
    sizes: np.ndarray,
    nodes: np.ndarray,
    owners: np.ndarray,
    weights: np.ndarray,
    light: np.ndarray,
    areas: np.ndarray,
) -> np.ndarray:
    """The colour of each node whose blends are nearest to the sampled light.

    Each is also drawn a little to the light at its own place. That settles those whose faces are
    hidden, and calms the ripples that a fit makes beside a step.
    """
    flat, count = nodes.ravel(), len(pieces)
    products = (weights[:, :, None] * weights[:, None, :]).reshape(-1, 9) * areas[:, None]
    mass = summed(owners, products, count).reshape(-1, 3, 3).astype(np.float64)
    pull = _ANCHORING / 3 * np.maximum(sizes, 1e-9 * sizes.mean() + 1e-30)[:, None, None]
    mass += pull * np.eye(3)
    moments = (weights[:, :, None] * light[:, None, :]).reshape(-1, 9) * areas[:, None]
    wanted = summed(owners, moments, count).reshape(-1, 3, 3) + pull * pieces.values

    def gathered(corners: np.ndarray) -> np.ndarray:
        return np.stack([np.bincount(flat, channel) for channel in corners.reshape(-1, 3).T], 1)

    # Conjugate gradients, scaled by each node's area, for the three channels at once.
    scale = 1 / np.bincount(flat, mass.sum(axis=2).ravel())[:, None]
    colours = gathered(wanted) * scale
    residual = gathered(wanted - mass @ colours[nodes])
    direction = residual * scale
    size = (residual * direction).sum(axis=0)
    for _ in range(_SOLVER_ROUNDS):
        change = gathered(mass @ direction[nodes])
        step = size / np.maximum((direction * change).sum(axis=0), 1e-300)
        colours += step * direction
        residual -= step * change
        size, before = (residual * residual * scale).sum(axis=0), size
        direction = residual * scale + size / np.maximum(before, 1e-300) * direction
    return colours.clip(min(light.min(), 0), 1).astype(np.float32)
