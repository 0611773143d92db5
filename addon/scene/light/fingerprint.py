"""A short text that changes when someone edits what a mesh's light is made from."""

import zlib
from collections.abc import Iterator

import numpy as np
from bpy.types import Attribute, Mesh

from .. import arrays, colours

_FLAGS = ("sharp_face", "sharp_edge", colours.UNLIT_FACES)


def fingerprint(mesh: Mesh) -> str:
    """Of an original mesh, so that no pose or frame changes it. Empty while it is in Edit Mode."""
    if mesh.is_editmode:
        return ""
    return "".join(f"{zlib.crc32(part.ravel().data):08x}" for part in _parts(mesh))


def _parts(mesh: Mesh) -> Iterator[np.ndarray]:
    """Stored values only: computed ones differ in their last digits between Blender's versions."""
    yield arrays.positions(mesh)
    yield arrays.corner_vertices(mesh)
    yield _paint(mesh.color_attributes.get(colours.paint_name(mesh)))
    for name in _FLAGS:
        layer = mesh.attributes.get(name)
        items = layer.data if layer and layer.data_type == "BOOLEAN" else ()
        yield np.flatnonzero(arrays.read(items, "value", dtype=bool)).astype(np.int32)


def _paint(layer: Attribute | None) -> np.ndarray:
    if layer and layer.data_type == "BYTE_COLOR":
        return np.rint(colours.read_display(layer) * 255).astype(np.uint8)
    return arrays.read(layer.data if layer else (), "color", 4)
