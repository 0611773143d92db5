"""Fitting a stack's Actions to a rig: what the stack moves, and from which curves."""

from collections import ChainMap
from collections.abc import Collection, Mapping, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np
from bpy.types import Action, Object

from ...core import rotations
from ...core.blend.mirror import twin
from ...core.blend.skeleton import Bone, Pose, Skeleton, upright
from .. import arrays, fcurves
from ..fcurves import REST
from . import channels
from .channels import ROTATIONS, Channel, ChannelAccessor, Number
from .sources import ActionSource, Turn
from .tracks import RigIndex, Tracks


class Needs(NamedTuple):
    """What a stack asks of a rig."""

    clips: Sequence[tuple[Action, str]]
    """Each clip's Action (or None) and slot name."""
    mirrored: Collection[tuple[Action, str]] = ()
    turned: str = ""
    """A bone whose rotation is needed even if nothing keys it."""
    root: str = ""
    """A bone whose location is, too."""


class Binding:
    """Good until an Action, the rig's bones or its shape keys change.

    The stack owns each channel that one of its Actions keys, and each bone transform that the rig's
    own Action or NLA keys. Where no clip plays, those rest. All other channels are left alone.

    `held` has the values from before a preview overwrote them. With `only`, just those bones and
    the object are bound.
    """

    def __init__(
        self,
        rig: Object,
        needs: Needs,
        held: Mapping[Channel, float],
        only: Collection[str] | None = None,
    ) -> None:
        index, clips = RigIndex(rig), needs.clips
        self.aliases = index.aliases
        self.part_names = dict(ChainMap(index.aliases, *index.shape_aliases.values()))
        """As `aliases`, for bones and shape keys."""
        read = {(a, slot): index.tracks(a, slot) for a, slot in dict.fromkeys(clips) if a}
        self.tracks: list[Tracks | None] = [read.get(clip) for clip in clips]
        own = dict(index.own_animation())
        keyed = {channel for tracks in read.values() for channel in tracks.found}
        keyed |= {channel for channel, silenced in own.items() if silenced}
        for clip in read.keys() & needs.mirrored:
            keyed |= {other for channel in read[clip].found for other in _twins(index, channel)}
        if root := self.aliases.get(needs.root):
            keyed |= {*_vector(root, "location"), *_components(root, index.modes[root])}
        self.may_use_shapes = any(channel.key for channel in keyed) or any(
            tracks.missing or not tracks.found for tracks in read.values()
        )
        if only is not None:
            keyed = {c for c in keyed if not c.key and c.prop in REST and c.part in {"", *only}}

        turning = {c.part for c in keyed if _is_turn(c)} | {self.aliases.get(needs.turned) or None}
        parts = sorted((p for p in index.modes if p in turning), key=lambda p: index.modes[p])
        values = sorted(channel for channel in keyed if not _is_turn(channel))
        components = [_components(part, index.modes[part]) for part in parts]
        self.channels = [channel for group in components for channel in group] + values
        self.accessor = ChannelAccessor(rig, self.channels)
        now = zip(self.channels, self.accessor.read(rig).tolist(), strict=True)
        self.before = {channel: held.get(channel, value) for channel, value in now}
        """What the stack's channels hold without it."""
        self.bystanders = ChannelAccessor(rig, (c for c in own if c not in self.before))
        """What the rig's own animation goes on moving."""
        self.is_overwritten = not self.before.keys().isdisjoint(own)
        """Whether that animation also sets some of the stack's channels on each frame."""

        fill = self.before | {c: self._rest(c) for c in keyed if _is_turn(c)}
        self.turns = [
            Turn(index.modes[part], group, tuple(fill[c] for c in group))
            for part, group in zip(parts, components, strict=True)
        ]
        self._runs = _runs([turn.mode for turn in self.turns])
        self.values = values
        self.stepped = {channel for channel in values if _is_stepped(rig, channel)}
        self.skeleton = self._skeleton(rig, parts, values)
        places = {channel: place for place, channel in enumerate(values)}
        made = {
            clip: ActionSource(clip[0], tracks, self.turns, places) for clip, tracks in read.items()
        }
        self.sources = [made.get(clip) for clip in clips]

    def rows(self, pose: Pose) -> np.ndarray:
        """A pose as the values of `channels`, (frames, channels)."""
        blocks = [
            rotations.from_quaternions(pose.rotations[:, run], mode, pose.angles[:, run])
            for mode, run in self._runs
        ]
        flat = [block.reshape(len(block), -1) for block in blocks]
        return np.concatenate([*flat, pose.values], axis=1, dtype=np.float32)

    def make_continuous(self, rows: np.ndarray) -> None:
        """Rewrite the rotations of consecutive `rows` so that keys can be interpolated."""
        start = 0
        for mode, run in self._runs:
            count, width = run.stop - run.start, rotations.width(mode)
            block = rows[:, start : start + count * width]
            smooth = rotations.continuous(block.reshape(-1, count, width).astype(float), mode)
            block[:] = smooth.reshape(block.shape)
            start += count * width

    def _rest(self, channel: Channel) -> float:
        if channel.is_bone_transform:
            return REST[channel.prop][channel.item]
        return 0.0 if channel.key and channel.prop == "value" else self.before[channel]

    def _skeleton(self, rig: Object, parts: list[str], values: list[Channel]) -> Skeleton:
        rest = np.tile(REST[ROTATIONS[0]], (len(parts), 1))
        if "" in parts:  # the object has no rest pose but where it stands
            turn = self.turns[parts.index("")]
            numbers = np.array([self.before[channel] for channel in turn.channels])
            rest[parts.index("")] = rotations.to_quaternions(numbers, turn.mode)
        return Skeleton(
            rotation_parts=parts,
            rest_rotations=rest,
            value_names=values,
            is_stepped=np.array([channel in self.stepped for channel in values], bool),
            rest_values=np.array([self._rest(channel) for channel in values]),
            bones=_bones(rig),
        )


def _bones(rig: Object) -> dict[str, Bone]:
    bones = rig.data.bones
    rests = upright(arrays.matrix(rig.matrix_world)) @ arrays.read_matrices(bones, "matrix_local")
    return {
        bone.name: Bone(
            getattr(bone.parent, "name", ""), rest, bone.length, bone.use_inherit_rotation
        )
        for bone, rest in zip(bones, rests, strict=True)
    }


def _twins(index: RigIndex, channel: Channel) -> Sequence[Channel]:
    """The channels that a mirrored clip may move in this one's place."""
    names = set(index.shape_aliases[channel.key].values()) if channel.key else index.modes
    other = channel._replace(part=twin(channel.part, names))
    if not channel.is_bone_transform:
        return [other] if Number.find(channels.owner_of(index.rig, other.key), other) else []
    if _is_turn(channel):
        return _components(other.part, index.modes[other.part])
    return _vector(other.part, channel.prop)


def _vector(bone: str, prop: str) -> list[Channel]:
    return [Channel("", bone, prop, item) for item in range(3)]


def _is_turn(channel: Channel) -> bool:
    return channel.prop in ROTATIONS and not channel.key


def _components(part: str, mode: str) -> tuple[Channel, ...]:
    prop = fcurves.rotation_prop(mode)
    return tuple(Channel("", part, prop, item) for item in range(rotations.width(mode)))


def _is_stepped(rig: Object, channel: Channel) -> bool:
    if channel.prop in REST:
        return False
    number = Number.find(channels.owner_of(rig, channel.key), channel)
    return number is not None and number.is_stepped


def _runs(modes: list[str]) -> list[tuple[str, slice]]:
    runs, start = [], 0
    for mode, members in groupby(modes):
        count = len(list(members))
        runs.append((mode, slice(start, start + count)))
        start += count
    return runs
