"""Quantities that add up over time, such as a phase or a distance travelled."""

from collections.abc import Callable

import numpy as np

_STEPS = 4  # in a frame
_CHUNK = 512  # frames

Extend = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""From rising frames and the totals on the first, gives the totals on the others, (frames, n)."""


class Integral:
    """Always summed from `origin` in the same steps, so the order of asking changes nothing."""

    def __init__(self, origin: float, start: np.ndarray, extend: Extend) -> None:
        self._origin, self._start, self._extend = origin, start, extend
        self._chunks: list[np.ndarray] = []

    def at(self, frames: np.ndarray) -> np.ndarray:
        """(frames, n). Before the origin the totals are those at it."""
        chunks, within = np.divmod(np.maximum(frames - self._origin, 0), _CHUNK)
        steps, part = np.divmod(within * _STEPS, 1)
        result = np.empty((len(frames), len(self._start)))
        for chunk in np.unique(chunks):
            table, inside = self._chunk(int(chunk)), chunks == chunk
            before, after = (table[steps[inside].astype(int) + n] for n in (0, 1))
            result[inside] = before + (after - before) * part[inside, None]
        return result

    def _chunk(self, number: int) -> np.ndarray:
        while len(self._chunks) <= number:
            start = self._chunks[-1][-1] if self._chunks else self._start
            first = self._origin + len(self._chunks) * _CHUNK
            frames = first + np.arange(_CHUNK * _STEPS + 1) / _STEPS
            self._chunks.append(np.vstack([start, self._extend(frames, start)]))
        return self._chunks[number]


def middles(values: np.ndarray) -> np.ndarray:
    return (values[..., 1:] + values[..., :-1]) / 2
