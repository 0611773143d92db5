"""Why a bone moves: each clip's share of it, and how far the two modes are apart."""

import math
from dataclasses import dataclass

import numpy as np
from bpy.types import Object

from ...core.blend.mixer import Moment
from ...core.rotations import angle_between
from ...scene.blend import weights
from .evaluator import StackEvaluator


@dataclass(frozen=True)
class Gap:
    """The largest differences between weighted and engine mode on one frame."""

    degrees: float = 0.0
    turned: str = ""
    distance: float = 0.0
    moved: str = ""


def on_bone(evaluator: StackEvaluator, moment: Moment, bone: str) -> dict[str, np.ndarray]:
    """Each clip's share of the bone's `Rotation`, `Location` and `Scale`, where the stack has them.

    What is missing from 1 is the rest pose's.
    """
    turns, values = (effective[:, 0] for effective in evaluator.mixer.contributions(moment))
    binding, result = evaluator.binding, {}
    if bone in binding.skeleton.rotation_parts:
        result["Rotation"] = turns[:, binding.skeleton.rotation_parts.index(bone)]
    for prop in ("location", "scale"):
        if own := [i for i, c in enumerate(binding.values) if c[:3] == ("", bone, prop)]:
            result[prop.title()] = values[:, own].mean(axis=1)
    return result


def leaders(evaluator: StackEvaluator, moment: Moment) -> dict[str, int]:
    """The clip with the largest share of each bone's rotation, or else of its other channels."""
    skeleton = evaluator.binding.skeleton
    result: dict[str, int] = {}
    turns, values = (effective[:, 0] for effective in evaluator.mixer.contributions(moment))
    for parts, effective in ((skeleton.value_parts, values), (skeleton.rotation_parts, turns)):
        if effective.size:
            best = zip(parts, effective.argmax(axis=0).tolist(), effective.max(axis=0), strict=True)
            result |= {part: clip for part, clip, share in best if share > 0}
    return result


def gap(rig: Object, evaluator: StackEvaluator, frame: float) -> Gap:
    skeleton, now, twin = (
        evaluator.binding.skeleton,
        evaluator.now(rig, frame),
        evaluator.other_mixer,
    )
    one = evaluator.mixer.pose(now)
    other = twin.pose(twin.moment(now.frames, weights.current(rig)))
    angles = angle_between(one.rotations[0], other.rotations[0]).tolist()
    angle, turned = max(zip(angles, skeleton.rotation_parts, strict=True), default=(0.0, ""))
    squares: dict[str, float] = {}
    for place in np.flatnonzero(skeleton.is_location):
        part, apart = skeleton.value_parts[place], one.values[0, place] - other.values[0, place]
        squares[part] = squares.get(part, 0.0) + apart**2
    square, moved = max(((value, part) for part, value in squares.items()), default=(0.0, ""))
    return Gap(math.degrees(angle), turned or rig.name, math.sqrt(square), moved or rig.name)
