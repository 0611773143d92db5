"""Giving instances meshes of their own, since a shared one cannot hold different light.

An object that instances a collection, its *kit*, is given a hidden copy of that collection. Only
the meshes in it are copies, its *pieces*. Instances from Geometry Nodes are realized by a modifier.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import bpy
import numpy as np
from bpy.types import Collection, Depsgraph, NodeTree, Object

from .. import arrays, colours
from ..nodes import add, out
from . import stores
from .fingerprint import copied_parts, digest, fingerprint, modifiers_of, place_of
from .linking import SOURCE

MOST_CORNERS = 4_000_000
"""Of all the instances that one bake gives meshes to."""

_KIT, _AS_COPIED = "gamekiln_kit", "gamekiln_kit_fingerprint"
_TIME_NODES = ("GeometryNodeInputSceneTime", "GeometryNodeSimulationInput")


class Placed(NamedTuple):
    """A mesh object where it is shown."""

    obj: Object
    owner: Object
    """The scene's object that shows it: itself, unless it is a piece."""
    matrix: np.ndarray


def places_kit(obj: Object) -> bool:
    return (
        obj.type == "EMPTY" and obj.instance_type == "COLLECTION" and bool(obj.instance_collection)
    )


def has_pieces(obj: Object) -> bool:
    return places_kit(obj) and _KIT in obj.instance_collection


def kit_has_changed(obj: Object) -> bool:
    copy = obj.instance_collection
    return not copy[_KIT] or copy[_AS_COPIED] != _fingerprint(copy[_KIT])


def in_place(obj: Object, depsgraph: Depsgraph) -> Placed:
    return Placed(obj, obj, arrays.matrix(obj.evaluated_get(depsgraph).matrix_world))


def pieces(owner: Object, depsgraph: Depsgraph) -> Iterator[Placed]:
    pending = [in_place(owner, depsgraph)]
    for obj, _, matrix in pending:
        if obj.type == "MESH" and obj != owner:
            yield Placed(obj, owner, matrix)
        if has_pieces(obj):
            shift = np.eye(4)
            shift[:3, 3] -= obj.instance_collection.instance_offset
            for member in _shown(obj.instance_collection):
                if SOURCE in member:
                    own = in_place(member, depsgraph).matrix
                    pending.append(Placed(member, owner, matrix @ shift @ own))


@contextmanager
def made_unique(
    objects: list[Object], depsgraph: Depsgraph, wanted: bool
) -> Iterator[list[Object]]:
    """Yields the objects whose instances stay shared. If the block fails, all is put back."""
    placings, scatterers, left = _sorted_out(objects, depsgraph, MOST_CORNERS if wanted else -1)
    before = {obj: obj.instance_collection for obj in placings}
    fingerprints: dict[Collection, str] = {}
    unused = list(before.values())
    try:
        for obj in placings:
            obj.instance_collection = _copied_kit(obj.instance_collection, fingerprints)
        for obj in scatterers:
            tree = stores.create(obj, stores.REALIZE).node_group
            real = add(tree, "GeometryNodeRealizeInstances", {0: out(add(tree, "NodeGroupInput"))})
            add(tree, "NodeGroupOutput", {0: out(real)})
        yield left
    except BaseException:  # a cancelled bake is closed with GeneratorExit
        unused = [obj.instance_collection for obj in placings]
        for obj in placings:
            obj.instance_collection = before[obj]
        for obj in scatterers:
            stores.remove(obj, stores.REALIZE)
        raise
    finally:
        _discard(unused)


def share_again(objects: list[Object]) -> None:
    copies = {obj: obj.instance_collection for obj in objects if has_pieces(obj)}
    for obj, copy in copies.items():
        obj.instance_collection = copy[_KIT] or copy
    _discard(list(copies.values()))


def _sorted_out(objects: list[Object], depsgraph: Depsgraph, room: int) -> tuple[list[Object], ...]:
    """Those that get pieces, those that get the modifier, and other instancers of meshes."""
    corners: dict[Object, int] = {}
    kinds: dict[Object, set[str | None]] = {}
    wanted = set(objects)
    for item in depsgraph.object_instances:
        if item.is_instance and (owner := item.parent.original) in wanted:
            mesh = item.object.data if item.object.type == "MESH" else None
            kinds.setdefault(owner, set()).add(colours.paint_name(mesh) if mesh else None)
            if mesh and owner.type in ("MESH", "EMPTY"):
                corners[owner] = corners.get(owner, 0) + len(mesh.loops)
    placings, scatterers, left = [], [], []
    for obj in sorted(corners, key=lambda obj: (corners[obj], obj.name)):
        room -= corners[obj]
        if (room < 0 and not has_pieces(obj)) or obj.library or obj.override_library:
            left.append(obj)
        elif places_kit(obj):
            placings.append(obj)
        elif _can_realize(obj, obj.evaluated_get(depsgraph), kinds[obj]):
            scatterers.append(obj)
        else:
            left.append(obj)
    return placings, scatterers, left


def _can_realize(obj: Object, evaluated: Object, paints: set[str | None]) -> bool:
    """Realizing loses lamps and the instances' animation, and blackens parts with no paint."""
    if obj.type != "MESH" or obj.instance_type != "NONE" or obj.particle_systems:
        return False
    if len(evaluated.data.loops):
        paints = paints | {colours.paint_name(evaluated.data)}
    trees = [m.node_group for m in obj.modifiers if m.type == "NODES" and m.node_group]
    return len(paints) == 1 and None not in paints and not any(map(_is_timed, trees))


def _is_timed(tree: NodeTree) -> bool:
    inner = (node.node_tree for node in tree.nodes if node.type == "GROUP" and node.node_tree)
    own = tree.animation_data or any(node.bl_idname in _TIME_NODES for node in tree.nodes)
    return bool(own) or any(map(_is_timed, inner))


def _shown(collection: Collection) -> list[Object]:
    found = [obj for obj in collection.objects if not obj.hide_viewport]
    for child in collection.children:
        found += [] if child.hide_viewport else _shown(child)
    return list(dict.fromkeys(found))


def _fingerprint(kit: Collection) -> str:
    facts: list[object] = [kit.instance_offset[:]]
    for obj in _shown(kit):
        facts += [obj.hide_render, bool(obj.animation_data) or place_of(obj.matrix_basis)]
        if obj.type == "MESH":
            lit_as = obj.gamekiln_light.mode, obj.gamekiln_light.two_sided, obj.visible_shadow
            # The runtime view lends a material to meshes with none.
            materials = [s.name for s in obj.material_slots if s.name and s.name[0] != "."]
            facts += [
                fingerprint(obj.data),
                copied_parts(obj),
                modifiers_of(obj),
                lit_as,
                materials,
            ]
        if places_kit(obj):
            facts.append(_fingerprint(obj.instance_collection.get(_KIT) or obj.instance_collection))
    return digest(facts)


def _copied_kit(given: Collection, fingerprints: dict[Collection, str]) -> Collection:
    kit: Any = given.get(_KIT) or given
    copies: dict[Object, Any] = {}
    for obj in _shown(kit):
        if obj.type == "MESH" or places_kit(obj):
            copies[obj] = obj.copy()
            copy = copies[obj]
            copy[SOURCE], copy.use_fake_user = obj.name_full, False
            if obj.type == "MESH":
                copy.data = obj.data.copy()
                copy.data.use_fake_user = False
                stores.remove(copy, stores.LIT, stores.REFINE)
            if places_kit(obj):
                copy.instance_collection = _copied_kit(obj.instance_collection, fingerprints)
    for obj, copy in copies.items():
        if obj.parent in copies:
            copy.parent, copy.matrix_parent_inverse = copies[obj.parent], obj.matrix_parent_inverse
    own = _mirrored(kit, copies)
    if kit not in fingerprints:
        fingerprints[kit] = _fingerprint(kit)
    own[_KIT], own[_AS_COPIED], own.instance_offset = kit, fingerprints[kit], kit.instance_offset
    return own


def _mirrored(kit: Collection, copies: dict[Object, Object]) -> Collection:
    own = bpy.data.collections.new(f".{kit.name} Lit")  # the dot keeps it out of Blender's menus
    for obj in kit.objects:
        own.objects.link(copies.get(obj, obj))
    for child in kit.children:
        inner = _mirrored(child, copies)
        inner.hide_viewport, inner.hide_render = child.hide_viewport, child.hide_render
        own.children.link(inner)
    return own


def _discard(collections: list[Collection]) -> None:
    """Delete those that are copies of kits and that nothing instances any more."""
    pending = [own for own in dict.fromkeys(collections) if _KIT in own and not own.users]
    doomed: set[Any] = set()
    for own in pending:
        doomed |= {own, *own.children_recursive}
        for obj in (obj for obj in own.all_objects[:] if SOURCE in obj):
            stores.remove(obj)
            doomed |= {obj, obj.data} if obj.type == "MESH" and obj.data.users == 1 else {obj}
            pending += [obj.instance_collection] if has_pieces(obj) else []
    if doomed:
        bpy.data.batch_remove(doomed)
