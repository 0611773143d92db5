"""What a clip's Action does: where it rests, whether it is a cycle, and what it carries along."""

import numpy as np
from numpy.typing import ArrayLike

from ..rotations import angle_between
from .skeleton import Skeleton, Source

_AT_REST = 1e-4  # radians, or units
_CLOSED = np.radians(5)
_TRAVEL = 0.2  # of the rig's size


def leaves_rest(skeleton: Skeleton, source: Source, key_times: ArrayLike = ()) -> np.ndarray:
    """For the skeleton's rotations and then its values, whether `source` moves them from rest."""
    count = min(int(2 * (source.last - source.first)) + 1, 20_000)
    keys = np.clip(key_times, source.first, source.last)
    times = np.union1d(np.linspace(source.first, source.last, count), keys)
    turn, shift = np.zeros(len(skeleton.rotation_parts)), np.zeros(len(skeleton.value_names))
    for some in np.array_split(times, len(times) // 256 + 1):
        pose = skeleton.alone(source, some)
        turn = np.maximum(turn, angle_between(pose.rotations, skeleton.rest_rotations).max(axis=0))
        shift = np.maximum(shift, np.abs(pose.values - skeleton.rest_values).max(axis=0))
    return np.concatenate([turn, shift]) > _AT_REST


def is_cycle(source: Source) -> bool:
    """Whether it ends in about the pose in which it began, for all that it does in between."""
    rotations = source.sample(np.linspace(source.first, source.last, 17), False).rotations
    gone = angle_between(rotations, rotations[:1]).max(axis=1, initial=0)
    return bool(gone[-1] <= max(_CLOSED, gone.max() / 2))


def travelling_bone(skeleton: Skeleton, source: Source, least: float = _TRAVEL) -> str:
    """The topmost bone that ends far from where it began, over the ground. Empty if none does."""
    if not (is_location := skeleton.is_location[source.values]).any():
        return ""
    begin, end = source.end_values()
    moved = is_location & (begin != end)
    shifts: dict[str, np.ndarray] = {}
    for place, change in zip(source.values[moved], (end - begin)[moved], strict=True):
        key, name, _, item = skeleton.value_names[place]
        if not key and name in skeleton.bones:
            shifts[name] = shifts.get(name, 0) + skeleton.bones[name].rest[:2, item] * change
    far = (name for name in shifts if np.hypot(*shifts[name]) > least * skeleton.size)
    found = [(len(list(skeleton.lineage(name))), name) for name in far]
    return min(found, default=(0, ""))[1]
