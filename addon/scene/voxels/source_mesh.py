"""A mesh that is to become blocks: its triangles, and its colour near any point."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from bpy.types import Context, Object
from mathutils.bvhtree import BVHTree

from ...core.transforms import transform_points
from .. import arrays
from ..colours import paint_name
from ..materials import LookCache, MeshLook


@dataclass(frozen=True)
class SourceMesh:
    points: np.ndarray
    """In world space, measured in blocks."""
    triangles: np.ndarray
    look: MeshLook | None
    """None if the mesh has no colours of its own."""

    def colours_at(self, blocks: np.ndarray) -> np.ndarray:
        """Linear RGB where the mesh is nearest to the centre of each of `blocks`, (n, 3)."""
        assert self.look is not None
        start, find = self.points.min(axis=0), self._tree.find_nearest
        found: list[Any] = [find(centre) for centre in (blocks + 0.5 - start).tolist()]
        nearest = np.array([hit[2] for hit in found])
        places = np.array([hit[0][:] for hit in found]) + start
        weights = _barycentric(self.points[self.triangles[nearest]], places)
        glow = self.look.emission(nearest, weights)
        return np.minimum(self.look.colour(nearest, weights) + glow, 1)

    @cached_property
    def _tree(self) -> BVHTree:
        points = self.points - self.points.min(axis=0)
        return BVHTree.FromPolygons(points.tolist(), self.triangles.tolist(), all_triangles=True)


def read_source_mesh(context: Context, obj: Object, size: float, *, colours: bool) -> SourceMesh:
    """The object as evaluated, for blocks that are `size` wide."""
    evaluated = obj.evaluated_get(context.evaluated_depsgraph_get())
    mesh = evaluated.to_mesh()
    assert mesh is not None
    try:
        points = transform_points(arrays.matrix(evaluated.matrix_world), arrays.positions(mesh))
        triangles = arrays.corner_vertices(mesh)[arrays.triangle_corners(mesh)]
        materials = [slot.material for slot in evaluated.material_slots]
        coloured = colours and (any(materials) or paint_name(mesh))
        look = MeshLook(mesh, materials, LookCache(smooth=False)) if coloured else None
        return SourceMesh(points / size, triangles, look)
    finally:
        evaluated.to_mesh_clear()


def longest_side(context: Context, objects: Sequence[Object]) -> float:
    """Of the box around the objects, as evaluated."""
    depsgraph = context.evaluated_depsgraph_get()
    shown = [obj.evaluated_get(depsgraph) for obj in objects]
    boxes = [transform_points(arrays.matrix(o.matrix_world), np.array(o.bound_box)) for o in shown]
    return float(np.ptp(np.concatenate(boxes), axis=0).max())


def fingerprint(obj: Object) -> tuple[object, ...]:
    """What tells that a mesh has another shape or place, without evaluating it."""
    modifiers = [
        getattr(modifier, item.identifier)
        for modifier in obj.modifiers
        for item in modifier.bl_rna.properties
        if item.type in ("BOOLEAN", "INT", "FLOAT") and not item.is_readonly
        if item.identifier not in ("show_expanded", "is_active")
        and not getattr(item, "is_array", 0)
    ]
    place = arrays.matrix(obj.matrix_world).round(5) + 0.0
    return zlib.crc32(arrays.positions(obj.data).tobytes()), place.tolist(), modifiers


def _barycentric(corners: np.ndarray, places: np.ndarray) -> np.ndarray:
    """The weights of each triangle's corners at a place on it: the opposite areas."""
    spokes = corners - places[:, None]
    areas = np.linalg.norm(np.cross(spokes[:, [1, 2, 0]], spokes[:, [2, 0, 1]]), axis=2) + 1e-30
    return areas / areas.sum(axis=1, keepdims=True)
