"""Putting finished surfaces in the scene, as new objects or in place of earlier ones.

One surface is one object, which keeps the settings. Several are the children of an Empty that does.
"""

from collections.abc import Iterable
from typing import Any

import bpy
import numpy as np

from ...core.voxels.patches import weight_names
from ...scene import arrays
from ...scene.voxels.materials import Look, ready_material
from ...scene.voxels.meshes import new_mesh
from ...settings import voxels as settings
from ...settings.properties import write_options
from .sources import Result

_MARKER = "Player Start"
_PLACEMENT = (
    *("parent", "parent_type", "parent_bone", "matrix_parent_inverse", "location", "scale"),
    *("rotation_mode", "rotation_euler", "rotation_quaternion", "rotation_axis_angle"),
)


def place(context: Any, result: Result, root: Any = None) -> list[Any]:
    """Make or renew the objects of `result`. The one with the settings comes first."""
    parts = {child.gamekiln_blocks.part: child for child in parts_of(root)}
    chosen = _artists_materials([root, *parts.values()] if root else [])
    materials = _materials(context.scene, result) if result.pieces else {}
    single = len(result.pieces) == 1 and not result.pieces[0].name
    size = result.options.block_size

    def fill(obj: Any, name: str, piece: Any) -> Any:
        own = _artists_materials([obj]) if obj else chosen
        return _with_mesh(obj, new_mesh(name, piece.surface), materials, own)

    old = root
    if old is not None and (old.type == "MESH") != single:
        root = None
    if single:
        root = fill(root, result.name, result.pieces[0])
    elif root is None:
        root = bpy.data.objects.new(result.name, None)
    if old is None:
        active = context.collection
        linked = active.library or active.override_library
        (context.scene.collection if linked else active).objects.link(root)
    elif root != old:
        _succeed(old, root)
    # An object's location is float32. What that cannot hold of the anchor goes into the meshes.
    home = np.multiply(result.anchor, size)
    remainder = home - home.astype(np.float32)
    _keep_settings(root, result, home)
    made = [root]
    for piece in [] if single else result.pieces:
        key = piece.name or "main"
        child = fill(parts.pop(key, None), f"{root.name} {piece.name}".strip(), piece)
        made.append(_adopt(root, child, key, np.multiply(piece.offset, size)))
    if remainder.any():
        for obj in made:
            _shift(obj, remainder)
    if result.marker is not None:
        marker = parts.pop(_MARKER, None) or _new_marker(size)
        marker.location = result.marker * size + remainder
        made.append(_adopt(root, marker, _MARKER, marker.location))
    for leftover in parts.values():
        _delete(leftover)
    return made


def select_only(context: Any, objects: list[Any]) -> None:
    layer = context.view_layer
    layer.update()
    for obj in list(layer.objects.selected):
        obj.select_set(False)
    shown = set(layer.objects)
    for obj in shown.intersection(objects):
        obj.select_set(True)
    if objects[0] in shown:
        layer.objects.active = objects[0]


def parts_of(root: Any) -> list[Any]:
    """The children that were made with `root`. Of a duplicated one, the first counts."""
    children = reversed(root.children) if root else ()
    return [child for child in children if child.gamekiln_blocks.part]


def _materials(scene: Any, result: Result) -> dict[str, Any]:
    """The material of each slot, by its block type's name."""
    items = [] if result.palette.painted else scene.gamekiln_block_types
    own = {item.number: item.material for item in items if item.material}
    images = {item.number: item.image for item in items if item.image}
    options, palette = result.options, result.palette
    weights = weight_names(palette, options)
    look = Look(palette, weights, options.sky_light, options.block_size, images)
    return {k.name: own.get(k.number) or ready_material(k, look) for k in palette.materials}


def _artists_materials(objects: Iterable[Any]) -> dict[str, Any]:
    """The materials that were put in slots by hand since, by the block type's name."""
    return {
        made.name: slot.material
        for obj in objects
        for made, slot in zip(obj.gamekiln_blocks.slots, obj.material_slots, strict=False)
        if slot.material and slot.material.name != made.material
    }


def _with_mesh(obj: Any, mesh: Any, materials: dict[str, Any], chosen: dict[str, Any]) -> Any:
    """`obj` with `mesh` in place of its own, or a new object if there is none."""
    for name, material in materials.items():
        mesh.materials.append(chosen.get(name, material))
    if obj is None:
        obj = bpy.data.objects.new(mesh.name, mesh)
    else:
        old, name = obj.data, obj.data.name
        for added in old.materials[len(obj.gamekiln_blocks.slots) :]:
            mesh.materials.append(added)
        obj.data = mesh
        if not old.users:
            bpy.data.meshes.remove(old)
            mesh.name = name
    slots = obj.gamekiln_blocks.slots
    slots.clear()
    for name, material in materials.items():
        slot = slots.add()
        slot.name, slot.material = name, material.name
    return obj


def _succeed(old: Any, new: Any) -> None:
    """Give `new` the name, the place and the users of `old`, which is of another type."""
    for name in _PLACEMENT:
        setattr(new, name, getattr(old, name))
    new.gamekiln_blocks.home = old.gamekiln_blocks.home
    name = old.name
    old.user_remap(new)
    _delete(old)
    new.name = name


def _keep_settings(root: Any, result: Result, home: np.ndarray) -> None:
    saved = root.gamekiln_blocks
    if root.location[:] == saved.home[:]:
        root.location = home
    saved.home, saved.source = home, result.source
    saved.filepath, saved.original = result.filepath, result.original
    write_options(result.options, getattr(saved, settings.OPTIONS[result.source][0]))


def _adopt(root: Any, child: Any, key: str, location: Any) -> Any:
    if child.parent != root:
        child.parent, child.location, child.gamekiln_blocks.part = root, location, key
        for collection in root.users_collection:
            collection.objects.link(child)
    return child


def _shift(obj: Any, by: np.ndarray) -> None:
    if obj.type == "MESH":
        points = arrays.positions(obj.data) + by
        arrays.write(obj.data.attributes["position"].data, "vector", points)
        obj.data.update()


def _new_marker(block_size: float) -> Any:
    marker = bpy.data.objects.new(_MARKER, None)
    marker.empty_display_type, marker.empty_display_size = "SINGLE_ARROW", 2 * block_size
    marker.show_in_front = True
    return marker


def _delete(obj: Any) -> None:
    mesh = obj.data
    bpy.data.objects.remove(obj)
    if mesh is not None and not mesh.users:
        bpy.data.meshes.remove(mesh)
