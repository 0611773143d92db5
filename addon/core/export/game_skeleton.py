"""A control rig's deforming bones as one tree, as a game expects a skeleton to be."""

import numpy as np

from .. import matrices
from .rest_scene import Rig

_NEAR = 0.02  # of a bone's length
_FLAT = 0.05  # of a bone's longest axis


def game_parents(rig: Rig) -> list[int]:
    """Each bone's parent, where every deforming bone but one hangs from another.

    A control rig hangs a deforming bone from a control that lies where its real parent does. One
    that has no such control above it goes to the nearest bone of the largest tree.
    """
    heads = rig.rest[:, :3, 3]
    spans = rig.rest[:, :3, 1] * rig.lengths[:, None]
    parents, deforming = list(rig.parents), np.flatnonzero(rig.deforms).tolist()

    def gap(point: np.ndarray, bone: int) -> float:
        along = (point - heads[bone]) @ spans[bone] / max(spans[bone] @ spans[bone], 1e-30)
        return float(np.linalg.norm(point - heads[bone] - np.clip(along, 0, 1) * spans[bone]))

    def lies_in(bone: int, control: int) -> bool:
        ends = heads[bone], heads[bone] + spans[bone]
        return all(gap(end, control) < _NEAR * rig.lengths[control] for end in ends)

    def top(bone: int) -> int:
        while parents[bone] >= 0:
            bone = parents[bone]
        return bone

    loose = [bone for bone in deforming if parents[bone] < 0 or not rig.deforms[parents[bone]]]
    for bone in loose:
        parents[bone] = -1
    for bone in loose:
        control = rig.parents[bone]
        while control >= 0 and parents[bone] < 0:
            fitting = [control] if rig.deforms[control] else []
            fitting = fitting or [other for other in deforming if lies_in(other, control)]
            others = [other for other in fitting if top(other) != bone]
            parents[bone] = min(others, key=lambda other: gap(heads[bone], other), default=-1)
            control = rig.parents[control]
    tops = [top(bone) for bone in deforming]
    trunk = max(tops, key=tops.count, default=-1)
    branches = {*tops} - {trunk}
    while branches:
        tree = [bone for bone in deforming if top(bone) == trunk]
        _, bone, parent = min((gap(heads[b], p), b, p) for b in branches for p in tree)
        parents[bone] = parent
        branches.remove(bone)
    return parents


def unstretched(bones: np.ndarray) -> np.ndarray:
    """Matrices with an even scale of the same volume: a stretched bone shears its children."""
    lengths, volumes = matrices.axis_lengths(bones), matrices.determinant(bones)
    uneven = np.maximum(np.ptp(lengths, axis=1), matrices.skew(bones)) > matrices.SHEAR / 10
    uneven &= volumes > (_FLAT * lengths.max(axis=1)) ** 3
    result, along = bones.copy(), bones[uneven, :3, 1] / lengths[uneven, 1, None]
    # The bone keeps its direction, and its roll as nearly as it can.
    up = np.cross(bones[uneven, :3, 0], along)
    up /= np.linalg.norm(up, axis=1, keepdims=True)
    turns = np.stack([np.cross(along, up), along, up], axis=2)
    result[uneven, :3, :3] = turns * np.cbrt(volumes[uneven])[:, None, None]
    return result
