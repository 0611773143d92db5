"""Blender collections as numpy arrays."""

from typing import Any

import bpy
import numpy as np
from bpy.types import Mesh
from numpy.typing import DTypeLike

Items = Any
"""A `bpy_prop_collection`. The stubs give each a class of its own."""
Matrix = Any
"""A `mathutils.Matrix`, which the stubs do not know as an array."""

_UNSIGNED = {"loops", "loop_start", "loop_total", "material_index", "vertex_index", "vertices"}


def read(items: Items, name: str, width: int = 1, dtype: DTypeLike = np.float32) -> np.ndarray:
    """One property of every item: shape (n,) or (n, width). Only Blender's own dtype is fast."""
    values = np.empty(len(items) * width, dtype)
    if len(values):
        items.foreach_get(name, _as_declared(name, values))
    return values.reshape(-1, width) if width > 1 else values


def write(items: Items, name: str, values: np.ndarray, dtype: DTypeLike = np.float32) -> None:
    if values.size:
        items.foreach_set(name, _as_declared(name, np.ascontiguousarray(values, dtype).ravel()))


def _as_declared(name: str, values: np.ndarray) -> np.ndarray:
    """Where the sign differs from the property's, Blender copies through a Python int for each."""
    return values.view(np.uint32) if name in _UNSIGNED and values.dtype == np.int32 else values


def read_matrices(items: Items, name: str) -> np.ndarray:
    """A 4x4 matrix property of every item, as float64 (n, 4, 4) in mathutils' row order."""
    return read(items, name, 16).reshape(-1, 4, 4).transpose(0, 2, 1).astype(np.float64)


def matrix(value: Matrix) -> np.ndarray:
    """A mathutils matrix as float64, which Blender 5 would give as float32."""
    return np.array(value, np.float64)


def positions(mesh: Mesh) -> np.ndarray:
    """Vertex positions, float32 (n, 3)."""
    return _attribute(mesh, "position", "vector", 3, np.float32)


def corner_vertices(mesh: Mesh) -> np.ndarray:
    """The vertex of each face corner, int32."""
    return _attribute(mesh, ".corner_vert", "value", 1, np.int32)


def triangle_corners(mesh: Mesh) -> np.ndarray:
    """The three face corners of each triangle that Blender draws, int32 (n, 3)."""
    return read(mesh.loop_triangles, "loops", 3, np.int32)


def same_topology(a: Mesh, b: Mesh) -> bool:
    """As far as their counts tell."""
    return (len(a.vertices), len(a.loops)) == (len(b.vertices), len(b.loops))


def pixels(image: bpy.types.Image) -> np.ndarray:
    """float32 (height, width, channels), bottom row first. Empty where the file is missing."""
    values = np.empty((*image.size[:][::-1], image.channels), np.float32)
    if values.size:
        image.pixels.foreach_get(values.ravel())
    return values


def _attribute(mesh: Mesh, name: str, field: str, width: int, dtype: DTypeLike) -> np.ndarray:
    attribute = mesh.attributes.get(name)  # an empty mesh has none
    return read(attribute.data if attribute else (), field, width, dtype)
