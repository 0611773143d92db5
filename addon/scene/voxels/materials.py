"""The ready materials. Nodes are made by type and kept by reference, never found by name."""

import hashlib
from dataclasses import dataclass
from typing import Any

import bpy
from bpy.types import NodeSocket, NodeTree

from ...core.voxels.blocks import LEVEL, BlockType, Palette
from ...core.voxels.surface import PAINT, WETNESS
from ..nodes import add, out

_RECIPE = "gamekiln_voxel_recipe"


@dataclass(frozen=True)
class Look:
    """What the materials of one mesh can rely on."""

    palette: Palette
    weights: list[str]
    """The attributes that hold the blend weights."""
    wetness: bool
    block_size: float
    images: dict[int, bpy.types.Image]
    """Textures by block number."""


def ready_material(kind: BlockType, look: Look) -> bpy.types.Material:
    """The material of a block type. One made earlier to the same recipe is used, edits and all."""
    recipe = _recipe(kind, look)
    for existing in bpy.data.materials:
        if existing.get(_RECIPE) == recipe and existing.library is None:
            return existing
    material: Any = bpy.data.materials.new(kind.name)
    material[_RECIPE] = recipe
    finish = kind.finish
    colour = (1.0, 1.0, 1.0) if look.palette.painted else kind.colour
    material.diffuse_color = (*colour, finish.opacity)
    material.roughness, material.metallic = finish.roughness, finish.metallic
    if material.node_tree is None:
        material.use_nodes = True
    material.node_tree.nodes.clear()
    _build(material.node_tree, kind, look)
    return material


def _recipe(kind: BlockType, look: Look) -> str:
    if look.palette.painted:
        facts: tuple = (kind.name, kind.finish)
    else:
        mixed = _mixed(kind, look)
        images = [(k.number, look.images[k.number].name) for k in mixed if k.number in look.images]
        facts = (kind, mixed, images, look.wetness, look.block_size)
    return hashlib.sha256(repr(facts).encode()).hexdigest()[:16]


def _mixed(kind: BlockType, look: Look) -> list[BlockType]:
    """The types that can show on a face of `kind`."""
    return look.palette.weighted if look.weights and kind in look.palette.weighted else [kind]


def _node(tree: NodeTree, kind: str, *values: object, **settings: object) -> NodeSocket:
    """The first output of a new shader node, whose inputs are given in order."""
    return out(add(tree, f"ShaderNode{kind}", dict(enumerate(values)), **settings))


def _math(tree: NodeTree, operation: str, *values: object) -> NodeSocket:
    return _node(tree, "Math", *values, operation=operation)


def _vector(tree: NodeTree, operation: str, *values: object) -> NodeSocket:
    return _node(tree, "VectorMath", *values, operation=operation)


def _noise(tree: NodeTree, place: NodeSocket, scale: float, detail: float) -> NodeSocket:
    return _node(tree, "TexNoise", place, scale, detail, 0.65)


def _bump(tree: NodeTree, height: NodeSocket, strength: object, distance: float) -> NodeSocket:
    inputs = {"Height": height, "Strength": strength, "Distance": distance}
    return out(add(tree, "ShaderNodeBump", inputs))


def _build(tree: NodeTree, kind: BlockType, look: Look) -> None:
    finish, paint = kind.finish, _node(tree, "VertexColor", layer_name=PAINT)
    inputs = {
        "Base Color": paint,
        "Roughness": finish.roughness,
        "Metallic": finish.metallic,
        "Alpha": finish.opacity,
        "IOR": finish.ior,
    }
    if finish.emission:
        inputs |= {"Emission Color": paint, "Emission Strength": finish.emission}
    if not look.palette.painted:
        inputs |= _natural(tree, paint, kind, look)
    shader = add(tree, "ShaderNodeBsdfPrincipled", inputs)
    # Exporters read this value from behind the link; the colour itself is in the vertices.
    shader.inputs["Base Color"].default_value = (1, 1, 1, 1)
    add(tree, "ShaderNodeOutputMaterial", {"Surface": shader.outputs[0]})


def _natural(tree: NodeTree, paint: NodeSocket, kind: BlockType, look: Look) -> dict[str, Any]:
    """Shader inputs for the ground. All types that fade into each other get the same ones, mixed
    by the blend weights, so it does not show which of them a face belongs to."""
    mixed, size = _mixed(kind, look), look.block_size
    shares = _shares(tree, look) if len(mixed) > 1 else []
    images = [look.images.get(other.number) for other in mixed]
    colour = _textured(tree, paint, images, shares, mixed.index(kind))
    if not kind.opaque and kind.shape != LEVEL:
        return {"Base Color": colour}
    place = _node(tree, "NewGeometry")
    if kind.shape == LEVEL:
        ripples = _bump(tree, _noise(tree, place, 0.6 / size, 2), 0.25, 0.4 * size)
        return {"Base Color": colour, "Normal": ripples}
    rock = _blend(tree, [float(other.rock) for other in mixed], shares)
    grain = _noise(tree, place, 1.1 / size, 4)
    colour = _vector(
        tree, "MULTIPLY", colour, _node(tree, "MapRange", grain, 0.25, 0.75, 0.72, 1.22)
    )
    relief = grain
    if any(other.rock for other in mixed):
        slabs = _math(tree, "MULTIPLY", _slabs(tree, place, grain, size), rock)
        relief = _math(tree, "MULTIPLY_ADD", slabs, 1.6, grain)
        colour = _vector(
            tree, "MULTIPLY", colour, _node(tree, "MapRange", slabs, 0, -0.5, 1.08, 0.6)
        )
    inputs = {
        "Roughness": _blend(tree, [other.finish.roughness for other in mixed], shares),
        "Specular IOR Level": 0.2,
        "Normal": _bump(tree, relief, _node(tree, "MapRange", rock, 0, 1, 0.35, 1), 0.3 * size),
    }
    if look.wetness and any(other.rock for other in mixed):
        # A film of water: the coat reflects by Fresnel's law, off normals that noise disturbs.
        patches = _node(tree, "MapRange", _noise(tree, place, 0.22 / size, 3), 0.42, 0.58, 0.1, 1)
        wet = _math(tree, "MULTIPLY", _node(tree, "VertexColor", layer_name=WETNESS), rock)
        wet = _math(tree, "MULTIPLY", wet, patches)
        colour = _vector(tree, "MULTIPLY", colour, _node(tree, "MapRange", wet, 0, 1, 1, 0.62))
        drops = _bump(tree, relief, 0.8, 0.2 * size)
        inputs |= {"Coat Weight": wet, "Coat Roughness": 0.14, "Coat Normal": drops}
    return inputs | {"Base Color": colour}


def _slabs(tree: NodeTree, place: NodeSocket, grain: NodeSocket, size: float) -> Any:
    """A height below 0 that breaks rock into flat-lying slabs, with furrows between them."""
    squash, warp = (0.5 / size, 0.5 / size, 1.3 / size), _math(tree, "MULTIPLY", grain, 0.5)
    squashed = _vector(tree, "MULTIPLY_ADD", place, squash, warp)
    distance = _node(tree, "TexVoronoi", squashed, 1)
    return _math(tree, "MULTIPLY", _math(tree, "POWER", distance, 2), -0.6)


def _shares(tree: NodeTree, look: Look) -> list[Any]:
    """The blend weight of each weighted type."""
    colours = [_node(tree, "VertexColor", layer_name=name) for name in look.weights]
    splits = [add(tree, "ShaderNodeSeparateColor", {0: colour}) for colour in colours]
    return [socket for split in splits for socket in split.outputs]


def _blend(tree: NodeTree, values: list[float], shares: list[Any]) -> Any:
    """The weighted mean of one number for each type."""
    total: Any = values[-1]
    for value, share in zip(values, shares, strict=False):
        if value != values[-1]:
            total = _math(tree, "MULTIPLY_ADD", share, value - values[-1], total)
    return total


def _textured(
    tree: NodeTree, paint: NodeSocket, images: list[Any], shares: list[Any], own: int
) -> Any:
    """The paint times the weighted mean of the types' textures. No texture counts as white."""
    if not any(images):
        return paint
    if not shares:
        return _vector(tree, "MULTIPLY", paint, _node(tree, "TexImage", image=images[own]))
    total: Any = (0.0, 0.0, 0.0)
    # Exporters take the image nearest the shader, so the type's own comes last, even a blank one.
    for index in sorted(range(len(images)), key=own.__eq__):
        image = images[index] or (_white_image() if index == own else None)
        texture = _node(tree, "TexImage", image=image) if image else (1.0, 1.0, 1.0)
        total = _vector(tree, "MULTIPLY_ADD", texture, shares[index], total)
    return _vector(tree, "MULTIPLY", paint, total)


def _white_image() -> Any:
    for image in bpy.data.images:
        if image.get(_RECIPE):
            return image
    white: Any = bpy.data.images.new("White", 4, 4)
    white.generated_color, white[_RECIPE] = (1, 1, 1, 1), True
    return white
