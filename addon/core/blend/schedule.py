"""Each clip's weight and time on any frame, with repeats and sync groups."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from . import footfalls
from .integral import Integral, middles
from .skeleton import Skeleton, Source
from .stack import Clip, Stack
from .timeline import SLACK, clip_timeline

Weigh = Callable[[np.ndarray], np.ndarray]
"""Gives each clip's own weight on some frames, (clips, frames)."""


class Schedule:
    """A clip's clock counts the frames of its Action that it has played, over all its loops.

    `playing` has the sources of the clips that are heard, by position. `priorities` is
    (clips, channels).
    """

    def __init__(
        self,
        stack: Stack,
        playing: Mapping[int, Source],
        priorities: np.ndarray,
        skeleton: Skeleton,
        fps: float,
        weigh: Weigh,
    ) -> None:
        self.clips, self.playing, self.weigh = stack.clips, playing, weigh
        self.engine = stack.mode == "ENGINE"
        layered = [index for index in playing if not self.clips[index].additive]
        self.timelines = {}
        for index in playing:
            clip, alone = self.clips[index], [index] in (layered, list(playing))
            clip = replace(clip, loop=False) if clip.repeat else clip
            duration = self.length(index) * (clip.repeat or 1)
            self.timelines[index] = clip_timeline(clip, duration, fps, self.engine, alone)
        members: dict[str, list[int]] = {}
        for index in playing:
            if self.clips[index].sync and can_sync(self.clips[index]) and self.length(index) > 0:
                members.setdefault(self.clips[index].sync, []).append(index)
        self.groups = {
            name: SyncGroup(self, clips, priorities, skeleton)
            for name, clips in members.items()
            if len(clips) > 1
        }

    def length(self, index: int) -> float:
        return self.playing[index].last - self.playing[index].first

    def levels(
        self, frames: np.ndarray, own: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Weights with fades, and clocks without sync, (clips, frames). `own` replaces `weigh`."""
        own = self.weigh(frames) if own is None else own
        weights, clocks = np.zeros(own.shape, np.float32), np.zeros(own.shape)
        for index, timeline in self.timelines.items():
            clip, rules = self.clips[index], timeline.rules
            active, fade, time = timeline.at(frames)
            # A lone clip runs on into its Action's modifiers and extrapolation.
            runs_on = rules.hold and not (clip.hold or clip.repeat or clip.has_range)
            endless = runs_on or (clip.endless and not self.engine)
            time = np.maximum(np.where(np.isnan(time), rules.offset, time), 0)
            clocks[index] = time if endless else np.minimum(time, rules.duration)
            weights[index] = active * (np.clip(fade, 0, 1) if self.engine else fade) * own[index]
        return weights, clocks

    def at(
        self, frames: np.ndarray, own: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """As `levels`, with the clocks of sync groups in step."""
        weights, clocks = self.levels(frames, own)
        for group in self.groups.values():
            clocks[group.members] = group.clocks(frames, weights)
        return weights, clocks

    def place(self, index: int, clock: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The whole loops that a clock stands for, and the frame of the Action."""
        clip, source, length = self.clips[index], self.playing[index], self.length(index)
        laps = np.zeros(len(clock))
        if (clip.loop or clip.repeat) and length > 0 and not self.engine:
            # On a seam a loop still shows its last frame, and a repeat its first, as the NLA does.
            laps = np.floor((clock + (SLACK if clip.repeat else -SLACK)) / length)
            laps = np.clip(laps, 0, np.ceil(clip.repeat or np.inf) - 1)
            clock = np.clip(clock - laps * length, 0, length)
        return laps, source.last - clock if clip.speed < 0 else source.first + clock


def can_sync(clip: Clip) -> bool:
    return clip.endless and clip.speed != 0


class SyncGroup:
    """Cycles that share one phase. The one that begins first plays on from where it would alone."""

    def __init__(
        self,
        schedule: Schedule,
        members: list[int],
        priorities: np.ndarray,
        skeleton: Skeleton,
    ) -> None:
        def seniority(index: int) -> tuple[object, ...]:
            clip = schedule.clips[index]
            return clip.additive, clip.begin, -schedule.length(index), clip.identity

        self._schedule, self.members = schedule, sorted(members, key=seniority)
        clips = [schedule.clips[index] for index in self.members]
        sources, back = [schedule.playing[i] for i in self.members], [c.speed < 0 for c in clips]
        lengths = np.array([[schedule.length(index)] for index in self.members])
        marked = footfalls.by_markers(sources, back)
        self.by_markers = marked is not None
        if marked is None:
            pairs = zip(sources[1:], back[1:], strict=True)
            shifts = [skeleton.kept(footfalls.best_shift, sources[0], back[0], *p) for p in pairs]
            marked = list(np.array([0, *shifts])[:, None] * lengths)
        self.footfalls = np.hstack([marked, np.array(marked)[:, :1] + lengths])
        """(members, footfalls + 1) clocks that belong together, the last one cycle later."""
        self._spans = np.diff(self.footfalls) / np.abs([[clip.speed] for clip in clips])
        ranks = priorities[self.members]
        self._sets_pace = np.array([[not clip.additive] for clip in clips])
        covers = (ranks[None] > ranks[:, None]) & (ranks[:, None] >= 0) & self._sets_pace
        self._covered = covers.sum(axis=2) / np.maximum((ranks >= 0).sum(axis=1), 1)[:, None]
        start = (clips[0].offset - self.footfalls[0, 0]) / lengths[0] % 1
        self._phase = Integral(clips[0].begin, start, self._extend)

    def clocks(self, frames: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """(members, frames). A step lasts the weighted mean of the members' own."""
        laps, part = np.divmod(self._phase.at(frames)[:, 0], 1)
        spans = self._spans.T @ self._influence(weights)
        ends = np.cumsum(spans, axis=0)
        done = np.clip((part * ends[-1] - ends) / spans + 1, 0, 1)
        return self.footfalls[:, :1] + np.diff(self.footfalls) @ (done + laps)

    def _influence(self, weights: np.ndarray) -> np.ndarray:
        """Weights that sum to 1, less what members of a higher priority cover."""
        own = np.clip(weights[self.members].astype(float), 0, 1)
        shown = own * (1 - self._covered[..., None] * own).prod(axis=1) * self._sets_pace + 1e-12
        return shown / shown.sum(axis=0)

    def _extend(self, frames: np.ndarray, start: np.ndarray) -> np.ndarray:
        influence = self._influence(self._schedule.levels(middles(frames))[0])
        running = np.diff(self._schedule.levels(frames)[1][self.members]) != 0
        pace = (influence * running).sum(axis=0) / (self._spans.sum(axis=1) @ influence)
        return start + np.cumsum(pace * np.diff(frames))[:, None]
