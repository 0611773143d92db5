"""Image files as pixels. Blender decodes them, and keeps nothing."""

import tempfile
from pathlib import Path
from typing import Any

import bpy
import numpy as np

from ...core import colour
from ...core.model.materials import Image
from .. import arrays


def decoded(image: Image) -> np.ndarray | None:
    """Display values and alpha (height, width, 4), bottom row first. None if it cannot be read."""
    if isinstance(image.content, Path):
        return _loaded(image.content)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "image" + Path(image.file_name).suffix)
        path.write_bytes(image.content)
        return _loaded(path)


def _loaded(path: Path) -> np.ndarray | None:
    if not path.is_file():
        return None
    try:
        loaded: Any = bpy.data.images.load(str(path))
    except RuntimeError:
        return None
    try:
        is_light = loaded.colorspace_settings.name != "sRGB" and loaded.is_float
        loaded.alpha_mode, loaded.colorspace_settings.is_data = "CHANNEL_PACKED", True
        pixels = arrays.pixels(loaded)
    finally:
        bpy.data.images.remove(loaded)
    if not pixels.size or pixels.shape[2] != 4:
        return None
    if is_light:
        pixels[..., :3] = colour.to_display(pixels[..., :3])
    return np.nan_to_num(pixels, copy=False).clip(0, 1, out=pixels)
