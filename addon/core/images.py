"""Looking up the pixels of an image, and saving them."""

import struct
import zlib
from dataclasses import dataclass

import numpy as np

from .colour import to_display, to_linear

_LEVELS = np.linspace(0, 1, 256, dtype=np.float32)
_DECODED = to_linear(_LEVELS).astype(np.float32)


def sample_nearest(pixels: np.ndarray, uvs: np.ndarray, wrap: str) -> np.ndarray:
    """The pixel under each of `uvs` (n, 2). `pixels` is (height, width, channels), bottom first."""
    uvs, size = np.nan_to_num(uvs, posinf=0, neginf=0), np.array(pixels.shape[1::-1])
    inside = {"REPEAT": uvs % 1, "MIRROR": 1 - np.abs(uvs % 2 - 1)}.get(wrap, uvs.clip(0, 1))
    x, y = np.minimum((inside * size).astype(int), size - 1).T
    return pixels[y, x] * (inside == uvs).all(axis=1)[:, None] if wrap == "CLIP" else pixels[y, x]


@dataclass(frozen=True, eq=False)
class Pixels:
    """An image that gives linear RGBA. One of 8 bits is kept so, at a quarter of the memory."""

    stored: np.ndarray
    """(height, width, 4), bottom row first."""
    is_srgb: bool = False

    @classmethod
    def of(cls, values: np.ndarray, *, is_float: bool, is_srgb: bool) -> "Pixels":
        """From floats of one to four channels, which it may overwrite."""
        if values.shape[2] < 4:
            colour = values if values.shape[2] == 3 else values[..., [0, 0, 0]]
            values = np.dstack([colour, np.ones_like(values[..., 0])])
        if is_float:
            return cls(values)
        values *= 255
        return cls(np.rint(values, out=values).astype(np.uint8), is_srgb)

    @property
    def size(self) -> tuple[int, int]:
        """Height and width."""
        return self.stored.shape[0], self.stored.shape[1]

    def at(self, uvs: np.ndarray, wrap: str, *, smooth: bool) -> np.ndarray:
        """At `uvs` (n, 2): the nearest pixel, or with `smooth` a mix of the four around."""
        if not smooth:
            return self._linear(sample_nearest(self.stored, uvs, wrap))
        size = np.array(self.size[::-1])
        first, share = np.divmod(np.nan_to_num(uvs, posinf=0, neginf=0) * size - 0.5, 1)
        total = np.zeros((len(uvs), 4), np.float32)
        for step in ((0, 0), (0, 1), (1, 0), (1, 1)):
            weights = np.where(step, share, 1 - share).prod(axis=1, keepdims=True)
            total += weights * sample_nearest(self.stored, (first + step + 0.5) / size, wrap)
        return self._mixed(total)

    def rows(self, rows: range, size: tuple[int, int], *, smooth: bool) -> np.ndarray:
        """Some rows of the image when it is stretched to `size`."""
        if size == self.size:
            return self._linear(self.stored[rows.start : rows.stop])
        below, above, up = _neighbours(np.array(rows), size[0], self.size[0], smooth)
        left, right, across = _neighbours(np.arange(size[1]), size[1], self.size[1], smooth)
        low, high = self.stored[below].astype(np.float32), self.stored[above]
        strip = low + (high - low) * up[:, None, None]
        return self._mixed(strip[:, left] + (strip[:, right] - strip[:, left]) * across[:, None])

    def _mixed(self, values: np.ndarray) -> np.ndarray:
        """Like Cycles, we mix the stored values and decode them afterwards."""
        if self.stored.dtype == np.uint8:
            values /= 255
        if self.is_srgb:
            values[..., :3] = to_linear(values[..., :3])
        return values

    def _linear(self, stored: np.ndarray) -> np.ndarray:
        if stored.dtype != np.uint8:
            return stored
        values = (_DECODED if self.is_srgb else _LEVELS)[stored]
        values[..., 3] = _LEVELS[stored[..., 3]]
        return values


def _neighbours(
    pixels: np.ndarray, wanted: int, given: int, smooth: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The two given pixels around each wanted one, and the second's share."""
    places = ((pixels + 0.5) * given / wanted - 0.5).clip(0, given - 1)
    first = (places if smooth else places + 0.5).astype(int)
    return first, np.minimum(first + 1, given - 1), ((places - first) * smooth).astype(np.float32)


def as_bytes(values: np.ndarray, *, srgb: bool = False) -> np.ndarray:
    """Linear values as the 8-bit levels of an image."""
    values = values.clip(0, 1)
    return np.rint((to_display(values) if srgb else values) * 255).astype(np.uint8)


def encode_png(levels: np.ndarray) -> bytes:
    """`levels` is uint8 (height, width, 3 or 4), bottom row first."""
    height, width, channels = levels.shape
    rows = levels[::-1].reshape(height, -1)
    filtered = np.empty((height, 1 + width * channels), np.uint8)
    filtered[:, 0], filtered[:, 1:] = 2, rows  # filter 2: each row minus the one above
    filtered[1:, 1:] -= rows[:-1]
    header = struct.pack(">IIBBBBB", width, height, 8, 6 if channels == 4 else 2, 0, 0, 0)
    chunks = b"IHDR" + header, b"IDAT" + zlib.compress(filtered.tobytes(), 3), b"IEND"
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk))
        for chunk in chunks
    )
