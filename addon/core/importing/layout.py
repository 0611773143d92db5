"""A model as Blender's objects and bones, with Z up and in the scene's units.

Each part stands in the world where its node does, times a constant `frame`. For most objects that
frame undoes the change of units and axes, which goes into their data instead.
"""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field

import numpy as np

from .. import matrices
from ..errors import KilnError
from ..model.geometry import Geometry, transformed
from ..model.scene_graph import Clip, Model, Node
from .faces import MeshData, mended, without_loose_vertices
from .options import ImportOptions
from .rest_pose import Bone, bind, shape_bones
from .skeletons import find_skeletons, parents_first

_SHEAR = 1e-3  # a cosine; less is taken for the rounding of a file's digits
_LARGEST = 1e18


@dataclass(eq=False)
class Part:
    """An object, or a bone."""

    node: Node
    basis: np.ndarray
    """Its own transform when no clip plays: relative to its parent, or a bone's to its rest."""
    keys: dict[Clip, tuple[np.ndarray, np.ndarray]] = field(default_factory=dict)
    """Times, and `basis` at each."""
    armature: Node | None = None
    """Of a bone."""
    bone: Bone | None = None
    mesh: MeshData | None = None
    """In its own space. Instances share it."""


@dataclass(frozen=True, eq=False)
class Layout:
    model: Model
    parts: dict[Node, Part]
    """Parents first."""
    armatures: list[Node]
    unit: float
    """The file's unit in the scene's."""
    sheared: list[Node]
    """Each has two parents that the file lacks."""
    rebound: list[Node]
    """Bones that the file lacks, for skins that bind one joint differently."""


def lay_out(model: Model, metres: float, options: ImportOptions, subject: object) -> Layout:
    """For a scene whose unit is `metres` long. The model's nodes are rearranged."""
    with np.errstate(all="ignore"):
        _check_range(model, subject)
        layout = _Planner(model, metres / options.scale, options, subject).layout()
    for part in layout.parts.values():
        rest = part.bone.rest if part.bone else None
        arrays = [part.basis, rest, *(keys for _, keys in part.keys.values())]
        if not all(np.abs(array).max() < _LARGEST for array in arrays if array is not None):
            raise _out_of_range(subject, part.node)
    return layout


def _check_range(model: Model, subject: object) -> None:
    for node, world in _worlds(model).items():
        if node and not np.abs(world).max() < _LARGEST:
            raise _out_of_range(subject, node)


def _out_of_range(subject: object, node: Node) -> KilnError:
    cause = f"the <node> '{node.name}' has a size or a place that Blender cannot hold"
    return KilnError(subject, cause, "Correct its transform, and export it again")


def _worlds(model: Model) -> dict[Node | None, np.ndarray]:
    worlds: dict[Node | None, np.ndarray] = {None: np.eye(4)}
    for node in model.nodes:
        worlds[node] = worlds[node.parent] @ node.matrix
    return worlds


class _Planner:
    def __init__(
        self, model: Model, metres: float, options: ImportOptions, subject: object
    ) -> None:
        self._model, self._options, self._subject = model, options, subject
        self._to_blender, self._unit = model.to_z_up(metres), model.metres / metres
        self._skeletons = find_skeletons(model)
        self._clips: dict[Node, list[Clip]] = {}
        for clip in model.clips:
            for node in clip.channels:
                self._clips.setdefault(node, []).append(clip)
        self._bones: dict[Node, tuple[Bone, Node]] = {}
        self._skinned: dict[Node, np.ndarray] = {}
        self._meshes: dict[Hashable, MeshData] = {}

    def layout(self) -> Layout:
        self._bind_skeletons()
        parts = self._parts()
        known = set(self._model.nodes)
        rebound = [node for node in self._bones if node not in known]
        sheared = _make_playable(parts)
        self._model.nodes = parents_first(list(parts))
        ordered = {node: parts[node] for node in self._model.nodes}
        armatures = [skeleton.armature for skeleton in self._skeletons]
        return Layout(self._model, ordered, armatures, self._unit, sheared, rebound)

    def _bind_skeletons(self) -> None:
        worlds = _worlds(self._model) if self._skeletons else {}
        for skeleton in self._skeletons:
            pose = bind(skeleton, self._to_blender, worlds[skeleton.armature])
            stretched = {node for node in pose.bones if self._is_stretched(node, pose.bones)}
            sizes = [
                np.ptp(node.geometry.positions @ place[:3, :3].T, axis=0).max()
                for node, place in pose.meshes.items()
                if node.geometry and len(node.geometry.positions)
            ]
            aim = self._options.bone_axes == "CHILDREN"
            shape_bones(pose, stretched, max(sizes, default=0.0) or 1.0, aim=aim)
            self._bones |= {node: (bone, skeleton.armature) for node, bone in pose.bones.items()}
            self._skinned |= pose.meshes

    def _is_stretched(self, node: Node, bones: dict[Node, Bone]) -> bool:
        """Whether its axes are ever scaled unequally."""
        above = bones[node.parent].bind if node.parent in bones else self._to_blender
        keys = np.concatenate(
            [[node.matrix], *(c.channels[node] for c in self._clips.get(node, []))]
        )
        scales = matrices.axis_lengths(above @ keys @ bones[node].frame)
        return bool((np.ptp(scales, axis=1) > _SHEAR / 2 * scales.max(axis=1)).any())

    def _parts(self) -> dict[Node, Part]:
        plain = matrices.inverse(self._to_blender)
        upright = np.diag([1 / self._unit] * 3 + [1.0])  # cameras and lamps look along their own -Z
        from_upright = matrices.inverse(upright)
        undo: dict[Node | None, np.ndarray] = {None: self._to_blender}
        parts = {}
        for node in dict.fromkeys([*self._model.nodes, *self._bones]):
            bone, armature = self._bones.get(node, (None, None))
            left, frame, undo[node] = undo[node.parent], plain, self._to_blender
            if bone:
                above = (
                    self._bones[node.parent][0].rest if node.parent in self._bones else np.eye(4)
                )
                frame, left = bone.frame, matrices.inverse(bone.rest) @ above @ left
                undo[node] = matrices.inverse(frame)
            elif node.camera or node.lamp:
                frame, undo[node] = upright, from_upright
            part = parts[node] = Part(node, left @ node.matrix @ frame, {}, armature, bone)
            for clip in self._clips.get(node, []):
                part.keys[clip] = clip.times_of(node), left @ clip.channels[node] @ frame
            if node.geometry:
                part.mesh = self._mesh(node.geometry, node)
        return parts

    def _mesh(self, geometry: Geometry, node: Node) -> MeshData:
        matrix = self._skinned.get(node, self._to_blender)
        weights = node.skin.weights if node.skin else None
        key = geometry, weights, matrix.astype(np.float32).tobytes()
        if key not in self._meshes:
            geometry = transformed(geometry, matrix)
            for points in (geometry.positions, *(morph.positions for morph in geometry.morphs)):
                if not np.abs(points).max(initial=0) < _LARGEST:
                    raise _out_of_range(self._subject, node)
            mesh = without_loose_vertices(MeshData(geometry, weights))
            # Our own exports come back as the artist made them.
            self._meshes[key] = mesh if self._model.tool == "Gamekiln" else mended(mesh)
        return self._meshes[key]


def _make_playable(parts: dict[Node, Part]) -> list[Node]:
    """Channels hold no shear, and a flat matrix has no rotation. Returns what was sheared."""
    everything, sheared = list(parts.values()), []
    bases = _finite(np.array([part.basis for part in everything]).reshape(-1, 4, 4))
    skews = matrices.skew(bases)
    for part, basis, skew in zip(everything, _inflated(bases[None])[0], skews, strict=True):
        part.basis = basis if np.isfinite(part.basis).all() else part.basis
        for clip, (times, keys) in part.keys.items():
            if np.abs(keys).max() < _LARGEST:
                part.keys[clip] = times, _inflated(keys[:, None])[:, 0]
        if skew > _SHEAR or any(matrices.skew(k).max() > _SHEAR for _, k in part.keys.values()):
            sheared.append(part.node)
            parts |= {helper.node: helper for helper in _split_shear(part)}
    return sheared


def _finite(local: np.ndarray) -> np.ndarray:
    return np.where(np.abs(local) < _LARGEST, local, 0.0)


def _inflated(local: np.ndarray) -> np.ndarray:
    return matrices.inflated(local) if local.size else local


def _split_shear(part: Part) -> list[Part]:
    """Two parents that turn and stretch, which leave the part itself only a rotation."""
    node = part.node
    turn = Node(f"{node.name}-turn", node.parent)
    node.parent = Node(f"{node.name}-stretch", turn)
    helpers = [Part(own, part.basis, {}, part.armature, part.bone) for own in (turn, node.parent)]

    def factors(local: np.ndarray) -> Iterator[tuple[Part, np.ndarray]]:
        three = matrices.split(_finite(local)[:, None]).three_nodes(0)
        return zip([*helpers, part], three, strict=True)

    for each, factor in factors(part.basis[None]):
        each.basis = factor[0]
    for clip, (times, keys) in list(part.keys.items()):
        for each, factor in factors(keys):
            each.keys[clip] = times, factor
    return helpers
