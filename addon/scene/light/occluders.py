"""The visible scene as something to cast rays at."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import bpy
import numpy as np
from bpy.types import Depsgraph, Mesh, Object

from ...core.colour import to_display
from ...core.errors import KilnError
from ...core.light.surface import Occluders, Surface
from ...core.light.tracer import EmbreeTracer, Hits, Tracer
from .. import arrays, colours, lamps, materials
from . import surfaces

MOST_TRIANGLES = 50_000_000

_LARGEST_SAMPLED = 2048**2
_UNMOVED = np.eye(4, dtype=np.float32)


class BVHTracer:
    """Blender's own tree, one ray at a time: slow, but there on every platform."""

    name = "BVHTree"
    batch = 2**13

    def __init__(self, occluders: Occluders) -> None:
        from mathutils.bvhtree import BVHTree

        self.occluders = occluders
        vertices, triangles = occluders.vertices.tolist(), occluders.triangles.tolist()
        self._tree = BVHTree.FromPolygons(vertices, triangles, all_triangles=True)

    def blocked(
        self, origins: np.ndarray, directions: np.ndarray, limits: np.ndarray
    ) -> np.ndarray:
        hits = self._cast(origins, directions, limits)
        return np.array([hit[2] is not None for hit in hits], bool)

    def nearest(self, origins: np.ndarray, directions: np.ndarray, limits: np.ndarray) -> Hits:
        hits = [hit[2:] for hit in self._cast(origins, directions, limits)]
        index, distance = np.array(hits, np.float64).reshape(-1, 2).T  # None becomes NaN
        missed = np.isnan(index)
        return (
            np.where(missed, -1, index).astype(np.int32),
            np.where(missed, limits, distance).astype(np.float32),
        )

    def _cast(self, origins: np.ndarray, directions: np.ndarray, limits: np.ndarray) -> Any:
        return map(self._tree.ray_cast, origins.tolist(), directions.tolist(), limits.tolist())


def make_tracer(occluders: Occluders) -> Tracer:
    try:
        return EmbreeTracer(occluders, bpy.context.scene.render.threads)
    except ImportError:
        return BVHTracer(occluders)


@dataclass
class _Shape:
    """One evaluated mesh and each place where it stands."""

    vertices: np.ndarray
    triangles: np.ndarray
    albedo: np.ndarray | None
    matrices: list[np.ndarray] = field(default_factory=list)


def read_occluders(
    depsgraph: Depsgraph, anchor: np.ndarray, fresh: Mapping[Object, Surface], *, coloured: bool
) -> Occluders:
    """Every visible mesh and instance, but for those whose Ray Visibility has Shadow off.

    `fresh` are objects' surfaces that were just read from `depsgraph`. They lend their triangles.
    """
    shapes: dict[Any, _Shape] = {}
    textures: dict[Any, np.ndarray] = {}
    total = 0
    for item in depsgraph.object_instances:
        obj = item.object
        # The surfaces of curves, text and metaballs come by as mesh instances.
        if obj.type != "MESH" or not lamps.is_shown(item, depsgraph) or not _casts(item):
            continue
        slots = [slot.material for slot in obj.material_slots] if coloured else []
        key = obj.data.as_pointer(), *slots
        if key not in shapes:
            shapes[key] = _Shape(
                arrays.positions(obj.data),
                _triangles(obj, None if item.is_instance else fresh.get(obj.original)),
                _albedo(obj.data, slots, textures) if coloured else None,
            )
        shapes[key].matrices.append(surfaces.from_anchor(item.matrix_world, anchor))
        total += len(shapes[key].triangles)
        if total > MOST_TRIANGLES:
            cause = f"more than {MOST_TRIANGLES:,} triangles would cast shadows"
            raise KilnError(depsgraph.scene.name, cause, "Hide some objects or instances")
    return _merged([shape for shape in shapes.values() if len(shape.triangles)])


def _triangles(obj: Object, surface: Surface | None) -> np.ndarray:
    if surface is None or surface.triangles is None:
        return surfaces.read_triangles(obj.data, _UNMOVED)
    triangles = surface.triangles
    if surface.vertices is not None:
        triangles = surface.vertices[triangles]
    mirrored = surfaces.mirrors(surfaces.from_anchor(obj.matrix_world, np.zeros(3)))
    return triangles[:, ::-1] if mirrored else triangles


def _casts(item: bpy.types.DepsgraphObjectInstance) -> bool:
    owner = item.parent if item.is_instance else item.object
    return item.object.visible_shadow and owner.visible_shadow


def _albedo(mesh: Mesh, slots: list[Any], textures: dict[Any, np.ndarray]) -> np.ndarray:
    """Each triangle's material colour times its mean paint, as display values."""
    palette = np.array([_mean_colour(m, textures) for m in slots or [None]], np.float32)
    used = arrays.read(mesh.loop_triangles, "material_index", dtype=np.int32)
    albedo = palette.take(used, axis=0, mode="clip")
    if layer := mesh.color_attributes.get(colours.paint_name(mesh)):
        paint = colours.read_display(layer)[:, :3]
        points = surfaces.read_triangles(mesh, _UNMOVED, corners=layer.domain == "CORNER")
        albedo *= sum(paint[corner] for corner in points.T) / 3
    return albedo.astype(np.float16)


def _mean_colour(material: bpy.types.Material | None, known: dict[Any, np.ndarray]) -> np.ndarray:
    """Display values. `known` keeps each image's mean from one call to the next."""
    shading = materials.read_shading(material and material.original)
    if "diffuse" not in shading.images:
        return to_display(np.array(shading.base_colour))
    image = shading.images["diffuse"].node.image
    if image not in known:
        pixels = arrays.pixels(image).reshape(-1, image.channels or 1)
        some = pixels[:: 1 + len(pixels) // _LARGEST_SAMPLED, :3] if len(pixels) else [[1]]
        mean = np.resize(np.mean(some, axis=0, dtype=np.float64), 3)
        known[image] = np.clip(to_display(mean) if image.is_float else mean, 0, 1)
    return known[image]


def _merged(shapes: list[_Shape]) -> Occluders:
    vertices, triangles, albedo, start = [], [], [], 0
    for shape in shapes:
        for matrix in shape.matrices:
            vertices.append(surfaces.placed(shape.vertices, matrix))
            wound = shape.triangles[:, ::-1] if surfaces.mirrors(matrix) else shape.triangles
            triangles.append(wound + np.int32(start) if start else wound)
            start += len(shape.vertices)
            if shape.albedo is not None:
                albedo.append(shape.albedo)
    colour = _stacked(albedo, np.float16)
    return Occluders(_stacked(vertices, np.float32), _stacked(triangles, np.int32), colour)


def _stacked(rows: list[np.ndarray], dtype: type) -> np.ndarray:
    """One array (n, 3). A lone one, which may be huge, is not copied."""
    if len(rows) == 1:
        return np.ascontiguousarray(rows[0], dtype)
    return np.concatenate([np.empty((0, 3), dtype), *rows])
