"""Any affine matrix as the location, rotation and scale that a runtime can play.

A matrix with shear takes three nodes: location and rotation; a scale along turned axes; and the
turn back. The last two rotations stay each other's inverse under slerp, so the split cannot wobble
where the axes of the stretch are ill defined.
"""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from . import transforms
from .threads import shared_out

T = TypeVar("T")

SHEAR = 1e-4
"""The cosine between two axes above which a matrix counts as sheared."""

_BATCH = 1 << 13  # matrices
_FLAT = 1e-6  # of a transform's usual size: below it, float32 has lost the rotation
_INFLATION = 2e-5
_SIGNED_AXES = np.array(
    [
        np.eye(3)[:, order] * signs
        for order in itertools.permutations(range(3))
        for signs in itertools.product((1, -1), repeat=3)
    ]
)
_CUBE_TURNS = _SIGNED_AXES[np.linalg.det(_SIGNED_AXES) > 0]


@dataclass(frozen=True, eq=False)
class TRS:
    """Arrays of shape (samples, nodes, ...)."""

    location: np.ndarray
    rotation: np.ndarray
    scale: np.ndarray
    sheared: np.ndarray
    """The nodes that need `stretch`, as indices."""
    stretch: np.ndarray
    """For those nodes alone: the rotation of the axes that `scale` acts along."""

    def between(self, before: np.ndarray, after: np.ndarray, part: np.ndarray) -> "TRS":
        """What a runtime makes of two keys, `part` of the way from one to the other."""

        def mixed(values: np.ndarray) -> np.ndarray:
            start = values[before]
            return start + (values[after] - start) * part[:, None, None]

        def turned(values: np.ndarray) -> np.ndarray:
            return transforms.slerp(values[before], values[after], part[:, None])

        location, scale = mixed(self.location), mixed(self.scale)
        return TRS(location, turned(self.rotation), scale, self.sheared, turned(self.stretch))

    def at(self, samples: np.ndarray | slice) -> "TRS":
        parts = self.location[samples], self.rotation[samples], self.scale[samples]
        return TRS(*parts, self.sheared, self.stretch[samples])

    def matrices(self) -> np.ndarray:
        result = transforms.compose(self.location, self.rotation, self.scale)
        if len(self.sheared):
            axes = transforms.to_matrix(self.stretch)
            stretch = (axes * self.scale[:, self.sheared, None, :]) @ axes.swapaxes(-1, -2)
            turn = transforms.to_matrix(self.rotation[:, self.sheared])
            result[:, self.sheared, :3, :3] = turn @ stretch
        return result

    def three_nodes(self, node: int) -> list[np.ndarray]:
        """One node's matrices as three shear-free factors, outermost first."""
        location, scale = self.location[:, node], self.scale[:, node]
        own = np.flatnonzero(self.sheared == node)
        axes = (
            self.stretch[:, own[0]] if len(own) else np.tile(transforms.IDENTITY, (len(scale), 1))
        )
        nowhere, unscaled = np.zeros_like(location), np.ones_like(scale)
        return [
            transforms.compose(location, self.rotation[:, node], unscaled),
            transforms.compose(nowhere, axes, scale),
            transforms.compose(nowhere, transforms.conjugate(axes), unscaled),
        ]


def batches(samples: int, nodes: int) -> list[slice]:
    """Runs of samples whose matrices stay in the processor's cache."""
    step = max(1, _BATCH // max(nodes, 1))
    return [slice(start, start + step) for start in range(0, samples, step)]


def by_nodes(work: Callable[[slice], T], samples: int, nodes: int) -> list[T]:
    """`work` on a few nodes at a time. Threads need larger batches, and pay only on many."""
    if samples * nodes < 32 * _BATCH:
        return [work(some) for some in batches(nodes, samples)]
    return shared_out(work, batches(nodes, samples // 4))


def split(matrices: np.ndarray) -> TRS:
    """Matrices (samples, nodes, 4, 4) as TRS. A mirror negates all three scales, as in Assimp."""
    return split_lazily(lambda nodes: matrices[:, nodes], *matrices.shape[:2])


def split_lazily(of: Callable[[slice | np.ndarray], np.ndarray], samples: int, nodes: int) -> TRS:
    """As `split`, for matrices that are worked out for a few nodes at a time."""
    # In memory, each number of a node lies beside its other samples.
    location, rotation, scale = (np.empty((width, nodes, samples)).T for width in (3, 4, 3))
    has_shear = np.zeros(nodes, bool)

    def fill(some: slice) -> None:
        matrices = of(some)
        x, y, z = axes = _axes(matrices.swapaxes(0, 1))
        lengths = np.maximum(np.sqrt([_dot(axis, axis) for axis in axes]), 1e-30)
        lengths *= np.where(_dot(x, _cross(y, z)) < 0, -1.0, 1.0)
        axes /= lengths[:, None]
        has_shear[some] = (np.abs([_dot(x, y), _dot(y, z), _dot(z, x)]) > SHEAR).any(axis=(0, 2))
        rotation.T[:, some] = transforms.quaternion_planes(axes.swapaxes(0, 1))
        location[:, some], scale.T[:, some] = matrices[..., :3, 3], lengths

    by_nodes(fill, samples, nodes)
    sheared, stretch = np.flatnonzero(has_shear), np.zeros((samples, 0, 4))
    if len(sheared):
        flip = np.sign(scale[:, sheared, :1])
        turn, axes, sizes = _polar(of(sheared)[..., :3, :3] * flip[..., None])
        rotation[:, sheared], stretch = transforms.from_matrix(turn), transforms.from_matrix(axes)
        scale[:, sheared] = sizes * flip
    return TRS(location, rotation, scale, sheared, stretch)


def _polar(linear: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """`linear` = turn @ axes @ diag(sizes) @ axes.T, with axes that move little between samples."""
    left, sizes, right = np.linalg.svd(linear)
    left[..., 2] *= np.sign(determinant(left @ right))[..., None]
    stretch = (right.swapaxes(-1, -2) * sizes[..., None, :]) @ right
    # Where two sizes are equal, any axes in their plane would do; this bias picks steady ones.
    bias = np.diag([0.0, 1e-5, 2e-5]) * sizes[..., 1, None, None]
    axes = np.linalg.eigh(stretch + bias)[1]
    axes[..., 2] *= np.sign(determinant(axes))[..., None]
    previous = np.broadcast_to(np.eye(3), axes[0].shape)
    flat_turns = _CUBE_TURNS.reshape(-1, 9)
    for sample in axes:
        likeness = np.inner((sample.swapaxes(-1, -2) @ previous).reshape(-1, 9), flat_turns)
        sample[:] = previous = sample @ _CUBE_TURNS[likeness.argmax(axis=1)]
    sizes = np.einsum("...ji,...ji->...i", axes, stretch @ axes)
    return left @ right, axes, np.maximum(sizes, 1e-30)


def _axes(matrices: np.ndarray) -> np.ndarray:
    """A copy of the three axes, as (axis, component, ...)."""
    return np.moveaxis(matrices[..., :3, :3], (-1, -2), (0, 1)).copy()


def _dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def _cross(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.array([a[i] * b[j] - a[j] * b[i] for i, j in ((1, 2), (2, 0), (0, 1))])


def axis_lengths(matrices: np.ndarray) -> np.ndarray:
    return np.moveaxis(np.sqrt([_dot(axis, axis) for axis in _axes(matrices)]), 0, -1)


def determinant(matrices: np.ndarray) -> np.ndarray:
    x, y, z = _axes(matrices)
    return _dot(x, _cross(y, z))


def skew(matrices: np.ndarray) -> np.ndarray:
    """The largest cosine between two of each matrix's axes."""
    x, y, z = (axis / np.sqrt(np.maximum(_dot(axis, axis), 1e-300)) for axis in _axes(matrices))
    return np.abs([_dot(x, y), _dot(y, z), _dot(z, x)]).max(axis=0)


def thickness(matrices: np.ndarray) -> np.ndarray:
    """About the least that each matrix scales any direction by."""
    x, y, z = _axes(matrices)
    faces = _cross(y, z), _cross(z, x), _cross(x, y)
    area = np.sqrt(sum(_dot(face, face) for face in faces))
    return np.abs(_dot(x, faces[0])) / np.maximum(area, 1e-300)


def inverse(matrices: np.ndarray) -> np.ndarray:
    """The inverse of affine matrices."""
    x, y, z = _axes(matrices)
    result = np.zeros((4, 4, *matrices.shape[:-2]))
    result[:3, :3] = _cross(y, z), _cross(z, x), _cross(x, y)
    volume = _dot(x, result[0])
    result /= np.where(volume == 0, 1.0, volume)
    result[:3, 3] = -_dot(result.swapaxes(0, 1)[:, :3], np.moveaxis(matrices[..., 3], -1, 0))
    result[3, 3] = 1
    return transforms.interleaved(result, 2)


def inflated(matrices: np.ndarray) -> np.ndarray:
    """Matrices (samples, nodes, 4, 4) with every zero scale made very small instead.

    A flat matrix has no rotation to read and no inverse. It is moved a hair towards the nearest
    sound sample, which lends it both and keeps its children where they belong.
    """
    size = np.zeros(matrices.shape[1])

    def is_sound(some: slice) -> bool:
        x, y, z = axes = np.asarray(_axes(matrices[:, some].swapaxes(0, 1)), np.float64)
        size[some] = np.abs(axes).max(axis=(0, 1)).max(axis=1)
        return bool((np.abs(_dot(x, _cross(y, z))) > 10 * _FLAT * size[some, None] ** 3).all())

    if all(by_nodes(is_sound, *matrices.shape[:2])):  # the usual case, quickly
        return matrices
    matrices = np.asarray(matrices, np.float64)
    thick = thickness(matrices)
    flat = thick <= _FLAT * size
    result = matrices.copy()
    for node in np.flatnonzero(flat.any(axis=0)):
        ill = np.flatnonzero(flat[:, node])
        own = matrices[ill, node]
        if len(ill) == len(matrices):
            left, sizes, right = np.linalg.svd(own[:, :3, :3])
            left[..., 2] *= np.sign(determinant(left @ right))[..., None]
            least = _INFLATION * np.where(sizes[:, :1] > 0, sizes[:, :1], 1.0)
            result[ill, node, :3, :3] = (left * np.maximum(sizes, least)[:, None]) @ right
        else:
            sound = np.flatnonzero(thick[:, node] >= thick[:, node].max() / 4)
            nearest = sound[np.rint(np.interp(ill, sound, np.arange(len(sound)))).astype(int)]
            result[ill, node] = own + _INFLATION * (matrices[nearest, node] - own)
    return result


def lost_axes(matrices: np.ndarray) -> np.ndarray:
    """How many directions each of one node's `inflated` matrices scales to nothing."""
    size = axis_lengths(matrices).max()
    least = 2 * _INFLATION * (size if size > 2 * _INFLATION else 1.0)
    lost = np.zeros(len(matrices), int)
    flat = thickness(matrices) <= least
    lost[flat] = (np.linalg.svd(matrices[flat, :3, :3], compute_uv=False) <= least).sum(axis=1)
    return lost


def differs(a: np.ndarray, b: np.ndarray, distance: float | np.ndarray) -> np.ndarray:
    """Whether matrices differ by more than rounding, or their locations by more than `distance`."""
    change = a - b
    turned = (axis_lengths(change) > 1e-5 * axis_lengths(b)).any(axis=-1)
    return turned | (np.abs(change[..., :3, 3]).max(axis=-1) > distance)


def nearest_rotation(linear: np.ndarray) -> np.ndarray:
    """For each of (n, 3, 3), by Newton's iteration, which is many times faster than an SVD."""
    axes = _axes(linear)
    for _ in range(4):
        x, y, z = axes
        faces = np.array([_cross(y, z), _cross(z, x), _cross(x, y)])
        sizes = [
            np.sqrt((part * part).sum(axis=(0, 1)) * (4 / 3)) + 1e-20 for part in (axes, faces)
        ]
        axes = axes / sizes[0] + faces / sizes[1]
    turns = axes.transpose(2, 1, 0)
    slow = np.flatnonzero(~(np.abs(determinant(turns) - 1) < 1e-5) | (skew(turns) > 1e-5))
    left, _, right = np.linalg.svd(linear[slow])
    left[..., 2] *= np.sign(determinant(left @ right))[..., None]
    turns[slow] = left @ right
    return turns
