"""What a simple runtime makes of a material: one texture, or else one colour."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core import colour
from .compat import lamps as compat

_WHITE = (1.0, 1.0, 1.0)
_LARGEST_SAMPLED = 2048**2


@dataclass(frozen=True)
class Base:
    colour: tuple[float, ...] = _WHITE
    """Linear RGB, used where there is no texture."""
    texture: Any = None
    """An Image Texture node."""
    alpha: Any = None
    """The shader's Alpha input, if it has one."""


def base_of(material: Any) -> Base:
    """Works on any node tree: where it finds no colour, the viewport colour stands in."""
    if material is None:
        return Base()
    if not compat.uses_nodes(material):
        return Base(tuple(material.diffuse_color[:3]))
    outputs = (material.node_tree.get_output_node(target) for target in ("ALL", "EEVEE", "CYCLES"))
    output = next(filter(None, outputs), None)
    used = list(_upstream(output.inputs[0])) if output else []
    shaders = sorted(filter(_is_shader, used), key=lambda node: node.type != "BSDF_PRINCIPLED")
    for node in shaders:
        socket = node.inputs.get("Base Color") or node.inputs.get("Color")
        if socket and socket.type == "RGBA":
            feeding = list(_upstream(socket))
            plain = _colour_of(feeding, material) if feeding else tuple(socket.default_value[:3])
            return Base(plain, _first_texture(feeding), node.inputs.get("Alpha"))
    return Base(_colour_of(used, material), _first_texture(used))


def _colour_of(nodes: list[Any], material: Any) -> tuple[float, ...]:
    """The one colour that Export writes for what these nodes compute."""
    kinds = {node.type for node in nodes} - {"REROUTE"}
    if kinds & {"TEX_IMAGE", "VERTEX_COLOR", "ATTRIBUTE"}:
        return _WHITE
    return tuple(
        (nodes[-1].outputs[0].default_value if kinds == {"RGB"} else material.diffuse_color)[:3]
    )


def mean_colour(material: Any, known: dict[Any, np.ndarray]) -> np.ndarray:
    """Display values. `known` keeps each image's mean from one call to the next."""
    base = base_of(material and material.original)
    if base.texture is None:
        return colour.to_display(np.array(base.colour))
    image = base.texture.image
    if image not in known:
        known[image] = _mean_pixel(image)
    return known[image]


def _mean_pixel(image: Any) -> np.ndarray:
    width, height = image.size
    if not width * height:
        return np.ones(3)
    pixels = np.empty(width * height * image.channels, np.float32)
    image.pixels.foreach_get(pixels)
    sampled = pixels.reshape(-1, image.channels)[:: 1 + width * height // _LARGEST_SAMPLED, :3]
    mean = np.resize(sampled.mean(axis=0, dtype=np.float64), 3)
    return np.clip(colour.to_display(mean) if image.is_float else mean, 0, 1)


def _is_shader(node: Any) -> bool:
    return any(output.type == "SHADER" for output in node.outputs)


def _first_texture(nodes: list[Any]) -> Any:
    return next((node for node in nodes if node.type == "TEX_IMAGE" and node.image), None)


def _upstream(socket: Any) -> Iterator[Any]:
    """The nodes that feed a socket, nearest first."""
    found: list[Any] = [link.from_node for link in socket.links]
    for node in found:
        yield node
        feeding = (link.from_node for own in node.inputs for link in own.links)
        found += [other for other in dict.fromkeys(feeding) if other not in found]
