"""A coarse level for Refine: a floor, two walls and some blocks, in about 100 triangles."""

import bpy
import numpy as np


def build(seed):
    """Fill an empty scene, and return its lights as a lights file lists them."""
    random = np.random.default_rng(seed)
    bpy.ops.wm.read_homefile(use_empty=True)
    level = bpy.data.meshes.new("Room")
    corners = [(-6, -6, 0), (6, -6, 0), (6, 6, 0), (-6, 6, 0), (-6, 6, 4), (6, 6, 4), (-6, -6, 4)]
    level.from_pydata(corners, [], [(0, 1, 2, 3), (3, 2, 5, 4), (0, 3, 4, 6)])
    bpy.context.scene.collection.objects.link(bpy.data.objects.new("Room", level))
    for cell in random.choice(16, 8, replace=False):
        x, y = (np.array(divmod(cell, 4)) - 1.5) * 2.6 + random.uniform(-0.3, 0.3, 2)
        size = (*random.uniform(0.3, 1.2, 2), random.uniform(0.5, 2.6))
        bpy.ops.mesh.primitive_cube_add(size=1, location=(x, y, size[2] / 2 - 0.05))
        bpy.context.object.scale, bpy.context.object.rotation_euler.z = size, random.uniform(0, 3)
    bpy.ops.object.select_all(action="SELECT")

    def above():
        return [*random.uniform(-4, 4, 2), random.uniform(3, 3.6)]

    return [
        {"type": "ambient", "color": [0.6, 0.7, 1], "intensity": 0.15},
        {"type": "directional", "direction": [0.48, -0.6, 0.64], "intensity": 0.45},
        {"type": "point", "position": above(), "color": [1, 0.6, 0.3], "near": 2, "far": 7},
        {
            "type": "spot",
            "position": above(),
            "direction": [0, 0, 1],
            "color": [0.4, 0.8, 1],
            "near": 3,
            "far": 9,
            "umbra": 0.4,
            "penumbra": 0.55,
        },
    ]
