"""Playing the stacks that a file holds, as a game would: from its clips, with the same mixer."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from copy import copy
from typing import Any

import numpy as np

from ..errors import KilnError
from ..model.scene_graph import Clip, Model, Node
from ..transforms import multiply
from . import stack_file
from .joints import (
    LAYERS,
    NUMBERS,
    SOURCE,
    ClipSource,
    Joints,
    Tracks,
    join,
    split,
    whole,
    with_helpers,
)
from .look_at import Follower
from .mixer import Mixer

VERSION = 1


def has_stacks(model: Model) -> bool:
    stored = model.extras.get(LAYERS)
    return isinstance(stored, dict) and bool(stored.get("stacks"))


@contextmanager
def reading(model: Model) -> Iterator[dict[str, Any]]:
    """Gives what a model holds about its stacks. Data that makes no sense becomes an error."""
    if not has_stacks(model):
        remedy = "Export a rig that has clips in the Blend panel, with Clips set to Each Action"
        raise KilnError(model.name, "the file holds no clip stack", remedy)
    if model.extras[LAYERS].get("version") != VERSION:
        raise KilnError(model.name, "its stacks are of another version", "Update Gamekiln")
    try:
        yield model.extras[LAYERS]
    except (AttributeError, LookupError, TypeError, ValueError, ZeroDivisionError):
        raise KilnError(model.name, "its stacks are damaged", "Export it again") from None


def clips_by_action(model: Model) -> dict[str, Clip]:
    return {clip.extras[LAYERS]["action"]: clip for clip in model.clips if LAYERS in clip.extras}


class LayerPlayer:
    """Time 0 is the first frame of the scene that was exported, and `seconds` its last."""

    def __init__(self, model: Model) -> None:
        self.model, self.index = model, {node: n for n, node in enumerate(model.nodes)}
        self.clips = clips_by_action(model)
        with reading(model) as stored:
            self.fps, self.rate = stored["fps"], stored["fps"] * stored["stretch"]
            first, last = stored["frames"]
            self.frames = np.arange(first, last + 1, dtype=float)
            self.seconds = float(last - first) / self.rate
            self._standing = np.array([_standing(node) for node in model.nodes])
            self._stacked = {entry["rig"] for entry in stored["stacks"]}
            self._others = [
                self._other(name, self.clips[action])
                for name, action in stored["playing"].items()
                if action in self.clips
            ]
            self._stacks = [_Stack(self, entry) for entry in stored["stacks"]]

    def pose(self, seconds: float) -> tuple[np.ndarray, np.ndarray]:
        """The nodes' local matrices, (nodes, 4, 4), and the morph weights by track."""
        frames = self.frames[:1] + seconds * self.rate
        local, shapes = self.unstacked(frames)
        for stack in self._stacks:
            stack.pose(frames, local, shapes)
        return local[0], shapes[0]

    def unstacked(self, frames: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """As `pose`, on several frames, with only what objects play by themselves."""
        local = np.tile(self._standing, (len(frames), 1, 1, 1))
        shapes = np.tile(self.model.rest_shapes.astype(float), (len(frames), 1))
        for play in self._others:
            play(frames, local, shapes)
        return local, shapes

    def _other(self, name: str, clip: Clip) -> Callable[..., None]:
        """What plays an object's own Action, or that of its shape keys."""
        stored = clip.extras[LAYERS]
        own = [n for n in self.model.nodes if n.extras.get(SOURCE, {}).get("object") == name]
        morphs = [m.track for n in own if n.geometry for m in n.geometry.morphs]
        nodes = [node for node in own if node in clip.channels]
        if name in self._stacked:  # the stack plays in the Action's place on the bones
            sources = ((node, node.extras[SOURCE]) for node in nodes)
            nodes = [node for node, source in sources if "bone" not in source or "added" in source]
        tracks = Tracks(clip, [clip.channels[node] for node in nodes])

        def play(frames: np.ndarray, local: np.ndarray, shapes: np.ndarray) -> None:
            seconds = (frames - stored["zero"]) / self.rate
            if nodes:
                local[:, [self.index[node] for node in nodes]] = join(*tracks.at(seconds))
            for track in clip.shapes.keys() & morphs:
                shapes[:, track] = np.interp(seconds, clip.times, clip.shapes[track])

        return play


def _standing(node: Node) -> np.ndarray:
    """A bone that nothing keys stays as it was posed, while the file's nodes are at rest."""
    source = node.extras.get(SOURCE, {})
    if "pose" not in source:
        return node.matrix
    helpers = with_helpers(node)[1:]
    above = whole(helpers[0]) if helpers else np.eye(4)
    return np.linalg.pinv(above) @ np.reshape(source["pose"], (4, 4))


class _Stack:
    def __init__(self, player: LayerPlayer, entry: dict[str, Any]) -> None:
        self._player, self._entry = player, entry
        self._joints = joints = Joints(player.model, entry["rig"])
        self._stack = stack = stack_file.parse(entry["stack"], f"The stack of {joints.rig}", 1)
        made = {}
        for name in dict.fromkeys(clip.action for clip in stack.clips):
            if name in player.clips:
                made[name] = ClipSource(joints, player.clips[name], player.rate)
            elif name not in entry["idle"]:
                cause = f"its stack plays '{name}', which the file lacks"
                raise KilnError(joints.rig, cause, "Export all its Actions into one file")
        sources = [copy(made.get(clip.action)) for clip in stack.clips]
        for number, frames in entry["footfalls"].items():
            if source := sources[int(number)]:
                source.markers = [(str(n), float(frame)) for n, frame in enumerate(frames)]
        self._weights = {int(n): np.array(values, float) for n, values in entry["weights"].items()}
        self._mixer = Mixer(stack, sources, joints.skeleton, player.fps, self._weigh)
        self._turned, self._moved = self._owned([*made.values(), *self._mixer.sources.values()])
        self._follower = None
        if "face" in entry and stack.tracking.bone in joints.nodes:
            axes, self._target = (
                np.reshape(entry["face"], (3, 3)),
                np.reshape(entry["target"], (-1, 3)),
            )
            self._follower = Follower(stack.tracking, player.frames, player.fps, axes, self._see)

    def pose(
        self, frames: np.ndarray, local: np.ndarray, shapes: np.ndarray, *, tracked: bool = True
    ) -> None:
        """Overwrite the channels that the stack owns."""
        joints, index = self._joints, self._player.index
        blend = self._mixer.pose(self._mixer.moment(frames))
        chains = [[index[link] for link in with_helpers(node)] for node in joints.nodes.values()]
        for node, *helpers in chains:
            for helper in helpers:
                local[:, node] = local[:, helper] @ local[:, node]
                local[:, helper] = np.eye(4)
        nodes = [chain[0] for chain in chains]
        rotations, numbers = split(joints.unrests @ local[:, nodes])
        values = np.hstack([numbers.reshape(len(frames), -1), shapes[:, [*joints.shapes.values()]]])
        rotations[:, self._turned] = blend.rotations[:, self._turned]
        values[:, self._moved] = blend.values[:, self._moved]
        if self._follower and tracked:
            head = joints.skeleton.rotation_places[self._stack.tracking.bone]
            rotations[:, head] = multiply(rotations[:, head], self._follower.turn(frames))
        count = len(nodes) * len(NUMBERS)
        local[:, nodes] = joints.rests @ join(rotations, values[:, :count].reshape(numbers.shape))
        shapes[:, [*joints.shapes.values()]] = values[:, count:]

    def _owned(self, sources: list[Any]) -> tuple[np.ndarray, np.ndarray]:
        """The rotations and values that rest wherever no clip plays on them."""
        skeleton, root = self._joints.skeleton, self._mixer.stack.root_motion
        turned = np.zeros(len(skeleton.rotation_parts), bool)
        moved = np.zeros(len(skeleton.value_names), bool)
        for source in sources:
            turned[source.rotations] = moved[source.values] = True
        if "face" in self._entry and self._stack.tracking.bone in skeleton.bones:
            turned[skeleton.rotation_places[self._stack.tracking.bone]] = True
        if root in skeleton.bones:
            turned[skeleton.rotation_places[root]] = moved[skeleton.vector(root, "location")] = True
        return turned, moved

    def _weigh(self, frames: np.ndarray) -> np.ndarray:
        weights = np.outer([clip.weight for clip in self._stack.clips], np.ones(len(frames)))
        for number, values in self._weights.items():
            weights[number] = np.interp(frames, self._player.frames, values)
        return weights

    def _see(self, frames: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        local, shapes = self._player.unstacked(frames)
        self.pose(frames, local, shapes, tracked=False)
        node: Node | None = self._joints.nodes[self._stack.tracking.bone]
        head = np.eye(4)
        while node:
            head, node = local[:, self._player.index[node]] @ head, node.parent
        rows = np.minimum(frames - self._player.frames[0], len(self._target) - 1).astype(int)
        return head, self._target[rows]
