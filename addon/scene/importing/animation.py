"""One Action for each clip."""

from dataclasses import dataclass
from typing import Any

import bpy
import numpy as np
from bpy.types import Action, Object

from ...core.importing import keys
from ...core.importing.keys import FIRST_FRAME, Keys
from ...core.importing.layout import Layout, Part
from ...core.model.scene_graph import Clip, Node
from .. import arrays
from ..compat import actions
from ..compat.curves import CurveBag

Placed = dict[Node, tuple[Object, str]]
"""The object that each node became, and for a bone its name."""
Blocks = dict[int, list[bpy.types.ShapeKey]]
"""The shape keys that each track of morph weights drives."""

_CONSTANT, _LINEAR, _BEZIER = range(3)
_CHANNELS = (("location", 0, 3), ("rotation_quaternion", 3, 7), ("scale", 7, 10))


@dataclass(frozen=True, eq=False)
class _Target:
    """A part, or a shape key, that some clip moves."""

    path: str
    group: str
    rest: np.ndarray
    keys: dict[Clip, tuple[np.ndarray, np.ndarray]]


def animate(layout: Layout, placed: Placed, blocks: Blocks, fps: float) -> dict[Clip, Action]:
    """Each data-block is left playing the first clip that moves it."""
    clips, made = layout.model.clips, dict[Clip, Action]()
    order = {clip: number for number, clip in enumerate(clips)}
    owners = _targets(layout, placed, blocks)
    # Without slots the first owner's Action has the clip's own name, and a rig deserves that.
    for owner in sorted(owners, key=lambda owner: getattr(owner, "type", "") != "ARMATURE"):
        targets = owners[owner]
        own = sorted({clip for target in targets for clip in target.keys}, key=order.__getitem__)
        for clip in own:
            bag = CurveBag(made.get(clip), clip.source.name, owner)
            made.setdefault(clip, bag.action)
            if clip.span:
                bag.action.use_frame_range = True
                bag.action.frame_range = [round(t * fps + FIRST_FRAME, 3) for t in clip.span]
            for target in targets:
                _key(bag, target, clip, fps, is_first=clip is clips[0])
            if clip is own[0]:
                actions.assign(owner, bag.action, bag.slot)
    return made


def _targets(layout: Layout, placed: Placed, blocks: Blocks) -> dict[Any, list[_Target]]:
    owners: dict[Any, list[_Target]] = {}
    moved: list[Part] = [part for part in layout.parts.values() if part.keys]
    for part in moved:
        obj, bone = placed[part.node]
        path = f'pose.bones["{bpy.utils.escape_identifier(bone)}"].' if bone else ""
        target = _Target(path, bone or "Object Transforms", part.basis, part.keys)
        owners.setdefault(obj, []).append(target)
    tracks: dict[int, dict[Clip, tuple[np.ndarray, np.ndarray]]] = {}
    for clip in layout.model.clips:
        for track, values in clip.shapes.items():
            tracks.setdefault(track, {})[clip] = clip.times_of(track), values[:, None]
    for track, keyed in tracks.items():
        rest = layout.model.rest_shapes[track : track + 1]
        for block in blocks.get(track, []):
            target = _Target(block.path_from_id("value"), "Shape Keys", rest, keyed)
            owners.setdefault(block.id_data, []).append(target)
    return owners


def _key(bag: CurveBag, target: _Target, clip: Clip, fps: float, *, is_first: bool) -> None:
    """What the clip does not move gets one key at rest, or it would keep another clip's pose."""
    start = np.array([clip.span[0] if clip.span else clip.times[0]])
    times, values = target.keys.get(clip) or (start, target.rest[None])
    if clip.span and not is_first:  # the first plays on the timeline, for as long as it has keys
        part = keys.within(times, clip.span)
        times, values = times[part], values[part]
    if values.ndim == 2:
        _write(bag, target.path, target.group, keys.keys_at(times, values, fps), slice(0, 1))
        return
    found = keys.transform_keys(times, values, fps)
    for name, first, end in _CHANNELS:
        _write(bag, target.path + name, target.group, found, slice(first, end))


def _write(bag: CurveBag, path: str, group: str, found: Keys, columns: slice) -> None:
    values = found.values[:, columns]
    arcs = keys.arc_handles(values) if values.shape[1] == 4 else None
    modes = np.full(len(values), _LINEAR)
    if arcs is not None:
        modes[:-1][~np.isnan(arcs)] = _BEZIER
    modes[found.held] = _CONSTANT
    for index, column in enumerate(values.T):
        curve = bag.new(path, index, group)
        points, places = curve.keyframe_points, np.column_stack([found.frames, column])
        points.add(len(places))
        arrays.write(points, "co", places)
        arrays.write(points, "interpolation", modes, np.int32)
        if arcs is not None:
            _write_handles(points, places, np.nan_to_num(arcs, nan=1 / 3))
        curve.update()


def _write_handles(points: arrays.Items, places: np.ndarray, arcs: np.ndarray) -> None:
    steps = np.diff(places, axis=0) * np.column_stack([np.full(len(arcs), 1 / 3), arcs])
    free = np.zeros(len(places))
    arrays.write(points, "handle_left_type", free, np.int32)
    arrays.write(points, "handle_right_type", free, np.int32)
    arrays.write(points, "handle_left", places - np.concatenate([steps[:1], steps]))
    arrays.write(points, "handle_right", places + np.concatenate([steps, steps[-1:]]))
