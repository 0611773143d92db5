"""Putting finished surfaces in the scene, as new objects or in place of earlier ones.

One surface is one object, which keeps the settings. Several are the children of an Empty that does.
"""

from typing import Any

import bpy
import numpy as np
from bpy.types import Context, Mesh, Object, Scene

from ...core.report import Report
from ...core.voxels.patches import weight_names
from ...scene import arrays
from ...scene.voxels.materials import Look, ready_material
from ...scene.voxels.meshes import new_mesh
from ...settings import voxels as settings
from ...settings.properties import write_options
from . import replacement, slots
from .sources import Result

_MARKER = "Player Start"


def place(
    context: Context, result: Result, report: Report, root: Object | None = None
) -> list[Any]:
    """Make or renew the objects of `result`. The one with the settings comes first."""
    parts = {child.gamekiln_blocks.part: child for child in parts_of(root)}
    earlier = [root, *parts.values()] if root else []
    chosen = {name: own for obj in earlier for name, own in slots.read(obj).replaced.items()}
    materials = _materials(context.scene, result) if result.pieces else {}
    single = len(result.pieces) == 1 and not result.pieces[0].name
    if not result.pieces and root is not None and root.type == "MESH":
        single = True
    size = result.options.block_size

    def fill(obj: Object | None, name: str, piece: Any) -> Any:
        own = slots.read(obj) if obj else slots.Changes(chosen)
        # With no faces a mesh stays a mesh, and so keeps its modifiers for the next try.
        mesh = new_mesh(name, piece.surface) if piece else bpy.data.meshes.new(name)
        obj = _with_mesh(obj, mesh)
        slots.write(obj, materials, own)
        return obj

    old = root
    if old is not None and (old.type == "MESH") != single:
        root = None
    if single:
        root = fill(root, result.name, next(iter(result.pieces), None))
    elif root is None:
        root = bpy.data.objects.new(result.name, None)
    if old is None:
        active = context.collection
        linked = active.library or active.override_library
        (context.scene.collection if linked else active).objects.link(root)
    elif root != old:
        root.gamekiln_blocks.home = old.gamekiln_blocks.home
        replacement.replace(old, root, report)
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
    replacement.retire(list(parts.values()), root, report)
    return made


def select_only(context: Context, objects: list[Object]) -> None:
    layer = context.view_layer
    layer.update()
    for obj in list(layer.objects.selected):
        obj.select_set(False)
    shown = set(layer.objects)
    for obj in shown.intersection(objects):
        obj.select_set(True)
    if objects[0] in shown:
        layer.objects.active = objects[0]


def parts_of(root: Object | None) -> list[Any]:
    """The children that were made with `root`. Of a duplicated one, the first counts."""
    children = reversed(root.children) if root else ()
    return [child for child in children if child.gamekiln_blocks.part]


def _materials(scene: Scene, result: Result) -> dict[str, Any]:
    """The material of each slot, by its block type's name."""
    items = [] if result.palette.painted else scene.gamekiln_block_types
    own = {item.number: item.material for item in items if item.material}
    images = {item.number: item.image for item in items if item.image}
    options, palette = result.options, result.palette
    weights = weight_names(palette, options)
    look = Look(palette, weights, options.sky_light, options.block_size, images)
    return {k.name: own.get(k.number) or ready_material(k, look) for k in palette.materials}


def _with_mesh(obj: Object | None, mesh: Mesh) -> Any:
    """`obj` with `mesh` in place of its own, or a new object if there is none."""
    if obj is None:
        return bpy.data.objects.new(mesh.name, mesh)
    old, name = obj.data, obj.data.name
    obj.data = mesh
    if not old.users:
        bpy.data.meshes.remove(old)
        mesh.name = name
    return obj


def _keep_settings(root: Object, result: Result, home: np.ndarray) -> None:
    saved = root.gamekiln_blocks
    if root.location[:] == saved.home[:]:
        root.location = home
    saved.home, saved.source = home, result.source
    saved.filepath, saved.original = result.filepath, result.original
    write_options(result.options, getattr(saved, settings.OPTIONS[result.source][0]))


def _adopt(root: Object, child: Any, key: str, location: Any) -> Any:
    if child.parent != root:
        child.parent, child.location, child.gamekiln_blocks.part = root, location, key
        for collection in root.users_collection:
            collection.objects.link(child)
    elif child.location[:] == child.gamekiln_blocks.home[:]:
        child.location = location
    child.gamekiln_blocks.home = location
    return child


def _shift(obj: Object, by: np.ndarray) -> None:
    if obj.type == "MESH":
        points = arrays.positions(obj.data) + by
        arrays.write(obj.data.attributes["position"].data, "vector", points)
        obj.data.update()


def _new_marker(block_size: float) -> Any:
    marker = bpy.data.objects.new(_MARKER, None)
    marker.empty_display_type, marker.empty_display_size = "SINGLE_ARROW", 2 * block_size
    marker.show_in_front = True
    return marker
