"""A character's travel over the ground and its turn about Z: measured, taken out or set apart."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from .. import matrices
from ..model.scene_graph import ClipRange, Extras
from .hierarchy import parents_first
from .samples import ClipSamples, MatrixProduct, Poses, SampledNode, inverted

# Less is only swaying: from a clip's start to its end, and at the most. Lengths are shares of the
# character's size, and turns are in radians.
_TRAVEL = 0.02, 0.25
_TURN = np.radians(5), np.radians(60)


@dataclass(frozen=True, eq=False)
class GroundMotion:
    """What one node does in one clip, in Blender's axes."""

    root: SampledNode
    product: MatrixProduct
    """Its world matrix."""
    facing: np.ndarray
    """What undoes its rotation at rest."""
    start: np.ndarray
    """Its x, y and heading on the first frame."""
    counted: np.ndarray
    """Whether each of the three is motion, and not just sway."""

    def path(self, poses: Poses) -> np.ndarray:
        """(frames, 3): how far it has gone along x and y, and how far it has turned."""
        return (_on_ground(self.product, self.facing, poses) - self.start) * self.counted

    def matrices(self, poses: Poses) -> np.ndarray:
        return carried(self.path(poses), self.start[:2])

    def figures(self, poses: Poses, fps: float) -> dict[str, float]:
        """Steps are added up in the way that it faces, so swaying cancels and a curve does not."""
        path, seconds = self.path(poses), max(np.ptp(poses.frames), 1) / fps
        steps = np.diff(path[:, 0] + 1j * path[:, 1]) * np.exp(-0.5j * (path[1:] + path[:-1])[:, 2])
        return {
            "speed": float(abs(steps.sum()) / seconds),
            "turn": float(np.degrees(path[-1, 2]) / seconds),
        }


def carried(path: np.ndarray, pivot: np.ndarray) -> np.ndarray:
    """The matrices that turn about `pivot` and move over the ground, as `path` says."""
    result, (x, y, turn) = np.tile(np.eye(4), (len(path), 1, 1)), path.T
    cos, sin = np.cos(turn), np.sin(turn)
    result[:, :2, :2] = np.array([[cos, -sin], [sin, cos]]).transpose(2, 0, 1)
    result[:, :2, 3] = np.c_[x, y] + pivot - result[:, :2, :2] @ pivot
    return result


def _on_ground(product: MatrixProduct, facing: np.ndarray, poses: Poses) -> np.ndarray:
    world = np.broadcast_to(poses.world(product), (len(poses.frames), 4, 4))
    turn = world[:, :3, :3] / matrices.axis_lengths(world)[:, None] @ facing
    heading = np.arctan2(turn[:, 1, 0] - turn[:, 0, 1], turn[:, 0, 0] + turn[:, 1, 1])
    return np.c_[world[:, :2, 3], np.unwrap(heading)]


class Character:
    """An armature with all that hangs from it, or in a scene with none, a moving object."""

    def __init__(
        self, top: SampledNode, nodes: Sequence[SampledNode], rest: Poses, axes: np.ndarray
    ) -> None:
        self.top, self._rest, self._axes = top, rest, axes
        self._family = _descendants(top, nodes)
        self._meshes = [n for n in nodes if n.skin and n.skin.joints[0] in self._family]
        self._weighted = {joint for n in self._meshes if n.skin for joint in n.skin.joints}
        bones = [node for node in self._family if node.bone]
        places = [
            rest.world(b.product)[0] @ (0, y, 0, 1) for b in bones for y in (0, b.bone_length)
        ]
        self._size = float(np.linalg.norm(np.ptp(places, axis=0))) if places else 1.0
        self.others: list[Character] = []
        """Those that it cannot take along, as they have a motion of their own."""
        self.motions: dict[ClipRange, GroundMotion] = {}
        """Of the clips in which it travels or turns."""

    def measure(self, clip: ClipRange, poses: Poses) -> None:
        """Of those that could be its root, the highest that goes about as far as any is."""
        found = [self._motion(node, poses) for node in self._roots(poses)]
        reach = [np.abs(m.path(poses)).max(axis=0) @ (1, 1, self._size / 10) for m in found]
        if max(reach) > 0:
            self.motions[clip] = found[int(np.argmax(np.array(reach) >= 0.7 * max(reach)))]

    def _roots(self, poses: Poses) -> list[SampledNode]:
        """The armature, and the bones that carry most of it, down to the last that slides."""
        if named := [node for node in self._family if node.is_root]:
            return named
        joints = [joint for joint in self._family if joint.bone]
        joints = [joint for joint in joints if joint in self._weighted] or joints
        loads = dict.fromkeys(self._family, 0) | dict.fromkeys(joints, 1)
        for node in reversed(self._family):
            if node.parent in loads:
                loads[node.parent] += loads[node]
        line = [node for node in self._family if node.bone and 2 * loads[node] > len(joints)]
        # Where no bone carries the most, as in a control rig, the first that deforms stands in.
        line += joints[:1] * (not set(line) & set(joints))

        def slides(node: SampledNode) -> bool:
            local = poses.world(inverted((node.parent or node).product) + node.product)
            size = self._size / matrices.axis_lengths(poses.world(node.product)).max()
            return np.ptp(local[:, :3, 3], axis=0).max() > 1e-3 * size

        # A lone chain's first bone turns because it is a tail or an arm, not to face another way.
        return [self.top, *(n for n in line if slides(n) or n not in self._weighted)]

    def _motion(self, node: SampledNode, poses: Poses) -> GroundMotion:
        product = (self._axes.T, *node.product)
        resting = self._rest.world(product)[0]
        facing = (resting[:3, :3] / matrices.axis_lengths(resting)).T
        ground = _on_ground(product, facing, poses)
        distances = np.linalg.norm(ground[:, :2] - ground[0, :2], axis=1) / self._size
        travels, turns = (
            away[-1] > least[0] or away.max() > least[1]
            for away, least in ((distances, _TRAVEL), (np.abs(ground[:, 2] - ground[0, 2]), _TURN))
        )
        return GroundMotion(node, product, facing, ground[0], np.array([travels, travels, turns]))

    def take_out(
        self,
        nodes: list[SampledNode],
        rest: ClipSamples,
        samples: dict[ClipRange, ClipSamples],
        *,
        extract: bool,
    ) -> dict[ClipRange, Extras]:
        """Make it move in place. With `extract`, a new node above it does the travelling.

        Returns what the file has lost of each clip, which Verify puts back.
        """
        clip_poses = {clip: own.poses() for clip, own in samples.items()}
        moved, number = self._travellers(nodes, clip_poses), len(rest.poses().still)
        for clip, own in (*samples.items(), (None, rest)):
            own.derive(partial(_ground, self.motions.get(clip) if clip else None))
        if extract:
            self._set_apart(nodes, moved, (self._axes, number, self._axes.T))
            return {}
        for node in moved:
            node.product = (self._axes, ~number, self._axes.T, *node.product)
        labels = [node.label for node in (*self._meshes, *moved) if node.geometry]
        lost = {}
        for clip, motion in self.motions.items():
            halves = clip_poses[clip].at(clip_poses[clip].frames % 0.5 == 0)
            pivot, path = motion.start[:2].round(7), motion.path(halves).round(7)
            lost[clip] = {"meshes": labels, "pivot": pivot.tolist(), "path": path.tolist()}
        return lost

    def _travellers(
        self, nodes: Sequence[SampledNode], clip_poses: dict[ClipRange, Poses]
    ) -> dict[SampledNode, None]:
        """What is seen of it, and whatever keeps up with it, such as a prop on a constraint."""
        ground = {clip: self.motions[clip].matrices(clip_poses[clip]) for clip in self.motions}
        back = {clip: matrices.inverse(values) for clip, values in ground.items()}

        def follows(node: SampledNode) -> bool:
            before = after = 0.0
            for clip, undo in back.items():
                world = clip_poses[clip].world((self._axes.T, *node.product))
                before += np.ptp(world[:, :2, 3], axis=0).sum()
                after += np.ptp((undo @ world)[:, :2, 3], axis=0).sum()
            return after < before / 2

        family, roots = {*self._family}, {motion.root for motion in self.motions.values()}
        strangers = {node for other in self.others for node in other._family}
        found: dict[SampledNode, None] = {}
        for node in (node for node in nodes if not node.skin):
            is_seen = node in self._weighted or node.geometry or node.camera or node.lamp
            is_own = node in roots or node.parent in found or (is_seen and node in family)
            if is_own or (node not in strangers and follows(node)):
                found[node] = None
        return found

    def _set_apart(
        self, nodes: list[SampledNode], moved: dict[SampledNode, None], ground: MatrixProduct
    ) -> None:
        under = np.eye(4)
        under[:2, 3] = self._rest.world(next(iter(self.motions.values())).product)[0, :2, 3]
        product = (*ground, self._axes @ under @ self._axes.T)
        taken = any(node.name == "RootMotion" for node in nodes)
        carrier = SampledNode("RootMotion" + f"-{self.top.name}" * taken, product=product)
        for node in self._family:
            if node not in moved:
                node.product = (*ground, *node.product)
        inside = {*self._family, *moved}
        for node in inside:
            if node.parent not in inside:
                node.parent = carrier
        nodes[:] = parents_first(nodes, lambda node: node.parent)


def characters(
    nodes: Sequence[SampledNode], rest: Poses, axes: np.ndarray, *, objects: bool
) -> list[Character]:
    """The outermost armatures. With `objects`, a scene that has none has its top nodes instead."""
    tops = [node.parent for node in nodes if node.bone and node.parent and not node.parent.joint]
    tops = [top for top in dict.fromkeys(tops) if not any(n.joint for n in _ancestors(top))]
    if not tops and objects:
        carriers = parents_first((n for n in nodes if n.geometry), lambda node: node.parent)
        tops = [node for node in carriers if not node.parent and not node.skin]
    found = [Character(top, nodes, rest, axes) for top in tops]
    for character in found:
        character.others = [other for other in found if other is not character]
    return found


def _ancestors(node: SampledNode) -> list[SampledNode]:
    return parents_first([node], lambda above: above.parent)


def _descendants(top: SampledNode, nodes: Sequence[SampledNode]) -> list[SampledNode]:
    found = {top: None}
    found.update((node, None) for node in nodes if node.parent in found)
    return [*found]


def _ground(motion: GroundMotion | None, poses: Poses) -> np.ndarray:
    still = np.tile(np.eye(4), (len(poses.frames), 1, 1))
    return (motion.matrices(poses) if motion else still)[:, None]
