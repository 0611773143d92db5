"""Quaternions and 4x4 matrices, on arrays with any leading shape.

Quaternions are w, x, y, z with the Hamilton product. Matrices act on column vectors.
"""

import numpy as np
from numpy.typing import ArrayLike

IDENTITY = np.array([1.0, 0.0, 0.0, 0.0])
_TINY = 1e-30


def unit(vectors: np.ndarray) -> np.ndarray:
    """Vectors scaled to length 1. Zero vectors stay zero."""
    length = np.sqrt(np.einsum("...i,...i->...", vectors, vectors))
    return vectors / np.maximum(length, _TINY)[..., None]


def multiply(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    aw, ax, ay, az = np.moveaxis(a, -1, 0)
    bw, bx, by, bz = np.moveaxis(b, -1, 0)
    w = aw * bw - ax * bx - ay * by - az * bz
    x = aw * bx + ax * bw + ay * bz - az * by
    y = aw * by - ax * bz + ay * bw + az * bx
    z = aw * bz + ax * by - ay * bx + az * bw
    return np.stack([w, x, y, z], axis=-1)


def conjugate(q: np.ndarray) -> np.ndarray:
    return q * np.array([1, -1, -1, -1], q.dtype)


def slerp(a: np.ndarray, b: np.ndarray, part: ArrayLike) -> np.ndarray:
    """Turn from unit `a` to unit `b` at constant speed along the shorter arc."""
    share = np.asarray(part)[..., None]
    cosine = np.einsum("...i,...i->...", a, b)[..., None]
    b = np.where(cosine < 0, -b, b)
    angle = np.maximum(np.arccos(np.minimum(np.abs(cosine), 1.0)), 1e-8)
    return unit(np.sin((1 - share) * angle) * a + np.sin(share * angle) * b)


def to_matrix(q: np.ndarray) -> np.ndarray:
    """The 3x3 rotation of a unit quaternion."""
    w, x, y, z = np.moveaxis(q, -1, 0)
    rows = [
        [1 - 2 * (y * y + z * z), 2 * (x * y - z * w), 2 * (x * z + y * w)],
        [2 * (x * y + z * w), 1 - 2 * (x * x + z * z), 2 * (y * z - x * w)],
        [2 * (x * z - y * w), 2 * (y * z + x * w), 1 - 2 * (x * x + y * y)],
    ]
    return np.stack([np.stack(row, axis=-1) for row in rows], axis=-2)


def from_matrix(rotation: np.ndarray) -> np.ndarray:
    """The unit quaternion, with w >= 0, of a 3x3 rotation."""
    (xx, xy, xz), (yx, yy, yz), (zx, zy, zz) = np.moveaxis(rotation, (-2, -1), (0, 1))
    # Row i is 4 * q[i] * q. The row with the largest diagonal entry is the best conditioned.
    rows = [
        [1 + xx + yy + zz, zy - yz, xz - zx, yx - xy],
        [zy - yz, 1 + xx - yy - zz, xy + yx, xz + zx],
        [xz - zx, xy + yx, 1 - xx + yy - zz, yz + zy],
        [yx - xy, xz + zx, yz + zy, 1 - xx - yy + zz],
    ]
    outer = np.stack([np.stack(row, axis=-1) for row in rows], axis=-2)
    best = np.einsum("...ii->...i", outer).argmax(axis=-1)
    q = unit(np.take_along_axis(outer, best[..., None, None], axis=-2)[..., 0, :])
    return np.where(q[..., :1] < 0, -q, q)


def compose(location: np.ndarray, rotation: np.ndarray, scale: np.ndarray) -> np.ndarray:
    """The 4x4 matrix that scales, then turns by a unit quaternion, then moves."""
    matrix = np.zeros((*rotation.shape[:-1], 4, 4))
    matrix[..., :3, :3] = to_matrix(rotation) * scale[..., None, :]
    matrix[..., :3, 3] = location
    matrix[..., 3, 3] = 1
    return matrix


def transform_points(matrix: np.ndarray, points: np.ndarray) -> np.ndarray:
    """`points` (n, 3) under one 4x4 matrix."""
    return points @ matrix[:3, :3].T + matrix[:3, 3]


def transform_normals(matrix: np.ndarray, normals: np.ndarray) -> np.ndarray:
    """Unit `normals` (n, 3) under one 4x4 matrix, which may stretch, mirror or flatten."""
    x, y, z = matrix[:3, :3].T
    cofactors = np.array([np.cross(y, z), np.cross(z, x), np.cross(x, y)])
    return unit(normals @ (-cofactors if x @ cofactors[0] < 0 else cofactors))
