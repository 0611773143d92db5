"""Blender's rotation modes, to unit quaternions and back.

A mode is QUATERNION, AXIS_ANGLE or an Euler order such as XYZ, which turns about X first.
"""

import numpy as np

from .transforms import IDENTITY, unit

_TURN = 2 * np.pi
_LOCKED = 1e-6  # radians; this near to gimbal lock, the outer angles turn about one axis


def width(mode: str) -> int:
    """How many numbers a rotation has."""
    return 3 if is_euler(mode) else 4


def is_euler(mode: str) -> bool:
    return mode not in ("QUATERNION", "AXIS_ANGLE")


def to_quaternions(values: np.ndarray, mode: str) -> np.ndarray:
    if mode == "QUATERNION":
        # Blender reads four zeros as half a turn about X.
        q = np.array(_components_first(values), order="C")
        length = np.sqrt(q[0] * q[0] + q[1] * q[1] + q[2] * q[2] + q[3] * q[3])
        q[1] += length == 0
        return _components_last(q / (length + (length == 0)))
    if mode == "AXIS_ANGLE":
        half, axis = values[..., :1] / 2, unit(values[..., 1:])
        turned = np.concatenate([np.cos(half), np.sin(half) * axis], axis=-1)
        return np.where(axis.any(axis=-1, keepdims=True), turned, IDENTITY)
    i, j, k, parity = _axes(mode)
    # Blender's angles are 32-bit, and in that width numpy's sine is several times as fast.
    half = np.multiply(_components_first(values), 0.5, dtype=np.float32, order="C")
    cosines, sines = np.cos(half), np.sin(half)
    ci, cj, ck, si, sj, sk = cosines[i], cosines[j], cosines[k], sines[i], sines[j], sines[k]
    cc, cs, sc, ss, sj = ci * ck, ci * sk, si * ck, si * sk, parity * sj
    q = np.empty((4, *half.shape[1:]), np.float32)
    q[0], q[1 + j] = cj * cc + sj * ss, parity * (sj * cc + cj * ss)
    q[1 + i], q[1 + k] = cj * sc - sj * cs, cj * cs - sj * sc
    return _components_last(q)


def from_quaternions(q: np.ndarray, mode: str, near: np.ndarray) -> np.ndarray:
    """A rotation's numbers. Of the Euler angles that give it, those closest to `near`."""
    if mode == "QUATERNION":
        return q
    if mode == "AXIS_ANGLE":
        sine = np.linalg.norm(q[..., 1:], axis=-1, keepdims=True)
        axis = np.where(sine > 1e-9, unit(q[..., 1:]), [0.0, 1.0, 0.0])
        return np.concatenate([2 * np.arctan2(sine, q[..., :1]), axis], axis=-1)
    angles = _euler(q, mode, near)
    one, other = _wrapped(angles - near), _wrapped(_twin(angles, mode) - near)
    return near + np.where((_size(other) < _size(one))[..., None], other, one)


def continuous(values: np.ndarray, mode: str) -> np.ndarray:
    """The same rotations, (frames, n, width), written without a jump from one frame to the next."""
    if mode == "QUATERNION":
        return values * _running_signs(values)
    if mode == "AXIS_ANGLE":
        return _continuous_axis_angle(values)
    twin = _twin(values, mode)
    crossed = _size(_wrapped(twin[1:] - values[:-1])) < _size(_wrapped(np.diff(values, axis=0)))
    angles = np.where(_odd_so_far(crossed)[..., None], twin, values)
    angles[1:] -= _TURN * np.rint(np.diff(angles, axis=0) / _TURN).cumsum(axis=0)
    return angles


def angle_between(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """In radians, between unit quaternions."""
    chord = np.minimum(np.linalg.norm(a - b, axis=-1), np.linalg.norm(a + b, axis=-1))
    return 4 * np.arcsin(chord / 2)


def about(axis: np.ndarray, angles: np.ndarray) -> np.ndarray:
    """(angles, 4) turns about one unit axis."""
    half = angles[:, None] / 2
    return np.concatenate([np.cos(half), np.sin(half) * axis], axis=-1)


def _components_first(vectors: np.ndarray) -> np.ndarray:
    return vectors.transpose(-1, *range(vectors.ndim - 1))  # np.moveaxis takes ten times as long


def _components_last(vectors: np.ndarray) -> np.ndarray:
    return vectors.transpose(*range(1, vectors.ndim), 0)


def _axes(order: str) -> tuple[int, int, int, int]:
    i, j, k = ("XYZ".index(letter) for letter in order)
    return i, j, k, 1 if (j - i) % 3 == 1 else -1


def _euler(q: np.ndarray, order: str, near: np.ndarray) -> np.ndarray:
    i, j, k, parity = _axes(order)
    # With the axes renamed so that the order is XYZ; an odd order is its mirror image.
    w, (x, y, z) = (
        q[..., 0].astype(float),
        (parity * q[..., 1 + n].astype(float) for n in (i, j, k)),
    )
    # These pairs hold half the sum and half the difference of the outer angles.
    half_sum, sum_length = _polar(w - y, x + z)
    half_gap, gap_length = _polar(w + y, x - z)
    # In gimbal lock one of them is free, and keeps the last angle where it was.
    last = parity * near[..., k]
    half_sum = np.where(sum_length < _LOCKED, half_gap + last, half_sum)
    half_gap = np.where(gap_length < _LOCKED, half_sum - last, half_gap)
    angles = np.empty((*q.shape[:-1], 3))
    angles[..., i], angles[..., k] = half_sum + half_gap, half_sum - half_gap
    angles[..., j] = 2 * np.arctan2(gap_length, sum_length) - np.pi / 2
    return parity * angles


def _polar(x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return np.arctan2(y, x), np.sqrt(x * x + y * y)  # hypot is slow, and these cannot overflow


def _twin(angles: np.ndarray, order: str) -> np.ndarray:
    """The other Euler angles of the same rotation."""
    return np.pi + angles * np.where(np.arange(3) == _axes(order)[1], -1, 1)


def _continuous_axis_angle(values: np.ndarray) -> np.ndarray:
    angle, axis = values[..., :1], values[..., 1:]
    # No turn has no axis of its own, so it borrows that of the turn before it, or of the first.
    turned = np.abs(np.sin(angle / 2)) > 1e-7
    frames = np.arange(len(values))[:, None, None]
    lender = np.maximum.accumulate(np.where(turned, frames, turned.argmax(axis=0)), axis=0)
    axis = np.take_along_axis(axis, lender, axis=0)
    signs = _running_signs(axis)
    return np.concatenate([np.unwrap(angle * signs, axis=0), axis * signs], axis=-1)


def _running_signs(vectors: np.ndarray) -> np.ndarray:
    flipped = np.einsum("...k,...k->...", vectors[1:], vectors[:-1]) < 0
    return np.where(_odd_so_far(flipped), -1.0, 1.0)[..., None]


def _odd_so_far(changes: np.ndarray) -> np.ndarray:
    first = np.zeros((1, *changes.shape[1:]), bool)
    return np.logical_xor.accumulate(np.concatenate([first, changes]), axis=0)


def _wrapped(angles: np.ndarray) -> np.ndarray:
    return angles - _TURN * np.rint(angles / _TURN)


def _size(angles: np.ndarray) -> np.ndarray:
    return np.einsum("...k,...k->...", angles, angles)
