"""A stack's pose on any frames, from clips that can be sampled."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from ..transforms import IDENTITY
from . import blending
from .layers import Ranking, Shares
from .stack import INHERIT, LEFT_OUT, Clip, Priorities, Stack
from .timeline import Timeline, clip_timeline


class Pose(NamedTuple):
    rotations: np.ndarray
    """(frames, rotations, 4) unit quaternions."""
    angles: np.ndarray
    """(frames, rotations, 3) Euler angles near to those rotations, to count whole turns by."""
    values: np.ndarray
    """(frames, values) every other number: locations, scales, shape keys, properties."""


@dataclass(frozen=True)
class Skeleton:
    """Everything that a stack moves."""

    rotation_parts: Sequence[str]
    """The bone of each rotation."""
    rest_rotations: np.ndarray
    value_parts: Sequence[str]
    """The bone or shape key of each value."""
    is_location: np.ndarray
    is_stepped: np.ndarray
    """Whole numbers and switches, which the leading clip sets alone."""
    rest_values: np.ndarray


class Source(Protocol):
    """An Action, fitted to a skeleton."""

    first: float
    last: float
    rotations: np.ndarray
    """Which of the skeleton's rotations it keys."""
    values: np.ndarray

    def sample(self, times: np.ndarray, engine: bool) -> Pose:
        """Its own channels, at frames of the Action."""


class Moment(NamedTuple):
    """Where the clips stand on some frames, each (clips, frames)."""

    weights: np.ndarray
    """With fades, mute and solo."""
    times: np.ndarray


class Mixer:
    """`sources` has one entry per clip; None stands for a clip that has no Action."""

    def __init__(
        self, stack: Stack, sources: Sequence[Source | None], skeleton: Skeleton, fps: float
    ) -> None:
        self.stack, self.sources, self.skeleton = stack, sources, skeleton
        self.engine = stack.mode == "ENGINE"
        playing = {
            index: source
            for index, (source, heard) in enumerate(zip(sources, stack.audible(), strict=True))
            if source and heard
        }
        self._playing = playing
        self._timelines: dict[int, Timeline] = {
            index: clip_timeline(
                stack.clips[index], source.last - source.first, fps, self.engine, len(playing) == 1
            )
            for index, source in playing.items()
        }
        # Rounding and exact ties would still show the play order, so weighted mode has its own.
        self._order = list(playing)
        if not self.engine:
            self._order.sort(key=lambda index: _identity(stack.clips[index]))
        turns, values = self._priorities()
        self._turn_ranks = Ranking(turns)
        # Most values rank the clips alike, so shares are worked out once per distinct ranking.
        distinct, self._value_rank = _distinct_columns(values)
        self._value_ranks = Ranking(distinct)

    def moment(self, frames: np.ndarray, weights: np.ndarray) -> Moment:
        """`weights` is what each clip's own weight is on those frames, (clips, frames)."""
        result = Moment(np.zeros(weights.shape), np.zeros(weights.shape))
        for index, timeline in self._timelines.items():
            source, rules = self._playing[index], timeline.rules
            active, fade, time = timeline.at(frames)
            time = np.where(np.isnan(time), rules.offset, time)
            time = np.clip(time, 0, np.inf if rules.hold else rules.duration)
            backwards = self.stack.clips[index].speed < 0
            result.times[index] = source.last - time if backwards else source.first + time
            fade = np.clip(fade, 0, 1) if self.engine else fade
            result.weights[index] = active * fade * weights[index]
        return result

    def pose(self, moment: Moment) -> Pose:
        skeleton, count = self.skeleton, moment.weights.shape[1]
        turn_shares, value_shares = self._shares(moment)
        rotations = np.empty((len(self._order), count, len(skeleton.rest_rotations), 4))
        rotations[:] = IDENTITY
        angles = np.zeros((*rotations.shape[1:3], 3))
        values = value_shares.rest[:, self._value_rank] * skeleton.rest_values
        for row, index in enumerate(self._order):
            turn_share, value_share = turn_shares.clips[row], value_shares.clips[row]
            if not (turn_share.any() or value_share.any()):
                continue
            source = self._playing[index]
            sample = source.sample(moment.times[index], self.engine)
            turned, moved = _columns(source.rotations), _columns(source.values)
            rotations[row][:, turned] = sample.rotations
            angles[:, turned] += turn_share[:, turned, None] * sample.angles
            share = value_share[:, self._value_rank[moved]]
            if (stepped := skeleton.is_stepped[moved]).any():
                leads = _leaders(value_shares)[:, self._value_rank[moved]] == row
                share = np.where(stepped, leads, share)
            values[:, moved] += share * sample.values
        if skeleton.is_stepped.any():
            resting = _leaders(value_shares) == len(self._order)
            correction = (resting - value_shares.rest)[:, self._value_rank]
            values += skeleton.is_stepped * correction * skeleton.rest_values
        blend = blending.engine_product if self.engine else blending.weighted_mean
        if rotations.size:
            return Pose(blend(rotations, turn_shares, skeleton.rest_rotations), angles, values)
        return Pose(np.tile(skeleton.rest_rotations, (count, 1, 1)), angles, values)

    def shares(self, moment: Moment) -> tuple[np.ndarray, np.ndarray]:
        """Each clip's share of each rotation and of each value, (clips, frames, channels)."""
        results = []
        for shares in self._shares(moment):
            by_clip = np.zeros((len(self.sources), *shares.rest.shape))
            by_clip[self._order] = shares.clips
            results.append(by_clip)
        return results[0], results[1][..., self._value_rank]

    def _shares(self, moment: Moment) -> tuple[Shares, Shares]:
        weights = moment.weights[self._order]
        return self._turn_ranks.shares(weights), self._value_ranks.shares(weights)

    def _priorities(self) -> tuple[np.ndarray, np.ndarray]:
        skeleton = self.skeleton
        names = dict.fromkeys([*skeleton.rotation_parts, *skeleton.value_parts])
        parts = {name: number for number, name in enumerate(names)}
        turn_part = np.array([parts[name] for name in skeleton.rotation_parts], int)
        value_part = np.array([parts[name] for name in skeleton.value_parts], int)
        value_kind = np.where(skeleton.is_location, 1, 2)
        turns = np.full((len(self._order), len(turn_part)), LEFT_OUT)
        values = np.full((len(self._order), len(value_part)), LEFT_OUT)
        for row, index in enumerate(self._order):
            clip, source = self.stack.clips[index], self._playing[index]
            table = _priority_table(clip.priority, clip.bones, parts)
            turns[row, source.rotations] = table[turn_part[source.rotations], 0]
            values[row, source.values] = table[value_part, value_kind][source.values]
        return turns, values


def _priority_table(
    default: int, overrides: Mapping[str, Priorities], parts: Mapping[str, int]
) -> np.ndarray:
    """(parts, 3): the priorities of rotation, location and the rest."""
    table = np.full((len(parts), 3), INHERIT)
    for name, given in overrides.items():
        if name in parts:
            table[parts[name]] = given.rotation, given.location, given.scale
    return np.where(table == INHERIT, default, table)


def _distinct_columns(table: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    seen: dict[bytes, int] = {}
    which = np.array([seen.setdefault(column.tobytes(), len(seen)) for column in table.T], int)
    return table[:, np.unique(which, return_index=True)[1]], which


def _leaders(shares: Shares) -> np.ndarray:
    """The row with the largest share; the one after the last stands for the rest pose."""
    return np.concatenate([shares.clips, shares.rest[None]]).argmax(axis=0)


def _columns(indices: np.ndarray) -> slice | np.ndarray:
    """Rising `indices`, as a slice where they have no gap: numpy copies those much faster."""
    if len(indices) and indices[-1] - indices[0] == len(indices) - 1:
        return slice(indices[0], indices[-1] + 1)
    return indices


def _identity(clip: Clip) -> tuple[str, str, float, float, float]:
    return clip.action, clip.slot, clip.start, clip.offset, clip.speed
