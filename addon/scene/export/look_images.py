"""Textures for a file: an artist's own image where it serves as it is, or else a computed one."""

import hashlib
import re
from functools import cache
from pathlib import Path

import bpy
import numpy as np

from ...core import files
from ...core.images import as_bytes, encode_png
from ...core.model.materials import Image, Texture
from ..materials import LookCache
from ..materials.arithmetic import rgb
from ..materials.pictures import drawn
from ..materials.sampling import channels, is_srgb
from ..materials.signals import Lookup, Signal

_MAGIC = {b"\x89PNG": ".png", b"\xff\xd8\xff": ".jpg", b"DDS ": ".dds", b"v/1\x01": ".exr"}
_PROBE = np.random.default_rng(0).random((256, 4), np.float32)


class Images:
    """Reads each image once. With `portable`, all are PNG or JPEG."""

    def __init__(self, pixels: LookCache, *, portable: bool) -> None:
        self._pixels, self._portable = pixels, portable
        self._own = cache(self._read)
        self.missing: list[str] = []
        """The files that were not found, or hold no image."""

    def has(self, signal: Signal) -> bool:
        return None not in [self._own(found.image) for found in signal.lookups]

    def texture(
        self,
        colour: Signal,
        alpha: Signal | None = None,
        *,
        srgb: bool,
        used: tuple[int, ...] = (0, 1, 2),
    ) -> Texture:
        """The signals lie alike. Of the colour, only the `used` channels matter."""
        signals = [colour, alpha] if alpha else [colour]
        first, *others = (found for signal in signals for found in signal.lookups)
        image = self._own(first.image)
        assert image
        is_copy = (
            all(found.image == first.image for found in others)
            and (is_srgb(first.image) == srgb or image.file_name.endswith(".exr"))
            and (not self._portable or image.file_name.endswith((".png", ".jpg")))
            and np.allclose(_probed(colour)[:, used], _PROBE[:, used], atol=1e-3)
            and (not alpha or np.allclose(_probed(alpha), _PROBE[:, 3:], atol=1e-3))
        )
        if not is_copy:
            levels, *mask = drawn(signals, self._pixels, srgb=srgb)
            merged = np.dstack([rgb(levels), *(item[..., :1] for item in mask)])
            image = png_image(_written(first.image).stem, merged)
        return Texture(image, first.placement.uv_map, first.wrap, first.smooth)

    def _read(self, image: bpy.types.Image) -> Image | None:
        written = _written(image)
        if image.is_dirty or (image.source == "GENERATED" and not image.packed_file):
            pixels = self._pixels.pixels(image).stored
            if image.is_float:
                colour = as_bytes(pixels[..., :3], srgb=is_srgb(image))
                pixels = np.dstack([colour, as_bytes(pixels[..., 3])])
            return png_image(written.stem, pixels)
        path = files.locate(bpy.path.abspath(image.filepath, library=image.library), Path.cwd())
        try:
            data = bytes(image.packed_file.data) if image.packed_file else path.read_bytes()
        except OSError:
            data = b""
        # Asking for the size loads the image, which a known kind of file is spared.
        if not data or not (data.startswith(tuple(_MAGIC)) or all(image.size)):
            self.missing.append(image.filepath or image.name)
            return None
        suffix = "" if written.suffix.lower() in _MAGIC.values() else written.suffix
        found = _named(written.stem, data, suffix)
        return found if image.packed_file else Image(found.file_name, path)


def png_image(stem: str, levels: np.ndarray) -> Image:
    return _named(stem, encode_png(levels), ".png")


def _named(stem: str, data: bytes, suffix: str) -> Image:
    """Named by its content, a copy can never replace another picture."""
    suffix = next((s for magic, s in _MAGIC.items() if data.startswith(magic)), suffix)
    digest = hashlib.sha256(data).hexdigest()[:8]
    return Image(f"{_safe(stem)[:60]}-{digest}.{_safe(suffix[1:].lower()) or 'img'}", data)


def _written(image: bpy.types.Image) -> Path:
    return Path(image.filepath.replace("\\", "/").lstrip("/") or image.name)


def _safe(text: str) -> str:
    return re.sub(r"[^A-Za-z0-9_-]+", "_", text)


def _probed(signal: Signal) -> np.ndarray:
    """What the signal makes of some random pixels, as RGB."""

    def fetch(lookup: Lookup) -> np.ndarray:
        return channels(lookup, _PROBE)

    return np.broadcast_to(signal.values(fetch), (len(_PROBE), 3))
