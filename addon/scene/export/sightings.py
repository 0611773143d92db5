"""What the viewport shows, under labels that stay the same from frame to frame."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import bpy

from ...core.collada.markup import as_text
from ...core.collada.options import ExportOptions
from ...core.errors import KilnError, suggest

_UNUSED_LEVEL = 2**31 - 1
_BECOME_MESHES = ("CURVE", "FONT", "SURFACE", "META")


@dataclass(frozen=True)
class Sighting:
    label: str
    owner: Any
    """The original object that is shown, or that makes the instance."""
    source: Any
    """The original object that the instance is of."""
    group: str
    """Shared by the instances of one placing of a collection; empty for the owner itself."""
    entry: Any
    """The depsgraph's entry, which is good only until the next one is fetched."""


def chosen_objects(context: Any, options: ExportOptions) -> set[Any] | None:
    """The objects in scope, or None for all."""
    chosen = None
    if options.collection:
        collections = {c.name: c for c in context.scene.collection.children_recursive}
        collections.setdefault(context.scene.collection.name, context.scene.collection)
        if options.collection not in collections:
            remedy = suggest(options.collection, collections)
            raise KilnError(
                f"Collection {options.collection}", "the scene has no such collection", remedy
            )
        chosen = set(collections[options.collection].all_objects)
    elif options.scope == "COLLECTION":
        raise KilnError("Scope", "no collection is named", "Choose one, or another scope")
    if options.scope == "SELECTED":
        selected = set(context.view_layer.objects.selected)
        chosen = selected if chosen is None else chosen & selected
    return chosen


def sightings(depsgraph: bpy.types.Depsgraph, chosen: set[Any] | None) -> Iterator[Sighting]:
    """Every shown object and instance that is in scope."""
    copies: dict[str, int] = {}
    entry: Any
    for entry in depsgraph.object_instances:
        shown = entry.object
        source = shown.original
        owner = entry.parent.original if entry.is_instance else source
        if chosen is not None and owner not in chosen:
            continue
        # The mesh of a curve or a text follows as an entry of its own.
        if not entry.show_self or shown.type in _BECOME_MESHES:
            continue
        label, group = as_text(owner.name_full), ""
        if entry.is_instance and not _is_own_mesh(owner, source):
            levels = [str(level) for level in entry.persistent_id if level != _UNUSED_LEVEL]
            group = f"{label}/{'.'.join(levels[1:])}"
            label = f"{label}/{'.'.join(levels)}/{as_text(source.name_full)}"
            copies[label] = copies.get(label, 0) + 1
            label += f"/{copies[label]}" * (copies[label] > 1)
        yield Sighting(label, owner, source, group, entry)


def _is_own_mesh(owner: Any, source: Any) -> bool:
    """Blender shows the surface of a curve or a text as an instance inside the object."""
    if source != owner or owner.type not in _BECOME_MESHES:
        return False
    return all(modifier.type != "NODES" for modifier in owner.modifiers)
