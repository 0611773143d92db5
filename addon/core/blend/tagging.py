"""Marking a model's nodes and clips with what a runtime needs in order to layer them."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..model.scene_graph import Clip, Model, Node, Skin
from .joints import SOURCE, Joints, channel_words, whole, with_helpers

_STILL = 2e-4  # radians, or parts of the rig's size or of a scale
_MIRROR = np.diag([-1.0, 1, 1, 1])


@dataclass(frozen=True)
class RigPoses:
    """Each bone's matrix in the armature's space, with constraints."""

    bound: Mapping[str, np.ndarray]
    """In Rest Position, as the model's nodes stand."""
    standing: Mapping[str, np.ndarray]
    """On the scene's first frame."""
    resting: Mapping[str, np.ndarray]
    """With every control at rest."""
    upright: np.ndarray
    is_mirrored: bool
    """Then the export has flipped each joint's X axis."""


def short(values: np.ndarray) -> list[Any]:
    """Flat JSON numbers, as exact as Blender's own."""
    return [float(f"{value:.7g}") + 0.0 for value in np.round(values, 9).ravel()]


def name_nodes(model: Model, sources: Mapping[Node, tuple[str, str]]) -> None:
    """Say which object and bone each node stands for. Added nodes take those of their kin."""
    children = Counter(node.parent for node in model.nodes)
    deforming = {j for n in model.nodes if n.skin for j in _weighted(n.skin)}
    for node in reversed(model.nodes):
        if node in sources:
            name, bone = sources[node]
            node.extras[SOURCE] = {"object": name} | ({"bone": bone} if bone else {})
        parent = node.parent
        if not parent or parent in sources or parent in deforming or parent.geometry:
            continue
        if SOURCE in node.extras and children[parent] == 1:
            parent.extras[SOURCE] = node.extras[SOURCE] | {"helper": True}
    taken = {bone for _, bone in sources.values()}
    for node in model.nodes:
        if SOURCE not in node.extras and node.parent and SOURCE in node.parent.extras:
            name = node.name
            while name in taken:
                name += "'"
            taken.add(name)
            owner = node.parent.extras[SOURCE]["object"]
            node.extras[SOURCE] = {"object": owner, "bone": name, "added": True}


def _weighted(skin: Skin[Node]) -> list[Node]:
    weights = skin.weights
    return [
        skin.joints[n] for n in np.flatnonzero(np.bincount(weights.joint, weights.weight) > 1e-2)
    ]


def add_rests(model: Model, rig: str, poses: RigPoses) -> None:
    """Give each bone's node its matrix with the controls at rest, and on the first frame."""
    own = _MIRROR if poses.is_mirrored else np.eye(4)
    for bone, node in Joints(model, rig).nodes.items():
        source, above = node.extras[SOURCE], with_helpers(node)[-1].parent
        if not bone or source.get("added"):
            continue
        parent = above.extras.get(SOURCE, {}) if above else {}
        is_top = not ("rest" in parent and parent["object"] == rig)
        if is_top:
            source["top"] = short(own @ poses.upright @ poses.resting[bone] @ own)
        for key, pose in (("rest", poses.resting), ("pose", poses.standing)):
            if is_top:  # how the export has placed the armature's space shows in the node's matrix
                space = whole(node) @ np.linalg.inv(poses.bound[bone] @ own)
            else:
                space = np.linalg.pinv(pose[parent["bone"]] @ own)
            source[key] = short(space @ pose[bone] @ own)


def keyed_channels(
    joints: Joints, clip: Clip, keyed: Mapping[tuple[str, str], set[int]]
) -> dict[str, list[str]]:
    """By bone, what a clip keys, and what it moves through constraints and drivers.

    `keyed` has the items that its Action keys, by bone and `rotation`, `location` or `scale`.
    """
    skeleton = joints.skeleton
    rotations, numbers = joints.tracks(clip).at(clip.times)
    rest = skeleton.rest_values[: numbers[0].size].reshape(numbers[0].shape)
    gaps = (np.abs(rotations - sign * skeleton.rest_rotations).max(axis=2) for sign in (1, -1))
    turns, changes = np.minimum(*gaps).max(axis=0), np.abs(numbers - rest).max(axis=0)
    result = {}
    for bone, turn, change in zip(joints.nodes, turns, changes, strict=True):
        # The rig's own node also follows its parents, which play on during every clip.
        words = ["rotation"] if (bone, "rotation") in keyed or (bone and turn > _STILL) else []
        for prop, moved in (("location", change[:3] / (skeleton.size or 1)), ("scale", change[3:])):
            items = keyed.get((bone, prop), set())
            if bone and (np.delete(moved, list(items)) > _STILL).any():
                items = {0, 1, 2}
            words += channel_words(prop, items)
        if words:
            result[bone] = words
    return result
