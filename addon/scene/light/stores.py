"""The Geometry Nodes modifiers that a bake adds, and the meshes that they read.

A *store* is such a mesh, in an object that no scene links.
"""

from typing import Any

import bpy
from bpy.types import Mesh, Modifier, NodeSocket, NodeTree, Object

from ..nodes import add, out

# The custom properties that mark each kind's node tree.
LIT, REFINE, REALIZE = MARKS = "gamekiln_carrier", "gamekiln_refine", "gamekiln_realize"
_NAMES = {LIT: "Gamekiln Light", REFINE: "Gamekiln Refine", REALIZE: "Gamekiln Instances"}


def find(obj: Object, mark: str) -> Any:
    """The object's modifier of one kind, whatever it has been renamed to; or None."""
    return next((modifier for modifier in obj.modifiers if is_ours(modifier, mark)), None)


def is_ours(modifier: Modifier, *marks: str) -> bool:
    tree = modifier.node_group if modifier.type == "NODES" else None
    return tree is not None and any(mark in tree for mark in marks or MARKS)


def holder_of(modifier: Modifier) -> Any:
    info = _reader(modifier.node_group)
    return info and info.inputs[0].default_value


def store_of(modifier: Modifier | None) -> Any:
    """None if someone has removed it."""
    holder = holder_of(modifier) if modifier else None
    return holder.data if holder and holder.type == "MESH" else None


def stores_of(obj: Object) -> list[Mesh]:
    return [store for m in obj.modifiers if is_ours(m) and (store := store_of(m))]


def is_own(modifier: Modifier | None) -> bool:
    """A duplicated object starts out sharing its original's tree and store."""
    tree = modifier.node_group if modifier and store_of(modifier) else None
    return tree is not None and tree.users == 1 and not tree.library


def create(obj: Object, mark: str, like: Modifier | None = None) -> Any:
    """A modifier in place of any of its kind, with an empty tree or a copy of another's."""
    remove(obj, mark)
    name = f".{_NAMES[mark]} {obj.name}"  # the dot keeps it out of Blender's menus
    tree: Any = (
        like.node_group.copy() if like else bpy.data.node_groups.new(name, "GeometryNodeTree")
    )
    tree.name, tree[mark] = name, ""
    for side in () if like else ("INPUT", "OUTPUT"):
        tree.interface.new_socket("Geometry", in_out=side, socket_type="NodeSocketGeometry")
    modifier: Any = obj.modifiers.new(_NAMES[mark], "NODES")
    modifier.node_group, modifier.show_in_editmode, modifier.show_expanded = tree, False, False
    return modifier


def new_store(tree: NodeTree) -> None:
    """Give a tree an empty store, and a node that reads it if it has none."""
    info = _reader(tree) or add(tree, "GeometryNodeObjectInfo")
    info.inputs[0].default_value = bpy.data.objects.new(tree.name, bpy.data.meshes.new(tree.name))


def remove(obj: Object, *marks: str) -> None:
    """Remove the modifiers of some kinds, or of all, with what only they used."""
    for modifier in [modifier for modifier in obj.modifiers if is_ours(modifier, *marks)]:
        tree, holder = modifier.node_group, holder_of(modifier)
        obj.modifiers.remove(modifier)
        if not tree.users:
            bpy.data.batch_remove([tree, holder, holder.data] if holder else [tree])


def counts(tree: NodeTree, mesh: NodeSocket) -> list[NodeSocket]:
    """Of a mesh's vertices and corners."""
    size = add(tree, "GeometryNodeAttributeDomainSize", {0: mesh})
    return [out(size, "Point Count"), out(size, "Face Corner Count")]


def differ(tree: NodeTree, first: list[NodeSocket], second: list[NodeSocket]) -> NodeSocket:
    """Whether two pairs of `counts` differ."""
    gaps = {}
    for number, pair in enumerate(zip(first, second, strict=True)):
        gap = out(add(tree, "ShaderNodeMath", dict(enumerate(pair)), operation="SUBTRACT"))
        gaps[number] = out(add(tree, "ShaderNodeMath", {0: gap}, operation="ABSOLUTE"))
    return out(add(tree, "ShaderNodeMath", gaps, operation="ADD"))


def _reader(tree: NodeTree) -> Any:
    return next((node for node in tree.nodes if node.type == "OBJECT_INFO"), None)
