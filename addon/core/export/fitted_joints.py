"""Finding the meshes that would play wrong, and giving them joints that play them right."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from .. import matrices
from ..model.scene_graph import ClipRange, Skin
from ..progress import Steps, nth, portion
from . import keys
from .deforming import DeformingMesh, Shapes, space_of
from .hierarchy import bind_space
from .influence_limit import without_idle_joints
from .interpolation_error import AUTOMATIC, ROUNDING
from .options import ExportOptions
from .presets import Preset
from .samples import ClipSamples, Playback, Poses, SampledNode

FIT_SHARE = 0.6
"""Of the tolerance. The rest is for the keys."""

_WEIGHTS = 4, 8  # where the preset has no limit: what every engine plays, and a last resort
_MOST_JOINTS = 4096  # for all the instances of one mesh
_FEW_POSES = 80
_BATCH = 1_000_000  # vertices, over as many poses as that makes


@dataclass(frozen=True, eq=False)
class Deviation:
    """How a mesh in the model strays from Blender's, before its keys are thinned out."""

    label: str
    joints: int
    """How many were added to it."""
    tolerance: float
    worst: dict[ClipRange, tuple[float, float]]
    """Each clip's error, and the frame of it."""
    by_vertex: np.ndarray

    @property
    def error(self) -> float:
        return float(self.by_vertex.max())


class JointFitter:
    def __init__(
        self,
        nodes: list[SampledNode],
        rest: ClipSamples,
        samples: dict[ClipRange, ClipSamples],
        playback: Playback,
        options: ExportOptions,
        preset: Preset,
    ) -> None:
        """The nodes gain joints, and `rest` and `samples` gain the transforms that move them."""
        self._nodes, self._rest, self._samples, self._playback = nodes, rest, samples, playback
        self._options, self._preset = options, preset
        self._copies: dict[str, list[SampledNode]] = {}
        suspects = playback.suspects() if samples else ()
        for node in nodes:
            if node.geometry and node.twin in suspects:
                self._copies.setdefault(node.twin, []).append(node)
        # The instance that Blender is asked about is the first of its twins.
        self._meshes = {k: DeformingMesh(own[0], rest.poses()) for k, own in self._copies.items()}
        self._worst: dict[str, dict[ClipRange, tuple[float, float]]] = {k: {} for k in self._meshes}
        self._skin_sizes: dict[SampledNode, float] = {}
        for node in nodes if self._meshes else ():
            if node.skin and node.geometry:
                size = np.linalg.norm(
                    node.skin.bind_shape[:3, :3] @ np.ptp(node.geometry.positions, axis=0)
                )
                space = space_of(node)
                self._skin_sizes[space] = max(self._skin_sizes.get(space, 0.0), float(size))

    def run(self) -> Steps[list[Deviation]]:
        for number, clip in enumerate(self._samples if self._meshes else ()):
            yield from portion(nth(self._measure(clip), number, len(self._samples)), 0, 0.15)
        tolerances = {label: self._tolerance(mesh) for label, mesh in self._meshes.items()}
        wrong = [k for k, mesh in self._meshes.items() if mesh.errors.max() > tolerances[k]]
        rooms = {label: room for label in wrong if (room := self._room(label, len(wrong))) > 0}
        for number, (label, room) in enumerate(rooms.items()):
            limits = (most, most) if (most := self._preset.weights) else _WEIGHTS
            steps = self._meshes[label].fit_joints(room, limits, FIT_SHARE * tolerances[label])
            yield from portion(nth(steps, number, len(rooms)), 0.15, 0.75)
            self._worst[label] = {}
        placed: dict[ClipRange, dict[str, dict[float, np.ndarray]]] = {}
        for number, clip in enumerate(self._samples if rooms else ()):
            steps_ = nth(self._place(clip, [*rooms]), number, len(self._samples))
            placed[clip] = yield from portion(steps_, 0.75, 1)
        added = {k: self._attach(k, {c: own[k] for c, own in placed.items()}) for k in rooms}
        return [
            Deviation(
                n.label, added.get(k, 0), tolerances[k], self._worst[k], m.by_vertex(m.errors)
            )
            for k, m in self._meshes.items()
            for n in self._copies[k]
            if k in wrong or m.errors.max() > ROUNDING * m.size
        ]

    def _tolerance(self, mesh: DeformingMesh) -> float:
        """An eye or a cape is seen at the size of its character."""
        size = max(mesh.size, self._skin_sizes.get(space_of(mesh.node), 0.0))
        return max(self._options.tolerance or AUTOMATIC * size, 20 * ROUNDING * size)

    def _room(self, label: str, rivals: int) -> int:
        """How many joints may be added to a mesh, within the preset's limit."""
        mesh, preset, copies = self._meshes[label], self._preset, len(self._copies[label])
        room = min(self._options.extra_joints, _MOST_JOINTS // copies) - (not mesh.node.skin)
        if preset.joints and preset.one_skeleton:
            meshes = [node for node in self._nodes if node.geometry]
            taken = {j for node in meshes for j in (node.skin.joints if node.skin else [node])}
            return min(room, (preset.joints - len(taken)) // (rivals * copies))
        return 0 if preset.avatar else min(room, (preset.joints or 1 << 16) - len(mesh.skin.joints))

    def _batches(
        self,
        clip: ClipRange,
        read: Callable[..., dict[str, np.ndarray]],
        labels: Sequence[str],
        frames: np.ndarray,
    ) -> Iterator[float | tuple[str, np.ndarray, Shapes]]:
        """The share that is done, and now and then some frames of a mesh with its shapes there."""
        poses, size = self._samples[clip].poses(), 0
        waiting: dict[str, dict[float, np.ndarray]] = {}
        for step, frame in enumerate(frames.tolist(), 1):
            for label, positions in read(frame, labels).items():
                waiting.setdefault(label, {})[frame] = positions
                size += len(positions)
            yield step / len(frames)
            if size > _BATCH or step % 256 == 0 or step == len(frames):
                for label, own in waiting.items():
                    mesh, at = self._meshes[label], np.array([*own])
                    # Nothing can be measured in the space of a rig that is scaled to nothing.
                    thickness = matrices.thickness(poses.world(mesh.space))
                    sound = np.broadcast_to(thickness > thickness.max() / 300, len(poses.frames))
                    if len(at := at[sound[np.searchsorted(poses.frames, at)]]):
                        some = poses.at(np.searchsorted(poses.frames, at))
                        yield label, at, mesh.shapes([own[f] for f in at.tolist()], some)
                waiting, size = {}, 0

    def _note(self, label: str, clip: ClipRange, frames: np.ndarray, errors: np.ndarray) -> None:
        found = float(errors.max()), float(frames[errors.argmax()])
        self._worst[label][clip] = max(self._worst[label].get(clip, found), found)

    def _measure(self, clip: ClipRange) -> Steps[None]:
        """The first frame shows what is bent for good. What changes is followed to the last."""
        frames, labels = keys.first_frames(clip), [*self._meshes]
        if len(frames) > _FEW_POSES:  # the half frames are like some whole one
            frames = frames[frames % 1 == 0]
        changing = self._playback.changing(clip)
        with self._playback.vertices(clip) as read:
            for some in (frames[:1], frames[1:]):
                for found in self._batches(clip, read, labels, some) if labels else ():
                    if isinstance(found, float):
                        yield found * len(some) / len(frames)
                        continue
                    label, at, shapes = found
                    self._note(label, clip, at, self._meshes[label].measure(shapes))
                bent = {
                    k for k, m in self._meshes.items() if m.errors.max() > self._tolerance(m) / 4
                }
                labels = [label for label in labels if label in changing | bent]

    def _place(
        self, clip: ClipRange, labels: list[str]
    ) -> Steps[dict[str, dict[float, np.ndarray]]]:
        """Each mesh's added joints on every frame and half frame that shows it."""
        placed: dict[str, dict[float, np.ndarray]] = {label: {} for label in labels}
        with self._playback.vertices(clip) as read:
            for found in self._batches(clip, read, labels, keys.first_frames(clip)):
                if isinstance(found, float):
                    yield found
                    continue
                label, at, shapes = found
                joints, errors = self._meshes[label].place(shapes)
                placed[label] |= zip(at.tolist(), joints, strict=True)
                self._note(label, clip, at, errors)
        return placed

    def _attach(self, label: str, placed: dict[ClipRange, dict[float, np.ndarray]]) -> int:
        """Put a mesh's fitted joints in the model. Returns how many there are."""
        mesh, rest = self._meshes[label], self._rest.poses()
        assert mesh.fit and mesh.node.geometry
        everything = [rest, *(samples.poses() for samples in self._samples.values())]
        climbs = {a: _climb(mesh, mesh.skin.joints[a], everything) for a in {*mesh.fit.anchors}}
        places = [(anchor, climbs[anchor]) for anchor in mesh.fit.anchors.tolist()]
        # A joint has the size of the space that it is in, not that of the mesh.
        frames = mesh.centres() @ np.diag([*[1 / mesh.to_space[0, 0]] * 3, 1])

        def local(joints: np.ndarray, poses: Poses) -> matrices.TRS:
            parents = [_above(mesh.skin.joints[anchor], steps) for anchor, steps in places]
            above = np.stack([mesh.in_own_space(node.product, poses) for node in parents], axis=1)
            return matrices.split(matrices.inverse(above) @ joints @ frames)

        first = len(rest.still)
        if places:
            resting = partial(_between, rest.frames, local(np.eye(4), rest))
            self._rest.derive(resting)
            for clip, samples in self._samples.items():
                at, poses = np.array(sorted(placed[clip])), samples.poses()
                if not len(at):
                    samples.derive(resting)
                    continue
                joints = np.array([placed[clip][frame] for frame in at.tolist()])
                keyed = local(joints, poses.at(np.searchsorted(poses.frames, at)))
                samples.derive(partial(_between, at, keyed))
        offsets, geometry = (
            matrices.inverse(frames) @ mesh.from_geometry,
            replace(mesh.node.geometry),
        )
        rigged = bool(mesh.node.skin)
        for copy, node in enumerate(self._copies[label]):
            if not node.skin:
                node = self._copies[label][copy] = self._skinned(node, mesh.skin)
            assert node.skin
            joints_ = []
            for number, (anchor, steps) in enumerate(places):
                parent = _above(node.skin.joints[anchor], steps)
                joints_.append(SampledNode(f"{node.name}-fit{number + 1}", parent, joint=True))
                joints_[-1].product = (*parent.product, first + number)
            node.skin = without_idle_joints(mesh.fitted_skin(node.skin, joints_, offsets))
            node.geometry = geometry
            weighted = {*node.skin.joints}
            self._nodes += [joint for joint in joints_ if joint in weighted]
        return len(weighted & {*joints_}) + (not rigged)

    def _skinned(self, node: SampledNode, skin: Skin) -> SampledNode:
        """A node for the mesh of `node`, which stays behind as what its joints hang from."""
        still = SampledNode(f"{node.name}-still", node, joint=True, product=node.product)
        bound = self._rest.poses().world(node.product)[0]
        mesh = replace(node, parent=None, product=())
        mesh.skin = replace(skin, joints=[still], bind_shape=bind_space(bound))
        node.name, node.geometry, node.materials = f"{node.name}-origin", None, []
        node.label, node.extras = "", {}
        self._nodes += [still, mesh]
        return mesh


def _above(node: SampledNode, steps: int) -> SampledNode:
    for _ in range(steps):
        node = node.parent or node
    return node


def _climb(mesh: DeformingMesh, joint: SampledNode, everything: Sequence[Poses]) -> int:
    """How far above `joint` is the first node that is never stretched, which would make shear."""
    steps = 0
    while joint.joint and joint.bone and joint.parent:
        values = np.concatenate([mesh.in_own_space(joint.product, poses) for poses in everything])
        lengths = matrices.axis_lengths(values)
        uneven = np.maximum(np.ptp(lengths, axis=1) / lengths.max(axis=1), matrices.skew(values))
        if uneven.max() < matrices.SHEAR / 4 and lengths.min() > lengths.max() / 20:
            break
        joint, steps = joint.parent, steps + 1
    return steps


def _between(frames: np.ndarray, keyed: matrices.TRS, poses: Poses) -> np.ndarray:
    """Matrices that are known at `frames`, at those of `poses`."""
    place = np.interp(poses.frames, frames, np.arange(len(frames)))
    before = place.astype(int)
    return keyed.between(before, np.minimum(before + 1, len(frames) - 1), place - before).matrices()
