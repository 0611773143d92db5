"""Which channel of a rig each F-curve of an Action moves."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import bpy
from bpy.types import Action, FCurve, Key, Object

from ...core.blend.stack import Stack
from .. import fcurves
from ..compat import actions, layering
from ..fcurves import REST
from . import channels, renames
from .channels import ROTATIONS, Channel, Number

BAKED_GROUP = "Gamekiln Blend"
"""Holds a bake's curves that belong to no bone, so that the next bake replaces them."""


@dataclass
class Tracks:
    first: float = 0.0
    last: float = 0.0
    found: dict[Channel, int] = field(default_factory=dict)
    """Each channel's curve, as a position in `actions.fcurves(action)`."""
    missing: set[str] = field(default_factory=set)
    """Bones, shape keys and properties that the rig lacks."""
    other_mode: set[str] = field(default_factory=set)
    """Bones whose rotation is keyed only in a mode that they do not use."""
    accumulating: set[str] = field(default_factory=set)
    """Parts with a Cycles modifier that begins each repeat where the last one ended."""


class RigIndex:
    """Looks up what data paths mean on one rig. Holds on to Blender data: do not keep it."""

    def __init__(self, rig: Object) -> None:
        self.rig = rig
        self.aliases = renames.bone_aliases(rig)
        self.modes = {bone.name: bone.rotation_mode for bone in rig.pose.bones}
        self.modes[""] = rig.rotation_mode
        self.keys = channels.shape_keys(rig)
        self.shape_aliases = {key.name_full: renames.shape_aliases(key) for key in self.keys}
        self._turns = {part: fcurves.rotation_prop(mode) for part, mode in self.modes.items()}
        self._known: dict[tuple[str, str, int], Channel | None] = {}

    def channel(self, curve: FCurve, owner: Key | None = None) -> Channel | None:
        """What a curve moves on the rig, or on the shape keys `owner`. None where nothing."""
        address = (owner.name_full if owner else "", curve.data_path, curve.array_index)
        if address not in self._known:
            self._known[address] = self._resolve(owner or self.rig, *address)
        return self._known[address]

    def is_used(self, channel: Channel) -> bool:
        """Blender ignores the rotation of every mode but the current one."""
        if channel.key or channel.prop not in ROTATIONS:
            return True
        return channel.prop == self._turns[channel.part]

    def tracks(self, action: Action, slot: str = "") -> Tracks:
        every = actions.fcurves(action)
        tracks = Tracks(*frame_range(action, every))
        playing = [fcurves.is_playing(curve) for curve in every]
        unused, seen = set(), set()
        for owner in (None, *self.keys):
            for position in layering.curves_for(action, owner or self.rig, slot):
                if not playing[position]:
                    continue
                channel = self.channel(every[position], owner)
                if channel is None:
                    seen.add(position)
                elif self.is_used(channel):
                    tracks.found[channel] = position
                    if len(every[position].modifiers) and _accumulates(every[position]):
                        tracks.accumulating.add(channel.part)
                else:
                    unused.add(channel.part)
        for position in seen - set(tracks.found.values()):
            _, part, prop = fcurves.split_path(every[position].data_path)
            if not _is_setting(prop):
                tracks.missing.add(prop if part in self.aliases or not part else part)
        if unused:
            turned = {c.part for c in tracks.found if c.prop in ROTATIONS}
            tracks.other_mode = {part or self.rig.name for part in unused - turned}
        return tracks

    def own_animation(self) -> Iterator[tuple[Channel, bool]]:
        """What the assigned Actions and the NLA move, and whether a stack silences it."""
        for owner in (None, *self.keys):
            block = owner or self.rig
            for curve in fcurves.own_curves(block) + fcurves.strip_curves(block):
                channel = self.channel(curve, owner)
                if channel and fcurves.is_playing(curve) and self.is_used(channel):
                    yield channel, channel.is_bone_transform or is_baked(curve)

    def _resolve(self, owner: Object | Key, key: str, data_path: str, item: int) -> Channel | None:
        is_shape, part, prop = fcurves.split_path(data_path)
        if is_shape != bool(key) and (part or prop != "eval_time"):
            return None
        if _is_setting(prop) or (part and not key and part not in self.aliases):
            return None
        aliases = self.shape_aliases[key] if key else self.aliases
        channel = Channel(key, aliases.get(part, part), prop, item)
        if prop in REST and not key:
            return channel if 0 <= item < len(REST[prop]) else None
        return channel if Number.find(owner, channel) else None


def count_keyed(rig: Object, stack: Stack) -> int:
    """How many of the rig's channels the stack's Actions key, clip by clip."""
    index, known = RigIndex(rig), bpy.data.actions
    clips = (clip for clip in stack.clips if clip.action in known)
    return sum(len(index.tracks(known[clip.action], clip.slot).found) for clip in clips)


def is_baked(curve: FCurve) -> bool:
    return curve.group is not None and curve.group.name == BAKED_GROUP


def _accumulates(curve: Any) -> bool:
    offsets = (
        m.type == "CYCLES" and not m.mute and m.mode_after == "REPEAT_OFFSET"
        for m in curve.modifiers
    )
    first, last = map(curve.evaluate, curve.range())
    return any(offsets) and abs(last - first) > 1e-4


def _is_setting(prop: str) -> bool:
    """A clip must not move the stack that plays it, nor what its own curves mean."""
    return prop.startswith("gamekiln_") or prop == "rotation_mode"


def frame_range(action: Action, every: list[Any] | None = None) -> tuple[float, float]:
    """`every` is its curves, if they are at hand."""
    if action.use_frame_range:
        return action.frame_start, action.frame_end
    every, (first, last) = every or actions.fcurves(action), action.curve_frame_range
    # Blender's own range may stretch a single pose to one frame, and counts the clips' weights.
    if last - first > 1 and not any(curve.data_path.startswith("gamekiln_") for curve in every):
        return first, last
    ranges = [
        tuple(curve.range())
        for curve in every
        if (len(curve.keyframe_points) or len(curve.sampled_points))
        and not curve.data_path.startswith("gamekiln_")
    ]
    return min((r[0] for r in ranges), default=0.0), max((r[1] for r in ranges), default=0.0)
