"""What the clip stack needs to know about slots and bone selection in each version."""

from collections.abc import Iterable, Iterator
from typing import Any

import bpy

from .actions import (
    HAS_SLOTS,
    Animatable,
    VersionedAction,
    assigned_slot,
    new_fcurve,
    slot_for,
    slots,
)


def curves_for(action: VersionedAction, owner: Animatable, slot_name: str = "") -> range:
    """Where, in `actions.fcurves(action)`, the curves for a rig or for shape keys stand.

    A slot name picks among the slots of the owner's type. Naming a shape-key slot leaves out the
    rig, while naming the rig's slot leaves the Action's shape keys in.
    """
    if not HAS_SLOTS:
        return range(len(action.fcurves))
    slot = _chosen_slot(action, owner, slot_name)
    start = 0
    for bag in _bags(action):
        if slot is not None and bag.slot_handle == slot.handle:
            return range(start, start + len(bag.fcurves))
        start += len(bag.fcurves)
    return range(0)


def _chosen_slot(action: VersionedAction, owner: Animatable, name: str) -> Any:
    is_key = owner.id_type == "KEY"
    if name and ((named := slot_for(action, owner, name)) or not is_key):
        return named
    if not is_key:
        return slot_for(action, owner)
    for_keys = [slot for slot in slots(action) if slot.target_id_type == "KEY"]
    if name and any(name in (slot.name_display, slot.identifier) for slot in for_keys):
        return None
    best = slot_for(action, owner)
    # Among several, another mesh's slot must not be played on this one.
    own = best is not None and (best.name_display == owner.name or owner in best.users())
    return best if own or len(for_keys) <= 1 else None


def slot_names(action: VersionedAction) -> list[str]:
    return [slot.name_display for slot in slots(action)]


def has_slot(action: VersionedAction, name: str) -> bool:
    """Before slots every name will do, so that one stack file serves all versions."""
    return not HAS_SLOTS or any(name in (s.name_display, s.identifier) for s in slots(action))


def companion(action: VersionedAction, key: bpy.types.Key) -> VersionedAction:
    """The Action that takes a bake's shape-key curves: the same one where it can have slots."""
    return action if HAS_SLOTS else bpy.data.actions.new(f"{action.name} {key.name}")


def new_curves(
    action: VersionedAction, owner: Animatable, addresses: Iterable[tuple[str, int, str]]
) -> Iterator[Any]:
    """As `new_fcurve` for each path, index and group, but the slot is looked for only once."""
    bag = None
    for address in addresses:
        yield _new_in(bag, *address) if bag else new_fcurve(action, owner, *address)
        bag = bag or _bag_of(action, slot_for(action, owner, owner.name))


def _bag_of(action: VersionedAction, slot: Any) -> Any:
    return next((b for b in _bags(action) if b.slot_handle == slot.handle), None) if slot else None


def _new_in(bag: Any, data_path: str, index: int, group: str) -> Any:
    curve, groups = bag.fcurves.new(data_path, index=index), bag.groups
    curve.group = groups.get(group) or groups.new(group)
    return curve


def new_own_curve(action: VersionedAction, owner: Animatable, data_path: str, group: str) -> Any:
    """Add an F-curve to the slot that `owner` plays, whatever that slot is called."""
    if bag := _bag_of(action, assigned_slot(owner.animation_data)):
        return _new_in(bag, data_path, 0, group)
    curve = new_fcurve(action, owner, data_path, group=group)
    if HAS_SLOTS:
        owner.animation_data.action_slot = slot_for(action, owner, owner.name)
    return curve


def remove_curve(action: VersionedAction, curve: bpy.types.FCurve) -> None:
    holders = _bags(action) if HAS_SLOTS else [action]
    next(h for h in holders if curve in h.fcurves[:]).fcurves.remove(curve)


def _bags(action: VersionedAction) -> list[Any]:
    return [bag for layer in action.layers for strip in layer.strips for bag in strip.channelbags]


def is_selected(pose_bone: bpy.types.PoseBone) -> bool:
    """Selection moved from the bone to the pose bone in Blender 5."""
    holder: Any = pose_bone if bpy.app.version >= (5, 0, 0) else pose_bone.bone
    return holder.select
