"""The modifier that shows a refined mesh in place of the artist's.

Its store holds the triangles and all that they carry. Each vertex's position is blended from the
incoming mesh, so shape keys and edits still move it, and Armature modifiers come after it, so
Blender skins it as a runtime does. If the incoming topology changes, that mesh passes through.
"""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import bmesh
import numpy as np
from bpy.types import Attribute, Mesh, Modifier, NodeSocket, NodeTree, Object

from ...core import colour
from ...core.light.refine import Refinement
from ...core.transforms import unit
from .. import arrays, colours
from ..nodes import add, out
from ..state import assigned
from . import stores

_FROM, _SHARES = "gamekiln_from", "gamekiln_shares"
_SOURCE_VERTICES = "gamekiln_vertices"
_COUNTS = "Vertices", "Corners"
_REBUILT = ("position", "custom_normal", colours.LIT, colours.SHOWN)
_FIELDS: dict[str, tuple[str, int, type]] = {
    "FLOAT": ("value", 1, np.float32),
    "FLOAT2": ("vector", 2, np.float32),
    "FLOAT_VECTOR": ("vector", 3, np.float32),
    "FLOAT_COLOR": ("color", 4, np.float32),
    "BYTE_COLOR": ("color_srgb", 4, np.float32),
    "QUATERNION": ("value", 4, np.float32),
    "INT": ("value", 1, np.int32),
    "INT8": ("value", 1, np.int32),
    "INT32_2D": ("value", 2, np.int32),
    "BOOLEAN": ("value", 1, bool),
}
_SAME_NORMAL = 2e-3


def find(obj: Object) -> Any:
    return stores.find(obj, stores.REFINE)


@contextmanager
def switched_off(modifiers: Iterable[Modifier | None]) -> Iterator[None]:
    with ExitStack() as stack:
        for modifier in filter(None, modifiers):
            stack.enter_context(assigned(modifier, "show_viewport", False))
        yield


def last_armatures(obj: Object) -> list[Modifier]:
    """The Armature modifiers that end the artist's stack."""
    own = [m for m in obj.modifiers if not stores.is_ours(m, stores.LIT, stores.REFINE)]
    others = [number for number, m in enumerate(own, 1) if m.type != "ARMATURE" and m.show_viewport]
    return [m for m in own[max(others, default=0) :] if m.type == "ARMATURE"]


def source_vertices(obj: Object) -> int | None:
    """How many of a refined mesh's vertices are the artist's. They come first."""
    modifier = find(obj)
    return modifier.node_group.get(_SOURCE_VERTICES) if modifier else None


def write(obj: Object, source: Object, refinement: Refinement, like: Modifier | None) -> Mesh:
    """Returns the store. `source` is the evaluated object, without its `last_armatures`.

    `like` lends its nodes. Each one that is added makes Blender look through all the file's trees.
    """
    mesh, armatures = source.data, last_armatures(obj)
    modifier = stores.create(obj, stores.REFINE, like)
    if armatures:
        places = [list(obj.modifiers).index(m) for m in (modifier, armatures[0])]
        obj.modifiers.move(*places)
    tree = modifier.node_group
    if like is None:
        _wire(tree)
    stores.new_store(tree)
    tree[_SOURCE_VERTICES] = len(mesh.vertices)
    for name, count in zip(_COUNTS, (len(mesh.vertices), len(mesh.loops)), strict=True):
        tree.nodes[name].integer = count
    holder = stores.holder_of(modifier)
    store = holder.data
    corners, origins, shares = refinement.vertices(arrays.corner_vertices(mesh), len(mesh.vertices))
    positions = np.einsum("nc,ncj->nj", shares, arrays.positions(mesh)[origins])
    _build(store, positions, corners, mesh)
    for material in mesh.materials:
        store.materials.append(material and material.original)
    sizes = arrays.read(mesh.polygons, "loop_total", dtype=np.int32)
    faces = np.repeat(np.arange(len(sizes)), sizes)[refinement.corners[:, :1]]
    blends = {
        "POINT": (origins, shares),
        "CORNER": (refinement.corners.repeat(3, axis=0), refinement.weights.reshape(-1, 3)),
        "FACE": (faces, np.ones(faces.shape)),
    }
    for layer in mesh.attributes:
        if layer.domain in blends and layer.name[0] != "." and layer.name not in _REBUILT:
            _copy_attribute(layer, store, *blends[layer.domain])
    _copy_roles(mesh, store)
    _copy_weights(source, holder, origins, shares)
    normals = unit(refinement.blended(arrays.read(mesh.corner_normals, "vector", 3)))
    if np.abs(arrays.read(store.corner_normals, "vector", 3) - normals).max() > _SAME_NORMAL:
        store.normals_split_custom_set(normals.tolist())
    for name, values in (_FROM, origins), (_SHARES, shares):
        arrays.write(store.attributes.new(name, "FLOAT_VECTOR", "POINT").data, "vector", values)
    return store


def follow(obj: Object) -> None:
    """Keep a store's materials and the names of its vertex groups those of the artist's mesh."""
    modifier = find(obj)
    if not stores.is_own(modifier):
        return
    holder = stores.holder_of(modifier)
    materials, wanted = holder.data.materials, list(obj.data.materials)
    nodes_choose = any(m.type == "NODES" and not stores.is_ours(m) for m in obj.modifiers)
    if not (nodes_choose or stores.find(obj, stores.REALIZE)) and list(materials) != wanted:
        while len(materials) != len(wanted):
            materials.append(None) if len(materials) < len(wanted) else materials.pop()
        for slot, material in enumerate(wanted):
            materials[slot] = material
    if len(holder.vertex_groups) == len(obj.vertex_groups):
        for kept, group in zip(holder.vertex_groups, obj.vertex_groups, strict=True):
            if kept.name != group.name:
                kept.name = group.name


def _build(store: Mesh, positions: np.ndarray, corners: np.ndarray, source: Mesh) -> None:
    loose = arrays.read(source.edges, "vertices", 2, np.int32)
    loose = loose[arrays.read(source.edges, "is_loose", dtype=bool)]
    store.vertices.add(len(positions))
    store.edges.add(len(loose))
    store.loops.add(len(corners))
    store.polygons.add(len(corners) // 3)
    arrays.write(store.vertices, "co", positions)
    arrays.write(store.edges, "vertices", loose, np.int32)
    arrays.write(store.loops, "vertex_index", corners, np.int32)
    arrays.write(store.polygons, "loop_start", np.arange(0, len(corners), 3), np.int32)
    store.update(calc_edges=True)


def _copy_attribute(layer: Attribute, store: Mesh, rows: np.ndarray, shares: np.ndarray) -> None:
    if layer.data_type not in _FIELDS:
        return
    field, width, dtype = _FIELDS[layer.data_type]
    values = arrays.read(layer.data, field, width, dtype).reshape(-1, width)[rows]
    if dtype is not np.float32:
        mixed = values[np.arange(len(rows)), shares.argmax(axis=1)]
    elif layer.data_type == "FLOAT_COLOR":  # a runtime blends display values
        values[..., :3] = colour.to_display(values[..., :3])
        mixed = np.einsum("nc,ncj->nj", shares, values)
        mixed[:, :3] = colour.to_linear(mixed[:, :3])
    else:
        mixed = np.einsum("nc,ncj->nj", shares, values)
    copy = colours.layer_of(store, layer.name, layer.data_type, layer.domain)
    arrays.write(copy.data, field, mixed, dtype)


def _copy_roles(mesh: Mesh, store: Mesh) -> None:
    """Which UV map and which colour attribute are active, and which are rendered."""
    for uvs in mesh.uv_layers:
        if uvs.name in store.uv_layers:
            for role in (role for role in ("active", "active_render") if getattr(uvs, role)):
                setattr(store.uv_layers[uvs.name], role, True)
    store.color_attributes.active_color_name = colours.paint_name(mesh)
    store.color_attributes.default_color_name = mesh.color_attributes.default_color_name


def _copy_weights(source: Object, holder: Object, origins: np.ndarray, shares: np.ndarray) -> None:
    for group in source.vertex_groups:
        holder.vertex_groups.new(name=group.name)
    if not source.vertex_groups:
        return
    known = [[(own.group, own.weight) for own in vertex.groups] for vertex in source.data.vertices]
    shape: Any = bmesh.new()
    try:
        shape.from_mesh(holder.data)
        layer = shape.verts.layers.deform.verify()
        for vertex, *blend in zip(shape.verts, origins.tolist(), shares.tolist(), strict=True):
            weights = vertex[layer]
            for origin, share in zip(*blend, strict=True):
                for group, weight in known[origin] if share else ():
                    weights[group] = weights.get(group, 0.0) + share * weight
        shape.to_mesh(holder.data)
    finally:
        shape.free()


def _wire(tree: NodeTree) -> None:
    given = out(add(tree, "NodeGroupInput"))
    refined = out(add(tree, "GeometryNodeObjectInfo"), "Geometry")
    position = out(add(tree, "GeometryNodeInputPosition"))
    total: Any = (0.0, 0.0, 0.0)
    for index, share in zip(_axes(tree, _FROM), _axes(tree, _SHARES), strict=True):
        inputs: dict[str | int, Any] = {0: given, "Value": position, "Index": index}
        origin = out(add(tree, "GeometryNodeSampleIndex", inputs, data_type="FLOAT_VECTOR"))
        inputs = {0: origin, 1: share, 2: total}
        total = out(add(tree, "ShaderNodeVectorMath", inputs, operation="MULTIPLY_ADD"))
    refined = out(add(tree, "GeometryNodeSetPosition", {0: refined, "Position": total}))
    for name in (_FROM, _SHARES):
        refined = out(add(tree, "GeometryNodeRemoveAttribute", {0: refined, "Name": name}))
    parts = add(tree, "GeometryNodeSeparateComponents", {0: given})
    whole = add(tree, "GeometryNodeJoinGeometry", {0: refined})
    for other in parts.outputs[1:]:
        tree.links.new(other, whole.inputs[0])
    expected = [out(add(tree, "FunctionNodeInputInt", name=name)) for name in _COUNTS]
    changed = stores.differ(tree, stores.counts(tree, given), expected)
    inputs = {"Switch": changed, "False": out(whole), "True": given}
    shown = out(add(tree, "GeometryNodeSwitch", inputs, input_type="GEOMETRY"))
    add(tree, "NodeGroupOutput", {0: shown})


def _axes(tree: NodeTree, name: str) -> list[NodeSocket]:
    stored = add(tree, "GeometryNodeInputNamedAttribute", {"Name": name}, data_type="FLOAT_VECTOR")
    return list(add(tree, "ShaderNodeSeparateXYZ", {0: out(stored)}).outputs)
