"""Since Blender 5, every material uses its nodes."""

import bpy


def shader_tree(material: bpy.types.Material | bpy.types.World) -> bpy.types.ShaderNodeTree | None:
    return material.node_tree if bpy.app.version >= (5, 0, 0) or material.use_nodes else None


def set_uses_nodes(material: bpy.types.Material, value: bool) -> None:
    if bpy.app.version < (5, 0, 0):
        material.use_nodes = value
