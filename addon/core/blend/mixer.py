"""A stack's pose on any frames, from clips that can be sampled."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from . import blending
from .layers import EffectiveWeights, Ranking
from .stack import INHERIT, LEFT_OUT, Clip, Priorities, Stack
from .timeline import Timeline, clip_timeline

LONGEST_STEADY_FADE = 300
"""Frames. A longer fade takes the short way on each frame: looking through it would be slow."""

Weigh = Callable[[np.ndarray], np.ndarray]
"""Gives each clip's own weight on some frames, (clips, frames)."""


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
    """Where the clips stand on some frames."""

    frames: np.ndarray
    weights: np.ndarray
    """(clips, frames), with fades, mute and solo."""
    times: np.ndarray
    """(clips, frames) frames of their Actions."""
    weigh: Weigh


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
        self._fades = _merged(fade for line in self._timelines.values() for fade in line.fades())
        self._steady = np.nan, np.empty(0)
        turns, values = self._priorities()
        self._turn_ranks = Ranking(turns)
        # Most values rank the clips alike, so weights are worked out once per distinct ranking.
        distinct, self._value_rank = _distinct_columns(values)
        self._value_ranks = Ranking(distinct)

    def moment(self, frames: np.ndarray, weigh: Weigh, own: np.ndarray | None = None) -> Moment:
        """`own` replaces what `weigh` would give for these frames."""
        own = weigh(frames) if own is None else own
        result = Moment(frames, np.zeros(own.shape, np.float32), np.zeros(own.shape), weigh)
        for index, timeline in self._timelines.items():
            source, rules = self._playing[index], timeline.rules
            active, fade, time = timeline.at(frames)
            time = np.where(np.isnan(time), rules.offset, time)
            clip = self.stack.clips[index]
            runs_on = rules.hold and not clip.hold  # into the Action's modifiers and extrapolation
            time = np.minimum(np.maximum(time, 0), np.inf if runs_on else rules.duration)
            result.times[index] = source.last - time if clip.speed < 0 else source.first + time
            fade = np.clip(fade, 0, 1) if self.engine else fade
            result.weights[index] = active * fade * own[index]
        return result

    def pose(self, moment: Moment) -> Pose:
        on_turns, on_values = self._effective(moment)
        points = self._rest_points(len(moment.frames))
        angles = np.zeros((3, *points.shape[2:]), np.float32)
        table, ranks = self._value_table(on_values)
        values = table[-1][:, ranks] * self.skeleton.rest_values.astype(np.float32)
        # One sample at a time: fresh memory for all of them costs more than the arithmetic.
        for row, source, sample in self._samples(moment, on_turns.clips, on_values.clips):
            turned, moved = _columns(source.rotations), _columns(source.values)
            points[:, row][..., turned] = _split(sample.rotations)
            angles[..., turned] += on_turns.clips[row][:, turned] * _split(sample.angles)
            values[:, moved] += table[row][:, ranks[moved]] * sample.values
        if self.engine:
            rotations = blending.engine_product(points, on_turns)
        elif points.size:
            points *= self._signs(moment, points, on_turns)
            rotations = blending.weighted_mean(points, on_turns)
        else:
            rotations = np.moveaxis(points[:, -1], 0, -1)
        return Pose(rotations, np.moveaxis(angles, 0, -1), values)

    def contributions(self, moment: Moment) -> tuple[np.ndarray, np.ndarray]:
        """Each clip's share of each rotation and of each value, (clips, frames, channels)."""
        results = []
        for effective in self._effective(moment):
            by_clip = np.zeros((len(self.sources), *effective.rest.shape))
            by_clip[self._order] = effective.clips
            results.append(by_clip)
        return results[0], results[1][..., self._value_rank]

    def _effective(self, moment: Moment) -> tuple[EffectiveWeights, EffectiveWeights]:
        weights = moment.weights[self._order]
        return self._turn_ranks.resolve(weights), self._value_ranks.resolve(weights)

    def _samples(
        self, moment: Moment, *effective: np.ndarray
    ) -> Iterator[tuple[int, Source, Pose]]:
        """The clips that have a share of anything, each with its row."""
        for row, index in enumerate(self._order):
            if any(share[row].any() for share in effective):
                source = self._playing[index]
                yield row, source, source.sample(moment.times[index], self.engine)

    def _rest_points(self, count: int) -> np.ndarray:
        rest = self.skeleton.rest_rotations
        points = np.empty((4, len(self._order) + 1, count, len(rest)), np.float32)
        points[:] = rest.T[:, None, None]
        return points

    def _value_table(self, effective: EffectiveWeights) -> tuple[np.ndarray, np.ndarray]:
        """The distinct weights, (clips + 1, frames, columns), and each value's column."""
        table, ranks = effective.with_rest(), self._value_rank
        if self.skeleton.is_stepped.any():
            leads = table.argmax(axis=0) == np.arange(len(table))[:, None, None]
            ranks = ranks + self.skeleton.is_stepped * table.shape[2]
            table = np.concatenate([table, leads], axis=2)
        return table, ranks

    def _signs(self, moment: Moment, points: np.ndarray, effective: EffectiveWeights) -> np.ndarray:
        """The short way round, except that a fade keeps to one way while its clips move apart."""
        signs = blending.short_way_signs(points, effective)
        for first, last in self._fades:
            inside = np.flatnonzero((moment.frames >= first) & (moment.frames <= last))
            if not len(inside):
                continue
            fading = points[:, :, inside]
            spread = blending.are_spread(fading, effective.with_rest()[:, inside] != 0)
            if spread.any():
                nearest = np.rint(moment.frames[inside] - first).astype(int)
                references = self._references(first, last, moment.weigh)[:, :, nearest]
                steady = blending.toward(fading, references)
                signs[:, inside] = np.where(spread, steady, signs[:, inside])
        return signs

    def _references(self, first: float, last: float, weigh: Weigh) -> np.ndarray:
        if self._steady[0] != first:
            moment = self.moment(first + np.arange(np.ceil(last - first) + 1), weigh)
            weights = np.abs(moment.weights[self._order]).mean(axis=1, keepdims=True)
            effective = self._turn_ranks.resolve(weights)
            points = self._rest_points(len(moment.frames))
            for row, source, sample in self._samples(moment, weights):
                points[:, row][..., _columns(source.rotations)] = _split(sample.rotations)
            self._steady = first, blending.steady_references(points, effective)
        return self._steady[1]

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


def _merged(spans: Iterable[tuple[float, float]]) -> list[tuple[float, float]]:
    """Overlapping fades count as one."""
    merged: list[tuple[float, float]] = []
    for first, last in sorted(spans):
        if merged and first < merged[-1][1]:
            first, last = merged[-1][0], max(last, merged.pop()[1])
        merged.append((first, last))
    return [(first, last) for first, last in merged if last - first <= LONGEST_STEADY_FADE]


def _split(vectors: np.ndarray) -> np.ndarray:
    return vectors.transpose(2, 0, 1)


def _columns(indices: np.ndarray) -> slice | np.ndarray:
    """Rising `indices`, as a slice where they have no gap: numpy copies those much faster."""
    if len(indices) and indices[-1] - indices[0] == len(indices) - 1:
        return slice(indices[0], indices[-1] + 1)
    return indices


def _identity(clip: Clip) -> tuple[str, str, float, float, float]:
    return clip.action, clip.slot, clip.start, clip.offset, clip.speed
