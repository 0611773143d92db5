"""The objects of a voxel world: its root, and the parts that are the root's children."""

from collections import defaultdict
from contextlib import suppress

import bpy
import numpy as np
from bpy.types import Context, Mesh, Object

from ...core.voxels.options import COLLISION

MARKER = "Player Start"


def new_empty(name: str) -> Object:
    return bpy.data.objects.new(name, None)


def new_marker(block_size: float) -> Object:
    marker = new_empty(MARKER)
    marker.empty_display_type, marker.empty_display_size = "SINGLE_ARROW", 2 * block_size
    marker.show_in_front = True
    return marker


def with_mesh(obj: Object | None, mesh: Mesh) -> Object:
    """`obj` with `mesh` in place of its own, or a new object if there is none."""
    if obj is None:
        return bpy.data.objects.new(mesh.name, mesh)
    old, name = obj.data, obj.data.name
    obj.data = mesh
    if not old.users:
        bpy.data.meshes.remove(old)
        mesh.name = name
    return obj


def adopt(root: Object, child: Object, key: str, location: np.ndarray) -> Object:
    if child.parent != root:
        child.parent, child.location, child.gamekiln_blocks.part = root, location, key
        for collection in set(root.users_collection) - set(child.users_collection):
            collection.objects.link(child)
    elif child.location[:] == child.gamekiln_blocks.home[:] != tuple(location):
        child.location = location
    child.gamekiln_blocks.home = location
    return child


def adopt_hidden(parent: Object, child: Object, key: str, name: str, level: int) -> None:
    """Make `child` a coarser copy or the collision mesh of `parent`, marked for Export."""
    is_new = not child.gamekiln_blocks.part
    adopt(parent, child, key, np.zeros(3)).name = name
    if not is_new:
        return
    if level == COLLISION:
        child["gamekiln_collision"], child.display_type = True, "WIRE"
    else:
        child["gamekiln_lod"] = level
    hide(child)


def hide(obj: Object | None) -> None:
    if obj is None:
        return
    if obj.library is None:
        obj.hide_render = True
    with suppress(RuntimeError):  # it is in a collection that the view layer leaves out
        obj.hide_set(True)


def leave_edit_mode(context: Context) -> None:
    if context.mode != "OBJECT":
        bpy.ops.object.mode_set(mode="OBJECT")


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


def parts_of(root: Object | None) -> list[Object]:
    """The objects that were made with `root`, parents first. Of duplicates, the first counts."""
    children = defaultdict(list)
    for obj in bpy.data.objects if root else ():
        if obj.parent and obj.gamekiln_blocks.part:
            children[obj.parent].append(obj)
    found = children[root][::-1] if root else []
    for part in found:
        found += children[part][::-1]
    return found


def vox_part(obj: Object, root: Object) -> Object | None:
    """The part of a .vox file that `obj` is or belongs to, if that is an object of its own."""
    while obj != root and not obj.gamekiln_blocks.is_vox_part:
        obj = obj.parent
    return None if obj == root else obj
