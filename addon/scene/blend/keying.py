"""Writing Actions: a bake's curves, copies of curves, and keeping Actions from being lost."""

import zlib
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from typing import Any

import bpy
import numpy as np
from bpy.types import Action, FCurve, Key, Object

from ...core.curves.splines import CONSTANT, LINEAR
from .. import arrays, fcurves
from ..compat import actions, layering
from . import channels
from .channels import Channel
from .tracks import BAKED_GROUP, RigIndex, is_baked

# Types come before handles, which they would move.
_KEY_FIELDS = (
    *((name, 1, np.int32) for name in ("interpolation", "easing", "type")),
    *((name, 1, np.int32) for name in ("handle_left_type", "handle_right_type")),
    *((name, 2, np.float32) for name in ("co", "handle_left", "handle_right")),
    *((name, 1, np.float32) for name in ("back", "amplitude", "period")),
)


def keep(action: Action) -> None:
    """Call after letting go of an Action: Blender does not save one that nothing uses."""
    if action is not None and action.users == 0 and action.library is None:
        action.use_fake_user = True


def supersede(old: Action, new: Action) -> None:
    """Remove `old` and give `new` its name, unless something still uses it."""
    if old.users <= old.use_fake_user:
        name = old.name
        bpy.data.actions.remove(old)
        new.name = name


def replace_action(owner: actions.Animatable, action: Action) -> None:
    """Make `owner` play `action` as it is, and keep the one that it played."""
    data = owner.animation_data or owner.animation_data_create()
    data.use_tweak_mode = False
    before = data.action
    actions.assign(owner, action)
    keep(before)


def write_bake(
    rig: Object,
    name: str,
    moved: Sequence[Channel],
    frames: np.ndarray,
    rows: np.ndarray,
    stepped: Collection[Channel],
) -> dict[FCurve, int]:
    """Key `rows` (frames, channels) into a new Action and assign it. Gives the keys' checksums.

    The curves that the replaced Actions had for other things, such as the object's own path or the
    clips' weights, are copied along.
    """
    action = bpy.data.actions.new(name)
    index = RigIndex(rig)
    points = np.empty((len(frames), 2), np.float32)
    points[:, 0] = frames
    kinds = np.full((2, len(frames)), [[LINEAR], [CONSTANT]], np.uint8)
    sums = {}
    for key in dict.fromkeys(["", *(channel.key for channel in moved)]):
        owner = channels.owner_of(rig, key)
        target = layering.companion(action, owner) if key else action
        own = sorted((channel, n) for n, channel in enumerate(moved) if channel.key == key)
        addresses = (
            (c.path, c.item, c.part if c.is_bone_transform else BAKED_GROUP) for c, _ in own
        )
        made = layering.new_curves(target, owner, addresses)
        for curve, (channel, column) in zip(made, own, strict=True):
            points[:, 1] = rows[:, column]
            _fill(curve, points, kinds[int(channel in stepped)])
            sums[curve] = zlib.crc32(points.data)
        copy_curves(_others(index, owner if key else None, set(moved)), target, owner)
        replace_action(owner, target)
        _play_unmixed(owner.animation_data)
    return sums


def moving_empty(beside: Object, name: str, frames: np.ndarray, path: np.ndarray) -> Object:
    """A new empty that is at each point of `path` on its frame."""
    empty = bpy.data.objects.new(name, None)
    empty.location = path[0].tolist()
    beside.users_collection[0].objects.link(empty)
    if len(path) > 1:
        action = bpy.data.actions.new(name)
        for item, values in enumerate(path.T):
            curve = actions.new_fcurve(action, empty, "location", item)
            _fill(curve, np.stack([frames, values], axis=1), np.full(len(frames), LINEAR))
        actions.assign(empty, action)
    return empty


def _fill(curve: FCurve, points: np.ndarray, kinds: np.ndarray) -> None:
    curve.auto_smoothing = "NONE"  # smooth handles are slow to find, and these keys do not use them
    keys = curve.keyframe_points
    keys.add(len(points))
    arrays.write(keys, "co", points)
    arrays.write(keys, "interpolation", kinds, np.uint8)
    curve.update()


def _others(index: RigIndex, key: Key | None, moved: set[Channel]) -> list[FCurve]:
    kept = []
    for curve in fcurves.own_curves(key or index.rig):
        channel = index.channel(curve, key)
        _, part, prop = fcurves.split_path(curve.data_path)
        if channel not in moved and not is_baked(curve) and not (part and prop in fcurves.REST):
            kept.append(curve)
    return kept


def _play_unmixed(data: bpy.types.AnimData) -> None:
    data.action_blend_type, data.action_extrapolation, data.action_influence = "REPLACE", "HOLD", 1
    for track in data.nla_tracks:
        if track.is_solo:
            track.is_solo = False


def copy_curves(originals: Iterable[FCurve], action: Action, owner: actions.Animatable) -> None:
    for original in originals:
        group = original.group.name if original.group else ""
        copy = actions.new_fcurve(action, owner, original.data_path, original.array_index, group)
        copy.extrapolation, copy.mute = original.extrapolation, original.mute
        copy.auto_smoothing = original.auto_smoothing
        keys = original.keyframe_points
        copy.keyframe_points.add(len(keys) or len(original.sampled_points))
        for name, width, dtype in _KEY_FIELDS if len(keys) else ():
            arrays.write(copy.keyframe_points, name, arrays.read(keys, name, width, dtype), dtype)
        if len(original.sampled_points):
            arrays.write(copy.keyframe_points, "co", arrays.read(original.sampled_points, "co", 2))
            copy.update()
        for modifier in original.modifiers:
            _copy_modifier(modifier, copy.modifiers.new(modifier.type))


def _copy_modifier(original: Any, copy: Any) -> None:
    names = [p.identifier for p in original.bl_rna.properties if not p.is_readonly]
    for name in names * 2:  # some limit others, as a range's end does its start
        with suppress(ValueError):
            setattr(copy, name, getattr(original, name))
    for point in getattr(original, "control_points", ()):
        added = copy.control_points.add(point.frame)
        added.min, added.max = point.min, point.max
