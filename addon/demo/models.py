"""Lathe shapes as mesh objects."""

from typing import Any

import bpy
import numpy as np
from bpy.types import Context, Material, Object

from ..scene import arrays, nodes
from ..scene.colours import UNLIT_FACES
from ..scene.compat.shaders import set_uses_nodes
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


def show_paint(obj: Object, opacity: float = 1.0) -> Material:
    """Give it a material whose colour is its paint."""
    material: Any = bpy.data.materials.new(obj.name)
    set_uses_nodes(material, True)
    tree = material.node_tree
    tree.nodes.clear()
    paint = nodes.out(nodes.add(tree, "ShaderNodeVertexColor", layer_name="Paint"))
    shader = nodes.add(tree, "ShaderNodeBsdfPrincipled", {"Base Color": paint, "Alpha": opacity})
    shader.inputs["Base Color"].default_value = 1, 1, 1, 1
    nodes.add(tree, "ShaderNodeOutputMaterial", {"Surface": nodes.out(shader)})
    obj.data.materials.append(material)
    return material
