"""The visible scene as something to cast rays at."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from bpy.types import Depsgraph, DepsgraphObjectInstance, Mesh, Object

from ...core.colour import to_display
from ...core.errors import KilnError
from ...core.light.occluders import GLOWING, SEE_THROUGH, TEXTURED, Occluders
from ...core.light.surface import Surface
from .. import arrays, colours, lamps
from ..materials import LookCache, MeshLook, Shading
from . import linking, surfaces

MOST_TRIANGLES = 50_000_000

_UNMOVED = np.eye(4, dtype=np.float32)


@dataclass
class _Shape:
    """One evaluated mesh with its materials."""

    vertices: np.ndarray
    triangles: np.ndarray
    traits: np.ndarray
    tints: np.ndarray
    look: int


def casters(depsgraph: Depsgraph) -> Iterator[DepsgraphObjectInstance]:
    """Every mesh and instance that is shown, rendered, and has Ray Visibility > Shadow on."""
    unrendered = lamps.unrendered(depsgraph.scene)
    for item in depsgraph.object_instances:
        # The surfaces of curves, text and metaballs come by as mesh instances.
        if item.object.type == "MESH" and lamps.is_shown(item, depsgraph):
            owner = (item.parent or item.object).original
            pair = owner, item.object.original
            casts = all(obj.visible_shadow and not obj.hide_render for obj in pair)
            if casts and owner not in unrendered:
                yield item


def read_occluders(
    depsgraph: Depsgraph,
    anchor: np.ndarray,
    fresh: Mapping[Object, Surface],
    wanted: int,
) -> Occluders:
    """`wanted` are the traits to look for. Bounced light needs `TEXTURED`.

    `fresh` are objects' surfaces that were just read from `depsgraph`. They lend their triangles.
    """
    shapes: dict[tuple[Any, ...], _Shape] = {}
    looks: list[MeshLook] = []
    runs, names, aliases = [], [], []
    cache, total = LookCache(), 0
    for item in casters(depsgraph):
        obj, owner = item.object, (item.parent or item.object).original
        materials: list[Any] = [slot.material for slot in obj.material_slots]
        key = obj.data.as_pointer(), *materials
        if key not in shapes:
            triangles = _triangles(obj, None if item.is_instance else fresh.get(obj.original))
            shadings = [cache.shading(material) for material in materials or [None]]
            traits, tints = _materials(obj.data, len(triangles), shadings, wanted)
            shapes[key] = _Shape(arrays.positions(obj.data), triangles, traits, tints, len(looks))
            looks += [MeshLook(obj.data, materials, cache)] if traits.any() else []
        runs.append((shapes[key], surfaces.from_anchor(item.matrix_world, anchor)))
        names.append(owner.name)
        aliases.append(linking.names_of(obj.original, owner))
        total += len(shapes[key].triangles)
        if total > MOST_TRIANGLES:
            cause = f"more than {MOST_TRIANGLES:,} triangles would cast shadows"
            raise KilnError(depsgraph.scene.name, cause, "Hide some objects or instances")
    unblocking = {
        light.name: np.array([not blockers.admits(own) for own in aliases], bool)
        for light, lamp in lamps.shining(depsgraph)
        if (blockers := linking.read(lamp.light_linking.blocker_collection))
    }
    return _merged(runs, names, looks, unblocking)


def _triangles(obj: Object, surface: Surface | None) -> np.ndarray:
    if surface is None or not len(surface.triangles):
        return surfaces.read_triangles(obj.data, _UNMOVED)
    triangles = surface.triangles
    if surface.vertices is not None:
        triangles = surface.vertices[triangles]
    mirrored = surfaces.mirrors(surfaces.from_anchor(obj.matrix_world, np.zeros(3)))
    return triangles[:, ::-1] if mirrored else triangles


def _materials(
    mesh: Mesh, count: int, shadings: list[Shading], wanted: int
) -> tuple[np.ndarray, np.ndarray]:
    """The traits and tints of a mesh's `count` triangles."""
    kinds = [
        TEXTURED * bool(own.base.lookups) + SEE_THROUGH * (not own.is_opaque) + GLOWING * own.glows
        for own in shadings
    ]
    traits, tints = np.array(kinds, np.uint8) & wanted, np.empty((0, 3), np.float16)
    used = np.zeros(count, np.int8)
    if len(shadings) > 1 and (traits.any() or wanted & TEXTURED):
        used = arrays.read(mesh.loop_triangles, "material_index", dtype=np.int32)
    if wanted & TEXTURED:
        plain = [(1, 1, 1) if own.base.lookups else own.base.rgb for own in shadings]
        tints = to_display(np.array(plain, np.float32)).take(used, axis=0, mode="clip")
        if layer := mesh.color_attributes.get(colours.paint_name(mesh)):
            paint = colours.read_display(layer)[:, :3]
            points = surfaces.read_triangles(mesh, _UNMOVED, corners=layer.domain == "CORNER")
            tints *= sum(paint[corner] for corner in points.T) / 3
    return traits.take(used, mode="clip"), tints.astype(np.float16)


def _merged(
    runs: list[tuple[_Shape, np.ndarray]],
    names: list[str],
    looks: list[MeshLook],
    unblocking: dict[str, np.ndarray],
) -> Occluders:
    vertices, triangles, mirrored, start = [], [], [], 0
    for shape, matrix in runs:
        vertices.append(surfaces.placed(shape.vertices, matrix))
        mirrored.append(surfaces.mirrors(matrix))
        wound = shape.triangles[:, ::-1] if mirrored[-1] else shape.triangles
        triangles.append(wound + np.int32(start) if start else wound)
        start += len(shape.vertices)
    return Occluders(
        _stacked(vertices, np.float32),
        _stacked(triangles, np.int32),
        np.concatenate([np.empty(0, np.uint8), *(shape.traits for shape, _ in runs)]),
        _stacked([shape.tints for shape, _ in runs], np.float16),
        names,
        np.cumsum([0, *map(len, triangles)])[:-1],
        np.array(mirrored, bool),
        np.array([shape.look for shape, _ in runs], np.int32),
        looks,
        unblocking,
    )


def _stacked(rows: list[np.ndarray], dtype: type) -> np.ndarray:
    """One array (n, 3). A lone one, which may be huge, is not copied."""
    if len(rows) == 1:
        return np.ascontiguousarray(rows[0], dtype)
    return np.concatenate([np.empty((0, 3), dtype), *rows])
