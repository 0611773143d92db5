"""A file's nodes and clips as a skeleton and sources for the mixer. docs/layers.md has the data."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from .. import transforms
from ..curves.keys import Keys
from ..model.scene_graph import Clip, Model, Node
from .skeleton import Bone, Pose, Skeleton, Source

LAYERS, SOURCE = "layers", "source"
"""Our keys in the extras of the model and its clips, and in those of its nodes."""

NUMBERS = [(prop, n) for prop, size in (("location", 3), ("scale", 9)) for n in range(size)]
"""A joint's values. The six after its scale hold shear, which constraints can bring about."""
_STRETCH = (0, 1, 2, 0, 0, 1, 1, 2, 2), (0, 1, 2, 1, 2, 0, 2, 0, 1)


def split(matrices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Quaternions and `NUMBERS`. The rotation keeps the direction of Y, along which a bone lies."""
    linear = matrices[..., :3, :3]
    y = transforms.unit(linear[..., 1])
    z = transforms.unit(np.cross(linear[..., 0], y))
    rotations = transforms.from_matrix(np.stack([np.cross(y, z), y, z], axis=-1))
    stretch = transforms.to_matrix(rotations).swapaxes(-1, -2) @ linear
    return rotations, np.concatenate([matrices[..., :3, 3], stretch[..., *_STRETCH]], axis=-1)


def join(rotations: np.ndarray, numbers: np.ndarray) -> np.ndarray:
    matrices = np.zeros((*numbers.shape[:-1], 4, 4))
    matrices[..., *_STRETCH] = numbers[..., 3:]
    matrices[..., :3, :3] = transforms.to_matrix(rotations) @ matrices[..., :3, :3]
    matrices[..., :3, 3], matrices[..., 3, 3] = numbers[..., :3], 1
    return matrices


def with_helpers(node: Node) -> list[Node]:
    """A node, and the nodes above it that only carry a part of its transform."""
    chain = [node]
    while (parent := chain[-1].parent) and parent.extras.get(SOURCE, {}).get("helper"):
        chain.append(parent)
    return chain


def whole(node: Node, clip: Clip | None = None) -> np.ndarray:
    """A node's matrix with its helpers': on each key of `clip` where that moves them."""
    matrix = np.eye(4)
    for link in with_helpers(node):
        matrix = (clip.channels.get(link, link.matrix) if clip else link.matrix) @ matrix
    return matrix


class Tracks:
    """Some nodes' motion in a clip, as rotations and numbers."""

    def __init__(self, clip: Clip, matrices: Sequence[np.ndarray]) -> None:
        keys = np.empty((len(clip.times), len(matrices), 4, 4))
        for column, matrix in enumerate(matrices):
            keys[:, column] = matrix
        rotations, numbers = split(keys)
        self._turns = Keys(clip.times, rotations)
        self._numbers = Keys(clip.times, numbers.reshape(len(keys), -1))

    def at(self, seconds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """(times, nodes, 4) and (times, nodes, numbers)."""
        numbers = self._numbers.linear(seconds).reshape(len(seconds), -1, len(NUMBERS))
        return self._turns.slerped(seconds, "QUATERNION"), numbers


class Joints:
    """The nodes of one rig, by bone. Its own node has the empty name."""

    def __init__(self, model: Model, rig: str) -> None:
        self.rig, self.nodes = rig, dict[str, Node]()
        self.shapes: dict[tuple[str, str], int] = {}
        """The morph tracks, by object and name."""
        for node in model.nodes:
            source = node.extras.get(SOURCE, {})
            if source.get("object") == rig and not source.get("helper"):
                self.nodes.setdefault(source.get("bone", ""), node)
            for morph in node.geometry.morphs if node.geometry and source else ():
                self.shapes[source["object"], morph.name] = morph.track
        given = [node.extras[SOURCE].get("rest") for node in self.nodes.values()]
        self.rests = np.reshape([rest or np.eye(4).ravel() for rest in given], (-1, 4, 4))
        self.unrests = np.linalg.pinv(self.rests)
        standing = self.unrests @ np.reshape([whole(n) for n in self.nodes.values()], (-1, 4, 4))
        # What is no bone has no rest pose but where it stands.
        standing[[rest is not None for rest in given]] = np.eye(4)
        rotations, numbers = split(standing)
        names = [("", bone, prop, item) for bone in self.nodes for prop, item in NUMBERS]
        names += [(owner, name, "value", 0) for owner, name in self.shapes]
        values = np.append(numbers, np.zeros(len(self.shapes)))
        stepped = np.zeros(len(names), bool)
        self.skeleton = Skeleton([*self.nodes], rotations, names, stepped, values, self._bones())

    def _bones(self) -> dict[str, Bone]:
        bones: dict[str, Bone] = {}
        for (name, node), rest in zip(self.nodes.items(), self.rests, strict=True):
            source, above = node.extras[SOURCE], with_helpers(node)[-1].parent
            if "rest" in source:
                parent = above.extras[SOURCE]["bone"] if above and "top" not in source else ""
                rest = bones[parent].rest @ rest if parent else np.reshape(source["top"], (4, 4))
                rest = transforms.compose(rest[:3, 3], split(rest)[0], np.ones(3))
                bones[name] = Bone(parent, rest, node.bone_length)
        return bones

    def tracks(self, clip: Clip) -> Tracks:
        pairs = zip(self.nodes.values(), self.unrests, strict=True)
        return Tracks(clip, [unrest @ whole(node, clip) for node, unrest in pairs])


def channel_words(prop: str, items: Iterable[int]) -> list[str]:
    """`location`, or where only some of it is keyed, `location.x` and so on."""
    axes = sorted(items)
    return [prop] if len(axes) == 3 else [f"{prop}.{'xyz'[item]}" for item in axes]


@dataclass(eq=False)
class ClipSource(Source):
    """A file's clip as a source of poses, at the frames of the Action that it was made from."""

    joints: Joints
    clip: Clip
    rate: float
    """Frames of the Action in a second."""

    def __post_init__(self) -> None:
        stored, skeleton = self.clip.extras[LAYERS], self.joints.skeleton
        self.first, self.last = map(float, stored["frames"])
        self.markers: Sequence[tuple[str, float]] = ()
        keyed, shapes = stored["keyed"].get(self.joints.rig, {}), stored["shapes"]

        def is_keyed(owner: str, part: str, prop: str, item: int) -> bool:
            if owner:
                return part in shapes.get(owner, ())
            return not {prop, f"{prop}.{'xyz'[item : item + 1]}"}.isdisjoint(keyed.get(part, ()))

        turned = ["rotation" in keyed.get(part, ()) for part in skeleton.rotation_parts]
        self.rotations = np.flatnonzero(turned)
        self.values = np.flatnonzero([is_keyed(*name) for name in skeleton.value_names])
        self._tracks, self._zero = self.joints.tracks(self.clip), float(stored["zero"])

    def sample(self, times: np.ndarray, engine: bool, /) -> Pose:
        seconds = (times - self._zero) / self.rate
        rotations, numbers = self._tracks.at(seconds)
        still = np.zeros(len(self.clip.times))
        curves = (self.clip.shapes.get(track, still) for track in self.joints.shapes.values())
        shapes = [np.interp(seconds, self.clip.times, curve) for curve in curves]
        values = np.column_stack([numbers.reshape(len(times), -1), *shapes])
        rotations = rotations[:, self.rotations]
        return Pose(rotations, 0 * rotations[..., 1:], values[:, self.values])
