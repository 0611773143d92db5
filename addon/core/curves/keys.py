"""Keys as the engine samples them: held outside their range, linear or slerped between."""

from dataclasses import dataclass

import numpy as np

from ..rotations import to_quaternions
from ..transforms import slerp


@dataclass(frozen=True)
class Keys:
    """Tracks that share their key times."""

    times: np.ndarray
    """(keys,) rising."""
    values: np.ndarray
    """(keys, ...)"""

    def bracket(self, times: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The key before each time, the key after it, and how far from one to the other it lies."""
        position = np.interp(times, self.times, np.arange(len(self.times), dtype=float))
        before = position.astype(np.intp)
        return before, np.minimum(before + 1, len(self.times) - 1), position - before

    def linear(self, times: np.ndarray) -> np.ndarray:
        """For values of shape (keys, tracks)."""
        before, after, part = self.bracket(times)
        first = self.values[before]
        return first + (self.values[after] - first) * part[:, None]

    def slerped(self, times: np.ndarray, mode: str) -> np.ndarray:
        """For rotations of one mode, (keys, tracks, width). Gives unit quaternions."""
        before, after, part = self.bracket(times)
        first = to_quaternions(self.values[before].astype(float), mode)
        if not part.any():
            return first
        return slerp(first, to_quaternions(self.values[after].astype(float), mode), part[:, None])
