"""Where rays go. Every point uses the same even pattern, so there is no noise and no seed."""

import math

import numpy as np

_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))
# No frame is continuous over the whole sphere. Ours spins about the opposite of this direction,
# which floors, walls and ceilings do not face.
_POLE = np.array([0.36, 0.48, 0.8], np.float32)[:, None]
_ACROSS = np.array([0.8, -0.6, 0.0], np.float32)[:, None]
_NEAR_POLE = 1e-5
_ALONG = np.cross(_POLE, _ACROSS, axis=0)


def disc(count: int) -> np.ndarray:
    """Points (count, 2) that each stand for an equal area of the unit disc."""
    index = np.arange(count)
    radius, angle = np.sqrt((index + 0.5) / count) * (count > 1), index * _GOLDEN_ANGLE
    return np.stack([radius * np.cos(angle), radius * np.sin(angle)], axis=1)


def hemisphere(count: int) -> np.ndarray:
    """Unit vectors (count, 3) about +Z, as dense as the cosine: the disc, lifted."""
    points = disc(count)
    return np.column_stack([points, np.sqrt(1 - (points**2).sum(axis=1))])


def sphere(count: int) -> np.ndarray:
    index = np.arange(count)
    z, angle = 1 - (2 * index + 1) / count, index * _GOLDEN_ANGLE
    ring = np.sqrt(1 - z * z)
    return np.stack([ring * np.cos(angle), ring * np.sin(angle), z], axis=1).astype(np.float32)


def frames(axes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Two unit columns square to each other and to each of the unit columns `axes`."""
    # The mirror that takes the pole to minus the axis takes the pole's frame to the axis's.
    half = axes + _POLE
    size = np.einsum("ij,ij->j", half, half)
    # Close to the pole's opposite, rounding would decide, and the pole's own frame serves.
    half *= np.sqrt(2 / np.maximum(size, _NEAR_POLE)) * (size > _NEAR_POLE)
    first, second = (v - half * np.einsum("i,ij->j", v[:, 0], half) for v in (_ACROSS, _ALONG))
    return first, second


def scattered(counts: np.ndarray, random: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """So many points spread evenly over each triangle: its number, and weights (n, 3)."""
    owners = np.repeat(np.arange(len(counts)), counts)
    place = np.arange(len(owners)) - (np.cumsum(counts) - counts)[owners]
    shift = random.random((2, len(counts)))[:, owners]
    out, across = np.sqrt((place + shift[0]) / counts[owners]), (place * 0.618034 + shift[1]) % 1
    return owners, np.stack([1 - out, out * across, out * (1 - across)], axis=1)
