"""A stack's pose on any frames, from clips that can be sampled."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from . import blending, mirror, root_motion, spaces
from .layers import EffectiveWeights, Ranking, rank
from .schedule import Schedule, Weigh
from .skeleton import Pose, Skeleton, Source, trimmed
from .stack import Clip, Stack

LONGEST_STEADY_FADE = 300
"""Frames. A longer fade takes the short way on each frame: looking through it would be slow."""


class Moment(NamedTuple):
    """Where the clips stand on some frames."""

    frames: np.ndarray
    weights: np.ndarray
    """(clips, frames), with fades, mute and solo."""
    times: np.ndarray
    """(clips, frames) frames of their Actions."""


def as_played(clip: Clip, source: Source, skeleton: Skeleton) -> Source:
    """A clip's Action with its range and its mirroring."""
    if clip.has_range:
        source = skeleton.kept(trimmed, source, *clip.range_in(source.first, source.last))
    return skeleton.kept(mirror.mirrored, source) if clip.mirror else source


class Mixer:
    """`sources` has one entry per clip; None stands for a clip that has no Action.

    `weigh` must go on giving the same: sync and root motion keep what they have added up.
    """

    def __init__(
        self,
        stack: Stack,
        sources: Sequence[Source | None],
        skeleton: Skeleton,
        fps: float,
        weigh: Weigh,
    ) -> None:
        self.stack, self.skeleton = stack.as_played(), skeleton
        self.engine, clips = stack.mode == "ENGINE", self.stack.clips
        self.sources = {
            index: as_played(clips[index], source, skeleton)
            for index, (source, heard) in enumerate(zip(sources, stack.audible(), strict=True))
            if source and heard
        }
        """Of the clips that are heard, by position. Layers are without the root's travel."""
        # Rounding and exact ties would still show the play order, so weighted mode has its own.
        order = sorted(self.sources, key=lambda i: (i,) if self.engine else clips[i].identity)
        self._order = [index for index in order if not clips[index].additive]
        added = sorted((i for i in order if clips[i].additive), key=lambda i: clips[i].priority)
        root = self.stack.root_motion
        self.paths: dict[int, root_motion.Path] = {}
        for index in self._order if root_motion.Root.is_bound(skeleton, root) else ():
            self.paths[index] = skeleton.kept(root_motion.path_of, self.sources[index], root)
            self.sources[index] = skeleton.kept(root_motion.in_place, self.sources[index], root)

        count = len(skeleton.rotation_parts)
        shape = len(clips), count + len(skeleton.value_names)
        priorities, gains = np.full(shape, -1), np.ones(shape, np.float32)
        for index, source in self.sources.items():
            priorities[index], gains[index] = rank(clips[index], source, skeleton)
        self.priorities = priorities
        """(clips, channels): on the rotations, then on the values."""
        self.schedule = Schedule(self.stack, self.sources, priorities, skeleton, fps, weigh)
        self._added = {index: gains[index] * (priorities[index] >= 0) for index in added}
        priorities, gains = priorities[self._order], gains[self._order]
        self._turn_ranks = Ranking(priorities[:, :count], gains[:, :count])
        # Most values rank the clips alike, so weights are worked out once per distinct ranking.
        distinct, self._value_rank = _distinct_columns(np.vstack([priorities, gains])[:, count:])
        self._value_ranks = Ranking(priorities[:, count + distinct], gains[:, count + distinct])
        self._travel = None
        if self.paths:
            bone = root_motion.Root(skeleton, root)
            columns = [bone.turn, count + bone.shift[0]]
            ranks = Ranking(priorities[:, columns], gains[:, columns])
            self._travel = root_motion.Travel(bone, self.schedule, self.paths, ranks)
        timelines = (self.schedule.timelines[index] for index in self._order)
        self.fades = _merged(fade for timeline in timelines for fade in timeline.fades())
        self._steady = np.nan, np.empty(0)

    def moment(self, frames: np.ndarray, own: np.ndarray | None = None) -> Moment:
        """`own` replaces what `weigh` would give for these frames."""
        weights, times = self.schedule.at(frames, own)
        for index in self.sources:
            times[index] = self.schedule.place(index, times[index])[1]
        return Moment(frames, weights, times)

    def pose(self, moment: Moment) -> Pose:
        """The layers, then the additive clips, then the root's travel."""
        pose = self._layers(moment)
        for index, gains in self._added.items():
            if (weights := moment.weights[index, :, None] * gains).any():
                source, times = self.sources[index], moment.times[index]
                spaces.add(pose, self.skeleton, self.stack.clips[index], source, times, weights)
        if self._travel:
            self._travel.apply(pose, moment.frames)
        return pose

    def _layers(self, moment: Moment) -> Pose:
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
            if sways := self._armature_rows(moment):
                root = self.stack.root_motion
                spaces.hold_in_armature(rotations, self.skeleton, points, on_turns, sways, root)
        else:
            rotations = np.moveaxis(points[:, -1], 0, -1)
        return Pose(rotations, np.moveaxis(angles, 0, -1), values)

    def _armature_rows(self, moment: Moment) -> dict[int, np.ndarray]:
        """The clips in armature space. They turn with a travelling root, but do not sway."""
        rows = [r for r, i in enumerate(self._order) if self.stack.clips[i].space == "ARMATURE"]
        if rows and self._travel:
            return dict(
                zip(rows, self._travel.sways(moment.weights, moment.times)[rows], strict=True)
            )
        return {row: np.zeros(len(moment.frames)) for row in rows}

    def contributions(self, moment: Moment) -> tuple[np.ndarray, np.ndarray]:
        """Each clip's share of each rotation and of each value, (clips, frames, channels)."""
        results = []
        for effective in self._effective(moment):
            by_clip = np.zeros((len(self.stack.clips), *effective.rest.shape))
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
                source = self.sources[index]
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
        for first, last in self.fades:
            inside = np.flatnonzero((moment.frames >= first) & (moment.frames <= last))
            if not len(inside):
                continue
            fading = points[:, :, inside]
            spread = blending.are_spread(fading, effective.with_rest()[:, inside] != 0)
            if spread.any():
                nearest = np.rint(moment.frames[inside] - first).astype(int)
                references = self._references(first, last)[:, :, nearest]
                steady = blending.toward(fading, references)
                signs[:, inside] = np.where(spread, steady, signs[:, inside])
        return signs

    def _references(self, first: float, last: float) -> np.ndarray:
        if self._steady[0] != first:
            moment = self.moment(first + np.arange(np.ceil(last - first) + 1))
            weights = np.abs(moment.weights[self._order]).mean(axis=1, keepdims=True)
            effective = self._turn_ranks.resolve(weights)
            points = self._rest_points(len(moment.frames))
            for row, source, sample in self._samples(moment, weights):
                points[:, row][..., _columns(source.rotations)] = _split(sample.rotations)
            self._steady = first, blending.steady_references(points, effective)
        return self._steady[1]


def _distinct_columns(table: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """One column of each kind, and each column's place among those."""
    seen: dict[bytes, int] = {}
    which = np.array([seen.setdefault(column.tobytes(), len(seen)) for column in table.T], int)
    return np.unique(which, return_index=True)[1], which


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
