"""Matrices as the location, rotation and scale of Blender's channels, and as their keys."""

from dataclasses import dataclass

import numpy as np

from .. import matrices, transforms

FIRST_FRAME = 1
"""Where a file's time 0 falls."""

_GAP = 0.02  # frames: Blender merges keys that are much closer
_WIDE = 0.05  # radians between quaternions; below it, a straight line is as good as the arc
_WIDEST = 0.49  # their cosine; a turn of over 120 degrees needs a key in its middle
_FIT = 0.19  # of a span; a curve that is exact there strays least elsewhere


@dataclass(frozen=True, eq=False)
class Keys:
    frames: np.ndarray
    values: np.ndarray
    """(keys, curves)"""
    held: np.ndarray
    """The keys whose values last until the next."""


def decomposed(local: np.ndarray, *, one_axis_mirrors: bool = False) -> np.ndarray:
    """Matrices (n, 4, 4) as rows of location, quaternion and scale.

    A mirror negates the scale of the axis that it most nearly reverses. Keys need the same axis
    throughout, which `one_axis_mirrors` gives.
    """
    scale = matrices.axis_lengths(local)
    axes = local[:, :3, :3] / np.maximum(scale, 1e-300)[:, None]
    if len(mirrored := np.flatnonzero(matrices.determinant(axes) < 0)):
        reversed_axes = axes[mirrored].diagonal(axis1=1, axis2=2).argmin(axis=1)
        axis = reversed_axes[0] if one_axis_mirrors else reversed_axes
        axes[mirrored, :, axis] *= -1
        scale[mirrored, axis] *= -1
    scale[np.abs(scale - 1) < 1e-6] = 1
    return np.hstack([local[:, :3, 3], transforms.from_matrix(axes), scale])


def transform_keys(times: np.ndarray, local: np.ndarray, fps: float) -> Keys:
    values = decomposed(local, one_axis_mirrors=True)
    turns = values[:, 3:7]
    turns[1:] *= np.cumprod(np.where((turns[1:] * turns[:-1]).sum(axis=1) < 0, -1, 1))[:, None]
    cosines = (turns[1:] * turns[:-1]).sum(axis=1)
    wide = np.flatnonzero((cosines < _WIDEST) & (np.diff(times) > 0))
    middles = (values[wide] + values[wide + 1]) / 2
    middles[:, 3:7] = transforms.unit(middles[:, 3:7])
    times = np.insert(times, wide + 1, (times[wide] + times[wide + 1]) / 2)
    return keys_at(times, np.insert(values, wide + 1, middles, axis=0), fps)


def keys_at(times: np.ndarray, values: np.ndarray, fps: float) -> Keys:
    """Two keys at one time become a held key, or if the value was moving, two close together."""
    frames = times * fps + FIRST_FRAME
    whole = np.rint(frames)  # times have few digits, so a key on a frame comes back beside it
    frames = np.where(np.abs(frames - whole) < 1e-4 + 2e-7 * np.abs(frames), whole, frames)
    held, kept = np.zeros(len(frames), bool), np.ones(len(frames), bool)
    for key in np.flatnonzero(np.diff(frames) < _GAP)[::-1].tolist():
        is_steady = key > 0 and np.allclose(values[key], values[key - 1], 1e-6, 1e-7)
        has_room = key == 0 or frames[key + 1] - frames[key - 1] > 2 * _GAP
        if is_steady or not has_room:
            kept[key], held[key - 1] = False, is_steady
        else:
            frames[key] = frames[key + 1] - _GAP
    return Keys(frames[kept], values[kept], held[kept])


def arc_handles(turns: np.ndarray) -> np.ndarray | None:
    """For each span between quaternions, how far along it a Bezier handle lies, or NaN for none.

    Blender blends quaternions along their chord, which is too slow at first. These handles make it
    turn at an even speed.
    """
    angles = np.arccos((turns[1:] * turns[:-1]).sum(axis=1).clip(-1, 1))
    if not (wide := angles > _WIDE).any():
        return None
    t = _FIT
    early, late = np.sin(t * angles), np.sin((1 - t) * angles)
    along = early / np.where(wide, early + late, np.nan)
    return (along - t * t * (3 - 2 * t)) / (3 * t * (1 - t) * (1 - 2 * t))


def within(times: np.ndarray, span: tuple[float, float]) -> slice:
    """The keys that it takes to play a span of time."""
    first = np.searchsorted(times, span[0] + 1e-5, "right") - 1
    return slice(max(int(first), 0), int(np.searchsorted(times, span[1] - 1e-5)) + 1)
