"""Building node trees without node names, which Blender translates."""

from collections.abc import Mapping
from typing import Any

from bpy.types import Node, NodeSocket, NodeTree

_COLUMN_WIDTH = 200


def add(
    tree: NodeTree, kind: str, inputs: Mapping[Any, object] | None = None, **settings: object
) -> Any:
    """A new node, right of those that feed it. Each input is a socket to link or a plain value."""
    node = tree.nodes.new(kind)
    for name, value in settings.items():
        setattr(node, name, value)
    x = 0.0
    for key, value in (inputs or {}).items():
        socket = _socket(node.inputs, key)
        if isinstance(value, NodeSocket):
            tree.links.new(value, socket)
            x = max(x, value.node.location.x + _COLUMN_WIDTH)
        else:
            socket.default_value = value
    above = sum(other.location.x == x for other in tree.nodes if other != node)
    node.location = x, -_COLUMN_WIDTH * above
    return node


def out(node: Node, key: str | int = 0) -> Any:
    return _socket(node.outputs, key)


def _socket(sockets: Any, key: str | int) -> Any:
    """By position or name among the sockets that the node's settings leave in use."""
    used = [socket for socket in sockets if socket.enabled]
    return used[key] if isinstance(key, int) else next(s for s in used if s.name == key)
