"""What a simple runtime makes of a material. Every tool reads materials here, so all agree."""

from dataclasses import dataclass, field
from typing import Any

import bpy
import numpy as np
from bpy.types import NodeTree

from ..core.model.materials import Colour
from .compat.shaders import shader_tree

RUNTIME_VIEW = "gamekiln_runtime_view"
"""The custom property on whatever the runtime view adds or changes."""
STAND_IN = "stand-in"
"""Its value on the material that the view lends to meshes that have none."""

# For each role, the sockets that may hold it in any shader node.
_SOCKETS = {
    "diffuse": ("Base Color", "Color"),
    "emission": ("Emission Color",),
    "specular": ("Specular Tint",),
    "transparent": ("Alpha",),
    "bump": ("Normal",),
}
_PAINT = ("VERTEX_COLOR", "ATTRIBUTE")
_PLAIN_MAPPING = {"Location": (0, 0, 0), "Rotation": (0, 0, 0), "Scale": (1, 1, 1)}


@dataclass(frozen=True)
class ImageInput:
    """The Image Texture node that stands for one input of the shader."""

    node: bpy.types.ShaderNodeTexImage
    uv_map: str
    """Empty for the map that renders use."""
    is_mixed: bool
    """Other images feed the input too."""
    is_mapped: bool
    """Nodes place it otherwise than by plain UVs."""


@dataclass(frozen=True)
class Shading:
    """Colours are linear RGB. By default, that of a slot with no material."""

    base_colour: Colour = (1.0, 1.0, 1.0)
    is_computed: bool = False
    """Nodes compute the base colour, so the viewport colour stands in."""
    emission: Colour = (0.0, 0.0, 0.0)
    roughness: float = 1.0
    specular: float = 0.0
    """The share of light that is mirrored face on."""
    opacity: float = 1.0
    alpha: bpy.types.NodeSocket | None = None
    images: dict[str, ImageInput] = field(default_factory=dict)
    """By role, as in `Material.textures`."""


def read_shading(material: bpy.types.Material | None) -> Shading:
    """Works on any node tree, and on none."""
    if material is None:
        return Shading()
    surface = _surface(shader_tree(material))
    shaders = [node for node in _upstream(surface) if _is_shader(node)]
    shader = min(shaders, key=lambda node: node.type != "BSDF_PRINCIPLED", default=None)
    sockets = {role: _socket(shader, *names) for role, names in _SOCKETS.items()}
    if shader is None and surface and surface.is_linked:  # a colour wired straight to the output
        sockets["diffuse"] = surface
    images = {role: found for role, socket in sockets.items() if (found := _image(role, socket))}
    if not (strength := _value(_socket(shader, "Emission Strength"), 0.0)):
        images.pop("emission", None)
    base = _base_colour(sockets["diffuse"], material.diffuse_color)
    level = _socket(shader, "Specular IOR Level")
    return Shading(
        _rgb(material.diffuse_color if base is None else base),
        base is None,
        _rgb(np.multiply(_value(sockets["emission"], (1, 1, 1)), strength)),
        _value(_socket(shader, "Roughness"), material.roughness),
        0.08 * _value(level, 0.0 if shader else material.specular_intensity),
        _value(sockets["transparent"], 1.0 if shader else material.diffuse_color[3]),
        sockets["transparent"],
        images,
    )


def _base_colour(socket: Any, viewport: Any) -> Any:
    """None where nodes compute it."""
    if not (nodes := _upstream(socket)):
        return _value(socket, viewport)
    kinds = {node.type for node in nodes}
    if kinds & {"TEX_IMAGE", *_PAINT}:
        return 1, 1, 1  # the runtime multiplies them in
    return nodes[-1].outputs[0].default_value if kinds - {"REROUTE"} == {"RGB"} else None


def _image(role: str, socket: Any) -> ImageInput | None:
    nodes = _upstream(socket)
    found = [node for node in nodes if node.type == "TEX_IMAGE" and node.image]
    if not found or (role == "bump" and all(node.type != "NORMAL_MAP" for node in nodes)):
        return None
    placing = _upstream(found[0].inputs["Vector"])
    uv_map = next((node.uv_map for node in placing if node.type == "UVMAP"), "")
    is_mixed = len({node.image for node in found}) > 1
    return ImageInput(found[0], uv_map, is_mixed, not all(map(_keeps_uvs, placing)))


def _surface(tree: NodeTree | None) -> Any:
    if tree is None:
        return None
    outputs = (tree.get_output_node(target) for target in ("ALL", "EEVEE", "CYCLES"))
    return next((output.inputs["Surface"] for output in outputs if output), None)


def _upstream(socket: Any) -> list[Any]:
    """The nodes that feed a socket, nearest first, those inside groups too."""
    nodes: dict[Any, None] = {}
    sockets = [socket] if socket else []
    for fed in sockets:
        for link in fed.links:
            node = link.from_node
            if link.is_muted or node in nodes:
                continue
            nodes[node] = None
            # A mix's factor comes last: it is a mask, not the picture.
            inputs = [item for item in node.inputs if item.enabled]
            sockets += sorted(inputs, key=lambda item: item.identifier.startswith("Fac"))
            if node.type == "GROUP" and node.node_tree:
                exits = [inner for inner in node.node_tree.nodes if inner.type == "GROUP_OUTPUT"]
                wanted = link.from_socket.identifier
                sockets += [s for inner in exits for s in inner.inputs if s.identifier == wanted]
    return list(nodes)


def _is_shader(node: Any) -> bool:
    return node.type != "BSDF_TRANSPARENT" and (
        node.type.startswith("BSDF") or node.type in ("EMISSION", "EEVEE_SPECULAR", "BACKGROUND")
    )


def _socket(node: Any, *identifiers: str) -> Any:
    # Identifiers, unlike names, are never translated.
    return next((s for s in node.inputs if s.identifier in identifiers), None) if node else None


def _value(socket: Any, otherwise: Any) -> Any:
    plain = socket is not None and not _upstream(socket) and hasattr(socket, "default_value")
    return socket.default_value if plain else otherwise


def _keeps_uvs(node: Any) -> bool:
    if node.type == "MAPPING":
        return all(
            np.allclose(_value(_socket(node, name), value), value)
            for name, value in _PLAIN_MAPPING.items()
        )
    if node.type == "TEX_COORD":
        return node.outputs["UV"].is_linked
    return node.type in ("UVMAP", "REROUTE", "ATTRIBUTE", "GROUP_INPUT")


def _rgb(values: Any) -> Colour:
    red, green, blue = np.nan_to_num(np.array(tuple(values)[:3], np.float64)).tolist()
    return red, green, blue
