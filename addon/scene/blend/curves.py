"""Sampling many F-curves at many times.

Nothing here keeps a reference to Blender data, which an undo would free.
"""

import zlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import bpy
import numpy as np
from bpy.types import Action, FCurve

from ...core.blend import bezier
from ...core.blend.keys import Keys
from .. import arrays
from ..compat import actions

CONSTANT, LINEAR, BEZIER = 0, 1, 2
_ON_KEY = 1e-4  # frames; this near a key, Blender gives the key's value
_FEW = 4  # for this many times, asking Blender is quicker than reading the keys


@dataclass
class Group:
    """Curves without modifiers or extrapolation that share their key times."""

    columns: np.ndarray
    keys: Keys
    kinds: np.ndarray | None = None
    """(segments, curves) interpolations, read when first needed."""
    cubics: np.ndarray | None = None
    """Its segments as Bezier curves, likewise."""


def is_playing(curve: FCurve) -> bool:
    group = curve.group
    return not (curve.mute or curve.is_empty or (group and group.mute))


def evaluate(curves: Sequence[FCurve], times: np.ndarray) -> np.ndarray:
    """Blender's own values, (times, curves)."""
    listed = times.tolist()
    if len(listed) == 1:
        return np.array([[curve.evaluate(listed[0]) for curve in curves]], np.float32)
    values = np.array([list(map(curve.evaluate, listed)) for curve in curves], np.float32)
    return values.reshape(len(curves), len(listed)).T


class CurveSet:
    """Some curves of an Action, given by their positions in `actions.fcurves(action)`."""

    def __init__(self, action: Action, positions: Sequence[int]) -> None:
        self._action, self._positions = action.session_uid, positions
        self.checksums: dict[tuple[int, int], int] = {}
        """Of the keys that were read, by the Action's `session_uid` and the curve's position."""

    def at(self, times: np.ndarray) -> np.ndarray:
        """What Blender gives, (times, curves) float32."""
        times = times.astype(np.float32)
        if len(times) <= _FEW and not self._is_uniform():
            return evaluate(self.curves(), times)
        groups, loose = self.groups
        if len(groups) == 1 and not loose:  # a capture or a bake
            return self.group_at(groups[0], times)
        times, back = np.unique(times, return_inverse=True)
        values = np.empty((len(times), len(self._positions)), np.float32)
        for group in groups:
            values[:, group.columns] = self.group_at(group, times)
        if loose:
            values[:, loose] = evaluate(self.curves(loose), times)
        return values[back]

    def curves(self, columns: Iterable[int] | None = None) -> list[FCurve]:
        every = actions.fcurves(next(a for a in bpy.data.actions if a.session_uid == self._action))
        chosen = self._positions if columns is None else (self._positions[c] for c in columns)
        return [every[position] for position in chosen]

    @cached_property
    def groups(self) -> tuple[list[Group], list[int]]:
        """The groups, and the columns of the curves that fit in none."""
        found: dict[bytes, list[tuple[int, np.ndarray]]] = {}
        loose = []
        for column, curve in enumerate(self.curves()):
            points = curve.keyframe_points
            if len(curve.modifiers) or curve.extrapolation != "CONSTANT" or not len(points):
                loose.append(column)
                continue
            keys = arrays.read(points, "co", 2)
            self.checksums[self._action, self._positions[column]] = zlib.crc32(keys.data)
            keys = keys[:1] if _is_flat(points, keys) else keys
            times, values = keys[:, 0].copy(), keys[:, 1].copy()
            found.setdefault(times.tobytes(), []).append((column, values))
        groups = []
        for packed, members in found.items():
            times, columns = np.frombuffer(packed, np.float32), [column for column, _ in members]
            if (np.diff(times) > 0).all():
                values = np.array([values for _, values in members]).T.copy()
                groups.append(Group(np.array(columns), Keys(times, values)))
            else:  # keys on top of each other, or not yet sorted
                loose.extend(columns)
        return groups, loose

    def kinds(self, group: Group) -> np.ndarray:
        if group.kinds is None:
            count = len(group.keys.times) - 1
            curves = self.curves(group.columns)
            read = (arrays.read(c.keyframe_points, "interpolation", 1, np.int32) for c in curves)
            group.kinds = np.array([kinds[:count] for kinds in read], np.int8).T
        return group.kinds

    def group_at(self, group: Group, times: np.ndarray) -> np.ndarray:
        keys = group.keys
        times = np.minimum(np.maximum(times, keys.times[0]), keys.times[-1])
        before = np.searchsorted(keys.times, times.astype(float) + _ON_KEY, side="right") - 1
        values = keys.values[before]
        between = np.flatnonzero(times - keys.times[before] > _ON_KEY)
        if len(between):
            before, times = before[between], times[between]
            start, change = values[between], keys.values[before + 1] - values[between]
            gone, span = times - keys.times[before], keys.times[before + 1] - keys.times[before]
            kinds = self.kinds(group)[before]
            # In Blender's own order and width, so that both ways of sampling agree to the bit.
            inner = change * gone[:, None] / span[:, None] * (kinds == LINEAR) + start
            if (kinds > LINEAR).any():
                inner[kinds > LINEAR] = np.nan
                if len(times) * 2 > len(keys.times):  # enough to pay for reading the handles
                    part = (gone.astype(float) / span)[:, None]
                    curved = bezier.values_at(self._cubics(group)[:, before], part)
                    inner = np.where(kinds == BEZIER, curved, inner)
                if len(asked := np.flatnonzero(np.isnan(inner).any(axis=0))):
                    inner[:, asked] = evaluate(self.curves(group.columns[asked]), times)
            values[between] = inner
        return values

    def _cubics(self, group: Group) -> np.ndarray:
        if group.cubics is None:
            points = [curve.keyframe_points for curve in self.curves(group.columns)]
            names = "co", "handle_left", "handle_right"
            read = (np.stack([arrays.read(p, name, 2) for p in points], axis=1) for name in names)
            group.cubics = bezier.cubics(*read)
        return group.cubics

    def _is_uniform(self) -> bool:
        """Whether the keys are read already, and so alike that looking them up beats asking."""
        return "groups" in vars(self) and len(self.groups[0]) * 40 < len(self._positions)


def _is_flat(points: arrays.Items, keys: np.ndarray) -> bool:
    """Most curves of a hand-keyed Action never move, and need no sampling."""
    value = keys[0, 1]
    if len(keys) > 64 or (keys[:, 1] != value).any():
        return False
    handles = (arrays.read(points, side, 2)[:, 1] for side in ("handle_left", "handle_right"))
    kinds = arrays.read(points, "interpolation", 1, np.int32)
    return bool((kinds <= BEZIER).all() and all((heights == value).all() for heights in handles))
