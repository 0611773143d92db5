"""The objects of a voxel world: its root, and the parts that are the root's children."""

import bpy
import numpy as np
from bpy.types import Context, Mesh, Object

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
        for collection in root.users_collection:
            collection.objects.link(child)
    elif child.location[:] == child.gamekiln_blocks.home[:]:
        child.location = location
    child.gamekiln_blocks.home = location
    return child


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
    """The children that were made with `root`. Of a duplicated one, the first counts."""
    children = reversed(root.children) if root else ()
    return [child for child in children if child.gamekiln_blocks.part]
