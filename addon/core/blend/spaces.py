"""Clips that are not simply averaged: additive ones, and those in the armature's space."""

from collections.abc import Mapping

import numpy as np

from ..rotations import about
from ..transforms import IDENTITY, conjugate, multiply
from . import blending
from .layers import EffectiveWeights
from .skeleton import Pose, Skeleton, Source
from .stack import Clip

_UP = np.array([0.0, 0.0, 1.0])


def add(
    pose: Pose,
    skeleton: Skeleton,
    clip: Clip,
    source: Source,
    times: np.ndarray,
    weights: np.ndarray,
) -> None:
    """Add what `source` has changed from its reference. `weights` is (frames, channels)."""
    turned, moved = source.rotations, source.values
    rotations, angles, values = source.sample(np.append(source.first, times), False)
    if clip.reference == "REST":
        rotations[0], values[0] = skeleton.rest_rotations[turned], skeleton.rest_values[moved]
        angles[0] = 0
    turning, moving = weights[:, turned], weights[:, len(skeleton.rotation_parts) + moved]
    change = blending.power(multiply(conjugate(rotations[:1]), rotations[1:]), turning)
    pose.rotations[:, turned] = multiply(pose.rotations[:, turned], change)
    pose.angles[:, turned] += turning[..., None] * (angles[1:] - angles[:1])
    scales = skeleton.is_scale[moved] & (values[0] != 0)
    size = np.where(scales, pose.values[:, moved] / np.where(scales, values[0], 1), 1)
    added = moving * (values[1:] - values[0]) * size
    pose.values[:, moved] += np.where(skeleton.is_stepped[moved], np.rint(added), added)


def hold_in_armature(
    rotations: np.ndarray,
    skeleton: Skeleton,
    points: np.ndarray,
    effective: EffectiveWeights,
    sways: Mapping[int, np.ndarray],
    root: str,
) -> None:
    """Blend the bones of some clips again, parents first, making up for what their parents do.

    `sways` has the rows of those clips, each with a turn about Z to add to the bones under `root`.
    """
    blended = _Turns(skeleton, rotations)
    alone = {row: _Turns(skeleton, np.moveaxis(points[:, row], 0, -1).copy()) for row in sways}
    levels: dict[int, list[int]] = {}
    for place in np.flatnonzero(effective.clips[list(sways)].any(axis=(0, 1))).tolist():
        if depth := len(list(skeleton.lineage(skeleton.rotation_parts[place]))):
            levels.setdefault(depth, []).append(place)
    for _, places in sorted(levels.items()):
        level = points[..., places]
        for column, place in enumerate(places):
            bone = skeleton.rotation_parts[place]
            for row, turns in alone.items():
                wanted = turns.above(bone)
                if root in skeleton.lineage(bone):
                    wanted = multiply(about(_UP, sways[row]), wanted)
                amends = multiply(conjugate(blended.above(bone)), wanted)
                amends[:, 1:] = amends[:, 1:] @ skeleton.bones[bone].rest[:3, :3]
                level[:, row, :, column] = multiply(amends, turns.rotations[:, place]).T
        weights = effective.on(places)
        level *= blending.short_way_signs(level, weights)
        rotations[:, places] = blending.weighted_mean(level, weights)


class _Turns:
    """How far bones are turned from their rest, in the armature's space."""

    def __init__(self, skeleton: Skeleton, rotations: np.ndarray) -> None:
        self._skeleton, self.rotations = skeleton, rotations
        self._known = {"": np.tile(IDENTITY, (len(rotations), 1))}

    def above(self, bone: str) -> np.ndarray:
        """The turn that a bone inherits. Those of its parents are remembered from then on."""
        skeleton = self._skeleton
        for name in reversed([n for n in skeleton.lineage(bone) if n not in self._known][1:]):
            turn = self._inherited(name)
            if (place := skeleton.rotation_places.get(name)) is not None:
                own = self.rotations[:, place].astype(float)
                own[:, 1:] = own[:, 1:] @ skeleton.bones[name].rest[:3, :3].T
                turn = multiply(turn, own)
            self._known[name] = turn
        return self._inherited(bone)

    def _inherited(self, name: str) -> np.ndarray:
        bone = self._skeleton.bones[name]
        return self._known[bone.parent if bone.inherits_rotation else ""]
