"""The modifier that carries `Lit` when an object's own mesh cannot hold it.

A *store* is a bare copy of the evaluated mesh with its colours, in an object that no scene links.
A Geometry Nodes modifier at the end of the stack copies them over point by point. If the topology
has changed since, it takes them from the nearest place on the store instead.
"""

from typing import Any

import bpy
import numpy as np
from bpy.types import Mesh, Modifier, NodeSocket, NodeTree, Object

from .. import arrays, colours
from ..nodes import add, out

NAME = "Gamekiln Light"
_MARK = "gamekiln_carrier"
_INTO_FACE = 0.01


def find(obj: Object) -> Any:
    """The object's Lit modifier, whatever it has been renamed to; or None."""
    return next((modifier for modifier in obj.modifiers if is_ours(modifier)), None)


def is_ours(modifier: Modifier) -> bool:
    return modifier.type == "NODES" and modifier.node_group and _MARK in modifier.node_group


def store_of(modifier: Modifier | None) -> Any:
    """The mesh that holds the colours, or None if someone has removed it."""
    holder = modifier and _holder(modifier.node_group)
    return holder.data if holder and holder.type == "MESH" else None


def write(obj: Object, evaluated: Mesh, display: np.ndarray, domain: str, storage: str) -> None:
    modifier = _own_modifier(obj)
    store = store_of(modifier)
    if not arrays.same_topology(store, evaluated):
        _copy_topology(evaluated, store)
    arrays.write(store.attributes["position"].data, "vector", arrays.positions(evaluated))
    colours.write_lit(store, display, domain, storage)
    wire(modifier)


def put_last(obj: Object) -> None:
    """Switch the modifier on, and keep it after every other modifier."""
    modifier = find(obj)
    modifier.show_viewport = modifier.show_render = modifier.use_pin_to_last = True
    if (place := list(obj.modifiers).index(modifier)) != (last := len(obj.modifiers) - 1):
        obj.modifiers.move(place, last)


def remove(obj: Object) -> None:
    if modifier := find(obj):
        tree, holder = modifier.node_group, _holder(modifier.node_group)
        obj.modifiers.remove(modifier)
        if not tree.users:
            bpy.data.batch_remove([tree, holder, holder.data] if holder else [tree])


def wire(modifier: Modifier) -> None:
    """Make the tree carry the colours that the store holds now."""
    tree, holder = modifier.node_group, _holder(modifier.node_group)
    layers = [holder.data.attributes.get(name) for name in (colours.LIT, colours.SHOWN)]
    carried = [(layer.name, layer.data_type, layer.domain) for layer in layers if layer]
    if tree[_MARK] == repr(carried):
        return
    tree.nodes.clear()
    geometry = out(add(tree, "NodeGroupInput"))
    store = out(add(tree, "GeometryNodeObjectInfo", {"Object": holder}), "Geometry")
    changed = _differ(tree, geometry, store)
    for name, data_type, domain in carried:
        value = _sampled(tree, store, changed, name, data_type, domain)
        inputs: dict[str | int, Any] = {"Geometry": geometry, "Name": name, "Value": value}
        kind = "GeometryNodeStoreNamedAttribute"
        geometry = out(add(tree, kind, inputs, data_type=data_type, domain=domain))
    add(tree, "NodeGroupOutput", {0: geometry})
    tree[_MARK] = repr(carried)


def _holder(tree: NodeTree) -> Any:
    infos = (node for node in tree.nodes if node.bl_idname == "GeometryNodeObjectInfo")
    return next((node.inputs[0].default_value for node in infos), None)


def _own_modifier(obj: Object) -> Modifier:
    """Made or mended. A duplicated object starts out sharing its original's tree."""
    modifier: Any = find(obj)
    if store_of(modifier) and modifier.node_group.users == 1 and not modifier.node_group.library:
        return modifier
    remove(obj)
    name = f".{NAME} {obj.name}"  # the dot keeps them out of Blender's menus
    tree: Any = bpy.data.node_groups.new(name, "GeometryNodeTree")
    tree[_MARK] = ""
    for side in ("INPUT", "OUTPUT"):
        tree.interface.new_socket("Geometry", in_out=side, socket_type="NodeSocketGeometry")
    holder = bpy.data.objects.new(name, bpy.data.meshes.new(name))
    add(tree, "GeometryNodeObjectInfo", {"Object": holder})
    add(tree, "NodeGroupOutput", {0: out(add(tree, "NodeGroupInput"))})
    modifier = obj.modifiers.new(NAME, "NODES")
    modifier.node_group, modifier.show_in_editmode, modifier.show_expanded = tree, False, False
    put_last(obj)
    return modifier


def _copy_topology(source: Mesh, store: Mesh) -> None:
    shown = colours.SHOWN in store.attributes
    store.clear_geometry()
    store.vertices.add(len(source.vertices))
    store.loops.add(len(source.loops))
    store.polygons.add(len(source.polygons))
    arrays.write(store.loops, "vertex_index", arrays.corner_vertices(source), np.int32)
    starts = arrays.read(source.polygons, "loop_start", dtype=np.int32)
    arrays.write(store.polygons, "loop_start", starts, np.int32)
    store.update(calc_edges=True)
    if shown:
        store.attributes.new(colours.SHOWN, "FLOAT_VECTOR", "POINT")


def _differ(tree: NodeTree, first: NodeSocket, second: NodeSocket) -> NodeSocket:
    """Whether two meshes differ in their numbers of vertices or corners."""
    sizes = [add(tree, "GeometryNodeAttributeDomainSize", {0: mesh}) for mesh in (first, second)]
    gaps = []
    for count in ("Point Count", "Face Corner Count"):
        pair: dict[str | int, Any] = dict(enumerate(out(size, count) for size in sizes))
        gap = out(add(tree, "ShaderNodeMath", pair, operation="SUBTRACT"))
        gaps.append(out(add(tree, "ShaderNodeMath", {0: gap}, operation="ABSOLUTE")))
    return out(add(tree, "ShaderNodeMath", {0: gaps[0], 1: gaps[1]}, operation="ADD"))


def _sampled(
    tree: NodeTree, store: NodeSocket, changed: NodeSocket, name: str, data_type: str, domain: str
) -> NodeSocket:
    kind, socket = ("FLOAT_VECTOR", "VECTOR") if "VECTOR" in data_type else ("FLOAT_COLOR", "RGBA")
    value = out(add(tree, "GeometryNodeInputNamedAttribute", {"Name": name}, data_type=kind))
    index = out(add(tree, "GeometryNodeInputIndex"))
    inputs: dict[str | int, Any] = {0: store, "Value": value, "Index": index}
    exact = add(tree, "GeometryNodeSampleIndex", inputs, data_type=kind, domain=domain)
    inputs = {0: store, "Value": value, "Sample Position": _inside_face(tree)}
    nearest = add(tree, "GeometryNodeSampleNearestSurface", inputs, data_type=kind)
    inputs = {"Switch": changed, "False": out(exact), "True": out(nearest)}
    return out(add(tree, "GeometryNodeSwitch", inputs, input_type=socket))


def _inside_face(tree: NodeTree) -> NodeSocket:
    """A corner's position, moved a little into its face so that a hard edge keeps both sides."""
    position = out(add(tree, "GeometryNodeInputPosition"))
    on_face = {"data_type": "FLOAT_VECTOR", "domain": "FACE"}
    middle = out(add(tree, "GeometryNodeFieldOnDomain", {0: position}, **on_face))
    inputs: dict[str | int, Any] = {0: _INTO_FACE, 1: position, 2: middle}
    return out(add(tree, "ShaderNodeMix", inputs, data_type="VECTOR"))
