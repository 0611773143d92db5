"""An Action as a source of poses for the mixer."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from bpy.types import Action

from ...core import rotations
from ...core.blend.skeleton import Markers, Pose
from ...core.curves.keys import Keys
from ...core.curves.splines import CONSTANT
from ..curve_sampling import CurveSet, Group, evaluate
from .channels import Channel
from .tracks import Tracks


@dataclass(frozen=True)
class Turn:
    """One bone's rotation."""

    mode: str
    channels: tuple[Channel, ...]
    fill: tuple[float, ...]
    """The values of the components that a clip does not key."""


@dataclass(frozen=True)
class _Turns:
    """A source's rotations of one mode."""

    mode: str
    places: slice
    columns: np.ndarray
    """(rotations, width) the curve of each component, or -1."""
    fill: np.ndarray

    def gather(self, samples: np.ndarray) -> np.ndarray:
        """(times, rotations, width), laid out by component."""
        picked = np.take(samples, self.columns.T, axis=1).transpose(0, 2, 1)
        return np.where(self.columns < 0, self.fill, picked) if self.columns.min() < 0 else picked


@dataclass(frozen=True)
class _EngineKeys:
    turns: list[tuple[str, np.ndarray, Keys]]
    """(mode, places among the source's rotations, their keys)"""
    values: list[tuple[np.ndarray, Keys]]
    as_blender: list[int]
    """The curves that keys alone cannot describe: with modifiers, extrapolation or steps."""


class ActionSource:
    """`turns` stand grouped by mode. `values` gives each other channel's place in the skeleton."""

    def __init__(
        self, action: Action, tracks: Tracks, turns: list[Turn], values: Mapping[Channel, int]
    ) -> None:
        self.first, self.last = tracks.first, tracks.last
        self.markers: Markers = [(marker.name, marker.frame) for marker in action.pose_markers]
        found = tracks.found
        keyed = sorted((values[channel], at) for channel, at in found.items() if channel in values)
        self.values = np.array([place for place, _ in keyed], int)
        positions = [position for _, position in keyed]
        by_mode: dict[str, list[tuple[int, list[int]]]] = defaultdict(list)
        for place, turn in enumerate(turns):
            columns = []
            for channel in turn.channels:
                columns.append(len(positions) if channel in found else -1)
                if channel in found:
                    positions.append(found[channel])
            if max(columns) >= 0:
                by_mode[turn.mode].append((place, columns))
        self._turns: list[_Turns] = []
        places: list[int] = []
        for mode, members in by_mode.items():
            span = slice(len(places), len(places) + len(members))
            fill = np.array([turns[place].fill for place, _ in members], np.float32)
            self._turns.append(_Turns(mode, span, np.array([c for _, c in members]), fill))
            places.extend(place for place, _ in members)
        self.rotations = np.array(places, int)
        self._count = len(positions)
        self._curves = CurveSet(action, positions)
        self.checksums = self._curves.checksums

    def sample(self, times: np.ndarray, engine: bool) -> Pose:
        if not engine:
            return self._pose(self._curves.at(times))
        keys = self._engine_keys
        samples = np.zeros((len(times), self._count))
        if keys.as_blender:
            samples[:, keys.as_blender] = evaluate(self._curves.curves(keys.as_blender), times)
        for columns, shared in keys.values:
            samples[:, columns] = shared.linear(times)
        pose = self._pose(samples)
        for mode, places, shared in keys.turns:
            pose.rotations[:, places] = shared.slerped(times, mode)
            if rotations.is_euler(mode):
                pose.angles[:, places] = shared.values[shared.bracket(times)[0]]
        return pose

    def end_values(self) -> np.ndarray:
        own = self._curves.curves(range(len(self.values)))
        return evaluate(own, np.array([self.first, self.last]))

    def key_times(self) -> np.ndarray:
        times = [group.keys.times for group in self._curves.groups[0]]
        return np.unique(np.concatenate([[self.first], *times]).clip(self.first, self.last))

    def _pose(self, samples: np.ndarray) -> Pose:
        shape = len(samples), len(self.rotations)
        turned, angles = (np.zeros((n, *shape), np.float32).transpose(1, 2, 0) for n in (4, 3))
        pose = Pose(turned, angles, samples[:, : len(self.values)])
        for turns in self._turns:
            numbers = turns.gather(samples)
            pose.rotations[:, turns.places] = rotations.to_quaternions(numbers, turns.mode)
            if rotations.is_euler(turns.mode):
                pose.angles[:, turns.places] = numbers
        return pose

    @cached_property
    def _engine_keys(self) -> _EngineKeys:
        groups, loose = self._curves.groups
        keys = _EngineKeys([], [], list(loose))
        group_of = {-1: -1}
        for number, group in enumerate(groups):
            plain = (self._curves.kinds(group) != CONSTANT).all(axis=0)
            keys.as_blender.extend(group.columns[~plain].tolist())
            group_of |= dict.fromkeys(group.columns[plain].tolist(), number)
            if (chosen := plain & (group.columns < len(self.values))).any():
                shared = Keys(group.keys.times, group.keys.values[:, chosen])
                keys.values.append((group.columns[chosen], shared))
        for turns in self._turns:
            alike: dict[frozenset[int], list[int]] = defaultdict(list)
            for row, columns in enumerate(turns.columns.tolist()):
                if all(column in group_of for column in columns):
                    alike[frozenset(group_of[c] for c in columns) - {-1}].append(row)
                else:
                    keys.as_blender.extend(c for c in columns if c >= 0 and c in group_of)
            for numbers, rows in alike.items():
                shared = self._turn_keys(turns, rows, [groups[number] for number in numbers])
                keys.turns.append((turns.mode, turns.places.start + np.array(rows), shared))
        return keys

    def _turn_keys(self, turns: _Turns, rows: list[int], groups: list[Group]) -> Keys:
        """A rotation has a key wherever one of its components has."""
        moving = [group for group in groups if len(group.keys.times) > 1] or groups
        times = np.unique(np.concatenate([group.keys.times for group in moving]))
        samples = np.zeros((len(times), self._count), np.float32)
        for group in groups:
            samples[:, group.columns] = self._curves.group_at(group, times)
        some = _Turns(turns.mode, turns.places, turns.columns[rows], turns.fill[rows])
        return Keys(times, some.gather(samples).astype(np.float32))
