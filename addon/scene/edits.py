"""The settings of modifiers, nodes and the like as plain values, to tell when one was edited.

Each function adds the data that it meets to `used`, and leaves out the paths in `animated`.
"""

from collections.abc import Container, Iterator
from typing import Any

import bpy
from bpy.types import ID, NodeTree, bpy_struct

from .compat.modifiers import node_inputs
from .materials import RUNTIME_VIEW

_INTERFACE = {
    *("show_expanded", "show_in_editmode", "show_on_cage", "is_active", "active", "select"),
    *("tag", "is_runtime_data", "execution_time", "use_fake_user", "gamekiln_version"),
}
_NODE_PARTS = {"color_ramp", "elements", "mapping", "curves", "points", "texture_mapping"}


def settings_of(struct: bpy_struct, animated: Container[str], used: list[ID]) -> Iterator[object]:
    """Those off their defaults, so that a later Blender's new ones change nothing."""
    is_block = isinstance(struct, ID)
    start = "" if is_block or not animated else struct.path_from_id() + "."
    inherited = bpy.types.Node.bl_rna.properties if isinstance(struct, bpy.types.Node) else ()
    for field in struct.bl_rna.properties:
        name = field.identifier
        if name in _INTERFACE or name in inherited or start + name in animated:
            continue
        value = getattr(struct, name)
        if name in _NODE_PARTS and field.is_readonly and isinstance(struct.id_data, NodeTree):
            for part in value if field.type == "COLLECTION" else [value]:
                yield from settings_of(part, (), used)
        elif not field.is_readonly and value != getattr(field, "default", None):
            yield name, _plain(value, used)
    if isinstance(struct, bpy.types.NodesModifier) and not animated:
        yield _plain(node_inputs(struct), used)


def nodes_of(tree: NodeTree, animated: Container[str], used: list[ID]) -> Iterator[object]:
    """The artist's nodes and their links: Runtime View adds some of its own."""
    for node in tree.nodes:
        if RUNTIME_VIEW not in node and node.type != "FRAME":
            yield node.bl_idname, node.mute
            if node.type != "OUTPUT_MATERIAL":  # whose settings Runtime View changes
                yield from settings_of(node, animated, used)
            for socket in (*node.inputs, *node.outputs):
                if not (animated and socket.path_from_id() + ".default_value" in animated):
                    yield _plain(getattr(socket, "default_value", None), used)
    for link in tree.links:
        if RUNTIME_VIEW not in link.from_node and RUNTIME_VIEW not in link.to_node:
            ends = link.from_socket, link.to_socket
            yield link.is_muted, *((end.node.name, end.identifier) for end in ends)


def _plain(value: Any, used: list[ID]) -> object:
    if isinstance(value, ID):
        used.append(value)
        return value.name
    if isinstance(value, str | int | float):
        return value
    if isinstance(value, set):
        return sorted(value)
    return [_plain(part, used) for part in value] if hasattr(value, "__len__") else None
