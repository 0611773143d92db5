"""Pictures as files. A picture is float32 (height, width, 4), top row first."""

import struct
import zlib
from pathlib import Path

import numpy as np

SUFFIXES = (".png", ".npy")


def shrunk(picture: np.ndarray, times: int) -> np.ndarray:
    """Each square of so many pixels as one, whose alpha is the share that was drawn."""
    if times == 1:
        return picture
    total = np.sum([picture[y::times, x::times] for y, x in np.ndindex(times, times)], axis=0)
    total[..., :3] /= np.maximum(total[..., 3:], 1)
    total[..., 3] /= times**2
    return total


def write(picture: np.ndarray, path: Path, suffix: str) -> None:
    with path.open("wb") as file:
        if suffix.lower() == ".npy":
            np.save(file, picture)
        else:
            file.write(_png(picture))


def _png(picture: np.ndarray) -> bytes:
    """With alpha only where some of the picture is empty."""
    height, width, _ = picture.shape
    channels = 3 if picture[..., 3].min() >= 1 else 4
    levels = (np.nan_to_num(picture[..., :channels]).clip(0, 1) * 255 + 0.5).astype(np.uint8)
    rows = np.diff(levels.reshape(height, -1), axis=0, prepend=np.uint8(0))
    filtered = np.c_[
        np.full(height, 2, np.uint8), rows
    ]  # filter 2 is the change from the row above
    chunks = {
        b"IHDR": struct.pack(">2I5B", width, height, 8, 2 if channels == 3 else 6, 0, 0, 0),
        b"IDAT": zlib.compress(filtered.tobytes(), 4),
        b"IEND": b"",
    }
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))
        for kind, data in chunks.items()
    )
