"""The bakes of version 0.1, which have no mark: only their keys tell whether they are current."""

import re

import numpy as np
from bpy.types import Action, Object, Scene

from ...scene.blend.tracks import RigIndex
from ...scene.compat import actions
from ...scene.curve_sampling import CurveSet
from ...scene.fcurves import is_bone_path
from .evaluator import Rigging, StackEvaluator, scene_frames

_NAME = re.compile(r".* Blend(\.\d+)?")
_TOLERANCE, _MOST_KEYS = 1e-3, 16


def is_one(rig: Object) -> bool:
    """Whether the rig's Action is named as a bake, and is not one of its clips."""
    action = rig.animation_data.action
    is_clip = any(clip.action == action for clip in rig.gamekiln_stack.clips)
    return bool(_NAME.fullmatch(action.name)) and not is_clip and rig.pose is not None


def keys_per_frame(bake: Action) -> int:
    for curve in actions.fcurves(bake):
        first, last = curve.range()
        if is_bone_path(curve.data_path) and last > first:
            return round(np.clip((len(curve.keyframe_points) - 1) / (last - first), 1, _MOST_KEYS))
    return 1


def is_current(rig: Object, scene: Scene, per_frame: int) -> bool:
    """Whether the stack gives the poses of the rig's Action over all of the scene's range."""
    evaluator, bake = StackEvaluator(rig, scene, Rigging(rig)), rig.animation_data.action
    binding, frames = evaluator.binding, scene_frames(scene, per_frame)
    tracks = RigIndex(rig).tracks(bake)
    found, is_short = tracks.found, frames[0] < tracks.first or frames[-1] > tracks.last
    # Before Blender 4.4, shape keys were baked into another Action.
    columns = [n for n, c in enumerate(binding.channels) if c in found or not c.key]
    if is_short or not all(binding.channels[column] in found for column in columns):
        return False
    batches = np.array_split(frames, len(frames) // evaluator.batch + 1)
    rows = np.concatenate([binding.rows(evaluator.pose(some)) for some in batches])
    binding.make_continuous(rows)
    baked = CurveSet(bake, [found[binding.channels[column]] for column in columns]).at(frames)
    return np.allclose(rows[:, columns], baked, atol=_TOLERANCE)
