"""Actions with slots (Blender 4.4 and later) and without them."""

from typing import Any

import bpy

HAS_SLOTS = bpy.app.version >= (4, 4, 0)

# The stubs describe one version, and have no base class for what has `animation_data`.
Animatable = Any
"""An `ID` that can be animated."""
Slot = Any
"""An `ActionSlot`, or None before Blender 4.4."""
VersionedAction = Any
"""An `Action`, with `fcurves` or with `layers`."""


def slots(action: VersionedAction) -> list[Any]:
    return list(action.slots) if HAS_SLOTS else []


def slot_for(action: VersionedAction, owner: Animatable, name: str = "") -> Any:
    """The slot of `action` that suits the data-block `owner` best, or None.

    With `name`, only the slot of that name will do. Otherwise the slot that `owner` plays now comes
    first, then the one named after it, then any other of its type.
    """
    suitable = [s for s in slots(action) if s.target_id_type in (owner.id_type, "UNSPECIFIED")]
    if name:
        return next((s for s in suitable if name in (s.name_display, s.identifier)), None)
    data = owner.animation_data
    playing = assigned_slot(data) if data and data.action == action else None
    return min(suitable, key=lambda s: (s != playing, s.name_display != owner.name), default=None)


def assigned_slot(user: bpy.types.AnimData | bpy.types.NlaStrip) -> Any:
    """The slot that an `AnimData` or an NLA strip plays, or None."""
    return user.action_slot if HAS_SLOTS else None


def fcurves(action: VersionedAction, slot: Slot = None) -> list[Any]:
    """The F-curves of one slot of `action`, or of all its slots."""
    if not HAS_SLOTS:
        return list(action.fcurves)
    return [
        curve
        for layer in action.layers
        for strip in layer.strips
        for bag in strip.channelbags
        if slot is None or bag.slot_handle == slot.handle
        for curve in bag.fcurves
    ]


def assign(owner: Animatable, action: VersionedAction, slot: Slot = None) -> None:
    """Make `owner` play `action`. Without a slot Blender would silently animate nothing."""
    data = owner.animation_data or owner.animation_data_create()
    if action is not None and slot is None:
        slot = slot_for(action, owner)
    data.action = action
    if action is not None and slot is not None:
        data.action_slot = slot


def new_fcurve(
    action: VersionedAction, owner: Animatable, data_path: str, index: int = 0, group: str = ""
) -> Any:
    """Add an F-curve for `owner` to `action`, which need not be assigned to it."""
    if not HAS_SLOTS:
        return action.fcurves.new(data_path, index=index, action_group=group)
    slot = slot_for(action, owner, owner.name) or action.slots.new(owner.id_type, owner.name)
    layer = action.layers[0] if action.layers else action.layers.new("Layer")
    strip = layer.strips[0] if layer.strips else layer.strips.new(type="KEYFRAME")
    bag = strip.channelbag(slot, ensure=True)
    curve = bag.fcurves.new(data_path, index=index)
    if group:
        curve.group = bag.groups.get(group) or bag.groups.new(group)
    return curve
