"""Materials that show texture times vertex colour and nothing else, and their undoing.

A material keeps all its nodes and gains an output for each render engine. Those win over the
artist's output, which is for all engines.
"""

import json
from typing import Any

import bpy

from .. import colours, materials
from ..compat import lamps as compat
from ..nodes import add, out

MARK = "gamekiln_runtime_view"
"""The custom property on whatever the view adds or changes."""
STAND_IN = "stand-in"
"""`MARK`'s value on the material that is lent to meshes that have none."""

_NAME = ".Gamekiln Runtime View"
_DISPLAY_KNEE, _LINEAR_KNEE = 0.04045, 0.0031308


def dress_material(material: Any) -> None:
    if MARK in material:
        return
    base, had_tree = materials.base_of(material), material.node_tree is not None
    cycles = getattr(material, "cycles", None)
    before = {"nodes": compat.uses_nodes(material), "sampling": cycles and cycles.emission_sampling}
    material[MARK] = json.dumps(before)
    compat.set_uses_nodes(material, True)
    if cycles:  # or Cycles would treat every triangle as a lamp
        cycles.emission_sampling = "NONE"
    for node in material.node_tree.nodes:
        if node.type == "OUTPUT_MATERIAL" and node.target != "ALL":
            node[f"{MARK}_target"], node.target = node.target, "ALL"
        elif node.type == "BSDF_PRINCIPLED" and not had_tree:
            node.inputs["Base Color"].default_value = material.diffuse_color
    _add_outputs(material.node_tree, base)


def lend_material(mesh: Any) -> None:
    """Fill a mesh's empty slots, or give it a slot if it has none."""
    if not mesh.materials:
        mesh[MARK] = True
        mesh.materials.append(None)
    for index, material in enumerate(mesh.materials):
        if material is None:
            mesh.materials[index] = _stand_in()


def undress_all() -> None:
    lent = [material for material in bpy.data.materials if material.get(MARK) == STAND_IN]
    for mesh in bpy.data.meshes:
        if mesh.pop(MARK, None) and mesh.materials and mesh.materials[0] in lent:
            mesh.materials.pop(index=0)
    for material in bpy.data.materials:
        if material.get(MARK) and material not in lent:
            _undress(material)
    bpy.data.batch_remove([*lent, *(tree for tree in bpy.data.node_groups if tree.get(MARK))])


def _undress(material: Any) -> None:
    before = json.loads(material.pop(MARK))
    nodes = material.node_tree.nodes
    for node in list(nodes):
        if MARK in node:
            nodes.remove(node)
        elif target := node.pop(f"{MARK}_target", None):
            node.target = target
    compat.set_uses_nodes(material, before["nodes"])
    if before["sampling"] and hasattr(material, "cycles"):
        material.cycles.emission_sampling = before["sampling"]


def _stand_in() -> Any:
    material: Any = next((m for m in bpy.data.materials if m.get(MARK) == STAND_IN), None)
    if material is None:
        material = bpy.data.materials.new(_NAME)
        material.diffuse_color = 1, 1, 1, 1
        compat.set_uses_nodes(material, True)
        material.node_tree.nodes.clear()
        dress_material(material)
        material[MARK] = STAND_IN
    return material


def _add_outputs(tree: Any, base: materials.Base) -> None:
    own = list(tree.nodes)
    inputs: dict[str | int, Any] = {
        0: out(base.texture) if base.texture else (*base.colour, 1),
        1: 1,
    }
    if base.alpha:
        linked = base.alpha.links
        inputs[1] = linked[0].from_socket if linked else base.alpha.default_value
    shader = add(tree, "ShaderNodeGroup", inputs, node_tree=_shader_group())
    targets = ("EEVEE", "CYCLES")
    outputs = [add(tree, "ShaderNodeOutputMaterial", {0: out(shader)}, target=t) for t in targets]
    right = max((node.location.x + node.width for node in own), default=0)
    for node, place in zip((shader, *outputs), ((60, 0), (260, 0), (260, -150)), strict=True):
        node[MARK], node.label = True, "Runtime View"
        node.location = right + place[0], place[1]


def _shader_group() -> Any:
    tree: Any = next((t for t in bpy.data.node_groups if t.get(MARK) and not t.library), None)
    if tree:
        return tree
    tree = bpy.data.node_groups.new(_NAME, "ShaderNodeTree")
    tree[MARK] = True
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


def _vertex_colour(tree: Any) -> Any:
    """Display values; white on a mesh that has none, where the attribute reads as 0."""
    stored = out(add(tree, "ShaderNodeAttribute", attribute_name=colours.SHOWN), "Vector")
    missing = _math(tree, "MAXIMUM", _math(tree, "MULTIPLY_ADD", stored, -2.0, 1.0), 0.0)
    return _math(tree, "MULTIPLY_ADD", missing, 2.0, _math(tree, "SUBTRACT", stored, 1.0))


def _to_display(tree: Any, linear: Any) -> Any:
    root = _power(tree, _math(tree, "MAXIMUM", linear, _LINEAR_KNEE), 1 / 2.4)
    curve = _math(tree, "MULTIPLY_ADD", root, 1.055, -0.055)
    return _math(tree, "MINIMUM", _math(tree, "MULTIPLY", linear, 12.92), curve)


def _to_linear(tree: Any, display: Any) -> Any:
    """The straight part up to the knee, plus what the curve gains beyond it."""
    high = _math(tree, "MAXIMUM", display, _DISPLAY_KNEE)
    curve = _power(tree, _math(tree, "MULTIPLY_ADD", high, 1 / 1.055, 0.055 / 1.055), 2.4)
    low = _math(tree, "MINIMUM", display, _DISPLAY_KNEE)
    return _math(tree, "ADD", _math(tree, "MULTIPLY_ADD", low, 1 / 12.92, -_LINEAR_KNEE), curve)


def _power(tree: Any, vector: Any, exponent: float) -> Any:
    return out(add(tree, "ShaderNodeGamma", {0: vector, 1: exponent}))


def _math(tree: Any, operation: str, *values: Any) -> Any:
    vectors = ((value,) * 3 if isinstance(value, float) else value for value in values)
    return out(add(tree, "ShaderNodeVectorMath", dict(enumerate(vectors)), operation=operation))
