"""What animates a data-block: its F-curves, its NLA strips, and their data paths."""

import re
from functools import lru_cache
from typing import Any

import bpy
from bpy.types import ID, FCurve, Object, PoseBone

from .compat import actions
from .compat.actions import Animatable

REST = {
    "location": (0.0, 0.0, 0.0),
    "rotation_quaternion": (1.0, 0.0, 0.0, 0.0),
    "rotation_euler": (0.0, 0.0, 0.0),
    "rotation_axis_angle": (0.0, 0.0, 1.0, 0.0),
    "scale": (1.0, 1.0, 1.0),
}
_QUOTED = r'\["((?:[^"\\]|\\.)*)"\]'
_PART = re.compile(rf"(pose\.bones|key_blocks){_QUOTED}\.?(.*)", re.DOTALL)
_CUSTOM = re.compile(rf"(.*){_QUOTED}", re.DOTALL)


@lru_cache(maxsize=2**14)
def split_path(data_path: str) -> tuple[bool, str, str]:
    """Whether a path is about a shape key, the name of its bone or shape key, and the rest."""
    if match := _PART.fullmatch(data_path):
        return match[1] == "key_blocks", bpy.utils.unescape_identifier(match[2]), match[3]
    return False, "", data_path


def is_bone_path(data_path: str) -> bool:
    return data_path.startswith("pose.bones[")


def rotation_prop(mode: str) -> str:
    named = {"QUATERNION": "rotation_quaternion", "AXIS_ANGLE": "rotation_axis_angle"}
    return named.get(mode, "rotation_euler")


def basis_props(item: Object | PoseBone) -> tuple[str, str, str]:
    return "location", rotation_prop(item.rotation_mode), "scale"


def is_playing(curve: FCurve) -> bool:
    group = curve.group
    return not (curve.mute or curve.is_empty or (group and group.mute))


def holder_of(owner: ID, data_path: str) -> tuple[Any, str, bool]:
    """The struct that has a path's last property, its name, and whether it is a custom one."""
    if custom := _CUSTOM.fullmatch(data_path):
        parent, name = custom[1], bpy.utils.unescape_identifier(custom[2])
    else:
        parent, _, name = data_path.rpartition(".")
    return owner.path_resolve(parent) if parent else owner, name, bool(custom)


def strips(data: bpy.types.AnimData, *, muted: bool = True) -> list[bpy.types.NlaStrip]:
    """The NLA strips that have an Action, those inside meta strips too."""
    tracks = [track for track in data.nla_tracks if muted or (data.use_nla and not track.mute)]
    found = [strip for track in tracks for strip in track.strips]
    for strip in found:
        found += strip.strips if muted or not strip.mute else ()
    return [strip for strip in found if strip.action and (muted or not strip.mute)]


def own_curves(owner: Animatable) -> list[Any]:
    """The F-curves that a data-block's assigned Action has for it."""
    data = owner.animation_data
    return _curves_of(data) if data else []


def strip_curves(owner: Animatable, *, muted: bool = False) -> list[Any]:
    """The F-curves that a data-block's NLA plays."""
    data = owner.animation_data
    return [c for strip in strips(data, muted=muted) for c in _curves_of(strip)] if data else []


def animated_paths(owner: Animatable) -> set[str]:
    """The data paths of `owner` that its Action, any of its NLA strips or its drivers write."""
    if getattr(owner, "animation_data", None) is None:
        return set()
    curves = *own_curves(owner), *strip_curves(owner, muted=True), *owner.animation_data.drivers
    return {curve.data_path for curve in curves}


def has_deltas(obj: Object) -> bool:
    names = ("location", "rotation_euler", "rotation_quaternion", "scale")
    keyed = any(curve.data_path.startswith("delta_") for curve in own_curves(obj))
    return keyed or any(tuple(getattr(obj, f"delta_{name}")) != REST[name] for name in names)


def _curves_of(user: bpy.types.AnimData | bpy.types.NlaStrip) -> list[Any]:
    slot = actions.assigned_slot(user)
    if user.action is None or (slot is None and actions.slots(user.action)):
        return []
    return actions.fcurves(user.action, slot)
