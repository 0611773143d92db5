"""Godot's shape of model: skeletons of joints alone, and meshes that keep their materials."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .. import matrices
from ..model.geometry import Geometry
from ..model.scene_graph import Node
from .samples import SampledNode


def unhook_props(nodes: Sequence[SampledNode]) -> None:
    """Hang what is parented to a bone from the armature instead; its own keys then move it.

    Godot drops any other node that it finds inside a joint.
    """
    for node in nodes:
        while not node.joint and node.parent and node.parent.joint:
            node.parent = node.parent.parent


def rest_worlds(nodes: Sequence[Node]) -> dict[Node | None, np.ndarray]:
    worlds: dict[Node | None, np.ndarray] = {None: np.eye(4)}
    for node in nodes:
        worlds[node] = worlds[node.parent] @ node.matrix
    return worlds


def list_every_joint(nodes: Sequence[Node]) -> None:
    """Add its skeleton's weightless joints to each skin: Godot and glTF know a joint only there."""
    skins = [node.skin for node in nodes if node.skin]
    worlds = rest_worlds(nodes if skins else [])
    armature_of: dict[Node, Node | None] = {}
    for node in nodes:
        if node.joint:
            parent = node.parent
            armature_of[node] = armature_of[parent] if parent and parent.joint else parent
    own = {joint for skin in skins for joint in skin.joints if not joint.bone}  # of one mesh
    for skin in skins:
        listed, armatures = {*own, *skin.joints}, {armature_of[joint] for joint in skin.joints}
        idle = [j for j in armature_of if armature_of[j] in armatures and j not in listed]
        binds = [matrices.inverse(worlds[joint]) @ skin.bind_shape for joint in idle]
        skin.joints, skin.offsets = skin.joints + idle, np.array([*skin.offsets, *binds])


def part_meshes_by_material(nodes: Sequence[Node]) -> None:
    """Godot builds a Collada geometry once, with the materials of the first node that uses it."""
    copies: dict[object, Geometry] = {}
    for node in nodes:
        if node.geometry:
            key = node.geometry, *node.materials
            node.geometry = copies.setdefault(key, replace(node.geometry))
