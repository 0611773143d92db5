"""Reading back what the Voxels tool put in the scene."""

import bpy
import numpy as np

from gamekiln.addon.scene import arrays


def meshes():
    return [obj for obj in bpy.context.selected_objects if obj.type == "MESH"]


def import_blocks(folder, blocks, **arguments):
    np.save(folder / "blocks.npy", blocks)
    bpy.ops.gamekiln.import_voxels(filepath=str(folder / "blocks.npy"), **arguments)
    return bpy.context.active_object


def world_points(obj):
    matrix = arrays.matrix(obj.matrix_world)
    return arrays.positions(obj.data).astype(float) @ matrix[:3, :3].T + matrix[:3, 3]


def faces_of(obj):
    return arrays.corner_vertices(obj.data).reshape(len(obj.data.polygons), -1)


def triangles(obj):
    """The corners of the triangles that Blender draws, in world space."""
    return world_points(obj)[arrays.corner_vertices(obj.data)[arrays.triangle_corners(obj.data)]]


def open_edges(*corners):
    """The edges of some triangles (n, 3, 3) that have no other triangle beside them."""
    start = np.concatenate(corners) + 0.0
    points, numbers = np.unique(start.reshape(-1, 3).view("V24").ravel(), return_inverse=True)
    one, other = numbers.reshape(-1, 3), np.roll(numbers.reshape(-1, 3), 1, axis=1)
    keys, uses = np.unique(
        np.minimum(one, other) << 32 | np.maximum(one, other), return_counts=True
    )
    return {(bytes(points[key >> 32]), bytes(points[key % 2**32])) for key in keys[uses % 2 == 1]}


def shown_meshes():
    return [obj for obj in bpy.context.scene.objects if obj.type == "MESH" and obj.visible_get()]


def corner_normals(obj):
    return arrays.read(obj.data.corner_normals, "vector", 3).reshape(*faces_of(obj).shape, 3)


def corner_colours(obj, name):
    layer = obj.data.color_attributes[name]
    values, faces = arrays.read(layer.data, "color", 4), faces_of(obj)
    return values[faces] if layer.domain == "POINT" else values.reshape(*faces.shape, 4)
