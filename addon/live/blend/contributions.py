"""Why a bone moves: each clip's share of it, and how far the two modes are apart."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
from bpy.types import Object

from ...core.blend.mixer import Moment
from ...core.blend.rotations import angle_between
from .evaluator import StackEvaluator


@dataclass(frozen=True)
class Gap:
    """The largest differences between weighted and engine mode on one frame."""

    degrees: float = 0.0
    turned: str = ""
    distance: float = 0.0
    moved: str = ""


def bone_shares(player: StackEvaluator, moment: Moment, bone: str) -> dict[str, np.ndarray]:
    """Each clip's share of the bone's `Rotation`, `Location` and `Scale`, where the stack has them.

    What is missing from 1 is the rest pose's.
    """
    turns, values = (shares[:, 0] for shares in player.mixer.shares(moment))
    binding, result = player.binding, {}
    if bone in binding.skeleton.rotation_parts:
        result["Rotation"] = turns[:, binding.skeleton.rotation_parts.index(bone)]
    moved = binding.port.channels[len(binding.port.channels) - values.shape[1] :]
    for prop in ("location", "scale"):
        if own := [i for i, c in enumerate(moved) if c[:3] == ("", bone, prop)]:
            result[prop.title()] = values[:, own].mean(axis=1)
    return result


def leaders(player: StackEvaluator, moment: Moment) -> dict[str, int]:
    """The clip with the largest share of each bone's rotation, or else of its other channels."""
    skeleton = player.binding.skeleton
    result: dict[str, int] = {}
    turns, values = (shares[:, 0] for shares in player.mixer.shares(moment))
    for parts, shares in ((skeleton.value_parts, values), (skeleton.rotation_parts, turns)):
        if shares.size:
            best = zip(parts, shares.argmax(axis=0).tolist(), shares.max(axis=0), strict=True)
            result |= {part: clip for part, clip, share in best if share > 0}
    return result


def gap(rig: Object, player: StackEvaluator, frame: float) -> Gap:
    frames, skeleton = np.array([frame]), player.binding.skeleton
    weights = np.array([clip.weight for clip in rig.gamekiln_stack.clips]).reshape(-1, 1)
    weigh, mixers = partial(player.weights, rig), (player.mixer, player.other_mixer)
    one, other = (mixer.pose(mixer.moment(frames, weigh, weights)) for mixer in mixers)
    angles = angle_between(one.rotations[0], other.rotations[0]).tolist()
    angle, turned = max(zip(angles, skeleton.rotation_parts, strict=True), default=(0.0, ""))
    squares: dict[str, float] = {}
    for place in np.flatnonzero(skeleton.is_location):
        part, apart = skeleton.value_parts[place], one.values[0, place] - other.values[0, place]
        squares[part] = squares.get(part, 0.0) + apart**2
    square, moved = max(((value, part) for part, value in squares.items()), default=(0.0, ""))
    return Gap(math.degrees(angle), turned or rig.name, math.sqrt(square), moved or rig.name)
