"""Putting finished surfaces in the scene, as new objects or in place of earlier ones.

One surface is one object, which keeps the settings. Several are the children of an Empty that does.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ...core.report import Report
from ...core.voxels.patches import weight_names
from ...core.voxels.surface import POSITION, Surface
from ...scene.voxels import objects, replacement, slots
from ...scene.voxels.materials import Look, ready_material
from ...scene.voxels.meshes import new_mesh
from ...settings import voxels as settings
from ...settings.properties import write_options
from .sources import Result

if TYPE_CHECKING:
    from bpy.types import Context, Material, Object, Scene


def place(
    context: Context, result: Result, report: Report, root: Object | None = None
) -> list[Object]:
    """Make or renew the objects of `result`. The one with the settings comes first."""
    parts = {child.gamekiln_blocks.part: child for child in objects.parts_of(root)}
    earlier = [root, *parts.values()] if root else []
    chosen = {name: own for obj in earlier for name, own in slots.read(obj).replaced.items()}
    materials = _materials(context.scene, result, earlier) if result.pieces else {}
    # With no faces a mesh stays a mesh, and so keeps its modifiers for the next try.
    was_mesh = root is not None and root.type == "MESH"
    single = [piece.name for piece in result.pieces] == [""] if result.pieces else was_mesh
    size = result.options.block_size
    # An object's location is float32. What that cannot hold of the anchor goes into the meshes.
    home = np.multiply(result.anchor, size)
    remainder = home - home.astype(np.float32)

    def fill(obj: Object | None, name: str, surface: Surface | None) -> Object:
        own = slots.read(obj) if obj else slots.Changes(chosen)
        if surface and remainder.any():
            surface.points[POSITION] += remainder
        obj = objects.with_mesh(obj, new_mesh(name, surface))
        slots.write(obj, materials, own)
        return obj

    old, root = root, root if was_mesh == single else None
    if single:
        root = fill(root, result.name, result.pieces[0].surface if result.pieces else None)
    elif root is None:
        root = objects.new_empty(result.name)
    if old is None:
        active = context.collection
        linked = active.library or active.override_library
        (context.scene.collection if linked else active).objects.link(root)
    elif root != old:
        root.gamekiln_blocks.home = old.gamekiln_blocks.home
        replacement.replace(old, root, report)
    _keep_settings(root, result, home)
    made = [root]
    for piece in [] if single else result.pieces:
        key = piece.name or "main"
        child = fill(parts.pop(key, None), f"{root.name} {piece.name}".strip(), piece.surface)
        made.append(objects.adopt(root, child, key, np.multiply(piece.offset, size)))
    if result.marker is not None:
        marker = parts.pop(objects.MARKER, None) or objects.new_marker(size)
        marker.location = result.marker * size + remainder
        made.append(objects.adopt(root, marker, objects.MARKER, marker.location))
    replacement.retire(list(parts.values()), root, report)
    return made


def _materials(scene: Scene, result: Result, earlier: list[Object]) -> dict[str, Material]:
    """The material of each slot, by its block type's name."""
    items = [] if result.palette.painted else scene.gamekiln_block_types
    own = {item.number: item.material for item in items if item.material}
    images = {item.number: item.image for item in items if item.image}
    options, palette = result.options, result.palette
    weights = weight_names(palette, options)
    look = Look(palette, weights, options.sky_light, options.block_size, images)
    worn = list({slot.material for obj in earlier for slot in obj.material_slots if slot.material})
    return {k.name: own.get(k.number) or ready_material(k, look, worn) for k in palette.materials}


def _keep_settings(root: Object, result: Result, home: np.ndarray) -> None:
    saved = root.gamekiln_blocks
    if root.location[:] == saved.home[:]:
        root.location = home
    saved.home, saved.source = home, result.source
    saved.filepath, saved.original = result.filepath, result.source_object
    write_options(result.options, getattr(saved, settings.OPTIONS[result.source][0]))
