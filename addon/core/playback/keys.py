"""What a runtime makes of matrix keys: location, rotation and scale, each blended on its own."""

import numpy as np

from .. import transforms


def between(
    first: np.ndarray, second: np.ndarray, part: np.ndarray, *, shear: bool = False
) -> np.ndarray:
    """The matrices `part` of the way from `first` to `second`. A runtime drops their `shear`."""
    pair = np.array([first, second])
    linear = pair[..., :3, :3]
    scale = np.linalg.norm(linear, axis=-2) * np.where(np.linalg.det(linear) < 0, -1, 1)[..., None]
    turns = transforms.from_matrix(linear / np.where(scale == 0, 1, scale)[..., None, :])
    turn, share = transforms.slerp(turns[0], turns[1], part), part[..., None]

    def mixed(values: np.ndarray, share: np.ndarray) -> np.ndarray:
        return values[0] + (values[1] - values[0]) * share

    result = transforms.compose(mixed(pair[..., :3, 3], share), turn, mixed(scale, share))
    if shear:
        stretch = transforms.to_matrix(turns).swapaxes(-1, -2) @ linear
        result[..., :3, :3] = transforms.to_matrix(turn) @ mixed(stretch, share[..., None])
    return result


def around(times: np.ndarray, seconds: float) -> tuple[int, int, float]:
    """The keys before and after a time, and how far it is from one to the other."""
    after = int(np.searchsorted(times, seconds, "right"))
    first, second = max(after - 1, 0), min(after, len(times) - 1)
    span = times[second] - times[first]
    return first, second, float((seconds - times[first]) / span) if span else 0.0
