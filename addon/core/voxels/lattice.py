"""Quick arithmetic on flat indices, and on vectors whose short axis comes first: (3, n)."""

from collections.abc import Sequence

import numpy as np

_TINY = np.float32(1e-20)
_QUICK_ADD_AT = np.lib.NumpyVersion(np.__version__) >= "1.25.0"  # before, it is the slower by far


def strides(shape: tuple[int, ...]) -> np.ndarray:
    return np.array([shape[1] * shape[2], shape[2], 1])


def unravel(places: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """As `np.unravel_index`, which is several times as slow."""
    lattice = np.empty((3, len(places)), np.int32)
    lattice[2] = places
    for axis in (2, 1):
        np.floor_divide(lattice[axis], shape[axis], out=lattice[axis - 1])
        lattice[axis] -= lattice[axis - 1] * shape[axis]
    return lattice


def gather(values: np.ndarray, indices: np.ndarray) -> np.ndarray:
    """`values[..., indices]` for indices that are in range. This mode is twice as fast."""
    return values.take(indices, axis=-1, mode="wrap")


def sum_by_group(groups: np.ndarray, values: Sequence[np.ndarray], count: int) -> np.ndarray:
    """For each of `count` groups, the sum of its float64 values. Both come in rows."""
    total = np.zeros(count)
    for row, own in zip(groups, values, strict=True):
        if _QUICK_ADD_AT:
            np.add.at(total, row, own)
        else:
            total += np.bincount(row, own, count)
    return total


def cross(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    result = np.empty_like(a)
    for axis in range(3):
        np.multiply(a[axis - 2], b[axis - 1], out=result[axis])
        result[axis] -= a[axis - 1] * b[axis - 2]
    return result


def squared(vectors: np.ndarray) -> np.ndarray:
    return dot(vectors, vectors)


def dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    total = a[0] * b[0]
    total += a[1] * b[1]
    total += a[2] * b[2]
    return total


def normalise(vectors: np.ndarray) -> np.ndarray:
    """Scale to length 1 in place. Zero vectors stay zero."""
    lengths = squared(vectors)
    lengths += _TINY
    vectors /= np.sqrt(lengths, out=lengths)
    return vectors
