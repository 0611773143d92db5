"""Sampling a scene that only keys and parents move, without setting each frame.

A long capture is sampled many times faster from its F-curves. Blender is still asked about some
frames, and is left to sample the clip if it differs there.
"""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import bpy
import numpy as np
from bpy.types import Object, PoseBone, Scene

from ...core import rotations, transforms
from ...core.export.hierarchy import parents_first
from ...core.export.samples import Sample
from ...core.model.scene_graph import ClipRange
from .. import arrays, fcurves
from ..compat import actions
from ..curve_sampling import CurveSet
from ..fcurves import REST
from ..state import time_stretch
from .transforms import TransformSampler

# With fewer frames or more keyed objects, Blender is as quick.
_FEWEST_FRAMES, _MOST_KEYED = 60, 64
_CHECKS, _ROUNDING = 9, 2e-5
_BATCH = 1024  # frames
_ADDON = __name__.partition(".addon.")[0] + "."


class _Link(NamedTuple):
    """One transform is the product of some others, a constant, and its own basis if it has one."""

    above: tuple[int, ...]
    offset: np.ndarray
    basis: "_Basis | None"


class _Keys:
    """An object's playing F-curves."""

    def __init__(self, obj: Object) -> None:
        data: Any = obj.animation_data
        own = {c for c in fcurves.own_curves(obj) if fcurves.is_playing(c) and c.is_valid}
        playing = {n: c for n, c in enumerate(actions.fcurves(data.action)) if c in own}
        self.curves = CurveSet(data.action, [*playing])
        self.columns = {(c.data_path, c.array_index): n for n, c in enumerate(playing.values())}


class _Basis:
    """The location, rotation and scale of an object or a bone."""

    def __init__(self, item: Object | PoseBone, keys: _Keys | None) -> None:
        self.keys, self._mode = keys, item.rotation_mode
        names = fcurves.basis_props(item)
        numbers = [(name, n, v) for name in names for n, v in enumerate(getattr(item, name))]
        self._standing = np.array([value for _, _, value in numbers])
        found = [keys and keys.columns.get((item.path_from_id(a), n)) for a, n, _ in numbers]
        if isinstance(item, PoseBone) and item.bone.use_connect:
            self._standing[:3], found[:3] = 0, [None] * 3
        self._places = [place for place, column in enumerate(found) if column is not None]
        self._columns = [column for column in found if column is not None]

    def at(self, values: np.ndarray) -> np.ndarray:
        """Its matrices, from its curves' values on some frames."""
        numbers = np.tile(self._standing[:, None], len(values)).T
        numbers[:, self._places] = values[:, self._columns]
        turns = rotations.to_quaternions(numbers[:, 3:-3], self._mode)
        return transforms.compose(numbers[:, :3], turns, numbers[:, -3:])


class KeyedScene:
    def __init__(self, sampler: TransformSampler, sample: Sample) -> None:
        """`sample` is any of Blender's, and gives what does not move."""
        self._sample = sample
        self._keys = {obj: _Keys(obj) for obj in sampler.objects if fcurves.own_curves(obj)}
        self._links: dict[int, _Link] = {}
        for obj in parents_first(sampler.objects, lambda obj: obj.parent):
            own, keys = sampler.objects[obj], self._keys.get(obj)
            above, offset = _parenting(obj, sampler)
            if keys and any(path in REST for path, _ in keys.columns):
                self._links[own] = _Link(above, offset, _Basis(obj, keys))
            elif any(parent in self._links for parent in above):
                self._links[own] = _Link(above, offset @ arrays.matrix(obj.matrix_basis), None)
            if keys and obj.pose and (rig := sampler.rigs.get(obj)):
                for number, parent in enumerate(rig.parents):
                    above, offset = (), rig.rest[number]
                    if parent >= 0:
                        above, offset = (
                            (own + 1 + parent,),
                            np.linalg.solve(rig.rest[parent], offset),
                        )
                    basis = _Basis(obj.pose.bones[rig.bones[number]], keys)
                    self._links[own + 1 + number] = _Link(above, offset, basis)

    def samples(self, frames: np.ndarray) -> Iterator[Sample]:
        moving = np.array([*self._links], int)
        for start in range(0, len(frames), _BATCH):
            for values in self._transforms(frames[start : start + _BATCH]):
                everything = self._sample.transforms.copy()
                everything[moving] = values
                yield Sample(everything, self._sample.shapes)

    def _transforms(self, frames: np.ndarray) -> np.ndarray:
        values = {keys: keys.curves.at(frames) for keys in self._keys.values()}
        found: dict[int, np.ndarray] = {}
        result = np.empty((len(frames), len(self._links), 4, 4), np.float32)
        for column, (own, (above, matrix, basis)) in enumerate(self._links.items()):
            if basis and basis.keys:
                matrix = matrix @ basis.at(values[basis.keys])
            for parent in reversed(above):
                matrix = found.get(parent, self._sample.transforms[parent]) @ matrix
            result[:, column] = found[own] = matrix
        return result


def keyed_scene(
    scene: Scene, sampler: TransformSampler, clip: ClipRange, ask: Callable[[float], Sample]
) -> KeyedScene | None:
    """None unless keys and parents explain all motion. `ask` gives Blender's sample of a frame."""
    if clip.last - clip.first < _FEWEST_FRAMES or not _is_plain(scene, sampler):
        return None
    frames = np.rint(np.linspace(2 * clip.first + 1, 2 * clip.last - 1, _CHECKS)) / 2
    asked = [ask(frame) for frame in frames.tolist()]
    if not all(
        obj in sampler.rigs or isinstance(obj, bpy.types.Action) for obj in sampler.reshaped
    ):
        return None  # such a mesh is read on every frame anyway, and may be a simulation
    with np.errstate(all="ignore"):
        keyed = KeyedScene(sampler, asked[0])
        ours, blenders = (
            np.array([s.transforms for s in own]) for own in (keyed.samples(frames), asked)
        )
    slips = np.abs(ours - blenders).max(axis=(0, 2))
    sizes = np.abs(blenders[:, :, :3]).max(axis=(0, 2))
    sizes[:, 3] = sizes.max(axis=1)
    return keyed if (slips <= _ROUNDING * sizes).all() else None


def _parenting(obj: Object, sampler: TransformSampler) -> tuple[tuple[int, ...], np.ndarray]:
    """The transforms that carry an object, and what stands between them and its basis."""
    if obj.parent is None:
        return (), np.eye(4)
    rig, offset = sampler.rigs.get(obj.parent), arrays.matrix(obj.matrix_parent_inverse)
    if not (rig and obj.parent_type == "BONE" and obj.parent_bone in rig.bones):
        return (sampler.objects[obj.parent],), offset
    bone = rig.bones.index(obj.parent_bone)
    offset[1, 3] += rig.lengths[bone]  # it hangs from the tail
    return (rig.transform, rig.transform + 1 + bone), offset


def _is_plain(scene: Scene, sampler: TransformSampler) -> bool:
    handlers = *bpy.app.handlers.frame_change_pre, *bpy.app.handlers.frame_change_post
    return (
        all(getattr(handler, "__module__", "").startswith(_ADDON) for handler in handlers)
        and time_stretch(scene) == 1
        and not (sampler.has_instances or any(fcurves.animated_paths(k) for k, _ in sampler.shapes))
        and sum(bool(obj.animation_data) for obj in sampler.objects) <= _MOST_KEYED
        and all(_follows_keys(obj, sampler) for obj in sampler.objects)
    )


def _follows_keys(obj: Object, sampler: TransformSampler) -> bool:
    parent = obj.parent
    return not (
        obj.constraints
        or obj.rigid_body
        or (parent and (parent not in sampler.objects or parent.type == "CURVE"))
        or (parent and obj.parent_type.startswith("VERTEX"))
        or (obj.animation_data and not _plays_transforms_alone(obj))
        or (obj.pose and not _has_plain_bones(obj))
    )


def _plays_transforms_alone(obj: Object) -> bool:
    data: Any = obj.animation_data
    tracks = data.nla_tracks if data.use_nla else ()
    curves = fcurves.own_curves(obj)
    return (
        not (data.drivers or data.use_tweak_mode or fcurves.has_deltas(obj))
        and not any(track.is_solo or (track.strips and not track.mute) for track in tracks)
        and all(fcurves.split_path(curve.data_path)[2] in REST for curve in curves)
    )


def _has_plain_bones(rig: Any) -> bool:
    return (
        rig.data.pose_position == "POSE"
        and not fcurves.animated_paths(rig.data)
        and not any(bone.constraints for bone in rig.pose.bones)
        and all(
            bone.use_inherit_rotation
            and bone.inherit_scale == "FULL"
            and bone.use_local_location
            and not bone.use_relative_parent
            for bone in rig.data.bones
        )
    )
