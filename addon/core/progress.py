"""Long work as a generator, so that a window can show progress and cancel it without threads.

A `Steps` generator yields the share of its work that is done, from 0 to 1, and returns its result.
It is cancelled by closing it, so it changes the scene only after its last yield.
"""

from collections.abc import Generator
from contextlib import closing
from typing import TypeVar

T = TypeVar("T")
Steps = Generator[float, None, T]


def finish(steps: Steps[T]) -> T:
    """Run to the end and return the result."""
    while True:
        try:
            next(steps)
        except StopIteration as end:
            return end.value


def portion(steps: Steps[T], start: float, stop: float) -> Steps[T]:
    """Run `steps` as the part of a larger job that lies between two shares of it."""
    with closing(steps):
        while True:
            try:
                done = next(steps)
            except StopIteration as end:
                return end.value
            yield start + (stop - start) * done


def nth(steps: Steps[T], number: int, count: int) -> Steps[T]:
    """Run `steps` as one of so many equal parts of a job."""
    return portion(steps, number / count, (number + 1) / count)
