"""What the viewport shows, under labels that stay the same from frame to frame."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache, lru_cache
from typing import Any, NamedTuple

import bpy
import numpy as np
from bpy.types import Context, Depsgraph, Mesh, Object

from ...core.errors import KilnError, suggest
from ...core.files import as_text
from .. import arrays
from ..compat.export import stop_at
from ..state import BECOME_MESHES

_UNUSED_LEVEL = 2**31 - 1


class Instance(NamedTuple):
    label: str
    owner: Any
    """The original object that is shown, or that makes the instance."""
    source: Any
    """The original object that the instance is of."""
    group: str
    """Shared by the instances of one placing of a collection; empty for the owner itself."""
    entry: Any
    """The depsgraph's entry, which is good only until the next one is fetched."""
    row: int
    """Its place among the depsgraph's entries."""


def chosen_objects(context: Context, scope: str, collection: str) -> set[Any] | None:
    """The objects in scope, or None for all."""
    chosen = None
    if collection:
        collections = {c.name: c for c in context.scene.collection.children_recursive}
        collections.setdefault(context.scene.collection.name, context.scene.collection)
        if collection not in collections:
            remedy = suggest(collection, collections)
            raise KilnError(f"Collection {collection}", "the scene has no such collection", remedy)
        chosen = set(collections[collection].all_objects)
    elif scope == "COLLECTION":
        raise KilnError("Scope", "no collection is named", "Choose one, or another scope")
    if scope == "SELECTED":
        selected = set(context.view_layer.objects.selected)
        chosen = selected if chosen is None else chosen & selected
    return chosen


def stand_in_marks(obj: Object) -> dict[str, int]:
    """What a level of detail or a collision mesh is to its parent. Empty for any other object."""
    marks = {kind: obj.get(f"gamekiln_{kind}") for kind in ("lod", "collision")}
    return {kind: mark for kind, mark in marks.items() if isinstance(mark, int) and mark}


def stand_ins(context: Context, chosen: set[Object] | None) -> list[Object]:
    """The levels of detail and collision meshes of the exported objects."""
    marked = [obj for obj in context.view_layer.objects if obj.parent and stand_in_marks(obj)]
    return [o for o in marked if o.parent.visible_get() and (chosen is None or o.parent in chosen)]


def shown_instances(depsgraph: Depsgraph, chosen: set[Object] | None) -> Iterator[Instance]:
    """Every shown object and instance that is in scope."""
    return _instances(depsgraph.object_instances, chosen)


def shown_meshes(
    depsgraph: Depsgraph, chosen: set[Object] | None, labels: Iterable[str]
) -> Iterator[tuple[str, Mesh]]:
    """Those of the meshes that are shown now. Each is good only until the next is fetched."""
    wanted, entries = set(labels), iter(depsgraph.object_instances)
    for instance in _instances(entries, chosen):
        if instance.label in wanted and instance.entry.object.type == "MESH":
            wanted.remove(instance.label)
            yield instance.label, instance.entry.object.data
        if not wanted:
            stop_at(instance.entry, entries)
            return


def _instances(entries: Iterable[Any], chosen: set[Object] | None) -> Iterator[Instance]:
    copies: dict[str, int] = {}
    about = cache(_about)  # thousands of instances may have one owner and one source
    for row, entry in enumerate(entries):
        shown, parent = entry.object, entry.parent
        source = shown.original
        owner = parent.original if parent else source
        if chosen is not None and owner not in chosen:
            continue
        # The mesh of a curve or a text follows as an entry of its own.
        if not entry.show_self or shown.type in BECOME_MESHES:
            continue
        label, source_name, is_own_mesh = about(owner, source)
        group = ""
        if parent and not is_own_mesh:
            levels = entry.persistent_id[:]
            group = f"{label}/{_path(levels[1:])}"
            label = f"{group}/{levels[0]}/{source_name}"
            copies[label] = copy = copies.get(label, 0) + 1
            if copy > 1:
                label += f"/{copy}"
        yield Instance(label, owner, source, group, entry, row)


def layout_of(depsgraph: Depsgraph) -> tuple[int, bytes]:
    """The number of entries, and what stays the same for as long as each has the same label.

    It is many times quicker than `shown_instances`. A random id is a hash of an instance's name,
    its owner's and its path. `foreach_get` would walk the entries twice, and leak on Blender 4.
    """
    ids = np.array([entry.random_id for entry in depsgraph.object_instances], np.int64)
    hidden = arrays.read(bpy.data.objects, "hide_viewport", 1, bool)
    return len(ids), ids.tobytes() + hidden.tobytes()


def entry_matrices(depsgraph: Depsgraph, count: int) -> np.ndarray | None:
    """The entries' transposed world matrices, or None if there are not `count` of them.

    Counting them first would take half as long again.
    """
    values = np.zeros((count, 4, 4), np.float32)
    with suppress(RuntimeError):  # there are more
        depsgraph.object_instances.foreach_get("matrix_world", values.ravel())
        return values if not count or values[-1].any() else None
    return None


def _about(owner: Any, source: Any) -> tuple[str, str, bool]:
    # Blender shows the surface of a curve or a text as an instance inside the object.
    is_own_mesh = source == owner and owner.type in BECOME_MESHES
    is_own_mesh = is_own_mesh and all(modifier.type != "NODES" for modifier in owner.modifiers)
    return as_text(owner.name_full), as_text(source.name_full), is_own_mesh


@lru_cache(1024)
def _path(levels: tuple[int, ...]) -> str:
    if levels[0] == _UNUSED_LEVEL:
        return ""
    return ".".join([str(level) for level in levels if level != _UNUSED_LEVEL])
