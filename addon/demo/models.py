"""Lathe shapes as mesh objects."""

from typing import Any

import bpy
import numpy as np
from bpy.types import Context

from ..scene import arrays
from ..scene.colours import UNLIT_FACES
from .lathe import Body


def add(context: Context, name: str, shape: Body) -> Any:
    mesh: Any = bpy.data.meshes.new(name)
    mesh.from_pydata(shape.positions.tolist(), [], shape.faces)
    paint = mesh.color_attributes.new("Paint", "FLOAT_COLOR", "POINT")
    arrays.write(paint.data, "color_srgb", np.c_[shape.colours, np.ones(len(shape.colours))])
    mesh.color_attributes.active_color = paint
    if shape.glowing.any():
        unlit = mesh.attributes.new(UNLIT_FACES, "BOOLEAN", "FACE")
        arrays.write(unlit.data, "value", shape.glowing, bool)
    obj = bpy.data.objects.new(name, mesh)
    context.scene.collection.objects.link(obj)
    return obj
