"""A mesh that is to become blocks: its triangles, and its colour near any point."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from bpy.types import Context, Material, Mesh, Object
from mathutils.bvhtree import BVHTree

from ...core import colour
from ...core.images import sample_nearest
from ...core.transforms import transform_points
from .. import arrays
from ..colours import paint_name
from ..materials import read_shading


@dataclass(frozen=True)
class MaterialSampler:
    """One material: linear RGB, or an image with the UVs of every triangle's corners."""

    colour: tuple[float, ...]
    pixels: np.ndarray | None = None
    linear: bool = True
    uvs: np.ndarray | None = None
    wrap: str = "REPEAT"

    def at(self, triangles: np.ndarray, weights: np.ndarray) -> np.ndarray:
        if self.pixels is None or self.uvs is None:
            return np.array(self.colour)
        texels = sample_nearest(self.pixels, _mixed(self.uvs[triangles], weights), self.wrap)
        return texels if self.linear else colour.to_linear(texels)


@dataclass(frozen=True)
class SourceMesh:
    points: np.ndarray
    """In world space, measured in blocks."""
    triangles: np.ndarray
    slots: np.ndarray
    samplers: list[MaterialSampler]
    """One for each material slot; none if the mesh has no colours of its own."""
    paint: np.ndarray | None = None
    """Linear RGB at each corner of each triangle."""

    def colours_at(self, blocks: np.ndarray) -> np.ndarray:
        """Linear RGB where the mesh is nearest to the centre of each of `blocks`, (n, 3)."""
        start, find = self.points.min(axis=0), self._tree.find_nearest
        found = [find(centre) for centre in (blocks + 0.5 - start).tolist()]
        nearest = np.array([hit[2] for hit in found])
        places = np.array([hit[0][:] for hit in found]) + start
        weights = _barycentric(self.points[self.triangles[nearest]], places)
        slots = np.minimum(self.slots[nearest], len(self.samplers) - 1)
        rgb = np.ones((len(blocks), 3))
        for slot, sampler in enumerate(self.samplers):
            rgb[slots == slot] = sampler.at(nearest[slots == slot], weights[slots == slot])
        return rgb if self.paint is None else rgb * _mixed(self.paint[nearest], weights)

    @cached_property
    def _tree(self) -> Any:
        points = self.points - self.points.min(axis=0)
        return BVHTree.FromPolygons(points.tolist(), self.triangles.tolist(), all_triangles=True)


def read_source_mesh(context: Context, obj: Object, size: float, *, colours: bool) -> SourceMesh:
    """The object as evaluated, for blocks that are `size` wide."""
    evaluated = obj.evaluated_get(context.evaluated_depsgraph_get())
    mesh: Any = evaluated.to_mesh()
    try:
        points = transform_points(arrays.matrix(evaluated.matrix_world), arrays.positions(mesh))
        corners = arrays.triangle_corners(mesh)
        triangles = arrays.corner_vertices(mesh)[corners]
        slots = arrays.read(mesh.loop_triangles, "material_index", dtype=np.int32)
        materials: list[Material | None]
        materials = [slot.material and slot.material.original for slot in evaluated.material_slots]
        layer = mesh.color_attributes.get(paint_name(mesh))
        if not colours or not (any(materials) or layer):
            return SourceMesh(points / size, triangles, slots, [])
        paint = None
        if layer:
            rgb = arrays.read(layer.data, "color", 4)[:, :3]
            paint = rgb[triangles if layer.domain == "POINT" else corners]
        samplers = [_sampler(material, mesh, corners) for material in materials or [None]]
        return SourceMesh(points / size, triangles, slots, samplers, paint)
    finally:
        evaluated.to_mesh_clear()


def _sampler(material: Material | None, mesh: Mesh, corners: np.ndarray) -> MaterialSampler:
    shading = read_shading(material)
    found = shading.images.get("diffuse")
    if found is None or not mesh.uv_layers or not all(found.node.image.size):
        return MaterialSampler(shading.base_colour)
    image = found.node.image
    layer = max(mesh.uv_layers, key=lambda uv: (uv.name == found.uv_map, uv.active_render))
    rgb = arrays.pixels(image)[:, :, : 3 if image.channels >= 3 else 1]
    linear = image.is_float or image.colorspace_settings.is_data
    uvs = arrays.read(layer.uv, "vector", 2)[corners]
    return MaterialSampler(shading.base_colour, rgb, linear, uvs, found.node.extension)


def _barycentric(corners: np.ndarray, places: np.ndarray) -> np.ndarray:
    """The weights of each triangle's corners at a place on it: the opposite areas."""
    spokes = corners - places[:, None]
    areas = np.linalg.norm(np.cross(spokes[:, [1, 2, 0]], spokes[:, [2, 0, 1]]), axis=2) + 1e-30
    return areas / areas.sum(axis=1, keepdims=True)


def _mixed(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    return np.einsum("nck,nc->nk", values, weights)
