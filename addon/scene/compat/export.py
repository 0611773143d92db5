"""What the export must do differently from one Blender to the next."""

from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import bpy

from .actions import HAS_SLOTS

RELATIVE_PATH: set[Any] = (
    {"PATH_SUPPORTS_BLEND_RELATIVE"} if bpy.app.version >= (4, 5, 0) else set()
)
"""The options of a path property that may start with `//`."""


@contextmanager
def action_kept(data: bpy.types.AnimData) -> Iterator[None]:
    """Give an `AnimData` its Action and slot back after the block."""
    action = data.action
    slot, remembered = (data.action_slot, data.last_slot_identifier) if HAS_SLOTS else (None, "")
    try:
        yield
    finally:
        data.action = action
        if HAS_SLOTS:
            if action is not None:
                data.action_slot = slot
            data.last_slot_identifier = remembered


def stop_at(entry: bpy.types.DepsgraphObjectInstance, entries: Iterator[Any]) -> None:
    """End a walk through `object_instances`. Blender 4 leaks the instances that it stops among."""
    obj = entry.object
    makes_instances = obj.is_instancer or any(own.type == "NODES" for own in obj.modifiers)
    if bpy.app.version < (5, 0, 0) and (entry.is_instance or makes_instances):
        deque(entries, maxlen=0)
