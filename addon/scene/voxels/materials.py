"""The ready materials. Nodes are made by type and kept by reference, never found by name."""

import hashlib
from dataclasses import dataclass
from typing import Any

import bpy
from bpy.types import Image, NodeTree

from ...core.voxels.blocks import LEVEL, BlockType, Palette
from ...core.voxels.surface import PAINT, WETNESS

_RECIPE = "gamekiln_voxel_recipe"
_COLUMN, _ROW = 260, 300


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
    _build(_Graph(material.node_tree), kind, look)
    return material


def _recipe(kind: BlockType, look: Look) -> str:
    if look.palette.painted:
        facts: tuple = (kind.name, kind.finish)
    else:
        mixed = _mixed(kind, look)
        images = [
            (other.number, look.images[other.number].name)
            for other in mixed
            if other.number in look.images
        ]
        facts = (kind, mixed, images, look.wetness, look.block_size)
    return hashlib.sha256(repr(facts).encode()).hexdigest()[:16]


def _mixed(kind: BlockType, look: Look) -> list[BlockType]:
    """The types that can show on a face of `kind`."""
    return look.palette.weighted if look.weights and kind in look.palette.weighted else [kind]


class _Graph:
    def __init__(self, tree: NodeTree) -> None:
        self.tree = tree
        tree.nodes.clear()

    def node(self, kind: str, inputs: dict[Any, Any] | None = None, **settings: Any) -> Any:
        """Add a node. An input is a value, or an output socket to link."""
        node = self.tree.nodes.new(f"ShaderNode{kind}")
        for name, value in settings.items():
            setattr(node, name, value)
        for name, value in (inputs or {}).items():
            if isinstance(value, bpy.types.NodeSocket):
                self.tree.links.new(value, node.inputs[name])
            else:
                node.inputs[name].default_value = value
        return node

    def attribute(self, name: str) -> Any:
        return self.node("VertexColor", layer_name=name, label=name).outputs[0]

    def texture(self, image: Image) -> Any:
        return self.node("TexImage", image=image).outputs[0]

    def math(self, operation: str, *values: Any) -> Any:
        return self.node("Math", dict(enumerate(values)), operation=operation).outputs[0]

    def vector(self, operation: str, *values: Any) -> Any:
        return self.node("VectorMath", dict(enumerate(values)), operation=operation).outputs[0]

    def ramp(self, value: Any, *ends: float) -> Any:
        """`value` mapped from the first two `ends` to the last two, and clamped."""
        return self.node("MapRange", dict(enumerate((value, *ends)))).outputs[0]

    def noise(self, place: Any, scale: float, detail: float) -> Any:
        inputs = {"Vector": place, "Scale": scale, "Detail": detail, "Roughness": 0.65}
        return self.node("TexNoise", inputs).outputs[0]

    def bump(self, height: Any, strength: Any, distance: float) -> Any:
        inputs = {"Height": height, "Strength": strength, "Distance": distance}
        return self.node("Bump", inputs).outputs[0]

    def arrange(self) -> None:
        """Put each node to the left of all that it feeds. Nodes were made before their users."""
        depth: dict[Any, int] = {}
        rows: dict[int, int] = {}
        for node in reversed(self.tree.nodes):
            users = (link.to_node for socket in node.outputs for link in socket.links)
            column = depth[node] = max((depth[user] + 1 for user in users), default=0)
            rows[column] = rows.get(column, -1) + 1
            node.location = -(column * _COLUMN), -(rows[column] * _ROW)


def _build(graph: _Graph, kind: BlockType, look: Look) -> None:
    finish, paint = kind.finish, graph.attribute(PAINT)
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
        inputs |= _natural(graph, paint, kind, look)
    shader = graph.node("BsdfPrincipled", inputs)
    # Exporters read this value from behind the link; the colour itself is in the vertices.
    shader.inputs["Base Color"].default_value = (1, 1, 1, 1)
    graph.node("OutputMaterial", {"Surface": shader.outputs[0]})
    graph.arrange()


def _natural(graph: _Graph, paint: Any, kind: BlockType, look: Look) -> dict[str, Any]:
    """Shader inputs for the ground. All types that fade into each other get the same ones, mixed
    by the blend weights, so it does not show which of them a face belongs to."""
    mixed, size = _mixed(kind, look), look.block_size
    shares = _shares(graph, look) if len(mixed) > 1 else []
    images = [look.images.get(other.number) for other in mixed]
    colour = _textured(graph, paint, images, shares, mixed.index(kind))
    if not kind.opaque and kind.shape != LEVEL:
        return {"Base Color": colour}
    place = graph.node("NewGeometry").outputs["Position"]
    if kind.shape == LEVEL:
        ripples = graph.bump(graph.noise(place, 0.6 / size, 2), 0.25, 0.4 * size)
        return {"Base Color": colour, "Normal": ripples}
    rock = _blend(graph, [float(other.rock) for other in mixed], shares)
    grain = graph.noise(place, 1.1 / size, 4)
    colour = graph.vector("MULTIPLY", colour, graph.ramp(grain, 0.25, 0.75, 0.72, 1.22))
    relief = grain
    if any(other.rock for other in mixed):
        slabs = graph.math("MULTIPLY", _slabs(graph, place, grain, size), rock)
        relief = graph.math("MULTIPLY_ADD", slabs, 1.6, grain)
        colour = graph.vector("MULTIPLY", colour, graph.ramp(slabs, 0, -0.5, 1.08, 0.6))
    inputs = {
        "Roughness": _blend(graph, [other.finish.roughness for other in mixed], shares),
        "Specular IOR Level": 0.2,
        "Normal": graph.bump(relief, graph.ramp(rock, 0, 1, 0.35, 1), 0.3 * size),
    }
    if look.wetness and any(other.rock for other in mixed):
        # A film of water: the coat reflects by Fresnel's law, off normals that noise disturbs.
        patches = graph.ramp(graph.noise(place, 0.22 / size, 3), 0.42, 0.58, 0.1, 1)
        wet = graph.math(
            "MULTIPLY", graph.math("MULTIPLY", graph.attribute(WETNESS), rock), patches
        )
        colour = graph.vector("MULTIPLY", colour, graph.ramp(wet, 0, 1, 1, 0.62))
        drops = graph.bump(relief, 0.8, 0.2 * size)
        inputs |= {"Coat Weight": wet, "Coat Roughness": 0.14, "Coat Normal": drops}
    return inputs | {"Base Color": colour}


def _slabs(graph: _Graph, place: Any, grain: Any, size: float) -> Any:
    """A height below 0 that breaks rock into flat-lying slabs, with furrows between them."""
    squashed = graph.vector(
        "MULTIPLY_ADD",
        place,
        (0.5 / size, 0.5 / size, 1.3 / size),
        graph.math("MULTIPLY", grain, 0.5),
    )
    distance = graph.node("TexVoronoi", {"Vector": squashed, "Scale": 1}).outputs[0]
    return graph.math("MULTIPLY", graph.math("POWER", distance, 2), -0.6)


def _shares(graph: _Graph, look: Look) -> list[Any]:
    """The blend weight of each weighted type."""
    splits = [graph.node("SeparateColor", {0: graph.attribute(name)}) for name in look.weights]
    return [socket for split in splits for socket in split.outputs]


def _blend(graph: _Graph, values: list[float], shares: list[Any]) -> Any:
    """The weighted mean of one number for each type."""
    total: Any = values[-1]
    for value, share in zip(values, shares, strict=False):
        if value != values[-1]:
            total = graph.math("MULTIPLY_ADD", share, value - values[-1], total)
    return total


def _textured(graph: _Graph, paint: Any, images: list[Any], shares: list[Any], own: int) -> Any:
    """The paint times the weighted mean of the types' textures. No texture counts as white."""
    if not any(images):
        return paint
    if not shares:
        return graph.vector("MULTIPLY", paint, graph.texture(images[own]))
    total: Any = (0.0, 0.0, 0.0)
    # Exporters take the image nearest the shader, so the type's own comes last, even a blank one.
    for index in sorted(range(len(images)), key=own.__eq__):
        image = images[index] or (_white_image() if index == own else None)
        texture = graph.texture(image) if image else (1.0, 1.0, 1.0)
        total = graph.vector("MULTIPLY_ADD", texture, shares[index], total)
    return graph.vector("MULTIPLY", paint, total)


def _white_image() -> Any:
    for image in bpy.data.images:
        if image.get(_RECIPE):
            return image
    white: Any = bpy.data.images.new("White", 4, 4)
    white.generated_color, white[_RECIPE] = (1, 1, 1, 1), True
    return white
