"""Text as pixels, in Blender's own font."""

from typing import Any

import blf
import gpu
import numpy as np
from mathutils import Matrix

from . import device


def lettered(text: str, width: int, height: int) -> np.ndarray:
    """How much of each pixel (height, width) one line of text covers."""
    target = device.target((width, height))
    matrices: Any = gpu.matrix
    target.clear(format="FLOAT", value=(0, 0, 0, 0))
    with device.drawing_to(target), matrices.push_pop(), matrices.push_pop_projection():
        matrices.load_identity()
        scale = Matrix.Diagonal((2 / width, 2 / height, 1, 1))
        matrices.load_projection_matrix(Matrix.Translation((-1, -1, 0)) @ scale)
        blf.size(0, height * 0.65)
        blf.color(0, 1, 1, 1, 1)
        blf.position(0, height // 3, height // 4, 0)
        blf.draw(0, text)
    return device.read(target)[..., 3]
