"""A `<sampler>` as a curve that has a value at any time."""

from dataclasses import dataclass
from functools import cached_property
from xml.etree.ElementTree import Element

import numpy as np

from .read_document import UNSUPPORTED, Document, label

LINEAR, STEP, BEZIER, HERMITE = range(4)

_MODES = {"LINEAR": LINEAR, "STEP": STEP, "BEZIER": BEZIER, "HERMITE": HERMITE}


@dataclass(frozen=True, eq=False)
class Curve:
    times: np.ndarray
    values: np.ndarray
    """(keys, width)"""
    modes: np.ndarray
    """How each key leads to the next."""
    handles: np.ndarray | None = None
    """(keys, leaving or arriving, width, time or value): inner points of each key's Bezier."""

    @cached_property
    def jumps(self) -> np.ndarray:
        """The times at which the value changes at once."""
        sudden = (self.modes[:-1] == STEP) | (np.diff(self.times) == 0)
        return self.times[1:][sudden & (self.values[1:] != self.values[:-1]).any(axis=1)]

    def segments(
        self, times: np.ndarray, just_before: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The keys on either side of each time, and how far it is from one to the other."""
        sides = np.searchsorted(self.times, times), np.searchsorted(self.times, times, "right")
        after = np.where(just_before, *sides)
        first, second = np.maximum(after - 1, 0), np.minimum(after, len(self.times) - 1)
        span = self.times[second] - self.times[first]
        part = (times - self.times[first]) / np.where(span > 0, span, np.inf)
        return first, second, np.where(self.modes[first] == STEP, 0.0, part)

    def at(self, times: np.ndarray, just_before: np.ndarray) -> np.ndarray:
        first, second, part = self.segments(times, just_before)
        start, end = self.values[first], self.values[second]
        values = start + (end - start) * part[:, None]
        curved = (self.modes[first] >= BEZIER) & (part > 0) & (part < 1)
        if self.handles is not None and curved.any():
            inner = self.handles[first[curved]]
            begins, ends = (self.times[keys[curved], None, None] for keys in (first, second))
            pace = ((inner[..., 0] - begins) / (ends - begins)).clip(0, 1)
            along = _solve(pace[:, 0], pace[:, 1], part[curved, None])
            points = start[curved], inner[:, 0, :, 1], inner[:, 1, :, 1], end[curved]
            values[curved] = _bezier(*points, along)
        return values


def _bezier(
    a: np.ndarray | float, b: np.ndarray, c: np.ndarray, d: np.ndarray | float, t: np.ndarray
) -> np.ndarray:
    u = 1 - t
    return u * u * (u * a + 3 * t * b) + t * t * (3 * u * c + t * d)


def _solve(b: np.ndarray, c: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """Where the Bezier through 0, b, c and 1 has the `wanted` value, by bisection."""
    along = np.full(b.shape, 0.5)
    for step in range(2, 26):
        along += np.copysign(0.5**step, wanted - _bezier(0.0, b, c, 1.0, along))
    return along


class Curves:
    """Reads each sampler's shared sources once."""

    def __init__(self, document: Document) -> None:
        self._document = document
        self._times: dict[Element, np.ndarray] = {}
        self._modes: dict[Element, np.ndarray] = {}

    def read(self, sampler: Element, animation: Element) -> Curve | None:
        """None for one without keys."""
        document = self._document
        sources = document.sources(sampler, animation, "INPUT", "OUTPUT")
        if (clock := sources["INPUT"]) not in self._times:  # a runtime holds times as float32
            self._times[clock] = document.table(clock, 1, np.float32)[:, 0].astype(np.float64)
        times, values = self._times[clock], document.table(sources["OUTPUT"])
        if not len(times) or not values.size:
            return None
        if values.size % len(times):
            raise document.error(sampler, f"has {len(times):,} times for {values.size:,} values")
        values = values.reshape(len(times), -1)
        modes = self._read_modes(sources.get("INTERPOLATION"), len(times))
        if (times[1:] < times[:-1]).any():
            document.flaw(UNSUPPORTED, f"the order of the keys of {label(sampler)}")
            order = np.argsort(times, kind="stable")
            return Curve(times[order], values[order], modes[order])
        tangents = [sources.get(name) for name in ("OUT_TANGENT", "IN_TANGENT")]
        tables = [document.table(source) for source in tangents if source is not None]
        fits = [table.size in (values.size, 2 * values.size) for table in tables]
        if fits != [True, True] or modes.max() < BEZIER:
            return Curve(times, values, modes)
        return Curve(times, values, modes, _handles(times, values, modes, tables))

    def _read_modes(self, source: Element | None, count: int) -> np.ndarray:
        if source is None:
            return np.full(count, LINEAR)
        if source not in self._modes:
            words = self._document.words(source) or ["LINEAR"]
            for word in sorted(set(words) - set(_MODES)):
                self._document.flaw(UNSUPPORTED, f"{word} curves between keys, which run straight")
            self._modes[source] = np.array([_MODES.get(word, LINEAR) for word in words])
        modes = self._modes[source]
        return modes if len(modes) == count else modes[np.arange(count).clip(0, len(modes) - 1)]


def _handles(
    times: np.ndarray, values: np.ndarray, modes: np.ndarray, tables: list[np.ndarray]
) -> np.ndarray:
    keys = np.stack([np.broadcast_to(times[:, None], values.shape), values], axis=-1)
    spans = np.diff(times)[:, None]
    is_hermite = (modes[:-1] == HERMITE)[:, None, None]
    handles = []
    for table, ends, sign in zip(tables, (np.s_[:-1], np.s_[1:]), (1, -1), strict=True):
        given = table.reshape(*values.shape, -1)[ends]
        if given.shape[-1] == 1:  # as in version 1.4.0, where time runs evenly
            time = np.where(is_hermite[..., 0], spans, keys[ends, :, 0] + sign * spans / 3)
            given = np.stack([time, given[..., 0]], axis=-1)
        handles.append(np.where(is_hermite, keys[ends] + sign * given / 3, given))
    return np.stack(handles, axis=1)
