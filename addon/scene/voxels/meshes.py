"""Surfaces to Blender meshes, and back."""

from typing import Any

import bpy
import numpy as np
from bpy.types import Mesh
from numpy.typing import DTypeLike

from ...core.voxels.splice import with_room
from ...core.voxels.surface import NORMAL, PAINT, POSITION, UV, Surface
from .. import arrays
from ..compat.custom_normals import set_corner_normals

_CHUNK, _UV_MAP = ".gamekiln_chunk", "UVMap"


def new_mesh(name: str, surface: Surface | None) -> Mesh:
    mesh = bpy.data.meshes.new(name)
    if surface is not None:
        fill_mesh(mesh, surface)
    return mesh


def fill_mesh(mesh: Mesh, surface: Surface) -> None:
    """Replace a mesh's geometry. `surface` gives up each layer as it is copied, to save memory."""
    mesh.clear_geometry()
    _write_faces(mesh, surface)
    if UV in surface.corners:
        uvs = _at_corners(mesh, surface, surface.corners.pop(UV))
        arrays.write(_layer(mesh, _UV_MAP, "FLOAT2", "CORNER"), "vector", uvs)
        mesh.uv_layers.active_index = 0
        mesh.uv_layers[0].active_render = True
        _write_colours(mesh, surface)
    if NORMAL in surface.corners:
        set_corner_normals(mesh, surface.corners.pop(NORMAL))
    else:
        mesh.shade_flat()
    mesh.update()


def read_surface(mesh: Mesh, like: Surface) -> Surface | None:
    """The layers of `like` from a mesh that `new_mesh` made, or None if it has lost any."""
    count, sides = len(mesh.polygons), like.faces.shape[1]
    found: Any = mesh.attributes
    colours = {*like.points, *like.corners} - {POSITION, UV, NORMAL}
    domain = "CORNER" if PAINT in like.corners else "POINT"
    if (
        len(mesh.loops) != count * sides
        or any(name not in found for name in (_CHUNK, *[_UV_MAP] * (UV in like.corners), *colours))
        or any(found[name].domain != domain for name in colours)
    ):
        return None
    faces = _read(found[".corner_vert"].data, "value", (count, sides), np.int32)
    chunks = _read(found[_CHUNK].data, "value", (count,), np.int32)
    slots = np.zeros(count, np.int32)
    if "material_index" in found:
        slots = _read(found["material_index"].data, "value", (count,), np.int32)
    points = {POSITION: _read(found["position"].data, "vector", (len(mesh.vertices), 3))}
    surface = Surface(faces, slots, points, {}, chunks)
    for name in colours:
        if domain == "POINT":
            points[name] = _read(found[name].data, "color", (len(mesh.vertices), 4))
        elif name == PAINT:
            surface.corners[name] = _read(found[name].data, "color", (count, sides, 4))
        else:
            points[name] = with_room((len(mesh.vertices), 4), np.float32)
            points[name][faces] = _read(found[name].data, "color", (count, sides, 4))
    if UV in like.corners:
        surface.corners[UV] = _read(found[_UV_MAP].data, "vector", (count, sides, 2))
    if NORMAL in like.corners:
        stored = found.get("custom_normal")
        normals = (
            stored.data if stored and stored.data_type == "FLOAT_VECTOR" else mesh.corner_normals
        )
        surface.corners[NORMAL] = _read(normals, "vector", (count, sides, 3))
    if like.edges is not None:
        surface.edges = _read(found[".edge_verts"].data, "value", (len(mesh.edges), 2), np.int32)
        surface.face_edges = _read(found[".corner_edge"].data, "value", (count, sides), np.int32)
    return surface


def _read(
    items: arrays.Items, name: str, shape: tuple[int, ...], dtype: DTypeLike = np.float32
) -> np.ndarray:
    """As `arrays.read`, into an array that has room to grow."""
    values = with_room(shape, dtype)
    items.foreach_get(name, values.ravel())
    return values


def _layer(mesh: Mesh, name: str, kind: str, domain: str) -> arrays.Items:
    return (mesh.attributes.get(name) or mesh.attributes.new(name, kind, domain)).data


def _at_corners(mesh: Mesh, surface: Surface, values: np.ndarray) -> np.ndarray:
    """`values` without the fourth corners of the triangles among quads."""
    if len(mesh.loops) == surface.faces.size:
        return values
    return values[surface.faces != np.roll(surface.faces, 1, axis=1)]


def _write_faces(mesh: Mesh, surface: Surface) -> None:
    count, sides = surface.faces.shape
    sizes = np.full(count, sides, np.int32)
    if surface.edges is None:
        sizes -= surface.faces[:, -1] == surface.faces[:, -2]
    mesh.vertices.add(len(surface.points[POSITION]))
    mesh.loops.add(int(sizes.sum()))
    mesh.polygons.add(count)
    arrays.write(mesh.attributes["position"].data, "vector", surface.points.pop(POSITION))
    vertices = _at_corners(mesh, surface, surface.faces)
    arrays.write(mesh.attributes[".corner_vert"].data, "value", vertices, np.int32)
    arrays.write(mesh.polygons, "loop_start", np.cumsum(sizes, dtype=np.int32) - sizes, np.int32)
    if surface.edges is None or surface.face_edges is None:
        mesh.update(calc_edges=True)
    else:
        mesh.edges.add(len(surface.edges))
        arrays.write(mesh.attributes[".edge_verts"].data, "value", surface.edges, np.int32)
        arrays.write(mesh.attributes[".corner_edge"].data, "value", surface.face_edges, np.int32)
    if surface.slots.any():
        slots = _layer(mesh, "material_index", "INT", "FACE")
        arrays.write(slots, "value", surface.slots, np.int32)
    if surface.chunks is not None:
        arrays.write(_layer(mesh, _CHUNK, "INT", "FACE"), "value", surface.chunks, np.int32)


def _write_colours(mesh: Mesh, surface: Surface) -> None:
    # Blender lists vertex colours before corner colours. In one domain, the paint stays first.
    domain = "CORNER" if PAINT in surface.corners else "POINT"
    for name in dict.fromkeys([PAINT, *surface.points]):
        colours = surface.corners.pop(name) if name in surface.corners else surface.points.pop(name)
        if domain == "CORNER":
            spread = colours.take(surface.faces, axis=0) if colours.ndim == 2 else colours
            colours = _at_corners(mesh, surface, spread)
        arrays.write(_layer(mesh, name, "FLOAT_COLOR", domain), "color", colours)
    mesh.color_attributes.active_color_name = mesh.color_attributes.default_color_name = PAINT
