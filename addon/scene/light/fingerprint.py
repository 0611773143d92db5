"""Short texts that change when someone edits what a mesh's light is made from."""

import hashlib
import math
import zlib
from collections.abc import Iterator

import numpy as np
from bpy.types import Attribute, Mesh, Object

from .. import arrays, colours
from . import refine_modifier, stores

_FLAGS = ("sharp_face", "sharp_edge", colours.UNLIT_FACES)
_NOISE = np.cos(np.arange(8191.0) ** 2)
_MIXER = _NOISE + np.sign(_NOISE)  # never near 0
_STEPS = 2000
_MOST_WEIGHED = 5000


def fingerprint(mesh: Mesh) -> str:
    """Of an original mesh, so that no pose or frame changes it. Empty while it is in Edit Mode."""
    if mesh.is_editmode:
        return ""
    return "".join(f"{zlib.crc32(part.ravel().data):08x}" for part in _parts(mesh))


def shape_of(obj: Object, mesh: Mesh) -> str:
    """Of what poses, shape keys, modifiers and custom normals do to the evaluated `mesh`."""
    facts: list[object] = [obj.gamekiln_light.two_sided]
    bent = obj.data.shape_keys or obj.parent_type in ("ARMATURE", "LATTICE")
    if bent or not all(stores.is_ours(modifier, stores.LIT) for modifier in obj.modifiers):
        facts.append(sketch(arrays.positions(mesh)))
    if mesh.has_custom_normals:
        facts.append(sketch(arrays.read(mesh.corner_normals, "vector", 3)))
    if refine_modifier.find(obj):  # its store holds copies of these
        own, slots = obj.data, obj.data.attributes.get("material_index")
        facts += [
            uvs_of(own),
            sketch(arrays.read(slots.data if slots else (), "value", 1, np.int32)),
        ]
        if own.has_custom_normals:
            facts.append(sketch(arrays.read(own.corner_normals, "vector", 3)))
        if obj.vertex_groups:
            step = 1 + len(own.vertices) // _MOST_WEIGHED
            weights = [g.weight * (1 + g.group) for v in own.vertices[:][::step] for g in v.groups]
            facts.append(sketch(np.array(weights)))
    return digest(facts)


def uvs_of(mesh: Mesh) -> list[object]:
    return [sketch(arrays.read(layer.uv, "vector", 2)) for layer in mesh.uv_layers]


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
    yield _paint(mesh.color_attributes.get(colours.paint_name(mesh)))
    for name in _FLAGS:
        layer = mesh.attributes.get(name)
        items = layer.data if layer and layer.data_type == "BOOLEAN" else ()
        yield np.flatnonzero(arrays.read(items, "value", dtype=bool)).astype(np.int32)


def _paint(layer: Attribute | None) -> np.ndarray:
    if layer and layer.data_type == "BYTE_COLOR":
        return np.rint(colours.read_display(layer) * 255).astype(np.uint8)
    return arrays.read(layer.data if layer else (), "color", 4)
