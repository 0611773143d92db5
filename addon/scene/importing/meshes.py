"""A geometry as a mesh, with its weights and shape keys."""

from typing import Any

import bpy  # isort: skip  # the bpy module must be loaded before bmesh
import bmesh
import numpy as np
from bpy.types import Mesh, Object, ShapeKey

from ...core import colour
from ...core.model import weights as skin_weights
from ...core.model.geometry import Geometry, Layer
from ...core.model.weights import Weights
from ...core.transforms import unit
from .. import arrays, colours
from ..compat.custom_normals import set_corner_normals

MOST_UV_MAPS = 8

_SAME_WAY = 0.99996  # the cosine of half a degree
_MANY_CORNERS = 1_000_000
_SLIDER = -10, 10  # the widest that Blender allows


def new_mesh(geometry: Geometry, weights: Weights | None) -> Mesh:
    """A weight's joint is the number of its vertex group."""
    mesh = bpy.data.meshes.new(geometry.name)
    mesh.vertices.add(len(geometry.positions))
    if not len(geometry.positions):
        return mesh
    arrays.write(mesh.attributes["position"].data, "vector", geometry.positions)
    if weights and len(weights.joint):
        _write_weights(mesh, skin_weights.merged(weights))
    _write_faces(mesh, geometry)
    if len(geometry.triangles):
        _write_normals(mesh, geometry, deforms=bool(weights or geometry.morphs))
        for uvs in geometry.uvs[:MOST_UV_MAPS]:
            layer: Any = mesh.attributes.new(uvs.name, "FLOAT2", "CORNER")
            arrays.write(layer.data, "vector", _at_corners(geometry, uvs))
        if geometry.uvs:
            mesh.uv_layers.active_index = 0
            mesh.uv_layers[0].active_render = True
        _write_colours(mesh, geometry)
    return mesh


def add_shape_keys(obj: Object, geometry: Geometry, values: np.ndarray) -> dict[int, ShapeKey]:
    """`values` has each track's weight at rest, its least and its most. Returns them by track."""
    blocks = {}
    if geometry.morphs:
        obj.shape_key_add(name="Basis")
    for morph in geometry.morphs:
        block = blocks[morph.track] = obj.shape_key_add(name=morph.name, from_mix=False)
        arrays.write(block.points, "co", morph.positions)
        block.slider_min, block.slider_max = values[morph.track, 1:].clip(*_SLIDER)
        block.value = values[morph.track, 0]
    return blocks


def _corners(geometry: Geometry, of_triangles: np.ndarray) -> np.ndarray:
    flat = of_triangles.ravel()
    return flat.take(geometry.polygons.corners) if geometry.polygons else flat


def _at_corners(geometry: Geometry, layer: Layer) -> np.ndarray:
    return layer.values.take(_corners(geometry, geometry.index_of(layer)), axis=0)


def _starts(geometry: Geometry) -> np.ndarray:
    """Each face's first corner."""
    if geometry.polygons is None:
        return np.arange(0, geometry.triangles.size, 3, dtype=np.int32)
    return np.cumsum(geometry.polygons.sizes) - geometry.polygons.sizes


def _write_weights(mesh: Mesh, weights: Weights) -> None:
    """Through BMesh, which is fastest, and before there are faces for it to copy."""
    shape = bmesh.new()
    shape.from_mesh(mesh)
    layer = shape.verts.layers.deform.new()
    groups = [vertex[layer] for vertex in shape.verts]
    columns = weights.vertex.tolist(), weights.joint.tolist(), weights.weight.tolist()
    for vertex, joint, weight in zip(*columns, strict=True):
        groups[vertex][joint] = weight
    shape.to_mesh(mesh)
    shape.free()


def _write_faces(mesh: Mesh, geometry: Geometry) -> None:
    if geometry.lines is not None:
        lines = np.unique(np.sort(geometry.lines, axis=1), axis=0)
        lines = lines[lines[:, 0] != lines[:, 1]]
        mesh.edges.add(len(lines))
        arrays.write(mesh.edges, "vertices", lines, np.int32)
    if len(geometry.triangles):
        vertices, starts = _corners(geometry, geometry.triangles), _starts(geometry)
        mesh.loops.add(len(vertices))
        mesh.polygons.add(len(starts))
        arrays.write(mesh.attributes[".corner_vert"].data, "value", vertices, np.int32)
        arrays.write(mesh.polygons, "loop_start", starts, np.int32)
        if geometry.slots.any():
            slots: Any = mesh.attributes.new("material_index", "INT", "FACE")
            first_triangles = starts - 2 * np.arange(len(starts))
            arrays.write(slots.data, "value", geometry.slots[first_triangles], np.int32)
    mesh.update(calc_edges=True)


def _write_normals(mesh: Mesh, geometry: Geometry, *, deforms: bool) -> None:
    """Custom normals, but only where smooth and flat faces do not give the same."""

    def agree(own: np.ndarray, given: np.ndarray) -> np.ndarray:
        return np.einsum("ij,ij->i", own, given) >= _SAME_WAY * np.einsum("ij,ij->i", given, given)

    normals = Layer("", unit(geometry.normals.values), geometry.normals.index)
    mesh.shade_smooth()
    by_vertex = normals.index is None
    if by_vertex and agree(arrays.read(mesh.vertex_normals, "vector", 3), normals.values).all():
        return
    given, starts = _at_corners(geometry, normals), _starts(geometry)
    if not by_vertex or len(given) < _MANY_CORNERS:
        of_faces = arrays.read(mesh.polygon_normals, "vector", 3)
        of_faces = np.repeat(of_faces, np.diff(starts, append=len(given)), axis=0)
        if (flat := np.logical_and.reduceat(agree(of_faces, given), starts)).all():
            mesh.shade_flat()
            return
        if not by_vertex:
            sharp: Any = mesh.attributes.new("sharp_face", "BOOLEAN", "FACE")
            arrays.write(sharp.data, "value", flat, bool)
            if agree(arrays.read(mesh.corner_normals, "vector", 3), given).all():
                return
            mesh.shade_smooth()
    if len(given) >= _MANY_CORNERS and not deforms:  # far faster, but these do not bend with it
        set_corner_normals(mesh, given)
    elif by_vertex:
        mesh.normals_split_custom_set_from_vertices(normals.values.tolist())
    else:
        mesh.normals_split_custom_set(given.tolist())


def _write_colours(mesh: Mesh, geometry: Geometry) -> None:
    names = []
    for layer in geometry.colours:
        domain = "POINT" if layer.index is None else "CORNER"
        if layer.name == colours.LIT:
            display = layer.values if layer.index is None else _at_corners(geometry, layer)
            colours.write_lit(mesh, display, domain, "FLOAT")
            names.append(layer.name)
            continue
        values = layer.values.clip(0, 1e6)
        values[:, :3] = colour.to_linear(values[:, :3])
        if layer.index is not None:
            values = _at_corners(geometry, Layer("", values, layer.index))
        attribute: Any = mesh.attributes.new(layer.name, "FLOAT_COLOR", domain)
        names.append(attribute.name)
        arrays.write(attribute.data, "color", values)
    if paint := [name for name in names if name != colours.LIT] or names:
        mesh.color_attributes.active_color_name = paint[0]
        mesh.color_attributes.default_color_name = paint[0]
        colours.activate_lit(mesh)
