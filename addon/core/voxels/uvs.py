"""Texture coordinates, projected in world space so that they run on across faces and regions.

Smoothing leaves most faces square to one of the 26 directions towards a cube's faces, edges and
corners. Projecting along the nearest of those keeps the texel density, where projecting along the
block face's own axis stretches a 45 degree slope by 41%.
"""

import itertools

import numpy as np

from ..transforms import unit
from .box import Cell
from .lattice import gather

_LEANING = np.float32(0.41)  # tan(22.5 degrees): halfway from an axis to a diagonal


def _slope_frames() -> np.ndarray:
    """U and V for each of the 27 sign patterns of a normal. U is level, and V climbs."""
    normals = unit(np.array(list(itertools.product((-1.0, 0.0, 1.0), repeat=3))))
    across = unit(np.cross([0, 0, 1], normals))
    across[~across.any(axis=1)] = 1, 0, 0
    return np.stack([across, np.cross(normals, across)], axis=1)


_X, _Y, _Z = np.eye(3)
SLOPE_FRAMES = _slope_frames()
AXIS_FRAMES = np.array([(_Y, _Z), (_Y, _Z), (_X, _Z), (-_X, _Z), (_X, -_Y), (_X, -_Y)])
"""Ephenation's, for each side of a block."""


def nearest_slopes(facing: np.ndarray) -> np.ndarray:
    """The row of `SLOPE_FRAMES` for each normal of a (3, n) array."""
    x, y, z = np.abs(facing)
    least = np.maximum(np.maximum(x, y), z) * _LEANING
    signs = (facing > least).view(np.uint8) + (facing >= -least).view(np.uint8)
    return signs[0] * 9 + signs[1] * 3 + signs[2]


def project(
    positions: np.ndarray,
    corners: np.ndarray,
    frames: np.ndarray,
    chosen: np.ndarray,
    origin: Cell,
    anchor: Cell,
) -> np.ndarray:
    """UVs, float32 (n, corners, 2), of `positions` measured from `origin`, in the `chosen` frames.

    Whole repeats of the texture up to `anchor` are left out, so that far regions keep precision.
    """
    start = frames @ np.array(origin, float) - np.floor(frames @ np.array(anchor, float))
    chosen = chosen.astype(np.intp)
    axes = gather(frames.astype(np.float32).transpose(1, 2, 0), chosen)
    starts = gather(start.astype(np.float32).T, chosen)
    uvs = np.empty((len(corners), 2, corners.shape[1]), np.float32)
    for uv, row in zip(uvs, corners, strict=True):
        x, y, z = gather(positions, row)
        np.multiply(axes[:, 0], x, out=uv)
        uv += axes[:, 1] * y
        uv[1] += axes[1, 2] * z  # U is level in every frame
        uv += starts
    return np.ascontiguousarray(uvs.reshape(2 * len(uvs), -1).T).reshape(-1, len(uvs), 2)
