"""Following a shader's links, through groups, reroutes and muted nodes."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from bpy.types import NodeTree

Links = dict[NodeTree, dict[Any, Any]]
"""For each tree that was visited, the output that feeds each linked input."""


@dataclass(frozen=True)
class Input:
    socket: Any
    groups: tuple[Any, ...] = ()
    """The group nodes that it lies within, outermost first."""
    links: Links = field(default_factory=dict, compare=False)

    @property
    def link(self) -> "Output | None":
        tree = self.socket.id_data
        if tree not in self.links:  # a socket's own `links` searches the whole tree each time
            live = (link for link in tree.links if link.is_valid and not link.is_muted)
            self.links[tree] = {link.to_socket: link.from_socket for link in live}
        found = self.links[tree].get(self.socket)
        output = Output(found, self.groups, self.links) if found and found.enabled else None
        return None if output and output.node.mute and not output.through else output

    @property
    def source(self) -> "Output | None":
        """The first node on the way that does some work."""
        output = self.link
        while output and (onward := output.through):
            output = onward.link
        return output

    def upstream(self, stop: str = "") -> Iterator["Output"]:
        """All that feeds it, nearest first, but not what feeds nodes of the type `stop`."""
        pending, seen = [self], set()
        for fed in pending:
            if (output := fed.source) and output not in seen:
                seen.add(output)
                pending += output.inputs if output.node.type != stop else ()
                yield output

    @property
    def key(self) -> str:
        """Identifiers, unlike names, are never translated."""
        return self.socket.identifier


@dataclass(frozen=True)
class Output:
    socket: Any
    groups: tuple[Any, ...]
    links: Links = field(compare=False)

    @property
    def node(self) -> Any:
        return self.socket.node

    @property
    def key(self) -> str:
        return self.socket.identifier

    @property
    def inputs(self) -> list[Input]:
        """Those that the node's settings leave in use."""
        return [Input(item, self.groups, self.links) for item in self.node.inputs if item.enabled]

    def input(self, key: str) -> Input:
        return next(item for item in self.inputs if item.key == key)

    @property
    def through(self) -> Input | None:
        """The input that this output merely hands on, if it does."""
        node, groups, key = self.node, self.groups, self.key
        if node.type == "REROUTE":
            found = [node.inputs[0]]
        elif node.mute:
            found = [way.from_socket for way in node.internal_links if way.to_socket == self.socket]
        elif node.type == "GROUP" and node.node_tree:
            exits = (item for item in node.node_tree.nodes if item.type == "GROUP_OUTPUT")
            sockets = (socket for item in exits if item.is_active_output for socket in item.inputs)
            found, groups = [s for s in sockets if s.identifier == key], (*groups, node)
        elif node.type == "GROUP_INPUT" and groups:
            found, groups = [s for s in groups[-1].inputs if s.identifier == key], groups[:-1]
        else:
            return None
        return Input(found[0], groups, self.links) if found else None


def material_output(tree: NodeTree | None) -> dict[str, Input]:
    """The inputs of the output node in use, such as `Surface`; none if there is no such node."""
    outputs = (tree.get_output_node(target) for target in ("ALL", "EEVEE", "CYCLES") if tree)
    node: Any = next(filter(None, outputs), None)
    links: Links = {}
    return {item.identifier: Input(item, (), links) for item in node.inputs} if node else {}
