"""The modifier that carries `Lit` when an object's own mesh cannot hold it.

Its store is a bare copy of the evaluated mesh with its colours. At the end of the stack, it copies
them over point by point, or from the nearest place on the store if the topology has changed since.
"""

from typing import Any

import numpy as np
from bpy.types import Mesh, Modifier, NodeSocket, NodeTree, Object

from .. import arrays, colours
from ..nodes import add, out
from . import stores

_INTO_FACE = 0.01


def find(obj: Object) -> Any:
    return stores.find(obj, stores.LIT)


def write(obj: Object, evaluated: Mesh, display: np.ndarray, domain: str, storage: str) -> None:
    modifier = find(obj)
    if not stores.is_own(modifier):
        modifier = stores.create(obj, stores.LIT)
        stores.new_store(modifier.node_group)
        put_last(obj)
    store = stores.store_of(modifier)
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


def wire(modifier: Modifier) -> None:
    """Make the tree carry the colours that the store holds now."""
    tree, holder = modifier.node_group, stores.holder_of(modifier)
    layers = [holder.data.attributes.get(name) for name in (colours.LIT, colours.SHOWN)]
    carried = [(layer.name, layer.data_type, layer.domain) for layer in layers if layer]
    if tree[stores.LIT] == repr(carried):
        return
    tree.nodes.clear()
    geometry = out(add(tree, "NodeGroupInput"))
    store = out(add(tree, "GeometryNodeObjectInfo", {"Object": holder}), "Geometry")
    changed = stores.differ(tree, stores.counts(tree, geometry), stores.counts(tree, store))
    for name, data_type, domain in carried:
        value = _sampled(tree, store, changed, name, data_type, domain)
        inputs: dict[str | int, Any] = {"Geometry": geometry, "Name": name, "Value": value}
        kind = "GeometryNodeStoreNamedAttribute"
        geometry = out(add(tree, kind, inputs, data_type=data_type, domain=domain))
    add(tree, "NodeGroupOutput", {0: geometry})
    tree[stores.LIT] = repr(carried)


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
