"""A node's animated transforms as matrix keys, and a morph weight as straight lines.

The file's own keys are kept. More are put between them wherever a curve bends or a turn is wide.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ...model.weights import ranks
from ...playback.keys import between
from .read_curves import BEZIER, Curve
from .read_document import Document
from .read_transforms import SIZES, Transform, product

MOST_KEYS = 10_000_000

_MEMBERS = {"X": 0, "Y": 1, "Z": 2, "ANGLE": 3, "W": 3}
_WIDEST_TURN = 90  # degrees between keys
_TOLERANCE = 2e-4  # of a node's size, and of how far it travels
_HALVINGS = 7
_PROBES = np.array([0.25, 0.5, 0.75])

_Evaluate = Callable[[np.ndarray, np.ndarray], np.ndarray]


@dataclass(frozen=True, eq=False)
class Channel:
    curve: Curve
    transform: Transform
    cell: int | None
    """Which of the transform's numbers it sets; None for all."""


def channel_of(curve: Curve, transform: Transform, member: str) -> Channel | None:
    """None unless `member`, such as `.X`, `(3)` or nothing, is as wide as the curve."""
    size, width = SIZES[transform.kind], curve.values.shape[1]
    if not member:
        is_angle = transform.kind == "rotate" and width == 1
        fits = width == size or is_angle
        return Channel(curve, transform, 3 if is_angle else None) if fits else None
    if places := re.fullmatch(r"\((\d{1,2})\)(?:\(([0-3])\))?", member):
        cell = int(places[1]) if places[2] is None else int(places[1]) + 4 * int(places[2])
    else:
        cell = _MEMBERS.get(member[1:].upper(), size)
    return Channel(curve, transform, cell) if cell < size and width == 1 else None


def matrix_keys(
    document: Document, stack: Sequence[Transform], channels: Sequence[Channel]
) -> tuple[np.ndarray, np.ndarray]:
    """Times, and the node's matrix at each."""
    first = channels[0]
    if len(channels) == 1 and _is_whole_matrix(first) and not len(first.curve.jumps):
        document.spend(len(first.curve.times), MOST_KEYS, "keys")
        return first.curve.times, product(stack, {first.transform: first.curve.values})
    # Exporters count a matrix's cells (column)(row), but some follow the specification.
    is_by_row = any(c.cell in (12, 13, 14) and c.curve.values.any() for c in channels)

    def evaluate(times: np.ndarray, just_before: np.ndarray) -> np.ndarray:
        animated = {c.transform: np.tile(c.transform.values, (len(times), 1)) for c in channels}
        for channel in sorted(channels, key=lambda channel: channel.cell is not None):
            values, curve, cell = animated[channel.transform], channel.curve, channel.cell
            if _is_whole_matrix(channel):
                before, after, part = curve.segments(times, just_before)
                keys = curve.values.reshape(-1, 4, 4)
                values[:] = between(keys[before], keys[after], part, shear=True).reshape(-1, 16)
            elif cell is None:
                values[:] = curve.at(times, just_before)
            else:
                cell = cell % 4 * 4 + cell // 4 if is_by_row and len(values.T) == 16 else cell
                values[:, cell] = curve.at(times, just_before)[:, 0]
        return product(stack, animated)

    def strays(keys: np.ndarray, spans: np.ndarray, truth: np.ndarray) -> np.ndarray:
        played = between(keys[spans, None], keys[spans + 1, None], _PROBES, shear=True)
        error, size = np.abs(played - truth)[:, :, :3], np.abs(keys[:, :3]).max(axis=(0, 1))
        travel = np.ptp(np.concatenate([keys, truth[:, 1]])[:, :3, 3], axis=0).max()
        size[3] = max(travel, 1e-3 * size[3])
        return (error > _TOLERANCE * size).any(axis=(1, 2, 3))

    curves = [channel.curve for channel in channels]
    times = np.concatenate([_turning_times(document, channel) for channel in channels])
    return _keys(document, curves, np.unique(times), evaluate, strays)


def weight_keys(document: Document, curve: Curve, column: int) -> tuple[np.ndarray, np.ndarray]:
    def evaluate(times: np.ndarray, just_before: np.ndarray) -> np.ndarray:
        return curve.at(times, just_before)[:, column]

    def strays(keys: np.ndarray, spans: np.ndarray, truth: np.ndarray) -> np.ndarray:
        played = keys[spans, None] * (1 - _PROBES) + keys[spans + 1, None] * _PROBES
        return (np.abs(played - truth) > _TOLERANCE).any(axis=1)

    if curve.modes.max() < BEZIER and not len(curve.jumps):
        document.spend(len(curve.times), MOST_KEYS, "keys")
        return curve.times, curve.values[:, column]
    return _keys(document, [curve], np.unique(curve.times), evaluate, strays)


def _is_whole_matrix(channel: Channel) -> bool:
    return channel.cell is None and channel.transform.kind == "matrix"


def _turning_times(document: Document, channel: Channel) -> np.ndarray:
    """A channel's key times, with more where a whole turn could hide between two."""
    times = channel.curve.times
    if channel.transform.kind != "rotate" or channel.cell not in (None, 3):
        return times
    turns = np.abs(np.diff(channel.curve.values[:, -1])) / _WIDEST_TURN
    pieces = np.ceil(np.where(np.isin(times[1:], channel.curve.jumps), 1, turns).clip(1, 1e9))
    document.limit(int(pieces.sum()), MOST_KEYS // 10, "quarter turns in a channel")
    pieces = pieces.astype(int)
    steps = ranks(pieces) * np.repeat(np.diff(times) / pieces, pieces)
    return np.append(np.repeat(times[:-1], pieces) + steps, times[-1])


def _keys(
    document: Document,
    curves: Sequence[Curve],
    times: np.ndarray,
    evaluate: _Evaluate,
    strays: Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray],
) -> tuple[np.ndarray, np.ndarray]:
    """Halves each span between keys until playing it no longer `strays` from the curves."""
    times = np.sort(np.append(times, np.unique(np.concatenate([c.jumps for c in curves]))))
    document.spend(len(times), MOST_KEYS, "keys")
    keys = evaluate(times, np.append(np.diff(times) == 0, False))
    spans = np.flatnonzero(np.diff(times) > 0)
    for _ in range(_HALVINGS):
        if not len(spans):
            break
        probes = times[spans, None] + np.diff(times)[spans, None] * _PROBES
        truth = evaluate(probes.ravel(), np.zeros(probes.size, bool))
        truth = truth.reshape(*probes.shape, *keys.shape[1:])
        split = strays(keys, spans, truth) & (np.diff(times)[spans] > 1 / 250)
        spans = spans[split]
        document.spend(len(spans), MOST_KEYS, "keys")
        times = np.insert(times, spans + 1, probes[split, 1])
        keys = np.insert(keys, spans + 1, truth[split, 1], axis=0)
        spans = ((spans + np.arange(len(spans)))[:, None] + [0, 1]).ravel()
    return times, keys
