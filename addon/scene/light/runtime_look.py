"""Materials that show texture times vertex colour, plus emission, and their undoing.

A material keeps all its nodes and gains an output for each render engine. Those win over the
artist's output, which is for all engines.
"""

import json
from typing import Any

import bpy
import numpy as np
from bpy.types import Material, Mesh, NodeTree

from ...core.colour import to_display
from ...core.images import encode_png
from ...core.model import materials as model
from .. import colours
from ..compat import shaders as compat
from ..materials import RUNTIME_VIEW, STAND_IN, LookCache, Shading, read_shading
from ..materials.arithmetic import rgb
from ..materials.pictures import rasterised
from ..materials.signals import Lookup, Signal
from ..nodes import add, out

_NAME = ".Gamekiln Runtime View"
_DISPLAY_KNEE, _LINEAR_KNEE = 0.04045, 0.0031308
_GROUP_VERSION = 2  # a saved file may hold a group with other inputs
_BARE = to_display(np.array(model.Material.diffuse)).tolist()
"""The colour that a file gives to a mesh with neither a material nor vertex colours."""


def dress_material(material: Material, *, is_stand_in: bool = False) -> None:
    """It may be dressed already. Then nothing changes, unless its own nodes have."""
    if material.get(RUNTIME_VIEW) == STAND_IN:
        return
    if RUNTIME_VIEW in material:
        before = json.loads(material[RUNTIME_VIEW])
        if not before["nodes"] or before.get("look") == read_shading(material).fingerprint():
            return
        _undress(material)
    shading, had_tree = read_shading(material), material.node_tree is not None
    cycles = getattr(material, "cycles", None)
    before = {
        "nodes": bool(compat.shader_tree(material)),
        "look": shading.fingerprint(),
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
    _add_outputs(material.node_tree, Shading() if is_stand_in else shading, is_stand_in)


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
    made = [*bpy.data.node_groups, *bpy.data.images]
    bpy.data.batch_remove(lent + [block for block in made if block.get(RUNTIME_VIEW)])


def _undress(material: Material) -> None:
    before = json.loads(material.pop(RUNTIME_VIEW))
    nodes = material.node_tree.nodes
    for node in list(nodes):
        if RUNTIME_VIEW in node:
            image = getattr(node, "image", None)
            nodes.remove(node)
            if image and image.get(RUNTIME_VIEW) and not image.users:
                bpy.data.images.remove(image)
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
        dress_material(material, is_stand_in=True)
        material[RUNTIME_VIEW] = STAND_IN
    return material


def _add_outputs(tree: NodeTree, shading: Shading, is_stand_in: bool) -> None:
    own = list(tree.nodes)
    alpha = _shown(tree, shading.alpha, is_colour=False)
    if paint := shading.alpha.paint:
        painted = out(add(tree, "ShaderNodeVertexColor", layer_name=paint.name), 1)
        alpha = _math(tree, "MULTIPLY", alpha, painted)
    if shading.cutoff:
        cut = {0: alpha, 1: shading.cutoff}
        alpha = out(add(tree, "ShaderNodeMath", cut, operation="GREATER_THAN"))
    inputs: dict[str | int, Any] = {
        0: _shown(tree, shading.base),
        1: alpha,
        2: (0, 0, 0) if shading.emission.paint else _shown(tree, shading.emission),
        3: _BARE if is_stand_in else (1, 1, 1),
    }
    shader = add(tree, "ShaderNodeGroup", inputs, node_tree=_shader_group())
    targets = ("EEVEE", "CYCLES")
    outputs = [add(tree, "ShaderNodeOutputMaterial", {0: out(shader)}, target=t) for t in targets]
    right = max((node.location.x + node.width for node in own), default=0)
    for node, place in zip((shader, *outputs), ((60, 0), (260, 0), (260, -150)), strict=True):
        node.location = right + place[0], place[1]
    for node in set(tree.nodes) - set(own):
        node[RUNTIME_VIEW], node.label = True, "Runtime View"


def _shown(tree: NodeTree, signal: Signal, *, is_colour: bool = True) -> Any:
    """A value or a socket with what a file would hold of the signal, but for its paint."""
    if not signal.picture:
        return signal.rgb if is_colour else signal.number
    found, is_plain = signal.lookups[0], isinstance(signal.picture, Lookup)
    image = found.image if is_plain else _computed_image(Signal(picture=signal.picture), is_colour)
    uvs = out(add(tree, "ShaderNodeUVMap", uv_map=found.placement.uv_map))
    if not found.placement.is_plain:
        point, rows = _math(tree, "ADD", uvs, (0, 0, 1)), np.reshape(found.placement.matrix, (2, 3))
        moved = {axis: _math(tree, "DOT_PRODUCT", point, row) for axis, row in enumerate(rows)}
        uvs = out(add(tree, "ShaderNodeCombineXYZ", moved))
    same = {"extension": found.wrap, "interpolation": "Linear" if found.smooth else "Closest"}
    texture = add(tree, "ShaderNodeTexImage", {0: uvs}, image=image, **same)
    return _math(tree, "MULTIPLY", out(texture, int(is_plain and found.is_alpha)), signal.rgb)


def _computed_image(signal: Signal, is_colour: bool) -> bpy.types.Image:
    """Packed, as the view is saved with the file."""
    content = encode_png(rgb(rasterised(signal, LookCache(), srgb=is_colour)))
    image: Any = bpy.data.images.new(_NAME, 1, 1)
    image[RUNTIME_VIEW] = True
    image.pack(data=content, data_len=len(content))
    image.source, image.colorspace_settings.is_data = "FILE", not is_colour
    return image


def _shader_group() -> Any:
    groups = (tree for tree in bpy.data.node_groups if not tree.library)
    if made := [tree for tree in groups if tree.get(RUNTIME_VIEW) == _GROUP_VERSION]:
        return made[0]
    tree: Any = bpy.data.node_groups.new(_NAME, "ShaderNodeTree")
    tree[RUNTIME_VIEW] = _GROUP_VERSION
    for name in ("Texture", "Alpha", "Emission", "Unpainted"):
        kind = "NodeSocketFloat" if name == "Alpha" else "NodeSocketVector"
        tree.interface.new_socket(name, in_out="INPUT", socket_type=kind)
    tree.interface.new_socket("Shader", in_out="OUTPUT", socket_type="NodeSocketShader")
    texture, alpha, emission, unpainted = add(tree, "NodeGroupInput").outputs[:4]
    factors = _to_display(tree, texture), _vertex_colour(tree, unpainted)
    display = _math(tree, "MULTIPLY_ADD", *factors, _to_display(tree, emission))
    glow = out(add(tree, "ShaderNodeEmission", {0: _to_linear(tree, display)}))
    clear = out(add(tree, "ShaderNodeBsdfTransparent"))
    mixed = add(tree, "ShaderNodeMixShader", {0: alpha, 1: clear, 2: glow})
    add(tree, "NodeGroupOutput", {0: out(mixed)})
    return tree


def _vertex_colour(tree: NodeTree, unpainted: Any) -> Any:
    """Display values; `unpainted` on a mesh that has none, where the attribute reads as 0."""
    stored = out(add(tree, "ShaderNodeAttribute", attribute_name=colours.SHOWN), "Vector")
    missing = _math(tree, "MAXIMUM", _math(tree, "MULTIPLY_ADD", stored, -2.0, 1.0), 0.0)
    lift = _math(tree, "ADD", unpainted, 1.0)
    return _math(tree, "MULTIPLY_ADD", missing, lift, _math(tree, "SUBTRACT", stored, 1.0))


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
