"""Swapping left and right."""

import re
from collections.abc import Collection

import numpy as np

from .skeleton import Pose, Skeleton, Source, Variant

_SIDE = re.compile("left|right|l|r", re.IGNORECASE)
_OTHER = {"left": "right", "right": "left", "l": "r", "r": "l"}
_ALIGNED = 1e-4  # an axis with less of another in it takes nothing from that one


def twin(name: str, names: Collection[str]) -> str:
    """The other side's name among `names`, or `name`: `hand.R`, `RightHand`, `Bip01 R Hand`."""
    for match in _SIDE.finditer(name):
        word, before, after = match[0], name[: match.start()], name[match.end() :]
        begins = not before[-1:].isalpha() or (word.isupper() and before[-1].islower())
        if len(word) > 1 or (begins and not after[:1].islower()):
            other = _OTHER[word.lower()]
            other = other.upper() if word.isupper() else other.title() if word.istitle() else other
            if before + other + after in names:
                return before + other + after
    return name


def mirrored(skeleton: Skeleton, source: Source) -> Source:
    """Each bone does what its twin does in `source`, reflected. The object's own keys stay."""
    turn_from, turn_by, value_from, value_by = skeleton.kept(_tables)

    def whole(times: np.ndarray) -> Pose:
        pose = skeleton.alone(source, times)
        rotations = pose.rotations[:, turn_from]
        rotations[..., 1:] = np.einsum("nij,fnj->fni", turn_by, rotations[..., 1:])
        angles = np.einsum("nij,fnj->fni", turn_by, pose.angles[:, turn_from])
        return Pose(
            rotations, angles, np.einsum("nj,fnj->fn", value_by, pose.values[:, value_from])
        )

    turns = np.flatnonzero(np.isin(turn_from, source.rotations) & turn_by.any(axis=(1, 2)))
    values = np.flatnonzero((np.isin(value_from, source.values) & (value_by != 0)).any(axis=1))
    names = {name for name, _ in source.markers}
    markers = [(twin(name, names), frame) for name, frame in source.markers]
    return Variant(source.first, source.last, markers, turns, values, whole)


def _tables(skeleton: Skeleton) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Where each rotation and each value comes from, and what it is multiplied by; 0 if nowhere."""
    bones = skeleton.bones
    twins = {name: twin(name, bones) for name in bones}
    across = sum((abs(bones[a].rest - bones[b].rest)[:2, 3] for a, b in twins.items()), np.zeros(2))
    flip = np.diag([1.0, -1, 1] if across[1] > across[0] else [-1.0, 1, 1])
    # From the twin's axes to the bone's own, so that the rolls of the two need not match.
    axes = {a: bones[a].rest[:3, :3].T @ flip @ bones[b].rest[:3, :3] for a, b in twins.items()}

    turn_from = np.zeros(len(skeleton.rotation_parts), int)
    turn_by = np.zeros((len(turn_from), 3, 3))
    for place, part in enumerate(skeleton.rotation_parts):
        if (other := skeleton.rotation_places.get(twins.get(part, part))) is not None:
            turn_from[place], turn_by[place] = other, -axes[part] if part in axes else np.eye(3)

    value_from = np.full((len(skeleton.value_names), 3), -1)
    value_by = np.zeros(value_from.shape)
    shapes = {part for key, part, _, _ in skeleton.value_names if key}
    for place, (key, part, prop, item) in enumerate(skeleton.value_names):
        if not key and part in axes and prop in ("location", "scale") and item < 3:
            row = axes[part][item]
            nearest = np.eye(3)[np.abs(row).argmax()]
            value_from[place] = skeleton.vector(twins[part], prop)
            value_by[place] = nearest if prop == "scale" else row * (np.abs(row) > _ALIGNED)
        else:
            name = twin(part, shapes) if key else twins.get(part, part)
            value_from[place, 0] = skeleton.value_places.get((key, name, prop, item), place)
            value_by[place, 0] = 1
    return turn_from, turn_by, value_from, value_by * (value_from >= 0)
