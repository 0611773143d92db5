"""Materials and marked meshes for the formats' tests."""

import bpy

from support import export_scenes as build


def painted(obj, name, **inputs):
    """Give the object a Principled material with these inputs, and return it."""
    material = bpy.data.materials.new(name)
    if not material.node_tree:
        material.use_nodes = True
    for socket, value in inputs.items():
        shader(material).inputs[socket.replace("_", " ")].default_value = value
    obj.data.materials.append(material)
    return material


def shader(material):
    return next(node for node in material.node_tree.nodes if node.type == "BSDF_PRINCIPLED")


def textured(material, socket, extension="REPEAT", uv_map=""):
    """Feed a Principled input, or its normal map, with a small image."""
    nodes, links = material.node_tree.nodes, material.node_tree.links
    node, target = nodes.new("ShaderNodeTexImage"), shader(material).inputs[socket]
    node.image, node.extension = bpy.data.images.new(socket, 2, 2), extension
    node.image.generated_color = 0.5, 0.5, 1, 1
    if socket == "Normal":
        node.image.colorspace_settings.is_data = True
        between = nodes.new("ShaderNodeNormalMap")
        links.new(between.outputs[0], target)
        target = between.inputs["Color"]
    if uv_map:
        source = nodes.new("ShaderNodeUVMap")
        source.uv_map = uv_map
        links.new(source.outputs[0], node.inputs[0])
    links.new(node.outputs["Color"], target)


def mapped_box(name="Box", maps=("UVMap",), **values):
    box = build.box(name, **values)
    for own in maps:
        box.data.uv_layers.new(name=own)
    return box


def with_stand_ins(name, levels, **values):
    """A tube with coarser copies and a collision mesh, marked as Voxels marks them."""
    base = build.tube(name, rings=9, **values)
    for level in range(1, levels + 1):
        build.tube(f"{name}_LOD{level}", rings=9 - level, parent=base)["gamekiln_lod"] = level
    build.tube(f"{name}_collision", rings=2, parent=base)["gamekiln_collision"] = True
    return base
