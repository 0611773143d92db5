"""The ready materials: a texture times the paint, which is what a runtime draws too."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import bpy
import numpy as np
from bpy.types import Image, Material, NodeSocket, NodeTree

from ...core.voxels import textures
from ...core.voxels.blocks import BlockType, Palette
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
    images: dict[int, Image]
    """The artist's textures, by block number."""


def ready_material(kind: BlockType, look: Look, worn: Sequence[Material] = ()) -> Material:
    """The material of a block type. One made earlier to the same recipe is used, edits and all.

    One that version 0.1 made is used only if it is among those that the object has `worn` so far.
    """
    recipe = _recipe(kind, look)
    for candidates, wanted in ((worn, _first_recipe(kind, look)), (bpy.data.materials, recipe)):
        for existing in candidates:
            if existing.get(_RECIPE) == wanted and existing.library is None:
                return existing
    material = bpy.data.materials.new(kind.name)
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
        return _digest(kind.name, kind.finish, *[kind.colour] * bool(kind.finish.emission))
    images = _own_images(kind, look)
    return _digest(kind, images and _mixed(kind, look), images, look.wetness and kind.rock)


def _first_recipe(kind: BlockType, look: Look) -> str:
    if look.palette.painted:
        return _digest(kind.name, kind.finish)
    return _digest(kind, _mixed(kind, look), _own_images(kind, look), look.wetness, look.block_size)


def _digest(*facts: object) -> str:
    return hashlib.sha256(repr(facts).encode()).hexdigest()[:16]


def _mixed(kind: BlockType, look: Look) -> list[BlockType]:
    """The types that can show on a face of `kind`."""
    return look.palette.weighted if look.weights and kind in look.palette.weighted else [kind]


def _own_images(kind: BlockType, look: Look) -> list[tuple[int, str]]:
    numbers = (other.number for other in _mixed(kind, look))
    return [(number, look.images[number].name) for number in numbers if number in look.images]


def _build(tree: NodeTree, kind: BlockType, look: Look) -> None:
    finish, paint = kind.finish, _attribute(tree, PAINT)
    inputs: dict[str, object] = {
        "Base Color": paint,
        "Roughness": finish.roughness,
        "Metallic": finish.metallic,
        "Alpha": finish.opacity,
        "IOR": finish.ior,
    }
    if finish.emission:
        inputs |= {"Emission Color": (*kind.colour, 1), "Emission Strength": finish.emission}
    if not look.palette.painted:
        if texture := _texture(tree, kind, look):
            inputs["Base Color"] = _vector(tree, "MULTIPLY", paint, texture)
        if kind.opaque:
            inputs["Specular IOR Level"] = 0.2
        if kind.rock and look.wetness:  # a film of water, which reflects by Fresnel's law
            inputs |= {"Coat Weight": _attribute(tree, WETNESS), "Coat Roughness": 0.22}
    shader = add(tree, "ShaderNodeBsdfPrincipled", inputs)
    # Exporters read this value from behind the link; the colour itself is in the vertices.
    shader.inputs["Base Color"].default_value = (1, 1, 1, 1)
    add(tree, "ShaderNodeOutputMaterial", {"Surface": out(shader)})


def _texture(tree: NodeTree, kind: BlockType, look: Look) -> NodeSocket | None:
    """The type's texture. An artist's own are mixed by the blend weights, to hide their borders."""

    def sampled(other: BlockType) -> NodeSocket | None:
        image = look.images.get(other.number) or _built_in(textures.name_for(other))
        return out(add(tree, "ShaderNodeTexImage", image=image)) if image else None

    mixed = _mixed(kind, look)
    if len(mixed) == 1 or not _own_images(kind, look):
        return sampled(kind)
    splits = [add(tree, "ShaderNodeSeparateColor", {0: _attribute(tree, n)}) for n in look.weights]
    shares = dict(zip(mixed, (s for split in splits for s in split.outputs), strict=False))
    total: Any = (0, 0, 0)
    # Exporters take the image nearest the shader, so the type's own comes last.
    for other in sorted(mixed, key=kind.__eq__):
        total = _vector(tree, "MULTIPLY_ADD", sampled(other), shares[other], total)
    return total


def _attribute(tree: NodeTree, name: str) -> NodeSocket:
    return out(add(tree, "ShaderNodeVertexColor", layer_name=name, label=name))


def _vector(tree: NodeTree, operation: str, *values: object) -> NodeSocket:
    return out(add(tree, "ShaderNodeVectorMath", dict(enumerate(values)), operation=operation))


def _built_in(name: str) -> Image | None:
    """One of our textures, packed so that it is saved and exported."""
    if not name:
        return None
    for image in bpy.data.images:
        if image.get(_RECIPE) == name and image.library is None:
            return image
    image = bpy.data.images.new(f"Voxel {name}", textures.SIZE, textures.SIZE)
    rgba = textures.pixels(name)[..., None].repeat(4, axis=2)
    rgba[..., 3] = 1
    image.pixels.foreach_set(np.ravel(rgba))
    image.pack()
    image[_RECIPE] = name
    return image
