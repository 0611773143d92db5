"""Ephenation's shape of model: one skeleton in which every joint is weighted and keyed."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .. import matrices
from ..model import weights
from ..model.geometry import transformed
from ..model.scene_graph import Skin
from .hierarchy import bind_space, parents_first, rounding
from .samples import Poses, SampledNode, inverted, steady_value

ROOT = "Armature"

_TOKEN_WEIGHT = 1e-5


def merge_skeletons(
    nodes: Sequence[SampledNode], rest: Poses, clip_poses: Sequence[Poses]
) -> list[SampledNode]:
    """Skin every mesh, and keep only the joints that have weight.

    A node's product is its whole world matrix, so the motion of a dropped ancestor stays in its
    descendants. Without `clip_poses` the model is static, and meshes are just moved into place.
    """
    meshes = [node for node in nodes if node.geometry]
    cameras_lamps = [
        replace(node, parent=None, product=(rest.world(node.product)[0],))
        for node in nodes
        if node.camera or node.lamp
    ]
    if not clip_poses or not meshes:
        return [_placed(node, _rest_world(node, rest), None) for node in meshes] + cameras_lamps
    root = SampledNode(ROOT, bone=True)
    still = SampledNode("Still", root)
    skins = [node.skin or _rigid_skin(node, still, rest, clip_poses) for node in meshes]
    placed = [
        _placed(node, skin.bind_shape, skin) for node, skin in zip(meshes, skins, strict=True)
    ]
    weighted = {joint for skin in skins for joint in skin.joints}
    joints = [node for node in (still, *nodes) if node in weighted]
    for joint in joints:
        parent = joint.parent
        while parent is not None and parent not in weighted:
            parent = parent.parent
        joint.parent = _shear_free_parent(joint, parent or root, root, [rest, *clip_poses])
        joint.name += "-joint" if joint.geometry else ""
        joint.joint, joint.label, joint.materials = True, "", []
        joint.geometry = joint.camera = joint.lamp = None
    return parents_first(joints, lambda node: node.parent) + placed + cameras_lamps


def _rest_world(node: SampledNode, rest: Poses) -> np.ndarray:
    if node.skin:
        return rest.world(node.skin.joints[0].product)[0] @ node.skin.offsets[0]
    return rest.world(node.product)[0]


def _placed(node: SampledNode, world: np.ndarray, skin: Skin | None) -> SampledNode:
    """A mesh node with no transform of its own: Ephenation would apply it to normals wrongly."""
    assert node.geometry
    if skin:
        skin = replace(skin, offsets=skin.offsets @ matrices.inverse(world), bind_shape=np.eye(4))
    geometry = replace(transformed(node.geometry, world), name=node.name)
    return replace(node, parent=None, product=(), geometry=geometry, skin=skin)


def _rigid_skin(
    node: SampledNode, still: SampledNode, rest: Poses, clip_poses: Sequence[Poses]
) -> Skin:
    """Bind a rigid mesh to the bone or the highest ancestor that it moves as one with."""
    assert node.geometry
    everything = [rest, *clip_poses]
    anchor, offset = node, np.eye(4)
    while anchor is not still and not anchor.joint:
        above = anchor.parent or still
        noise = rounding(node.product, everything, above.product)
        relative = steady_value(inverted(above.product) + node.product, everything, noise)
        if relative is None:
            break
        anchor, offset = above, relative
    whole = weights.rigid(len(node.geometry.positions), 0)
    return Skin([anchor], offset[None], whole, bind_space(rest.world(node.product)[0]))


def _shear_free_parent(
    joint: SampledNode, parent: SampledNode, root: SampledNode, everything: Sequence[Poses]
) -> SampledNode:
    """The runtime blends accumulated matrices, so a joint may hang wherever it needs no shear."""
    for choice in (parent, root):
        local = inverted(choice.product) + joint.product
        if all(matrices.skew(poses.world(local)).max() <= matrices.SHEAR for poses in everything):
            return choice
    return parent


def weigh_helpers(
    nodes: Sequence[SampledNode], helpers: Sequence[SampledNode], limit: int | None
) -> None:
    """Give each joint that was added to carry shear a weight too small to see.

    Ephenation refuses a keyed joint that no vertex uses. A helper stays without weight when no
    vertex has a free place for one.
    """
    waiting = list(helpers)
    for node in nodes:
        if not (waiting and node.skin and node.geometry):
            continue
        skin, vertices = node.skin, len(node.geometry.positions)
        room = np.maximum((limit or 64) - skin.weights.counts(vertices), 0)
        used = np.unique(node.geometry.triangles)
        hosts = np.repeat(used, room[used])[: len(waiting)]
        guests, waiting = waiting[: len(hosts)], waiting[len(hosts) :]
        numbers = len(skin.joints) + np.arange(len(guests))
        tokens = weights.Weights(hosts, numbers, np.full(len(guests), _TOKEN_WEIGHT))
        skin.weights, _ = weights.trimmed(weights.joined(skin.weights, tokens), vertices, None)
        skin.joints = skin.joints + guests
        # Each host is bound at its joint's origin, where no scale can fling it far.
        binds = np.tile(np.eye(4), (len(hosts), 1, 1))
        binds[:, :3, 3] = -node.geometry.positions[hosts]
        skin.offsets = np.concatenate([skin.offsets, binds])
