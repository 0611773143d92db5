"""An image and its smaller copies in one texture, as Blender's `gpu` module has no mipmaps.

The copies stand in a column to the right of the image. Each has a border of one texel, filled as
the image wraps, so that the GPU's own filter can read up to its edge.
"""

from typing import Any

import numpy as np

LARGEST = 4096

_BORDERS: dict[str, Any] = {"REPEAT": "wrap", "CLIP": "constant"}


def atlas(pixels: np.ndarray, wrap: str) -> tuple[np.ndarray, tuple[int, int, int]]:
    """The texture for `pixels` (height, width, 4); and the image's width, height and last level."""
    levels = [pixels]
    while min(levels[-1].shape[:2]) > 1:
        rows = levels[-1][:-1:2] + levels[-1][1::2]
        levels.append((rows[:, :-1:2] + rows[:, 1::2]) / 4)
    levels = [level for level in levels if max(level.shape) <= LARGEST] or levels[-1:]
    height, width = levels[0].shape[:2]
    texture = np.zeros((height + 2 * len(levels), width + width // 2 + 4, 4), np.float32)
    for number, level in enumerate(levels):
        x, y = (width + 2, height - len(levels[number - 1]) + 2 * number - 2) if number else (0, 0)
        framed = np.pad(level, ((1, 1), (1, 1), (0, 0)), _BORDERS.get(wrap, "edge"))
        texture[y : y + framed.shape[0], x : x + framed.shape[1]] = framed
    return texture, (width, height, len(levels) - 1)
