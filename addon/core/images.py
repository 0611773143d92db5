"""Looking up the pixels of an image."""

import numpy as np


def sample_nearest(pixels: np.ndarray, uvs: np.ndarray, wrap: str) -> np.ndarray:
    """The pixel under each of `uvs` (n, 2). `pixels` is (height, width, channels), bottom first."""
    uvs, size = np.nan_to_num(uvs, posinf=0, neginf=0), np.array(pixels.shape[1::-1])
    inside = {"REPEAT": uvs % 1, "MIRROR": 1 - np.abs(uvs % 2 - 1)}.get(wrap, uvs.clip(0, 1))
    x, y = np.minimum((inside * size).astype(int), size - 1).T
    return pixels[y, x] * (inside == uvs).all(axis=1)[:, None] if wrap == "CLIP" else pixels[y, x]
