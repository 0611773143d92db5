"""Smoothing what rays found along a mesh's edges."""

import numpy as np

from .ray_origins import VertexOrigins


class Blur:
    """Averages each origin with its neighbours, never across a hard edge.

    An origin on a border listens only to its neighbours along that border, so two meshes that meet
    there still agree.
    """

    def __init__(self, starts: VertexOrigins, passes: int) -> None:
        self._passes = passes if len(starts.triangles) else 0
        if self._passes:
            self._listeners, self._speakers = _neighbours(starts)

    def __call__(self, values: np.ndarray) -> np.ndarray:
        """`values` (n,) or (channels, n), blurred. NaN stays, and does not spread."""
        if not self._passes:
            return values
        if values.ndim > 1:
            return np.stack([self(channel) for channel in values])
        known = ~np.isnan(values)
        weights = known + self._heard(known)
        result = np.nan_to_num(values.astype(np.float32))
        for _ in range(self._passes):
            result = known * (result + self._heard(result)) / np.maximum(weights, 1)
        return np.where(known, result, np.nan).astype(values.dtype)

    def _heard(self, values: np.ndarray) -> np.ndarray:
        return np.bincount(self._listeners, values[self._speakers], len(values))


def _neighbours(starts: VertexOrigins) -> np.ndarray:
    """Pairs (2, n) of an origin and one that it listens to."""
    ends = np.concatenate(list(starts.edges()), axis=1)
    between_borders = starts.border[ends].all(axis=0)
    # Such an edge came twice if it has a face on each side, and then it is no border.
    pairs, counts = np.unique(np.sort(ends[:, between_borders], axis=0), axis=1, return_counts=True)
    along, inner = pairs[:, counts == 1], ends[:, ~between_borders]
    inner = np.concatenate([inner, inner[::-1]], axis=1)
    pairs = np.concatenate([inner[:, ~starts.border[inner[0]]], along, along[::-1]], axis=1)
    # Behind an origin that was dug out lie buried ones, whose darkness must not come through.
    return pairs[:, ~starts.dug_out[pairs[0]]]
