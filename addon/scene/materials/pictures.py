"""The pictures of signals as pixels."""

from functools import partial

import numpy as np

from ...core.images import as_bytes
from .sampling import LookCache, channels
from .signals import Lookup, Signal

_STRIP = 2**16  # pixels at a time, few enough to stay in the processor's cache


def rasterised(signal: Signal, cache: LookCache, *, srgb: bool = False) -> np.ndarray:
    """Its factor times its picture as uint8 (height, width, 1 or 3), as large as its images."""
    return drawn([signal], cache, srgb=srgb)[0]


def drawn(signals: list[Signal], cache: LookCache, *, srgb: bool) -> list[np.ndarray]:
    """Each signal at the size of the largest image. `srgb` is for the first."""
    sizes = [cache.pixels(found.image).size for signal in signals for found in signal.lookups]
    height, width = np.max(sizes, axis=0).tolist()

    def fetch(rows: range, lookup: Lookup) -> np.ndarray:
        pixels = cache.pixels(lookup.image)
        return channels(lookup, pixels.rows(rows, (height, width), smooth=lookup.smooth))

    def strip(signal: Signal, rows: range) -> np.ndarray:
        levels = as_bytes(signal.values(partial(fetch, rows)), srgb=srgb and signal is signals[0])
        return np.broadcast_to(levels, (len(rows), width, levels.shape[-1]))

    step = max(_STRIP // width, 1)
    strips = [range(height)[start : start + step] for start in range(0, height, step)]
    return [np.concatenate([strip(signal, rows) for rows in strips]) for signal in signals]


def mean_of(signal: Signal, cache: LookCache) -> np.ndarray:
    """The mean of its factor times its picture."""
    uvs = np.random.default_rng(0).random((4096, 2))
    return cache.values(signal, uvs).mean(axis=0) if signal.picture else signal.factor
