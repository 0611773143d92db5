"""Simplex noise in two and three dimensions, from about -1 to 1.

`classic` is Stefan Gustavson's SimplexNoise1234 as Ephenation uses it. `seeded` is the same
algorithm with a kernel that ends inside its simplex, so it has no jumps, and with a hash in place
of the permutation, so it has a seed and does not repeat. Both use only float64 sums and products,
which every machine rounds alike.
"""

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

# Ken Perlin's permutation, from the public-domain github.com/larspensjo/Go-simplex-noise.
PERMUTATION = np.frombuffer(
    bytes.fromhex(
        "97a0895b5a0f830dc95f6035c2e907e18c24671e458e086325f0150a17be0694f778ea4b001ac53e5efcdb"
        "cb75230b2039b12158ed953857ae147d88aba844af4aa547868b301ba64d929ee7536fe57a3cd385e6dc69"
        "5c29372ef528f4668f3641193fa101d85049d14c84bbd05912a9c8c4878274bc9f56a4646dc6adba034034"
        "d9e2fa7c7b05ca2693767eff5255d4cfce3be32f103a11b6bd1c2adfb7aad577f898022c9aa346dd99659b"
        "a72bac09811627fd13626c6e4f71e0e8b2b97068daf661e4fb22f2c1eed2900cbfb3a2f1513391ebf90eef"
        "6b31c0d61fb5c76a9db854ccb07379322d7f0496fe8aeccd5dde72431d1848f38d80c34e42d73d9cb4"
    ),
    np.uint8,
)
_SLOPES_2D = np.array([[1, -1, 1, -1, 2, 2, -2, -2], [2, 2, -2, -2, 1, -1, 1, -1]], float)
_SLOPES_3D = np.array(
    [
        [1, -1, 1, -1, 1, -1, 1, -1, 0, 0, 0, 0, 1, 0, -1, 0],
        [1, 1, -1, -1, 0, 0, 0, 0, 1, -1, 1, -1, 1, -1, 1, -1],
        [0, 0, 0, 0, 1, 1, -1, -1, 1, 1, -1, -1, 0, 1, 0, -1],
    ],
    float,
)
_PRIMES = np.array([0x9E3779B1, 0x85EBCA77, 0xC2B2AE3D], np.uint32)
_BATCH = 12288  # points at a time, so that the temporaries stay in the processor's cache


@dataclass(frozen=True)
class Form:
    skew: float
    unskew: float
    radius_squared: float
    gain: float
    slopes: np.ndarray
    """One gradient a column."""


_CLASSIC = {
    2: Form(0.366025403, 0.211324865, 0.5, 1 / 0.022108854818853867, _SLOPES_2D),
    3: Form(0.333333333, 0.166666667, 0.6, 1 / 0.030555466710745972, _SLOPES_3D),
}
SEEDED = {
    2: Form(0.3660254037844386, 0.21132486540518713, 0.5, _CLASSIC[2].gain, _SLOPES_2D),
    # This gain gives the classic noise's spread, so the same thresholds give as much air.
    3: Form(1 / 3, 1 / 6, 0.5, 84.0, _SLOPES_3D),
}
CURVATURE = 45.0
"""No second derivative of `seeded` along an axis is larger in 3D, whatever the gradients are."""


def classic(*coordinates: np.ndarray) -> np.ndarray:
    """The noise at x, y or at x, y, z, which broadcast together."""
    return _evaluate(coordinates, _CLASSIC[len(coordinates)], _permuted)


def seeded(seed: int, *coordinates: np.ndarray) -> np.ndarray:
    return _evaluate(coordinates, SEEDED[len(coordinates)], partial(_picked, seed))


def hashed(seed: int, lattice: np.ndarray) -> np.ndarray:
    """32 well-mixed bits for each column of the uint32 array `lattice`."""
    bits = lattice[0] * _PRIMES[0] + np.uint32((seed * 0x632BE5AB + 0x7F4A7C15) % 2**32)
    for row, prime in zip(lattice[1:], _PRIMES[1:], strict=False):
        bits += row * prime
    for shift, factor in ((16, 0x7FEB352D), (15, 0x846CA68B)):
        bits ^= bits >> np.uint32(shift)
        bits *= np.uint32(factor)
    return bits


def seeded_grid(seed: int, axes: Sequence[np.ndarray]) -> np.ndarray:
    """`seeded` at every point of a 3D grid, as float32, to within 1e-5.

    The noise is a sum of round kernels, one for each lattice point. Adding each kernel to the part
    of the grid that it covers needs no hash or simplex search for single points.
    """
    form = SEEDED[3]
    lattice, centres = _lattice_near(axes, form)
    slopes = form.slopes[:, _picked(seed, lattice)] * form.gain
    total = np.zeros([len(axis) for axis in axes], np.float32)
    zeros = np.zeros(total.size, np.float32)  # quicker to compare with than one number
    rows = [_kernel_rows(*each, form) for each in zip(axes, centres, slopes, strict=True)]
    for (xs, xx, gx), (ys, yy, gy), (zs, zz, gz) in zip(*rows, strict=True):
        kernel = (np.float32(form.radius_squared) - xx)[:, None] - (yy[:, None] + zz).ravel()
        np.maximum(kernel, zeros[: kernel.size].reshape(kernel.shape), out=kernel)
        kernel *= kernel
        kernel *= kernel
        kernel *= gx[:, None] + (gy[:, None] + gz).ravel()
        total[xs, ys, zs] += kernel.reshape(len(xx), len(yy), len(zz))
    return total


def _lattice_near(axes: Sequence[np.ndarray], form: Form) -> tuple[np.ndarray, np.ndarray]:
    """The lattice points whose kernels reach the grid: their numbers and their positions."""
    low, high = (np.array([[end(axis)] for axis in axes]) for end in (np.min, np.max))
    first = np.floor(low + low.sum() * form.skew).astype(np.int64)
    last = np.floor(high + high.sum() * form.skew).astype(np.int64) + 1
    lattice = np.indices(tuple((last - first + 1).ravel())).reshape(3, -1) + first
    centres = lattice - lattice.sum(axis=0) * form.unskew
    near = ((centres - np.clip(centres, low, high)) ** 2).sum(axis=0) < form.radius_squared
    return lattice[:, near].astype(np.uint32), centres[:, near]


def _kernel_rows(
    axis: np.ndarray, centres: np.ndarray, slopes: np.ndarray, form: Form
) -> Iterator[tuple[slice, np.ndarray, np.ndarray]]:
    """For each kernel: the samples it covers on one axis, their squared distance, their ramp."""
    distances = (axis - centres[:, None]).astype(np.float32)
    squares, ramps = distances * distances, distances * slopes[:, None].astype(np.float32)
    covered = squares < form.radius_squared
    starts = covered.argmax(axis=1)
    spans = map(slice, starts.tolist(), (starts + covered.sum(axis=1)).tolist())
    for span, square, ramp in zip(spans, squares, ramps, strict=True):
        yield span, square[span], ramp[span]


def _permuted(lattice: np.ndarray) -> np.ndarray:
    value = np.zeros(lattice.shape[1], np.uint8)
    for row in lattice[::-1]:
        value = PERMUTATION.take(row.astype(np.uint8) + value, mode="wrap")
    return value & 15


def _picked(seed: int, lattice: np.ndarray) -> np.ndarray:
    return hashed(seed, lattice) >> np.uint32(28)


def _evaluate(
    coordinates: Sequence[np.ndarray], form: Form, pick: Callable[[np.ndarray], np.ndarray]
) -> np.ndarray:
    points = np.array(np.broadcast_arrays(*coordinates), np.float64)
    flat = points.reshape(len(points), -1)
    values = np.empty(flat.shape[1])
    for start in range(0, len(values), _BATCH):
        values[start : start + _BATCH] = _simplex(flat[:, start : start + _BATCH], form, pick)
    return values.reshape(points.shape[1:])


def _simplex(
    points: np.ndarray, form: Form, pick: Callable[[np.ndarray], np.ndarray]
) -> np.ndarray:
    # As in the classic floor, whole numbers up to 0 belong to the cell below them.
    skewed = points + _added(points) * form.skew
    base = np.trunc(skewed) - (skewed <= 0)
    inside = points - (base - _added(base) * form.unskew)
    lattice = base.astype(np.int64).astype(np.uint32)
    # The simplex's corners are reached by stepping along the axes, the farthest-gone one first.
    turn = np.zeros(points.shape, np.uint8)
    for first, second in itertools.combinations(range(len(points)), 2):
        ahead = inside[first] >= inside[second]
        turn[second] += ahead
        turn[first] += ~ahead
    slopes = np.tile(form.slopes, 16 // form.slopes.shape[1])
    total = np.zeros(points.shape[1])
    for corner in range(len(points) + 1):
        offset, at = inside + corner * form.unskew, lattice
        if corner:
            stepped: Any = corner == len(points) or turn < corner
            offset -= stepped
            at = lattice + stepped
        kernel = form.radius_squared - _added(offset * offset)
        kernel += np.abs(kernel)  # twice its positive part, and quicker than np.maximum
        kernel *= kernel
        kernel *= kernel
        picked = pick(at).astype(np.intp)
        for row, slope in zip(offset, slopes, strict=True):
            row *= slope.take(picked, mode="wrap")
        kernel *= _added(offset)
        total += kernel
    return total * (form.gain / 16)


def _added(rows: np.ndarray) -> np.ndarray:
    """The sum of the rows, in an order that does not depend on how many columns they have."""
    total = rows[0] + rows[1]
    for row in rows[2:]:
        total += row
    return total
