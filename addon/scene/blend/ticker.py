"""Posing a large rig on each frame without making Blender copy it.

A script can have a pose solved only by a tag, and for a tag Blender first copies the rig with all
its constraints and drivers. The ticker is a muted driver that depends on the frame, so Blender
solves the pose on each frame anyway, and the evaluated copy that it already has can be posed.
"""

from collections import defaultdict
from itertools import compress
from typing import Any

import bpy
import numpy as np
from bpy.types import Depsgraph, Object, Scene

from ..compat.actions import Animatable
from ..fcurves import REST, split_path
from .channels import ChannelAccessor, is_locked

_PATH = "pose.bones[0].ik_linear_weight"  # unused by Blender; one bone's setting wakes all bones
# Costs, in the time that it takes to copy one bone, constraint or driver:
_FRAME_COST, _VECTOR_COST = 30, 2


class Ticker:
    """Good for as long as its accessor."""

    def __init__(self, accessor: ChannelAccessor) -> None:
        self._accessor = accessor
        found: dict[tuple[str, int], dict[int, int]] = defaultdict(dict)
        for column, channel in enumerate(accessor.channels):
            if channel.is_bone_transform:
                found[channel.path, len(REST[channel.prop])][channel.item] = column
        self._columns = np.array(
            [[own.get(item, min(own.values())) for item in range(4)] for own in found.values()]
        )
        self._values = np.empty(self._columns.shape, np.float32)
        self._vectors = [
            (path, values[:width], [item for item in range(width) if item not in own])
            for ((path, width), own), values in zip(found.items(), self._values, strict=True)
        ]
        """Each location, rotation and scale: its path, its values, and the items to leave alone."""

    def write(self, rig: Object, copy: Object, row: np.ndarray, shown: np.ndarray | None) -> None:
        """Pose the rig and its evaluated `copy`. `shown` is their pose so far, if that is known."""
        self._values[:] = row[self._columns]
        changed = self._vectors
        if shown is not None and not (differs := row != shown).all():
            changed = list(compress(changed, differs[self._columns].any(axis=1).tolist()))
        # Setting a property tags the rig, as does a collection's foreach_set. An array's does not.
        for resolve in (rig.path_resolve, copy.path_resolve):
            for path, values, foreign in changed:
                vector: Any = resolve(path, False)
                for item in foreign:
                    values[item] = vector[item]
                vector.foreach_set(values)
        if self._accessor.write_others(rig, row):
            rig.update_tag()


def start(rig: Object, accessor: ChannelAccessor) -> Ticker | None:
    """Only where it pays, and on a rig that has animation data of its own already."""
    bones, data = rig.pose.bones, rig.animation_data
    if data is None or is_locked(rig) or bpy.app.is_job_running("RENDER"):
        return None
    driven = driven_paths(rig)
    copied = len(bones) + sum(len(bone.constraints) for bone in bones) + len(driven)
    moved = {(False, c.part, c.prop) for c in accessor.channels if c.is_bone_transform}
    # A driver wins over a key, but without a tag it would not run again.
    is_contested = not moved.isdisjoint(map(split_path, driven))
    if not moved or is_contested or copied < _FRAME_COST + _VECTOR_COST * len(moved):
        stop(rig)
        return None
    if not is_on(rig):
        curve = data.drivers.new(_PATH)
        curve.mute, curve.driver.type, curve.driver.expression = True, "SCRIPTED", "frame"
    return Ticker(accessor)


def stop(rig: Object) -> None:
    if (data := rig.animation_data) and (curve := data.drivers.find(_PATH)):
        data.drivers.remove(curve)


def is_on(rig: Object) -> bool:
    data = rig.animation_data
    return bool(data and data.drivers.find(_PATH))


def driven_paths(owner: Animatable) -> list[str]:
    """Without the ticker's."""
    paths = (curve.data_path for curve in owner.animation_data.drivers)
    return [path for path in paths if path != _PATH]


def evaluated_copy(rig: Object, scene: Scene, depsgraph: Depsgraph) -> Object | None:
    """The copy to pose ahead of a frame change. None where only a tag will do."""
    if not is_on(rig) or bpy.app.is_job_running("RENDER"):
        return None
    if len(bpy.data.scenes) > 1 or len(scene.view_layers) > 1:
        others = {layer.depsgraph for each in bpy.data.scenes for layer in each.view_layers}
        if any(rig.evaluated_get(other) != rig for other in others - {None, depsgraph}):
            return None  # the copy in another view layer would keep its old pose
    copy = rig.evaluated_get(depsgraph)
    return copy if copy != rig and copy.pose else None
