"""Blender's light linking and shadow linking."""

from typing import NamedTuple

from bpy.types import Collection, Object

SOURCE = "gamekiln_source"
"""The custom property on a kit's copied piece that names its original."""


class Links(NamedTuple):
    included: frozenset[str]
    excluded: frozenset[str]

    def admits(self, names: set[str]) -> bool:
        """With nothing included, all that is not excluded is admitted."""
        return bool(names & self.included or not self.included) and not names & self.excluded


def read(collection: Collection | None) -> Links | None:
    """A lamp's receivers or blockers; None where it has no such collection."""
    if collection is None:
        return None
    states: dict[str, str] = {}
    for child, entry in zip(collection.children, collection.collection_children, strict=True):
        states |= {obj.name_full: entry.light_linking.link_state for obj in child.all_objects}
    for obj, member in zip(collection.objects, collection.collection_objects, strict=True):
        states[obj.name_full] = member.light_linking.link_state
    included = frozenset(name for name, state in states.items() if state == "INCLUDE")
    return Links(included, frozenset(states) - included)


def names_of(obj: Object, owner: Object) -> set[str]:
    """By which links may know an object that `owner` shows: itself, or its instancer."""
    return {owner.name_full, obj.get(SOURCE, obj.name_full)}
