"""Giving a mesh its own normals."""

import bpy
import numpy as np

from .. import arrays


def set_corner_normals(mesh: bpy.types.Mesh, normals: np.ndarray) -> None:
    """One unit normal for each face corner.

    From Blender 4.5 they are stored as given. Before, each is packed into two 16-bit angles.
    """
    if bpy.app.version >= (4, 5, 0):
        layer = mesh.attributes.new("custom_normal", "FLOAT_VECTOR", "CORNER")
        arrays.write(layer.data, "vector", normals)
    else:
        mesh.normals_split_custom_set(normals.reshape(-1, 3))  # type: ignore[arg-type]
