"""Sharing work on large arrays out among the processor's cores."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

T = TypeVar("T")
R = TypeVar("R")

_MOST_THREADS = 4  # more would only wait for Python's lock


def shared_out(work: Callable[[T], R], parts: Sequence[T], threads: int = 0) -> list[R]:
    """`work` on each of `parts`. No thread outlives the call, as Blender asks."""
    threads = min(threads or min(os.cpu_count() or 1, _MOST_THREADS), len(parts))
    if threads < 2:
        return [work(part) for part in parts]
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(work, parts))
