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
    angle = np.maximum(np.arccos(np.minimum(np.abs(cosine), 1.0)), 1e-8)
    to_b = np.sin(share * angle)
    return unit(np.sin((1 - share) * angle) * a + np.where(cosine < 0, -to_b, to_b) * b)


def to_matrix(q: np.ndarray) -> np.ndarray:
    """The 3x3 rotation of a unit quaternion."""
    return interleaved(rotation_planes(planes(q, 1)), 2)


def rotation_planes(q: np.ndarray) -> np.ndarray:
    """As `to_matrix`, from `planes` and to them."""
    w, x, y, z = q
    x2, y2, z2 = x + x, y + y, z + z
    xx, xy, xz, yy, yz, zz = x * x2, x * y2, x * z2, y * y2, y * z2, z * z2
    wx, wy, wz = w * x2, w * y2, w * z2
    return np.array(
        [
            [1 - (yy + zz), xy - wz, xz + wy],
            [xy + wz, 1 - (xx + zz), yz - wx],
            [xz - wy, yz + wx, 1 - (xx + yy)],
        ]
    )


def from_matrix(rotation: np.ndarray) -> np.ndarray:
    """The unit quaternion, with w >= 0, of a 3x3 rotation."""
    return interleaved(quaternion_planes(planes(rotation, 2)), 1)


def quaternion_planes(rotation: np.ndarray) -> np.ndarray:
    """As `from_matrix`, from `planes` and to them."""
    (xx, xy, xz), (yx, yy, yz), (zx, zy, zz) = rotation
    wx, wy, wz, x_y, x_z, y_z = zy - yz, xz - zx, yx - xy, xy + yx, xz + zx, yz + zy
    # Row i is 4 * q[i] * q. The row with the largest diagonal entry is the best conditioned.
    rows = [
        [1 + xx + yy + zz, wx, wy, wz],
        [wx, 1 + xx - yy - zz, x_y, x_z],
        [wy, x_y, 1 - xx + yy - zz, y_z],
        [wz, x_z, y_z, 1 - xx - yy + zz],
    ]
    q, largest = np.array(rows[0]), rows[0][0]
    for number in (1, 2, 3):
        if (better := rows[number][number] > largest).any():
            np.copyto(q, rows[number], where=better)
            largest = np.maximum(largest, rows[number][number])
    return q / np.copysign(np.sqrt((q * q).sum(axis=0)), q[0] + 0.0)


def compose(location: np.ndarray, rotation: np.ndarray, scale: np.ndarray) -> np.ndarray:
    """The 4x4 matrix that scales, then turns by a unit quaternion, then moves."""
    matrix = np.empty((4, 4, *rotation.shape[:-1]))
    np.multiply(rotation_planes(planes(rotation, 1)), planes(scale, 1), out=matrix[:3, :3])
    matrix[:3, 3], matrix[3, :3], matrix[3, 3] = np.moveaxis(location, -1, 0), 0, 1
    return interleaved(matrix, 2)


def planes(values: np.ndarray, axes: int) -> np.ndarray:
    """`values` with their last `axes` first: numpy is fastest on one component at a time."""
    return np.ascontiguousarray(values.transpose(*range(-axes, 0), *range(values.ndim - axes)))


def interleaved(values: np.ndarray, axes: int) -> np.ndarray:
    """The reverse of `planes`."""
    return planes(values, values.ndim - axes)


def transform_points(matrix: np.ndarray, points: np.ndarray) -> np.ndarray:
    """`points` (n, 3) under one 4x4 matrix."""
    return points @ matrix[:3, :3].T + matrix[:3, 3]


def transform_normals(matrix: np.ndarray, normals: np.ndarray) -> np.ndarray:
    """Unit `normals` (n, 3) under one 4x4 matrix, which may stretch, mirror or flatten."""
    x, y, z = matrix[:3, :3].T
    cofactors = np.array([np.cross(y, z), np.cross(z, x), np.cross(x, y)])
    return unit(normals @ (-cofactors if x @ cofactors[0] < 0 else cofactors))
