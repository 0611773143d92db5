"""From a scene's objects to the model's nodes."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import cache
from typing import TypeVar

import numpy as np

from .. import matrices
from ..model.geometry import Geometry, transformed
from ..model.scene_graph import Skin
from ..model.weights import Weights
from .game_skeleton import game_parents
from .options import ExportOptions
from .rest_scene import Binding, Chain, Rig, SceneObject
from .samples import IDENTITY, MatrixProduct, Poses, SampledNode, inverted, steady_value

T = TypeVar("T")

_Y_UP = np.array([[1.0, 0, 0, 0], [0, 0, 1, 0], [0, -1, 0, 0], [0, 0, 0, 1]])
_MIRROR = np.diag([-1.0, 1, 1, 1])
_SMALLEST_BIND = 1e-4
_STEEPEST = 300  # how many times over a node may undo its parent's shrinking


def file_axes(options: ExportOptions) -> np.ndarray:
    """From Blender's axes to the file's."""
    return _Y_UP if options.up_axis == "Y" else np.eye(4)


def parents_first(things: Iterable[T], parent_of: Callable[[T], T | None]) -> list[T]:
    """`things` and their ancestors, each after its parent and otherwise in the given order."""
    placed: dict[T, None] = {}
    for thing in things:
        line: list[T] = []
        step: T | None = thing
        while step is not None and step not in placed:
            line.append(step)
            step = parent_of(step)
        placed.update(dict.fromkeys(reversed(line)))
    return list(placed)


def bind_space(world: np.ndarray) -> np.ndarray:
    """Where a mesh is bound: in its place in the world, unless it is scaled to nothing there."""
    least = _SMALLEST_BIND * max(1.0, matrices.axis_lengths(world).max())
    return world if matrices.thickness(world) > least else np.eye(4)


def rounding(product: MatrixProduct, everything: Iterable[Poses], space: MatrixProduct) -> float:
    """How far float32 may misplace `product`, as a distance in `space`."""
    return 2e-6 * max(
        np.abs(poses.world(product)[:, :3]).max() / matrices.axis_lengths(poses.world(space)).max()
        for poses in everything
    )


class Hierarchy:
    """Nodes with their products, parents first. The clips show which meshes slide on their rig."""

    def __init__(
        self,
        items: Sequence[SceneObject],
        rest: Poses,
        clip_poses: Sequence[Poses],
        options: ExportOptions,
    ) -> None:
        self.items = parents_first(items, lambda item: item.parent)
        self.rest, self.clip_poses = rest, clip_poses or [rest]
        self.deform_only = options.deform_only or options.game_skeleton
        self.parents = cache(game_parents) if options.game_skeleton else lambda rig: rig.parents
        self.axes = file_axes(options)
        self.prefix: MatrixProduct = (_Y_UP,) if options.up_axis == "Y" else ()
        self.nodes: list[SampledNode] = []
        self.placed: dict[SceneObject, SampledNode] = {}
        self.skeletons: dict[tuple[str, Rig], dict[int, SampledNode]] = {}
        self._mirrored: list[bool] = (np.linalg.det(rest.still) < 0).tolist()
        self._twins: dict[tuple[str, bool], str] = {}
        self.variant = cache(self._variant)

    def build(self) -> list[SampledNode]:
        parents = {item.parent for item in self.items}
        for item in self.items:
            if item in parents or not item.binding:
                self._place(item, has_children=item in parents)
        for item in self.items:
            if item.binding and item.geometry:
                self._skin(item, item.binding, item.geometry)
        _lift_off_flat_parents(self.nodes, [self.rest, *self.clip_poses])
        return self.nodes

    def _add(
        self, name: str, parent: SampledNode | None, product: MatrixProduct, *, turn: bool = False
    ) -> SampledNode:
        """Add a node, its product's last factor being what was done to its own axes.

        No node is mirrored at rest: runtimes disagree on the winding of a mirrored mesh, and some
        refuse it. With `turn`, the node's own axes follow the up axis, as its mesh's data does.
        """
        own = self._own_axes(self._is_mirrored(product), turn=turn)
        self.nodes.append(SampledNode(name, parent, product=(*self.prefix, *product, own)))
        return self.nodes[-1]

    def _is_mirrored(self, product: MatrixProduct) -> bool:
        if len(product) == 1 and isinstance(product[0], int):
            return self._mirrored[product[0]]
        return bool(np.linalg.det(self.rest.world(product)[0]) < 0)

    def _own_axes(self, mirrored: bool, *, turn: bool) -> np.ndarray:
        axes = self.axes.T if turn and self.prefix else IDENTITY
        return axes @ _MIRROR if mirrored else axes

    def _variant(self, geometry: Geometry, mirrored: bool, _weights: Weights | None) -> Geometry:
        """One for each set of weights too: three.js stores a skin's weights in its geometry."""
        shape = transformed(geometry, self._own_axes(mirrored, turn=True).T)
        return replace(shape, name=shape.name + "-mirrored" * mirrored)

    def _parent(self, item: SceneObject) -> SampledNode | None:
        if item.parent is None:
            return None
        rig = item.parent.rig
        if rig and item.parent_bone in rig.bones:
            return self.skeletons["", rig][rig.bones.index(item.parent_bone)]
        return self.placed[item.parent]

    def _place(self, item: SceneObject, *, has_children: bool) -> None:
        own: MatrixProduct = (item.transform,)
        shown = own if item.presence is None else (item.presence, item.transform)
        name = f"{item.name}-origin" if item.binding else item.name
        aimed = bool(item.camera or item.lamp)  # these look down their own -Z with any up axis
        node = self._add(name, self._parent(item), own if has_children else shown, turn=not aimed)
        node.camera, node.lamp, node.source = item.camera, item.lamp, item.transform
        self.placed[item] = node
        if item.rig:
            self.skeletons["", item.rig] = self._skeleton(item.rig, node, ())
        if item.geometry and not item.binding:
            if has_children and item.presence is not None:  # they must not shrink with it
                node = self._add(f"{item.name}-shown", node, shown, turn=True)
            node.geometry = self.variant(item.geometry, self._is_mirrored(own), None)
            self._describe(node, item)

    def _skeleton(
        self, rig: Rig, root: SampledNode, placement: MatrixProduct
    ) -> dict[int, SampledNode]:
        """Each bone's node, or its nearest exported ancestor's. Bone -1 is the armature."""
        nodes = {-1: root}
        bones, parents = range(len(rig.bones)), self.parents(rig)
        for bone in parents_first(bones, lambda b: parents[b] if parents[b] >= 0 else None):
            node = nodes[parents[bone]]
            if rig.deforms[bone] or not self.deform_only:
                node = self._add(rig.bones[bone], node, placement + rig.bone_product(bone))
                node.joint = node.bone = True
                node.is_root = node.name == rig.root
                node.bone_length, node.source = float(rig.lengths[bone]), rig.transform
                if bone in rig.binds:
                    node.extras["bind_mat"] = rig.binds[bone]
            nodes[bone] = node
        return nodes

    def _skeleton_for(
        self, item: SceneObject, rig: Rig, placement: MatrixProduct
    ) -> dict[int, SampledNode]:
        """The rig's nodes: its own, or a copy for the collection instance that `item` is in."""
        if (item.group, rig) not in self.skeletons:
            root = self._add(rig.name, self._parent(item), (*placement, rig.transform), turn=True)
            self.skeletons[item.group, rig] = self._skeleton(rig, root, placement)
        return self.skeletons[item.group, rig]

    def _skin(self, item: SceneObject, binding: Binding, geometry: Geometry) -> None:
        mirrored = self._is_mirrored((item.transform,))
        own_axes = self._own_axes(mirrored, turn=True)
        rigs = dict.fromkeys(rig for chain in binding.chains for rig, _ in chain)
        fits = {rig: self._fit(rig, binding.transform) for rig in rigs}
        joints, offsets = [], []
        for chain in binding.chains:
            joint, offset = self._joint(item, binding, chain, fits)
            joints.append(joint)
            offsets.append(np.transpose(joint.product[-1]) @ offset @ own_axes)
        world = self.rest.world((*self.prefix, item.transform, own_axes))[0]
        skin = Skin(joints, np.array(offsets), binding.weights, bind_space(world))
        # Runtimes differ on whether a skinned node's own transform counts, so it has none.
        node = SampledNode(item.name, skin=skin)
        node.geometry = self.variant(geometry, mirrored, binding.weights)
        self._describe(node, item)
        self.nodes.append(node)

    def _describe(self, node: SampledNode, item: SceneObject) -> None:
        """Say which of the scene's meshes a node shows."""
        node.materials, node.label, node.source = item.materials, item.label, item.transform
        node.extras, node.placement = dict(item.extras), (*self.prefix, item.transform)
        # A mirrored instance has a geometry of its own, so it cannot share a fit.
        is_mirrored = self._is_mirrored((item.transform,))
        node.twin = self._twins.setdefault((item.twin, is_mirrored), item.label)

    def _fit(self, rig: Rig, mesh: int) -> tuple[np.ndarray, bool]:
        """The mesh's matrix in the rig's space, and whether it stays the same throughout."""
        product = (~rig.transform, mesh)
        sound = [_without_flat_frames(poses, rig.transform) for poses in self.clip_poses]
        steady = steady_value(product, sound, rounding((mesh,), sound, (rig.transform,)))
        if steady is not None:
            return steady, True
        return bind_space(self.rest.world(product)[0]), False

    def _joint(
        self,
        item: SceneObject,
        binding: Binding,
        chain: Chain,
        fits: dict[Rig, tuple[np.ndarray, bool]],
    ) -> tuple[SampledNode, np.ndarray]:
        """The node that moves vertices as `chain` does, and the offset from the mesh to it."""
        placement: MatrixProduct = (item.transform, ~binding.transform) if item.group else ()
        presence: MatrixProduct = () if item.presence is None else (item.presence,)
        if not chain:
            root = self._skeleton_for(item, next(iter(fits)), placement)[-1]
            still = self._add(f"{item.name}-still", root, (*presence, item.transform))
            still.joint = True
            return still, np.eye(4)
        rig, bone = chain[-1]
        fit, steady = fits[rig]
        offset = matrices.inverse(rig.rest[bone]) @ fit
        node = self._skeleton_for(item, rig, placement)[bone]
        if steady and len(chain) == 1 and not presence:
            return node, offset
        # A plain skin cannot slide along its rig, pass through two rigs or vanish. A joint of the
        # mesh's own can do all three.
        product = presence + placement
        for rig, bone in reversed(chain):
            product += (*rig.bone_product(bone), matrices.inverse(rig.rest[bone]), ~rig.transform)
        product += (binding.transform, matrices.inverse(offset))
        node = self._add(f"{node.name}-{item.name}", node, product)
        node.joint = True
        return node, offset


def _lift_off_flat_parents(nodes: Sequence[SampledNode], everything: Sequence[Poses]) -> None:
    """Hang a node higher up if it keeps its size while its parent is scaled to nothing.

    No matrix can undo that, and one that nearly does would swell the parent's rounding errors.
    """

    @cache
    def flattens(node: SampledNode) -> bool:
        worlds = np.concatenate([poses.world(node.product) for poses in everything])
        return matrices.thickness(worlds).min() < matrices.axis_lengths(worlds).max() / _STEEPEST

    def undoes(node: SampledNode, parent: SampledNode) -> bool:
        local = inverted(parent.product) + node.product
        sizes = np.concatenate([matrices.axis_lengths(poses.world(local)) for poses in everything])
        usual = [
            max(matrices.axis_lengths(poses.world(member.product)).max() for poses in everything)
            for member in (node, parent)
        ]
        return sizes.max() > _STEEPEST * usual[0] / usual[1]

    for node in nodes:
        while node.parent and flattens(node.parent) and undoes(node, node.parent):
            node.parent = node.parent.parent


def _without_flat_frames(poses: Poses, transform: int) -> Poses:
    """Nothing can be measured in the space of a rig that is scaled to nothing."""
    thickness = matrices.thickness(poses.world((transform,)))
    return poses.at(thickness >= thickness.max() / 20) if len(thickness) > 1 else poses
