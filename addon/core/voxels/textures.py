"""The textures of the built-in block types: grey detail that repeats, and that the paint tints.

They are all about equally light, so the border between two of them hardly shows.
"""

from collections.abc import Callable
from functools import cache

import numpy as np

from . import noise
from .blocks import BlockType

SIZE = 256
_MEAN = 0.84


def name_for(kind: BlockType) -> str:
    """The texture of a type, or nothing for glass and the like."""
    if kind.name in _PATTERNS:
        return kind.name
    return "" if not kind.opaque else "Stone" if kind.rock else "Soil"


@cache
def pixels(name: str) -> np.ndarray:
    """Display values, float32 (SIZE, SIZE), bottom row first."""
    pattern = _PATTERNS[name]()
    return np.clip(_MEAN + pattern - pattern.mean(), 0, 1).astype(np.float32)


def _random(seed: int, count: int) -> np.ndarray:
    return noise.hashed(seed, np.arange(count, dtype=np.uint32)[None]) / 2.0**32


def _clouds(seed: int, across: float, up: float, roughness: float = 1.3) -> np.ndarray:
    """Noise with a spread of 1, and about so many lumps each way. Less roughness is grainier."""
    v, u = np.fft.fftfreq(SIZE, 1 / SIZE)[:, None], np.fft.rfftfreq(SIZE, 1 / SIZE)
    white = np.fft.rfft2(_random(seed, SIZE**2).reshape(SIZE, SIZE) - 0.5)
    values = np.fft.irfft2(white * (1 + (u / across) ** 2 + (v / up) ** 2) ** -roughness)
    return (values - values.mean()) / values.std()


def _slabs(seed: int, across: int, up: int, warp: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Voronoi cells: how far each pixel is from a crack, and a random shade for its cell."""
    x, y, shades = _random(seed, 3 * across * up).astype(np.float32).reshape(3, -1)
    v, u = np.indices((SIZE, SIZE), np.float32) / SIZE + warp.astype(np.float32)
    u, v = u * across, v * up
    nearest = second = np.full(u.shape, 9, np.float32)
    shade = np.zeros_like(u)
    for du, dv in np.ndindex(3, 3):
        column, row = np.floor(u) + (du - 1), np.floor(v) + (dv - 1)
        cell = row.astype(int) % up * across + column.astype(int) % across
        distance = np.sqrt((column + x[cell] - u) ** 2 + (row + y[cell] - v) ** 2)
        shade = np.where(distance < nearest, shades[cell], shade)
        second = np.minimum(second, np.maximum(nearest, distance))
        nearest = np.minimum(nearest, distance)
    return second - nearest, shade


def _stone() -> np.ndarray:
    lumps, grain = _clouds(1, 4, 7), _clouds(2, 14, 24, 0.7)
    gap, shade = _slabs(3, 4, 7, 0.008 * lumps)
    cracks = np.exp(-gap * 22) * np.clip(0.7 + 0.5 * np.roll(lumps, SIZE // 3, 0), 0, 1.2)
    height = 0.5 * np.minimum(gap, 0.3) + 0.05 * lumps + 0.008 * grain
    ledges = np.roll(height, 1, 0) - np.roll(height, -1, 0)  # lighter where they face up
    return 0.1 * shade + 0.03 * grain + 0.02 * lumps - 0.26 * cracks + 1.1 * ledges


def _sand() -> np.ndarray:
    phase = np.arange(SIZE)[:, None] * (2 * np.pi * 9 / SIZE) + 1.8 * _clouds(8, 3, 3, 2.5)
    return 0.02 * np.sin(phase) + 0.025 * _clouds(9, 60, 60)


def _brick() -> np.ndarray:
    v, u = np.indices((SIZE, SIZE)) * 4 / SIZE
    u = u / 2 + np.floor(v) / 2
    shade = _random(12, 8)[v.astype(int) * 2 + u.astype(int) % 2]
    mortar = (v % 1 < 0.1) | (u % 1 < 0.05)
    return np.where(mortar, -0.22, 0.12 * shade) + 0.025 * _clouds(13, 20, 20, 0.8)


_PATTERNS: dict[str, Callable[[], np.ndarray]] = {
    "Stone": _stone,
    "Soil": lambda: 0.06 * _clouds(4, 16, 16, 0.9) - 0.1 * (_clouds(5, 30, 30, 3) > 1.7),
    "Grass": lambda: 0.065 * _clouds(6, 70, 24, 1.2) + 0.03 * _clouds(7, 7, 7),
    "Sand": _sand,
    "Snow": lambda: 0.02 * _clouds(10, 5, 8, 1.1),
    "Water": lambda: -0.06 * np.abs(_clouds(11, 6, 12, 2.5)),
    "Brick": _brick,
}
