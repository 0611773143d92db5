"""Material slots: what the artist did to them, and making them again with that kept."""

from dataclasses import dataclass, field

from bpy.types import Material, Object


@dataclass(frozen=True)
class Choice:
    material: Material | None
    link: str = "DATA"


@dataclass
class Changes:
    replaced: dict[str, Choice]
    """What was put in a block type's slot, by the type's name."""
    added: list[Choice] = field(default_factory=list)


def read(obj: Object) -> Changes:
    made, now = list(obj.gamekiln_blocks.slots), list(obj.material_slots)
    origins = _origins([slot.material for slot in made], [slot.name for slot in now])
    changes = Changes({})
    for index, slot in enumerate(now):
        choice = Choice(slot.material, slot.link)
        if index not in origins:
            changes.added.append(choice)
        elif slot.material and slot.name != made[origins[index]].material:
            changes.replaced[made[origins[index]].name] = choice
    return changes


def survey(objects: list[Object]) -> tuple[list[Material], dict[str, Choice]]:
    """The materials of some objects, and those that the artist put in a block type's slot."""
    kinds = {tuple(obj.material_slots.keys()): obj for obj in objects}.values()
    worn = [slot.material for obj in kinds for slot in obj.material_slots if slot.material]
    return worn, {name: own for obj in kinds for name, own in read(obj).replaced.items()}


def are_as_made(obj: Object) -> bool:
    """Whether each block type's slot is still in its place."""
    made = [slot.material for slot in obj.gamekiln_blocks.slots]
    origins = _origins(made, [slot.name for slot in obj.material_slots])
    return origins == {index: index for index in range(len(made))}


def write(obj: Object, materials: dict[str, Material], changes: Changes) -> None:
    """Give the new mesh of `obj` a slot for each type in `materials`, then the artist's others.

    A material chosen for a type that is absent now waits in a spare slot for the type's return.
    """
    saved = obj.gamekiln_blocks.slots
    saved.clear()
    for name in materials | changes.replaced:
        record = saved.add()
        record.name, record.material = name, materials[name].name if name in materials else ""
    by_type = {name: Choice(material) for name, material in materials.items()} | changes.replaced
    choices = [*by_type.values(), *changes.added]
    for choice in choices:
        obj.data.materials.append(choice.material)
    for slot, choice in zip(obj.material_slots, choices, strict=True):
        if slot.link != choice.link:
            slot.link = choice.link
        if choice.link == "OBJECT":
            slot.material = choice.material


def _origins(made: list[str], now: list[str]) -> dict[int, int]:
    """Which slot each present one was when it was made, given the names of their materials.

    Slots may have been removed or reordered since, so one that still has its material is known by
    that. The others are paired in order, each with the first free one after its neighbour's.
    """
    origins = {i: i for i, name in enumerate(now) if name and made[i : i + 1] == [name]}

    def free() -> list[int]:
        return [index for index in range(len(made)) if index not in origins.values()]

    for index, name in enumerate(now):
        if name and (same := [old for old in free() if made[old] == name]):
            origins.setdefault(index, same[0])
    for index in range(len(now)):
        if left := free():
            later = (old for old in left if old > origins.get(index - 1, -1))
            origins.setdefault(index, next(later, left[0]))
    return origins
