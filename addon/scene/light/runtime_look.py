"""Materials that show texture times vertex colour and nothing else, and their undoing.

A material keeps all its nodes and gains an output for each render engine. Those win over the
artist's output, which is for all engines.
"""

import json
from typing import Any

import bpy
from bpy.types import Material, Mesh, NodeTree

from .. import colours
from ..compat import shaders as compat
from ..materials import RUNTIME_VIEW, STAND_IN, ImageInput, Shading, read_shading
from ..nodes import add, out

_NAME = ".Gamekiln Runtime View"
_DISPLAY_KNEE, _LINEAR_KNEE = 0.04045, 0.0031308


def dress_material(material: Material) -> None:
    if RUNTIME_VIEW in material:
        return
    shading, had_tree = read_shading(material), material.node_tree is not None
    cycles = getattr(material, "cycles", None)
    before = {
        "nodes": bool(compat.shader_tree(material)),
        "sampling": cycles and cycles.emission_sampling,
    }
    material[RUNTIME_VIEW] = json.dumps(before)
    compat.set_uses_nodes(material, True)
    if cycles:  # or Cycles would treat every triangle as a lamp
        cycles.emission_sampling = "NONE"
    for node in material.node_tree.nodes:
        if node.type == "OUTPUT_MATERIAL" and node.target != "ALL":
            node[f"{RUNTIME_VIEW}_target"], node.target = node.target, "ALL"
        elif node.type == "BSDF_PRINCIPLED" and not had_tree:
            node.inputs["Base Color"].default_value = material.diffuse_color
    _add_outputs(material.node_tree, shading)


def lend_material(mesh: Mesh) -> None:
    """Fill a mesh's empty slots, or give it a slot if it has none."""
    if not mesh.materials:
        mesh[RUNTIME_VIEW] = True
        mesh.materials.append(None)
    for index, material in enumerate(mesh.materials):
        if material is None:
            mesh.materials[index] = _stand_in()


def undress_all() -> None:
    lent = [material for material in bpy.data.materials if material.get(RUNTIME_VIEW) == STAND_IN]
    for mesh in bpy.data.meshes:
        if mesh.pop(RUNTIME_VIEW, None) and mesh.materials and mesh.materials[0] in lent:
            mesh.materials.pop(index=0)
    for material in bpy.data.materials:
        if material.get(RUNTIME_VIEW) and material not in lent:
            _undress(material)
    bpy.data.batch_remove(lent + [tree for tree in bpy.data.node_groups if tree.get(RUNTIME_VIEW)])


def _undress(material: Material) -> None:
    before = json.loads(material.pop(RUNTIME_VIEW))
    nodes = material.node_tree.nodes
    for node in list(nodes):
        if RUNTIME_VIEW in node:
            nodes.remove(node)
        elif target := node.pop(f"{RUNTIME_VIEW}_target", None):
            node.target = target
    compat.set_uses_nodes(material, before["nodes"])
    if before["sampling"] and hasattr(material, "cycles"):
        material.cycles.emission_sampling = before["sampling"]


def _stand_in() -> Any:
    material: Any = next((m for m in bpy.data.materials if m.get(RUNTIME_VIEW) == STAND_IN), None)
    if material is None:
        material = bpy.data.materials.new(_NAME)
        material.diffuse_color = 1, 1, 1, 1
        compat.set_uses_nodes(material, True)
        material.node_tree.nodes.clear()
        dress_material(material)
        material[RUNTIME_VIEW] = STAND_IN
    return material


def _add_outputs(tree: NodeTree, shading: Shading) -> None:
    own = list(tree.nodes)
    found, alpha = shading.images.get("diffuse"), shading.alpha
    links = alpha.links if alpha and alpha.id_data == tree else ()
    inputs: dict[str | int, Any] = {
        0: _texture(tree, found) if found else (*shading.base_colour, 1),
        1: next((link.from_socket for link in links if not link.is_muted), shading.opacity),
    }
    shader = add(tree, "ShaderNodeGroup", inputs, node_tree=_shader_group())
    targets = ("EEVEE", "CYCLES")
    outputs = [add(tree, "ShaderNodeOutputMaterial", {0: out(shader)}, target=t) for t in targets]
    right = max((node.location.x + node.width for node in own), default=0)
    for node, place in zip((shader, *outputs), ((60, 0), (260, 0), (260, -150)), strict=True):
        node.location = right + place[0], place[1]
    for node in set(tree.nodes) - set(own):
        node[RUNTIME_VIEW], node.label = True, "Runtime View"


def _texture(tree: NodeTree, found: ImageInput) -> bpy.types.NodeSocket:
    """The artist's own node, unless it is inside a group or placed as no runtime would."""
    if found.node.id_data == tree and not found.is_mapped:
        return out(found.node)
    same = {name: getattr(found.node, name) for name in ("image", "extension", "interpolation")}
    uvs = out(add(tree, "ShaderNodeUVMap", uv_map=found.uv_map))
    return out(add(tree, "ShaderNodeTexImage", {0: uvs}, **same))


def _shader_group() -> Any:
    if made := [t for t in bpy.data.node_groups if t.get(RUNTIME_VIEW) and not t.library]:
        return made[0]
    tree: Any = bpy.data.node_groups.new(_NAME, "ShaderNodeTree")
    tree[RUNTIME_VIEW] = True
    tree.interface.new_socket("Texture", in_out="INPUT", socket_type="NodeSocketColor")
    tree.interface.new_socket("Alpha", in_out="INPUT", socket_type="NodeSocketFloat")
    tree.interface.new_socket("Shader", in_out="OUTPUT", socket_type="NodeSocketShader")
    given = add(tree, "NodeGroupInput")
    product = _math(tree, "MULTIPLY", _to_display(tree, out(given, 0)), _vertex_colour(tree))
    glow = out(add(tree, "ShaderNodeEmission", {0: _to_linear(tree, product)}))
    clear = out(add(tree, "ShaderNodeBsdfTransparent"))
    mixed = add(tree, "ShaderNodeMixShader", {0: out(given, 1), 1: clear, 2: glow})
    add(tree, "NodeGroupOutput", {0: out(mixed)})
    return tree


def _vertex_colour(tree: NodeTree) -> Any:
    """Display values; white on a mesh that has none, where the attribute reads as 0."""
    stored = out(add(tree, "ShaderNodeAttribute", attribute_name=colours.SHOWN), "Vector")
    missing = _math(tree, "MAXIMUM", _math(tree, "MULTIPLY_ADD", stored, -2.0, 1.0), 0.0)
    return _math(tree, "MULTIPLY_ADD", missing, 2.0, _math(tree, "SUBTRACT", stored, 1.0))


def _to_display(tree: NodeTree, linear: Any) -> Any:
    root = _power(tree, _math(tree, "MAXIMUM", linear, _LINEAR_KNEE), 1 / 2.4)
    curve = _math(tree, "MULTIPLY_ADD", root, 1.055, -0.055)
    return _math(tree, "MINIMUM", _math(tree, "MULTIPLY", linear, 12.92), curve)


def _to_linear(tree: NodeTree, display: Any) -> Any:
    """The straight part up to the knee, plus what the curve gains beyond it."""
    high = _math(tree, "MAXIMUM", display, _DISPLAY_KNEE)
    curve = _power(tree, _math(tree, "MULTIPLY_ADD", high, 1 / 1.055, 0.055 / 1.055), 2.4)
    low = _math(tree, "MINIMUM", display, _DISPLAY_KNEE)
    return _math(tree, "ADD", _math(tree, "MULTIPLY_ADD", low, 1 / 12.92, -_LINEAR_KNEE), curve)


def _power(tree: NodeTree, vector: Any, exponent: float) -> Any:
    return out(add(tree, "ShaderNodeGamma", {0: vector, 1: exponent}))


def _math(tree: NodeTree, operation: str, *values: Any) -> Any:
    vectors = ((value,) * 3 if isinstance(value, float) else value for value in values)
    return out(add(tree, "ShaderNodeVectorMath", dict(enumerate(vectors)), operation=operation))
