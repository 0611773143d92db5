"""A mesh that is to become blocks: its triangles, and its colour near any point."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import bpy
import numpy as np
from mathutils.bvhtree import BVHTree

from ...core import colour
from ...core.transforms import transform_points
from .. import arrays
from ..colours import paint_name
from ..materials import base_of


@dataclass(frozen=True)
class Skin:
    """One material: linear RGB, or an image with the UVs of every triangle's corners."""

    colour: tuple[float, ...]
    pixels: np.ndarray | None = None
    linear: bool = True
    uvs: np.ndarray | None = None

    def at(self, triangles: np.ndarray, weights: np.ndarray) -> np.ndarray:
        if self.pixels is None or self.uvs is None:
            return np.array(self.colour)
        height, width, _ = self.pixels.shape
        uv = np.nan_to_num(_mixed(self.uvs[triangles], weights), posinf=0, neginf=0) % 1
        x, y = (uv * (width, height)).astype(int).T
        texels = self.pixels[y % height, x % width]
        return texels if self.linear else colour.to_linear(texels)


@dataclass(frozen=True)
class Original:
    points: np.ndarray
    """In world space, measured in blocks."""
    triangles: np.ndarray
    slots: np.ndarray
    skins: list[Skin]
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
        slots = np.minimum(self.slots[nearest], len(self.skins) - 1)
        rgb = np.ones((len(blocks), 3))
        for slot, skin in enumerate(self.skins):
            rgb[slots == slot] = skin.at(nearest[slots == slot], weights[slots == slot])
        return rgb if self.paint is None else rgb * _mixed(self.paint[nearest], weights)

    @cached_property
    def _tree(self) -> Any:
        points = self.points - self.points.min(axis=0)
        return BVHTree.FromPolygons(points.tolist(), self.triangles.tolist(), all_triangles=True)


def read_original(context: Any, obj: bpy.types.Object, size: float, *, colours: bool) -> Original:
    """The object as evaluated, for blocks that are `size` wide."""
    evaluated = obj.evaluated_get(context.evaluated_depsgraph_get())
    mesh: Any = evaluated.to_mesh()
    try:
        points = transform_points(arrays.matrix(evaluated.matrix_world), arrays.positions(mesh))
        corners = arrays.triangle_corners(mesh)
        triangles = arrays.corner_vertices(mesh)[corners]
        slots = arrays.read(mesh.loop_triangles, "material_index", dtype=np.int32)
        materials = [slot.material and slot.material.original for slot in evaluated.material_slots]
        layer = mesh.color_attributes.get(paint_name(mesh))
        if not colours or not (any(materials) or layer):
            return Original(points / size, triangles, slots, [])
        paint = None
        if layer:
            rgb = arrays.read(layer.data, "color", 4)[:, :3]
            paint = rgb[triangles if layer.domain == "POINT" else corners]
        uvs = next((uv for uv in mesh.uv_layers if uv.active_render), None)
        uvs = uvs and arrays.read(uvs.uv, "vector", 2)[corners]
        skins = [_skin(material, uvs) for material in materials or [None]]
        return Original(points / size, triangles, slots, skins, paint)
    finally:
        evaluated.to_mesh_clear()


def _skin(material: Any, uvs: np.ndarray | None) -> Skin:
    base = base_of(material)
    image = base.texture and base.texture.image
    if image is None or uvs is None or not all(image.size):
        return Skin(base.colour)
    width, height = image.size
    pixels = np.empty((height, width, image.channels), np.float32)
    image.pixels.foreach_get(pixels.ravel())
    rgb = pixels[:, :, : 3 if image.channels >= 3 else 1]
    return Skin(base.colour, rgb, image.is_float or image.colorspace_settings.is_data, uvs)


def _barycentric(corners: np.ndarray, places: np.ndarray) -> np.ndarray:
    """The weights of each triangle's corners at a place on it: the opposite areas."""
    spokes = corners - places[:, None]
    areas = np.linalg.norm(np.cross(spokes[:, [1, 2, 0]], spokes[:, [2, 0, 1]]), axis=2) + 1e-30
    return areas / areas.sum(axis=1, keepdims=True)


def _mixed(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    return np.einsum("nck,nc->nk", values, weights)
