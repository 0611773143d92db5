"""A mesh's colour attributes: its paint, and the `Lit` that we write."""

from functools import cache
from typing import Any

import bpy
import numpy as np
from bpy.types import Mesh, NodeTree

from ..core import colour
from . import arrays
from .materials.shading import shown_attribute

LIT = "Lit"
UNLIT_FACES = "gamekiln_unlit"
SHOWN = "gamekiln_shown"
"""Exists while the runtime view is on: display values plus 1, so that 0 means there are none.
A runtime interpolates display values across a face, and Blender would interpolate `Lit`'s linear
ones."""

_LEVELS = 2**18 - 1
_SAMPLES = 4096
_ROWS = 4096  # few enough to convert within the cache


def paint_name(mesh: Mesh) -> str:
    """The colour attribute that materials show, or else the active one.

    While that is `Lit`, it is the one that the last bake took.
    """
    layers = mesh.color_attributes
    names = [layer.name for layer in layers if layer.name != LIT and layer.name[0] != "."]
    if len(names) < 2:
        return names[0] if names else ""
    active, last = layers.active_color_name, mesh.gamekiln_paint
    if active == LIT and last in names:
        return last
    wanted = (shown_attribute(mesh), active, last, layers.default_color_name, *names)
    return next(name for name in wanted if name in names)


def read_display(layer: bpy.types.Attribute) -> np.ndarray:
    return arrays.read(layer.data, "color_srgb", 4)


def write_lit(mesh: Mesh, display: np.ndarray, domain: str, storage: str) -> None:
    """Store display values and alpha (n, 4), and leave the active attributes as they are."""
    layer = layer_of(mesh, LIT, f"{storage}_COLOR", domain)
    if storage == "BYTE":
        arrays.write(layer.data, "color_srgb", display)
    else:
        arrays.write(layer.data, "color", _stored(display))
    if SHOWN in mesh.attributes:
        write_shown(mesh)
    mesh.update_tag()


def activate_lit(mesh: Mesh) -> None:
    """Also for renders, which is what other exporters write, unless a material would show it."""
    layers = mesh.color_attributes
    if LIT in layers:
        mesh.gamekiln_paint = paint_name(mesh)
        layers.active_color_name = LIT
        if layers.default_color_name == mesh.gamekiln_paint:
            trees = (material.node_tree for material in mesh.materials if material)
            if not any(map(_reads_rendered_colours, trees)):
                layers.default_color_name = LIT


def remove_lit(mesh: Mesh) -> None:
    layers, paint = mesh.color_attributes, paint_name(mesh)
    rendered = layers.default_color_name
    if LIT in layers:
        layers.remove(layers[LIT])
    if paint:
        layers.active_color_name = paint
        layers.default_color_name = paint if rendered == LIT else rendered


def mark_selected_faces(mesh: Mesh, *, unlit: bool) -> int:
    """Returns how many are selected."""
    chosen = arrays.read(mesh.polygons, "select", dtype=bool)
    if chosen.any():
        flags = layer_of(mesh, UNLIT_FACES, "BOOLEAN", "FACE").data
        marked = np.where(chosen, unlit, arrays.read(flags, "value", dtype=bool))
        arrays.write(flags, "value", marked, bool)
    return int(chosen.sum())


def write_shown(mesh: Mesh) -> None:
    """Copy the colours that a runtime would get to where the runtime view reads them."""
    source = mesh.color_attributes.get(LIT) or mesh.color_attributes.get(paint_name(mesh))
    if source is None:
        remove_shown(mesh)
        return
    if source.data_type == "BYTE_COLOR":
        display = read_display(source)
    else:  # several times as fast as Blender's own conversion
        display = colour.to_display(arrays.read(source.data, "color", 4))
    layer = layer_of(mesh, SHOWN, "FLOAT_VECTOR", source.domain)
    arrays.write(layer.data, "vector", np.clip(display[:, :3], 0, 1) + 1)
    mesh.update_tag()


def remove_shown(mesh: Mesh) -> None:
    if SHOWN in mesh.attributes:
        mesh.attributes.remove(mesh.attributes[SHOWN])


def layer_of(mesh: Mesh, name: str, data_type: str, domain: str) -> Any:
    """The attribute, made or remade if it is not of this kind."""
    layer = mesh.attributes.get(name)
    if layer and (layer.data_type, layer.domain) == (data_type, domain):
        return layer
    layers = mesh.color_attributes
    active, rendered = layers.active_color_name, layers.default_color_name
    if layer:
        mesh.attributes.remove(layer)
    mesh.attributes.new(name, data_type, domain)
    if active:
        layers.active_color_name = active
    if rendered:
        layers.default_color_name = rendered
    return mesh.attributes[name]


def _reads_rendered_colours(tree: NodeTree | None) -> bool:
    return any(
        _reads_rendered_colours(node.node_tree) if node.type == "GROUP" else not node.layer_name
        for node in (tree.nodes if tree else ())
        if node.type in ("GROUP", "VERTEX_COLOR")
    )


def _stored(display: np.ndarray) -> np.ndarray:
    """The linear values that Blender's `color_srgb` gives back as `display`."""
    linear = np.empty_like(display)
    for start in range(0, len(display), _ROWS):
        given, found = display[start : start + _ROWS], linear[start : start + _ROWS]
        level = given * _LEVELS
        level += 0.5
        _linear_levels().take(level.astype(np.intp), mode="clip", out=found)
        if given.min() < 0 or given.max() > 1:
            beyond = (given < 0) | (given > 1)
            found[beyond] = colour.to_linear(given[beyond])
        found[:, 3] = given[:, 3]
    return linear


@cache
def _linear_levels() -> np.ndarray:
    """The inverse of Blender's own sRGB curve, which is a fast one that errs by up to 0.00011."""
    linear = colour.to_linear(np.linspace(0, 1.01, _SAMPLES)).astype(np.float32)
    mesh: Any = bpy.data.meshes.new("Gamekiln sRGB")
    try:
        mesh.vertices.add(_SAMPLES)
        layer = mesh.color_attributes.new(LIT, "FLOAT_COLOR", "POINT")
        arrays.write(layer.data, "color", np.repeat(linear, 4))
        display = read_display(layer)[:, 0]
    finally:
        bpy.data.meshes.remove(mesh)
    return np.interp(np.linspace(0, 1, _LEVELS + 1), display, linear).astype(np.float32)
