"""Surfaces to Blender meshes."""

from typing import Any

import bpy
import numpy as np
from bpy.types import Mesh

from ...core.voxels.surface import NORMAL, PAINT, POSITION, UV, Surface
from .. import arrays
from ..compat.custom_normals import set_corner_normals


def new_mesh(name: str, surface: Surface | None) -> Mesh:
    """A mesh of `surface`, which gives up each layer as it is copied, to keep memory low."""
    mesh = bpy.data.meshes.new(name)
    if surface is None:
        return mesh
    _write_faces(mesh, surface)
    arrays.write(_layer(mesh, "UVMap", "FLOAT2", "CORNER"), "vector", surface.corners.pop(UV))
    mesh.uv_layers.active_index = 0
    mesh.uv_layers[0].active_render = True
    _write_colours(mesh, surface)
    if NORMAL in surface.corners:
        set_corner_normals(mesh, surface.corners.pop(NORMAL))
    else:
        mesh.shade_flat()
    mesh.update()
    return mesh


def _layer(mesh: Mesh, name: str, kind: str, domain: str) -> Any:
    return (mesh.attributes.get(name) or mesh.attributes.new(name, kind, domain)).data


def _write_faces(mesh: Mesh, surface: Surface) -> None:
    count, sides = surface.faces.shape
    mesh.vertices.add(len(surface.points[POSITION]))
    mesh.loops.add(count * sides)
    mesh.polygons.add(count)
    arrays.write(mesh.attributes["position"].data, "vector", surface.points.pop(POSITION))
    arrays.write(mesh.attributes[".corner_vert"].data, "value", surface.faces, np.int32)
    starts = np.arange(0, count * sides, sides, dtype=np.int32)
    arrays.write(mesh.polygons, "loop_start", starts, np.int32)
    if surface.edges is None or surface.face_edges is None:
        mesh.update(calc_edges=True)
    else:
        mesh.edges.add(len(surface.edges))
        arrays.write(mesh.attributes[".edge_verts"].data, "value", surface.edges, np.int32)
        arrays.write(mesh.attributes[".corner_edge"].data, "value", surface.face_edges, np.int32)
    if surface.slots.any():
        slots = _layer(mesh, "material_index", "INT", "FACE")
        arrays.write(slots, "value", surface.slots, np.int32)


def _write_colours(mesh: Mesh, surface: Surface) -> None:
    # Blender lists vertex colours before corner colours. In one domain, the paint stays first.
    domain = "CORNER" if PAINT in surface.corners else "POINT"
    paint = (surface.corners if domain == "CORNER" else surface.points).pop(PAINT)
    arrays.write(_layer(mesh, PAINT, "FLOAT_COLOR", domain), "color", paint)
    for name in list(surface.points):
        colours = surface.points.pop(name)
        if domain == "CORNER":
            colours = colours.take(surface.faces, axis=0)
        arrays.write(_layer(mesh, name, "FLOAT_COLOR", domain), "color", colours)
    mesh.color_attributes.active_color_name = mesh.color_attributes.default_color_name = PAINT
