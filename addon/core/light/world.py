"""The World as a source of light."""

import numpy as np

from .model import blocks

_ROWS = 16


class World:
    """Directions and colours are columns."""

    def __init__(self, picture: np.ndarray) -> None:
        """`picture` is linear (height, 2 * height, 3), equirectangular, bottom row first."""
        size = len(picture) // _ROWS
        cells = picture.reshape(_ROWS, size, 2 * _ROWS, size, 3).mean(axis=(1, 3))
        rise = np.pi * ((np.arange(_ROWS)[:, None] + 0.5) / _ROWS - 0.5)
        turn = np.pi * (1 - (np.arange(2 * _ROWS) + 0.5) / _ROWS)
        ring = np.cos(rise) + 0 * turn
        axes = ring * np.cos(turn), ring * np.sin(turn), np.sin(rise) + 0 * turn
        self._directions = np.reshape(axes, (3, -1)).T.astype(np.float32)
        self._power = (cells * ring[..., None] * np.pi / _ROWS**2).reshape(-1, 3).T.astype("f4")
        # A few dozen rays would hit or miss a small sun by chance, so they see it spread out.
        spread = np.maximum(self._directions @ self._directions.T, 0) ** 16 * ring.reshape(-1, 1)
        self._blurred = (cells.reshape(-1, 3).T @ spread / spread.sum(axis=0)).astype(np.float32)

    def irradiance(self, normals: np.ndarray) -> np.ndarray:
        """What a white surface reflects with nothing in the way."""
        parts = (self._directions @ normals[:, part] for part in blocks(normals.shape[1], 2048))
        return np.concatenate([self._power @ np.maximum(part, 0) for part in parts], axis=1)

    def radiance(self, directions: np.ndarray) -> np.ndarray:
        x, y, z = directions
        row = (np.arcsin(z.clip(-1, 1)) / np.pi + 0.5) * _ROWS
        column = (1 - np.arctan2(y, x) / np.pi) * _ROWS
        cell = np.minimum(row.astype(int), _ROWS - 1) * 2 * _ROWS + column.astype(int) % (2 * _ROWS)
        return self._blurred[:, cell]
