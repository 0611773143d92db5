"""What a stack moves, and the poses and sources that the mixer works with."""

from collections.abc import Callable, Collection, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np

from .. import transforms

T = TypeVar("T")
Markers = Sequence[tuple[str, float]]
"""Names and frames."""


class Pose(NamedTuple):
    rotations: np.ndarray
    """(frames, rotations, 4) unit quaternions."""
    angles: np.ndarray
    """(frames, rotations, 3) Euler angles near to those rotations, to count whole turns by."""
    values: np.ndarray
    """(frames, values) every other number: locations, scales, shape keys, properties."""


class Source(Protocol):
    """An Action, fitted to a skeleton."""

    first: float
    last: float
    markers: Markers
    rotations: np.ndarray
    """Which of the skeleton's rotations it keys, rising."""
    values: np.ndarray

    def sample(self, times: np.ndarray, engine: bool, /) -> Pose:
        """Its own channels, at frames of the Action."""

    def end_values(self) -> np.ndarray:
        """(2, values) on its first frame and on its last."""
        return self.sample(np.array([self.first, self.last]), False).values


class Bone(NamedTuple):
    parent: str
    rest: np.ndarray
    """4x4 without scale, in the armature's space turned so that Z is up."""
    length: float = 0.0
    inherits_rotation: bool = True


@dataclass(frozen=True, eq=False)
class Skeleton:
    """Everything that a stack moves."""

    rotation_parts: Sequence[str]
    """The bone of each rotation; empty for the object."""
    rest_rotations: np.ndarray
    value_names: Sequence[tuple[str, str, str, int]]
    """Each value's shape-key block (empty for the rig), bone or shape key, property and item."""
    is_stepped: np.ndarray
    """Whole numbers and switches, which the leading clip sets alone."""
    rest_values: np.ndarray
    bones: Mapping[str, Bone] = field(default_factory=dict)
    """All the rig's bones, moved or not."""
    _kept: dict[Hashable, Any] = field(default_factory=dict, init=False)

    @cached_property
    def value_parts(self) -> list[str]:
        return [part for _, part, _, _ in self.value_names]

    @cached_property
    def is_location(self) -> np.ndarray:
        return np.array([prop == "location" for _, _, prop, _ in self.value_names], bool)

    @cached_property
    def is_scale(self) -> np.ndarray:
        return np.array([prop == "scale" for _, _, prop, _ in self.value_names], bool)

    @cached_property
    def rotation_places(self) -> dict[str, int]:
        return {part: place for place, part in enumerate(self.rotation_parts)}

    @cached_property
    def value_places(self) -> dict[tuple[str, str, str, int], int]:
        return {name: place for place, name in enumerate(self.value_names)}

    @cached_property
    def size(self) -> float:
        """About how tall or long the rig is."""
        if not self.bones:
            return 1.0
        rests = np.array([bone.rest[:3] for bone in self.bones.values()])
        tails = rests[..., 3] + rests[..., 1] * [[bone.length] for bone in self.bones.values()]
        return float(np.ptp(np.vstack([rests[..., 3], tails]), axis=0).max())

    def vector(self, bone: str, prop: str) -> list[int]:
        """The places of a bone's `location` or `scale`; -1 for an item that nothing moves."""
        return [self.value_places.get(("", bone, prop, item), -1) for item in range(3)]

    def lineage(self, bone: str) -> Iterator[str]:
        """A bone, and then its parents."""
        while bone in self.bones:
            yield bone
            bone = self.bones[bone].parent

    def kept(self, make: Callable[..., T], *arguments: object) -> T:
        """`make(self, *arguments)`, worked out once: a skeleton outlasts edits to the stack."""
        if (make, arguments) not in self._kept:
            self._kept[make, arguments] = make(self, *arguments)
        return self._kept[make, arguments]

    def alone(self, source: Source, times: np.ndarray) -> Pose:
        """All channels as they stand when only `source` plays."""
        sample, count = source.sample(times, False), len(times)
        rotations = np.tile(self.rest_rotations, (count, 1, 1))
        pose = Pose(rotations, 0 * rotations[..., 1:], np.tile(self.rest_values, (count, 1)))
        pose.rotations[:, source.rotations] = sample.rotations
        pose.angles[:, source.rotations] = sample.angles
        pose.values[:, source.values] = sample.values
        return pose

    def basis(self, pose: Pose, part: str) -> np.ndarray:
        """(frames, 4, 4): a bone relative to its rest."""
        count = len(pose.values)
        location, scale = np.zeros((count, 3)), np.ones((count, 3))
        for numbers, prop in ((location, "location"), (scale, "scale")):
            for item, place in enumerate(self.vector(part, prop)):
                if place >= 0:
                    numbers[:, item] = pose.values[:, place]
        turned = self.rotation_places.get(part)
        still = np.tile(transforms.IDENTITY, (count, 1))
        rotation = still if turned is None else pose.rotations[:, turned]
        return transforms.compose(location, rotation, scale)

    def matrices(self, pose: Pose, bones: Collection[str]) -> dict[str, np.ndarray]:
        """(frames, 4, 4) in the armature's space, of `bones` and their parents. No constraints."""
        found: dict[str, np.ndarray] = {}
        for wanted in bones:
            for name in reversed([name for name in self.lineage(wanted) if name not in found]):
                parent, rest, *_ = self.bones[name]
                if parent:
                    rest = found[parent] @ np.linalg.solve(self.bones[parent].rest, rest)
                found[name] = rest @ self.basis(pose, name)
        return found


@dataclass(eq=False)
class Variant(Source):
    """A source that is made from another."""

    first: float
    last: float
    markers: Markers
    rotations: np.ndarray
    values: np.ndarray
    whole: Callable[[np.ndarray], Pose]
    """Gives all the skeleton's channels."""

    def sample(self, times: np.ndarray, engine: bool, /) -> Pose:
        turns, angles, values = self.whole(times)
        return Pose(turns[:, self.rotations], angles[:, self.rotations], values[:, self.values])


def trimmed(skeleton: Skeleton, source: Source, first: float, last: float) -> Source:
    """The part of `source` between two of its frames."""

    def whole(times: np.ndarray) -> Pose:
        return skeleton.alone(source, times)

    return Variant(first, last, source.markers, source.rotations, source.values, whole)


def upright(world: np.ndarray) -> np.ndarray:
    """The quarter turns, 4x4, that stand an armature up as its object does: imports often lie."""
    axis = int(np.abs(world[2, :3]).argmax())
    return _upright(axis, -1 if world[2, axis] < 0 else 1).copy()


@cache
def _upright(axis: int, sign: int) -> np.ndarray:
    up, side = np.eye(3)[axis] * sign, np.eye(3)[int(axis == 0)]
    matrix = np.eye(4)
    matrix[:3, :3] = side, np.cross(up, side), up
    return matrix
