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

from ..core.curves import bezier
from ..core.curves.keys import Keys
from ..core.curves.splines import BEZIER, LINEAR, ON_KEY, Splines
from . import arrays
from .compat import actions

_DENSE = 200  # keys; with so many, handles hardly matter and are slow to read
_POINTS = "co", "handle_left", "handle_right"
_SHARED = 32  # so many curves with the same key times are quickest as a group of their own
_FEW = 4  # for this many times, asking Blender is quicker than reading the keys


@dataclass
class Group:
    """Curves without modifiers or extrapolation that share their key times."""

    columns: np.ndarray
    keys: Keys
    kinds: np.ndarray | None = None
    """(segments, curves) interpolations, read when first needed if the keys are dense."""
    points: np.ndarray | None = None
    """(3, keys, curves, 2) keys, left handles and right handles, likewise."""
    segments: bezier.Segments | None = None


_Alike = dict[bytes, dict[int, np.ndarray]]
"""By their key times, the columns of some curves and their rows from `_read`."""


def evaluate(curves: Sequence[FCurve], times: np.ndarray) -> np.ndarray:
    """Blender's own values, (times, curves)."""
    listed = times.tolist()
    if len(listed) == 1:
        return np.array([[curve.evaluate(listed[0]) for curve in curves]], np.float32)
    values = np.array([list(map(curve.evaluate, listed)) for curve in curves], np.float32)
    return values.reshape(len(curves), len(listed)).T


def checksum(curve: FCurve) -> int:
    """Of all that shapes a curve, but for the handles and interpolations of dense keys."""
    settings = curve.mute, curve.extrapolation, [modifier.type for modifier in curve.modifiers]
    start = 0 if settings == (False, "CONSTANT", []) else zlib.crc32(repr(settings).encode())
    return zlib.crc32(_read(curve.keyframe_points)[1].data, start)


class CurveSet:
    """Some curves of an Action, given by their positions in `actions.fcurves(action)`."""

    def __init__(self, action: Action, positions: Sequence[int]) -> None:
        self._action, self._positions = action.session_uid, positions
        self.checksums: dict[int, int] = {}
        """The `checksum` of each curve that was read, by its position."""

    def at(self, times: np.ndarray) -> np.ndarray:
        """What Blender gives, (times, curves) float32."""
        times = times.astype(np.float32)
        if len(times) <= _FEW and not self._is_uniform():
            return evaluate(self.curves(), times)
        (groups, scattered, splines), loose = self._parts, self._keys[1]
        if len(groups) == 1 and not (loose or splines):  # a capture or a bake
            return self.group_at(groups[0], times)
        times, back = np.unique(times, return_inverse=True)
        values = np.empty((len(times), len(self._positions)), np.float32)
        for group in groups:
            values[:, group.columns] = self.group_at(group, times)
        if splines:
            values[:, scattered] = sampled = splines.at(times)
            loose = loose + scattered[np.isnan(sampled).any(axis=0)].tolist()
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
        return _grouped(self._keys[0]), self._keys[1]

    @cached_property
    def _keys(self) -> tuple[_Alike, list[int]]:
        found: _Alike = {}
        loose = []
        for column, curve in enumerate(self.curves()):
            if len(curve.modifiers) or curve.extrapolation != "CONSTANT":
                loose.append(column)
                continue
            times, numbers = _read(curve.keyframe_points)
            self.checksums[self._positions[column]] = zlib.crc32(numbers.data)
            found.setdefault(times.tobytes(), {})[column] = numbers
        for packed in [*found]:
            times = np.frombuffer(packed, np.float32)
            if not (packed and (times[1:] > times[:-1]).all()):  # on top of each other, or unsorted
                loose.extend(found.pop(packed))
        return found, loose

    @cached_property
    def _parts(self) -> tuple[list[Group], np.ndarray, Splines | None]:
        """The groups that pay, and the columns and splines of the other curves."""
        shared, scattered = {}, {}
        for packed, members in self._keys[0].items():
            if len(members) >= _SHARED or len(packed) // 4 >= _DENSE:
                shared[packed] = members
            else:
                scattered.update(members)
        splines = _splines([*scattered.values()]) if scattered else None
        return _grouped(shared), np.array([*scattered], int), splines

    def kinds(self, group: Group) -> np.ndarray:
        if group.kinds is None:
            count = len(group.keys.times) - 1
            curves = self.curves(group.columns)
            read = (arrays.read(c.keyframe_points, "interpolation", 1, np.uint8) for c in curves)
            group.kinds = np.array([kinds[:count] for kinds in read], np.int8).T
        return group.kinds

    def group_at(self, group: Group, times: np.ndarray) -> np.ndarray:
        keys = group.keys
        times = np.minimum(np.maximum(times, keys.times[0]), keys.times[-1])
        before = np.searchsorted(keys.times, times.astype(float) + ON_KEY, side="right") - 1
        values = keys.values[before]
        between = np.flatnonzero(times - keys.times[before] > ON_KEY)
        if len(between):
            values[between] = self._between(group, before[between], times[between])
        return values

    def _between(self, group: Group, before: np.ndarray, times: np.ndarray) -> np.ndarray:
        keys, kinds = group.keys, self.kinds(group)[before]
        gone, span = times - keys.times[before], keys.times[before + 1] - keys.times[before]
        is_bezier, values = kinds == BEZIER, np.full(kinds.shape, np.nan, np.float32)
        # Dense handles are read only for enough times to pay for that.
        if is_bezier.any() and (group.points is not None or len(times) * 2 > len(keys.times)):
            curved = self._segments(group).values_at(before, (gone.astype(float) / span)[:, None])
            np.copyto(values, curved, where=is_bezier)
        if (is_straight := kinds <= LINEAR).any():
            start = keys.values[before]
            change = keys.values[before + 1] - start
            # In Blender's own order and width, so that both ways of sampling agree to the bit.
            straight = change * gone[:, None] / span[:, None] * (kinds == LINEAR) + start
            np.copyto(values, straight, where=is_straight)
        if len(asked := np.flatnonzero(np.isnan(values).any(axis=0))):
            values[:, asked] = evaluate(self.curves(group.columns[asked]), times)
        return values

    def _segments(self, group: Group) -> bezier.Segments:
        if group.segments is None:
            if group.points is None:
                keys = [curve.keyframe_points for curve in self.curves(group.columns)]
                read = [[arrays.read(k, name, 2) for k in keys] for name in _POINTS]
                group.points = np.array(read).transpose(0, 2, 1, 3)
            at, lefts, rights = group.points
            group.segments = bezier.Segments(np.array([at[:-1], rights[:-1], lefts[1:], at[1:]]))
        return group.segments

    def _is_uniform(self) -> bool:
        """Whether the keys are read already, and so alike that looking them up beats asking."""
        return "_parts" in vars(self) and len(self._keys[0]) * 40 < len(self._positions)


def _grouped(found: _Alike) -> list[Group]:
    groups = []
    flat: dict[np.float32, dict[int, np.float32]] = {}
    for packed, members in found.items():
        times, columns = np.frombuffer(packed, np.float32), np.array([*members])
        if len(times) >= _DENSE:
            values = np.array([numbers[1::2] for numbers in members.values()])
            groups.append(Group(columns, Keys(times, values.T.copy())))
            continue
        points, kinds = _unpacked(np.array([*members.values()]))
        # Most curves of a hand-keyed Action never move, and need no sampling.
        heights = points[..., 1]
        moves = (heights != heights[0, 0]).any(axis=(0, 1)) | (kinds > BEZIER).any(axis=0)
        if not moves.all():
            still = zip(columns[~moves], heights[0, 0, ~moves], strict=True)
            flat.setdefault(times[0], {}).update(still)
        if moves.any():
            keys, kinds = Keys(times, heights[0][:, moves].copy()), kinds[:-1, moves].copy()
            groups.append(Group(columns[moves], keys, kinds, points[:, :, moves]))
    for time, own in flat.items():
        groups.append(Group(np.array([*own]), Keys(np.array([time]), np.array([[*own.values()]]))))
    return groups


def _splines(rows: list[np.ndarray]) -> Splines:
    counts = [len(row) // 7 for row in rows]
    pairs = list(zip(rows, counts, strict=True))
    points = np.concatenate([row[: 6 * count].reshape(3, -1, 2) for row, count in pairs], axis=1)
    kinds = np.concatenate([row.view(np.uint8)[-count:] for row, count in pairs])
    return Splines(points, kinds, np.array(counts))


def _read(keys: arrays.Items) -> tuple[np.ndarray, np.ndarray]:
    """The keys' times, and a row of their `_POINTS` and interpolations; if dense, of just `co`."""
    count, get = len(keys), keys.foreach_get
    numbers = np.zeros(count * (7 if count < _DENSE else 2), np.float32)
    if count:
        get("co", numbers[: 2 * count])
    if 0 < count < _DENSE:
        get("handle_left", numbers[2 * count : 4 * count])
        get("handle_right", numbers[4 * count : 6 * count])
        get("interpolation", numbers.view(np.uint8)[-count:])
    return numbers[: 2 * count : 2], numbers


def _unpacked(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From whole rows of `_read`: points (3, keys, curves, 2) and interpolations (keys, curves)."""
    count = rows.shape[1] // 7
    points = rows[:, : 6 * count].reshape(-1, 3, count, 2).transpose(1, 2, 0, 3)
    return points, rows.view(np.uint8)[:, -count:].T
