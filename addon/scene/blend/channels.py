"""The numbers that a stack can move: naming them, reading them and writing them."""

import json
from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import bpy
import numpy as np
from bpy.types import ID, Depsgraph, Object

from .. import arrays
from ..compat import layering
from ..fcurves import REST, holder_of

ROTATIONS = ("rotation_quaternion", "rotation_euler", "rotation_axis_angle")


class Channel(NamedTuple):
    key: str
    """The full name of a shape-key data-block; empty for the rig."""
    part: str
    """A bone or a shape key; empty for the data-block itself."""
    prop: str
    """A data path from that part."""
    item: int

    @property
    def path(self) -> str:
        if not self.part:
            return self.prop
        parts = "key_blocks" if self.key else "pose.bones"
        dot = "" if self.prop.startswith("[") else "."
        return f'{parts}["{bpy.utils.escape_identifier(self.part)}"]{dot}{self.prop}'

    @property
    def is_bone_transform(self) -> bool:
        return self.prop in REST and bool(self.part) and not self.key


def is_locked(rig: Object) -> bool:
    override = rig.override_library
    return bool(rig.library or (override and override.is_system_override))


def shape_keys(rig: Object) -> list[Any]:
    """The shape-key data-blocks of the objects that a rig deforms or carries."""
    found = {}
    for obj in bpy.data.objects if len(bpy.data.shape_keys) else ():
        if (key := getattr(obj.data, "shape_keys", None)) and _follows(obj, key, rig):
            found[key.name_full] = key
    return list(found.values())


def _follows(obj: Object, key: ID, rig: Object) -> bool:
    rigs = [m.object for m in obj.modifiers if m.type == "ARMATURE"]
    # An export empties the modifier while it samples, and the preview must keep its hold then.
    held = None in rigs and f"[{json.dumps(key.name_full)}," in rig.gamekiln_stack.held_values
    if held or rig in rigs:
        return True
    while obj.parent and obj.parent.type != "ARMATURE":
        obj = obj.parent
    return obj.parent == rig


def owner_of(rig: Object, key: str) -> Any:
    """The rig, or the shape-key data-block that a channel names. None where that is gone."""
    return next((k for k in bpy.data.shape_keys if k.name_full == key), None) if key else rig


def selected_bones(rig: Object, *, children: bool) -> list[str]:
    return [
        bone.name
        for bone in rig.pose.bones
        if any(map(layering.is_selected, (bone, *(bone.parent_recursive if children else ()))))
    ]


class Number:
    """One number of a data-block, found by its path. Holds on to Blender data: do not keep it."""

    def __init__(self, owner: ID, channel: Channel) -> None:
        self._struct, self._name, custom = holder_of(owner, channel.path)
        self._custom, self._item = custom, channel.item
        self._whole = self._struct[self._name] if custom else getattr(self._struct, self._name)
        self._is_array = hasattr(self._whole, "__len__") and not isinstance(self._whole, str)
        self._now = self._whole[self._item] if self._is_array else self._whole
        self.is_stepped = not isinstance(self._now, float)
        self.value = float(self._choices()[self._now] if isinstance(self._now, str) else self._now)

    @classmethod
    def find(cls, owner: ID, channel: Channel) -> "Number | None":
        with suppress(AttributeError, LookupError, TypeError, ValueError):
            return cls(owner, channel)
        return None

    def set(self, value: float) -> None:
        new: Any = value
        if isinstance(self._now, str):
            new = next((k for k, v in self._choices().items() if v == round(value)), self._now)
        elif self.is_stepped:
            new = type(self._now)(round(value))
        if self._is_array:
            self._whole[self._item] = new
        elif self._custom:
            self._struct[self._name] = new
        else:
            with suppress(AttributeError):  # read-only, so an Action cannot move it either
                setattr(self._struct, self._name, new)

    def _choices(self) -> dict[str, int]:
        items = self._struct.bl_rna.properties[self._name].enum_items
        return {item.identifier: item.value for item in items}


class ChannelAccessor:
    """Reads and writes a list of channels as one row. Good until the rig's bones change."""

    def __init__(self, rig: Object, channels: Iterable[Channel]) -> None:
        self.channels = list(channels)
        bones = {bone.name: number for number, bone in enumerate(rig.pose.bones)}
        places: dict[str, list[tuple[int, int]]] = defaultdict(list)
        self._others: dict[str, list[int]] = defaultdict(list)
        for column, channel in enumerate(self.channels):
            if channel.is_bone_transform and channel.part in bones:
                place = bones[channel.part] * len(REST[channel.prop]) + channel.item
                places[channel.prop].append((column, place))
            else:
                self._others[channel.key].append(column)
        self._bulk = {prop: tuple(np.array(pairs).T.copy()) for prop, pairs in places.items()}
        self._buffers = {p: np.empty(len(bones) * len(REST[p]), np.float32) for p in places}
        self._is_locked = is_locked(rig)

    def read(self, rig: Object, depsgraph: Depsgraph | None = None) -> np.ndarray:
        """The channels' values: the evaluated ones, with a `depsgraph`."""
        row = np.zeros(len(self.channels), np.float32)
        bones = (rig.evaluated_get(depsgraph) if depsgraph else rig).pose.bones
        for prop, (columns, places) in self._bulk.items():
            row[columns] = arrays.read(bones, prop, len(REST[prop])).ravel()[places]
        for key, others in self._others.items():
            owner = owner_of(rig, key)
            owner = owner.evaluated_get(depsgraph) if owner and depsgraph else owner
            for column, number in self._numbers(owner, others):
                row[column] = number.value
        return row

    def write(self, rig: Object, row: np.ndarray) -> None:
        """Set the channels and tell Blender, which otherwise goes on showing the old pose."""
        bones = rig.pose.bones
        for prop, (columns, places) in self._bulk.items():
            values = self._buffers[prop]
            if len(places) < len(values):
                bones.foreach_get(prop, values)
            values[places] = row[columns]
            if self._is_locked:  # where foreach_set silently does nothing
                for bone, value in zip(bones, values.reshape(len(bones), -1).tolist(), strict=True):
                    setattr(bone, prop, value)
            else:
                bones.foreach_set(prop, values)
        self.write_others(rig, row)
        # The pose follows the object's transform, and "DATA" would copy the whole armature too.
        rig.update_tag(refresh=set() if "" in self._others else {"OBJECT"})

    def write_others(self, rig: Object, row: np.ndarray) -> bool:
        """Set all but the bones' transforms. Returns whether that changed the rig itself."""
        changed = False
        for key, others in self._others.items():
            owner = owner_of(rig, key)
            for column, number in self._numbers(owner, others):
                if (value := float(row[column])) != number.value:
                    number.set(value)
                    changed |= not key
            if key and owner:
                owner.update_tag()
        return changed

    def bones_differ(self, rig: Object, row: np.ndarray) -> bool:
        bones = rig.pose.bones
        return any(
            (arrays.read(bones, prop, len(REST[prop])).ravel()[places] != row[columns]).any()
            for prop, (columns, places) in self._bulk.items()
        )

    def _numbers(self, owner: ID, columns: Sequence[int]) -> list[tuple[int, Number]]:
        found = ((c, Number.find(owner, self.channels[c])) for c in columns if owner)
        return [(column, number) for column, number in found if number]
