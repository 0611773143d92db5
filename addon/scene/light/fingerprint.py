"""Short texts that change when someone edits what a mesh's light is made from."""

import hashlib
import math
import zlib
from collections.abc import Iterator

import numpy as np
from bpy.types import Attribute, Mesh, Object

from .. import arrays, checksums, colours
from ..edits import settings_of
from ..fcurves import animated_paths
from . import refine_modifier, stores

_FLAGS = ("sharp_face", "sharp_edge", colours.UNLIT_FACES)
_NOISE = np.cos(np.arange(8191.0) ** 2)
_MIXER = _NOISE + np.sign(_NOISE)  # never near 0
_STEPS = 2000


def fingerprint(mesh: Mesh) -> str:
    """Of an original mesh, so that no pose or frame changes it. Empty while it is in Edit Mode."""
    if mesh.is_editmode:
        return ""
    return "".join(f"{zlib.crc32(part.ravel().data):08x}" for part in _parts(mesh))


def shape_of(obj: Object, mesh: Mesh) -> str:
    """Of what poses, shape keys, modifiers and custom normals do to the evaluated `mesh`."""
    facts: list[object] = [obj.gamekiln_light.two_sided, modifiers_of(obj)]
    bent = obj.data.shape_keys or obj.parent_type in ("ARMATURE", "LATTICE")
    if bent or not all(stores.is_ours(modifier, stores.LIT) for modifier in obj.modifiers):
        facts.append(sketch(arrays.positions(mesh)))
    if any(m.type == "NODES" and not stores.is_ours(m) for m in obj.modifiers):
        facts += map(sketch, _looks(mesh))
    if mesh.has_custom_normals:
        facts.append(sketch(arrays.read(mesh.corner_normals, "vector", 3)))
    if refine_modifier.find(obj):  # its store holds copies of these
        facts += copied_parts(obj)
    return digest(facts)


def copied_parts(obj: Object) -> list[object]:
    """What a copy of an object's mesh holds, beyond its `fingerprint`."""
    mesh, facts = obj.data, mapping_of(obj.data)
    if mesh.has_custom_normals:
        facts.append(sketch(arrays.read(mesh.corner_normals, "vector", 3)))
    return [*facts, checksums.of_weights(mesh)] if obj.vertex_groups else facts


def mapping_of(mesh: Mesh) -> list[object]:
    """Of where materials and their images lie on a mesh."""
    slots = mesh.attributes.get("material_index")
    used = np.trim_zeros(arrays.read(slots.data if slots else (), "value", 1, np.int32), "b")
    uvs = ((uv.active_render, sketch(arrays.read(uv.uv, "vector", 2))) for uv in mesh.uv_layers)
    return [zlib.crc32(used.data), *uvs]


def modifiers_of(obj: Object) -> list[object]:
    """The settings of the artist's, which can change UVs, paint and normals and move nothing."""
    own = [m for m in obj.modifiers if m.type != "ARMATURE" and not stores.is_ours(m)]
    animated = animated_paths(obj) if own else set()
    return [[modifier.type, *settings_of(modifier, animated, [])] for modifier in own]


def place_of(matrix: arrays.Matrix) -> list[list[float]]:
    return (np.round(arrays.matrix(matrix), 4) + 0.0).tolist()


def sketch(values: np.ndarray) -> tuple[int, int, int]:
    """Numbers that change with any of the values, but seldom with their last digits."""
    flat = np.nan_to_num(values.ravel())
    size = round(math.log2(float(np.abs(flat).max(initial=0)) * 1.1 + 1e-9))
    mixed = np.resize(_MIXER, len(flat)) @ flat
    return len(flat), size, round(mixed / 2.0**size * _STEPS)


def digest(facts: object) -> str:
    return hashlib.sha256(repr(facts).encode()).hexdigest()[:16]


def _parts(mesh: Mesh) -> Iterator[np.ndarray]:
    """Stored values only: computed ones differ in their last digits between Blender's versions."""
    yield arrays.positions(mesh)
    yield arrays.corner_vertices(mesh)
    yield from _looks(mesh)


def _looks(mesh: Mesh) -> Iterator[np.ndarray]:
    yield _paint(mesh.color_attributes.get(colours.paint_name(mesh)))
    for name in _FLAGS:
        layer = mesh.attributes.get(name)
        items = layer.data if layer and layer.data_type == "BOOLEAN" else ()
        yield np.flatnonzero(arrays.read(items, "value", dtype=bool)).astype(np.int32)


def _paint(layer: Attribute | None) -> np.ndarray:
    if layer and layer.data_type == "BYTE_COLOR":
        return np.rint(colours.read_display(layer) * 255).astype(np.uint8)
    return arrays.read(layer.data if layer else (), "color", 4)
