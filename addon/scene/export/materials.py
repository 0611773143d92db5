"""Materials as the colours and textures that a model has room for."""

import hashlib
import re
import tempfile
from functools import cache
from pathlib import Path
from typing import Any

import bpy
import numpy as np
from bpy.types import Object

from ...core import files
from ...core.model.materials import Image, Material, Texture
from ...core.report import Report
from .. import arrays
from ..compat.shaders import shader_tree
from ..fcurves import animated_paths
from ..materials import RUNTIME_VIEW, STAND_IN, ImageInput, read_shading

_MAGIC = {b"\x89PNG": ".png", b"\xff\xd8\xff": ".jpg", b"DDS ": ".dds", b"v/1\x01": ".exr"}


class Materials:
    """Reads each material and image once."""

    def __init__(self, report: Report, *, textures: bool) -> None:
        self._report, self._textures = report, textures
        self._read, self._image = cache(self._read_material), cache(self._read_image)

    def of_object(self, obj: Object) -> list[Material | None]:
        """The material in each slot of an evaluated object."""
        found = [slot.material for slot in obj.material_slots]
        return [self._read(material.original) if material else None for material in found]

    def _read_material(self, material: bpy.types.Material) -> Material | None:
        if material.get(RUNTIME_VIEW) == STAND_IN:
            return None
        subject, shading = f"Material {material.name}", read_shading(material)
        if animated_paths(material) or animated_paths(shader_tree(material)):
            cause = "the animation of a material is not exported"
            self._report.warn(subject, cause, "Animate it in the game")
        images = shading.images if self._textures else {}
        textures = {role: self._texture(subject, found) for role, found in images.items()}
        if shading.is_computed:
            cause = "its colour is computed by nodes, so its viewport colour stands in"
            self._report.warn(subject, cause, "Bake it to an image or to vertex colours")
        return Material(
            material.name,
            shading.base_colour,
            shading.emission,
            shading.specular,
            shading.roughness,
            float(np.clip(shading.opacity, 0, 1)),
            not material.use_backface_culling,
            {role: texture for role, texture in textures.items() if texture},
        )

    def _texture(self, subject: str, found: ImageInput) -> Texture | None:
        name = found.node.image.name
        if found.is_mixed:
            cause = f"it mixes several images, and only {name} is exported"
            self._report.warn(subject, cause, "Bake them to one image")
        if found.is_mapped:
            cause = f"nodes place {name}, but the runtime places it by plain UVs"
            self._report.warn(subject, cause, "Put the mapping into the UV map itself")
        image = self._image(found.node.image)
        return Texture(image, found.uv_map, found.node.extension) if image else None

    def _read_image(self, image: bpy.types.Image) -> Image | None:
        subject = f"Texture {image.name}"
        written = Path(image.filepath.replace("\\", "/").lstrip("/") or image.name)
        content: bytes | Path
        if image.source in ("TILED", "MOVIE", "SEQUENCE"):
            cause = "tiles, films and sequences are not exported"
            self._report.warn(subject, cause, "Use a single image")
            return None
        if image.is_dirty or (image.source == "GENERATED" and not image.packed_file):
            content = _as_png(image)
        elif image.packed_file:
            content = bytes(image.packed_file.data)
        else:
            path = bpy.path.abspath(image.filepath, library=image.library)
            content = files.locate(path, Path.cwd())
        try:
            data = content if isinstance(content, bytes) else content.read_bytes()
        except OSError:
            cause = f"its file is missing ({image.filepath}), so it is left out"
            self._report.warn(subject, cause, "Use File > External Data > Find Missing Files")
            return None
        suffix = next((s for magic, s in _MAGIC.items() if data.startswith(magic)), written.suffix)
        # Named by its content, a copy can never replace another picture.
        stem, digest = _safe(written.stem)[:60], hashlib.sha256(data).hexdigest()[:8]
        return Image(f"{stem}-{digest}.{_safe(suffix[1:].lower()) or 'img'}", content)


def _safe(text: str) -> str:
    return re.sub(r"[^A-Za-z0-9_-]+", "_", text)


def _as_png(image: bpy.types.Image) -> bytes:
    """The pixels as they are now. They go through a copy, as saving changes an image's state."""
    copy: Any = bpy.data.images.new(
        "Gamekiln", *image.size, alpha=True, float_buffer=image.is_float
    )
    try:
        copy.colorspace_settings.is_data = image.colorspace_settings.is_data
        copy.pixels.foreach_set(arrays.pixels(image).ravel())
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "image.png")
            copy.file_format = "PNG"
            copy.save(filepath=str(path))
            return path.read_bytes()
    finally:
        bpy.data.images.remove(copy)
