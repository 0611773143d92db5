"""The value of a shader input. Any node that has no rule here is named as not understood."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from mathutils import Euler

from . import arithmetic
from .graph import Input, Output
from .signals import (
    Lookup,
    Paint,
    Placement,
    Signal,
    computed,
    constant,
    masked,
    mixed,
    product,
    stand_in,
)

_TABLE = np.linspace(0, 1, 1021).tolist()  # has every level of an 8-bit image
_LONGEST_CHAIN = 100  # within Python's limit on recursion
_NUMERIC = ("VALUE", "RGBA", "VECTOR", "INT", "BOOLEAN")
_ONE = constant(1)


class Values:
    """Evaluates inputs, and each node only once."""

    def __init__(self) -> None:
        self._known: dict[Output, Signal] = {}
        self._depth = 0

    def __call__(self, fed: Input) -> Signal:
        output = fed.link
        if output is None:
            return constant(fed.socket.default_value if fed.socket.type in _NUMERIC else 0)
        if self._depth > _LONGEST_CHAIN:
            return Signal(unread=(f"a chain of over {_LONGEST_CHAIN} nodes",))
        if output not in self._known:
            self._depth += 1
            self._known[output] = self.of_output(output)
            self._depth -= 1
        signal, kind = self._known[output], output.socket.type
        if fed.socket.type == "VALUE" and kind in ("RGBA", "VECTOR"):
            grey = arithmetic.luminance if kind == "RGBA" else arithmetic.mean
            return computed(title(output), grey, signal)
        return signal

    def of_output(self, output: Output) -> Signal:
        if onward := output.through:
            return self(onward)
        rule = _RULES.get(output.node.type)
        if rule and (signal := rule(output, self)):
            return signal
        # What places a texture, or masks a mix, is no part of the picture.
        fed = [item for item in output.inputs if not item.key.startswith(("Vector", "Fac"))]
        signal = stand_in(title(output), (self(item) for item in fed if item.link))
        return replace(signal, unread=tuple(dict.fromkeys((title(output), *signal.unread))))


def is_understood(output: Output) -> bool:
    """Whether there is a rule for this type of node."""
    return output.node.type in _RULES


def title(output: Output) -> str:
    node = output.node
    if node.type != "GROUP":
        return node.bl_label
    is_missing = node.node_tree is None or node.node_tree.is_missing
    return f"the {'missing ' * is_missing}node group {(node.node_tree or node).name}"


def clamped(signal: Signal, name: str = "Clamp") -> Signal:
    """Images and paint are taken to lie within 0 and 1 already."""
    is_plain = signal.picture is None or isinstance(signal.picture, Lookup)
    if is_plain and 0 <= signal.factor.min() <= signal.factor.max() <= 1:
        return signal
    inside = computed(name, arithmetic.saturate, replace(signal, paint=None))
    return replace(inside, paint=signal.paint)


def _image(output: Output, value: Values) -> Signal | None:
    node = output.node
    if node.image is None:
        return Signal(unread=("an Image Texture with no image",))
    if node.image.source in ("TILED", "MOVIE", "SEQUENCE"):
        return Signal(unread=(f"the tiles or frames of {node.image.name}",))
    if output.key == "Alpha" and node.image.alpha_mode == "NONE":
        return _ONE
    vector = output.input("Vector")
    place = _placement(vector, value) if vector.source else Placement()
    unread: tuple[str, ...] = ()
    if place is None or node.projection != "FLAT":
        maps = (item.node.uv_map for item in vector.upstream() if item.node.type == "UVMAP")
        place, unread = Placement(next(maps, "")), (f"the placing of {node.image.name}",)
    smooth = node.interpolation != "Closest"
    lookup = Lookup(node.image, output.key == "Alpha", place, node.extension, smooth)
    return Signal(picture=lookup, unread=unread)


def _placement(fed: Input, value: Values) -> Placement | None:
    """None unless it is a UV map, moved, turned or scaled in its plane."""
    output = fed.source
    if output is None:
        return None
    node = output.node
    if node.type == "UVMAP" or (node.type, output.key) == ("TEX_COORD", "UV"):
        return Placement(getattr(node, "uv_map", ""))
    if node.type == "ATTRIBUTE" and node.attribute_type == "GEOMETRY":
        return Placement(node.attribute_name)
    if node.type != "MAPPING" or node.vector_type == "NORMAL":
        return None
    inner = _placement(output.input("Vector"), value)
    given = {item.key: value(item) for item in output.inputs[1:]}
    if inner is None or not all(item.is_constant for item in given.values()):
        return None
    if any(given["Rotation"].rgb[:2]) or not all(given["Scale"].rgb[:2]):
        return None
    matrix = np.eye(3)
    turn: Any = Euler(given["Rotation"].rgb).to_matrix()
    matrix[:2, :2] = np.array(turn)[:2, :2] * given["Scale"].rgb[:2]
    matrix[:2, 2] = given.get("Location", constant(0)).rgb[:2]
    matrix = np.linalg.inv(matrix) if node.vector_type == "TEXTURE" else matrix
    whole = matrix @ np.reshape((*inner.matrix, 0, 0, 1), (3, 3))
    return Placement(inner.uv_map, tuple(whole[:2].ravel().tolist()))


def _paint(output: Output, _: Values) -> Signal | None:
    node = output.node
    if node.type == "ATTRIBUTE" and (node.attribute_type != "GEOMETRY" or output.key == "Fac"):
        return None
    name = node.layer_name if node.type == "VERTEX_COLOR" else node.attribute_name
    return Signal(paint=Paint(name, output.key == "Alpha"))


def _math(output: Output, value: Values) -> Signal | None:
    node, name = output.node, title(output)
    known = arithmetic.MATH if node.type == "MATH" else arithmetic.VECTOR_MATH
    arguments = [value(item) for item in output.inputs]
    if node.operation in ("MULTIPLY", "SCALE"):
        result = product(arguments[0], arguments[1], name)
    elif node.operation in known:
        result = computed(name, known[node.operation], *arguments)
    else:
        return stand_in(name, arguments)
    return clamped(result, name) if getattr(node, "use_clamp", False) else result


def _mix(output: Output, value: Values) -> Signal | None:
    node, name = output.node, title(output)
    factor, first, second = output.inputs
    share = clamped(value(factor), name) if getattr(node, "clamp_factor", True) else value(factor)
    is_colour = getattr(node, "data_type", "RGBA") == "RGBA"
    mode, a, b = node.blend_type if is_colour else "MIX", value(first), value(second)
    if mode == "MIX" or share.equals(0):
        result = mixed(a, b, share, name)
    elif mode == "MULTIPLY":
        result = product(a, mixed(_ONE, b, share, name), name)
    elif blend := arithmetic.BLENDS.get(mode):
        result = masked(name, lambda x, y, t: x + (blend(x, y) - x) * t, a, b, share)
    else:
        return None
    clamps = node.use_clamp if node.type == "MIX_RGB" else is_colour and node.clamp_result
    return clamped(result, name) if clamps else result


def _separate(output: Output, value: Values) -> Signal | None:
    if getattr(output.node, "mode", "RGB") != "RGB":
        return None
    index = list(output.node.outputs).index(output.socket)
    whole = value(output.inputs[0])
    return computed(title(output), lambda c: arithmetic.rgb(c)[..., index, None], whole)


def _ramp(output: Output, value: Values) -> Signal:
    colours = np.array([output.node.color_ramp.evaluate(step) for step in _TABLE])
    table = colours[:, 3:] if output.key == "Alpha" else colours[:, :3]
    lookup = partial(arithmetic.through_table, table=table)
    return computed(title(output), lookup, value(output.inputs[0]))


def _curves(output: Output, value: Values) -> Signal:
    mapping = output.node.mapping
    mapping.initialize()
    *channels, master = mapping.curves
    steps = [mapping.evaluate(master, step) for step in _TABLE]
    table = np.array([[mapping.evaluate(curve, step) for curve in channels] for step in steps])
    return _filter(partial(arithmetic.through_table, table=table))(output, value)


def _filter(function: arithmetic.Function) -> Callable[[Output, Values], Signal]:
    """A node that changes its Color, as far as its factor says."""

    def rule(output: Output, value: Values) -> Signal:
        given = {item.key: value(item) for item in output.inputs}
        colour, share = given.pop("Color"), given.pop("Fac", _ONE)
        changed = computed(title(output), function, colour, *given.values())
        return mixed(colour, changed, share, title(output))

    return rule


def _plain(function: arithmetic.Function, output: Output, value: Values) -> Signal | None:
    """A node that is a function of its inputs, in its first mode."""
    modes = {"mode": "RGB", "interpolation_type": "LINEAR", "clamp_type": "MINMAX"}
    if any(getattr(output.node, name, first) != first for name, first in modes.items()):
        return None
    return computed(title(output), function, *map(value, output.inputs))


def _map_range(output: Output, value: Values) -> Signal | None:
    return _plain(partial(arithmetic.map_range, clamp=output.node.clamp), output, value)


def _light_path(output: Output, _: Values) -> Signal | None:
    """A runtime shows what the camera's rays see."""
    return constant(output.key == "Is Camera Ray") if output.key.startswith("Is ") else None


_RULES: dict[str, Callable[[Output, Values], Signal | None]] = {
    "RGB": lambda output, _: constant(output.socket.default_value),
    "VALUE": lambda output, _: constant(output.socket.default_value),
    "TEX_IMAGE": _image,
    "VERTEX_COLOR": _paint,
    "ATTRIBUTE": _paint,
    "MATH": _math,
    "VECT_MATH": _math,
    "MIX": _mix,
    "MIX_RGB": _mix,
    "SEPARATE_COLOR": _separate,
    "SEPXYZ": _separate,
    "COMBINE_COLOR": partial(_plain, arithmetic.combine),
    "COMBXYZ": partial(_plain, arithmetic.combine),
    "RGBTOBW": partial(_plain, arithmetic.luminance),
    "CLAMP": partial(_plain, np.clip),
    "MAP_RANGE": _map_range,
    "VALTORGB": _ramp,
    "CURVE_RGB": _curves,
    "INVERT": _filter(lambda colour: 1 - colour),
    "GAMMA": _filter(arithmetic.gamma),
    "BRIGHTCONTRAST": _filter(arithmetic.brightness_contrast),
    "HUE_SAT": _filter(arithmetic.hue_saturation),
    "LIGHT_PATH": _light_path,
}
