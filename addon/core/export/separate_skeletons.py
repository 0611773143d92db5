"""Godot's shape of model: skeletons that hold only joints, all of them listed in a skin."""

from collections.abc import Sequence

import numpy as np

from .. import matrices
from .samples import SampledNode


def unhook_props(nodes: Sequence[SampledNode]) -> None:
    """Hang what is parented to a bone from the armature instead; its own keys then move it.

    Godot drops any other node that it finds inside a joint.
    """
    for node in nodes:
        while not node.joint and node.parent and node.parent.joint:
            node.parent = node.parent.parent


def list_every_joint(nodes: Sequence[SampledNode]) -> None:
    """Add its skeleton's weightless joints to each skin, which is where Godot reads their rest."""
    worlds: dict[SampledNode | None, np.ndarray] = {None: np.eye(4)}
    armature_of: dict[SampledNode, SampledNode | None] = {}
    for node in nodes:
        worlds[node] = worlds[node.parent] @ node.matrix
        if node.joint:
            parent = node.parent
            armature_of[node] = armature_of[parent] if parent and parent.joint else parent
    for skin in (node.skin for node in nodes if node.skin):
        listed, armatures = set(skin.joints), {armature_of[joint] for joint in skin.joints}
        idle = [j for j in armature_of if armature_of[j] in armatures and j not in listed]
        binds = [matrices.inverse(worlds[joint]) @ skin.bind_shape for joint in idle]
        skin.joints, skin.offsets = skin.joints + idle, np.array([*skin.offsets, *binds])
