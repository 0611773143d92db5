"""Placing and keying the parts of a .vox file."""

from collections.abc import Sequence

import bpy
import numpy as np
from bpy.types import Object
from mathutils import Matrix

from ...core.voxels.vox_graph import Placement
from .. import fcurves

_OURS = "gamekiln_vox_frames"


def pose(obj: Object, place: Placement | None) -> None:
    """Turn or mirror a part. One that is not shown has no size, which game formats can carry."""
    turn = np.eye(3)[list(place.axes)] * np.array(place.signs)[:, None] if place else np.eye(3)
    hand = round(np.linalg.det(turn))
    obj.rotation_euler = Matrix((turn * hand).tolist()).to_euler()
    obj.scale = [hand if place else 0] * 3


def own_action(obj: Object) -> bool:
    """Whether the artist has animated it."""
    action = obj.animation_data and obj.animation_data.action
    return bool(action and not action.get(_OURS))


def animate(obj: Object, places: Sequence[Placement | None], size: float, first: int) -> None:
    """Key a part from frame `first`, in steps. An Action that is not ours is left alone."""
    if own_action(obj):
        return
    if action := obj.animation_data and obj.animation_data.action:
        obj.animation_data.action = None
        if not action.users:
            bpy.data.actions.remove(action)
        pose(obj, places[0])
        obj.location = obj.gamekiln_blocks.home
    if len(places) == 1:
        return
    for frame, place in reversed(list(enumerate(places))):
        if frame in (0, len(places) - 1) or place != places[frame - 1]:
            pose(obj, place)
            obj.location = np.multiply(place.shift if place else (0, 0, 0), size)
            for path in ("scale",) if None in places else ("location", "rotation_euler", "scale"):
                obj.keyframe_insert(path, frame=first + frame)
    obj.animation_data.action[_OURS] = True
    for curve in fcurves.own_curves(obj):
        for key in curve.keyframe_points:
            key.interpolation = "CONSTANT"
