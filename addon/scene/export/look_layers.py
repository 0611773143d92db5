"""Changing the UVs and colours of a geometry where one material lies."""

from dataclasses import replace

import numpy as np

from ...core.model.geometry import Geometry, Layer, corner_layer
from ..materials.signals import Placement

Moves = tuple[tuple[int, Placement], ...]
"""For each textured slot, where its images lie."""


def at_corners(geometry: Geometry, layer: Layer) -> np.ndarray:
    """(triangles, 3, channels)."""
    return layer.values[geometry.triangles if layer.index is None else layer.index]


def with_values(geometry: Geometry, layer: Layer, slot: int, values: np.ndarray | float) -> Layer:
    """`layer`, with other values at the corners of one slot's triangles."""
    changed = at_corners(geometry, layer)
    changed[geometry.slots == slot] = values
    corners = np.arange(geometry.triangles.size).reshape(-1, 3)
    flat, vertices = changed.reshape(corners.size, -1), geometry.triangles.ravel()
    return corner_layer(layer.name, flat, vertices, corners, len(geometry.positions))


def uv_sets(geometry: Geometry) -> list[Layer]:
    """At least one. Without UVs, Blender shows the first pixel of each image."""
    return [*geometry.uvs] or [Layer("UVMap", np.zeros((len(geometry.positions), 2), np.float32))]


def with_placements(geometry: Geometry, moves: Moves) -> Geometry:
    """With what Mapping nodes do to the UVs done to them, as no runtime has such nodes."""
    uvs = uv_sets(geometry)
    names = [layer.name for layer in uvs]
    numbered = {
        (slot, names.index(place.uv_map) if place.uv_map in names else 0): place
        for slot, place in reversed(moves)
    }
    for (slot, number), place in numbered.items():
        if not place.is_plain:
            moved = place.moved(at_corners(geometry, uvs[number])[geometry.slots == slot])
            uvs[number] = with_values(geometry, uvs[number], slot, moved)
    return replace(geometry, uvs=uvs) if moves and uvs != geometry.uvs else geometry


def is_tinted(geometry: Geometry, slot: int) -> bool:
    """Whether the first colour set is anything but white on a slot's triangles."""
    layer = geometry.colours[0]
    index = geometry.triangles if layer.index is None else layer.index
    return bool((layer.values[:, :3] < 0.99).any(axis=1)[index[geometry.slots == slot]].any())
