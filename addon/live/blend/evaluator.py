"""A rig's stack, ready to give its pose on any frame. The preview and the bake both use it."""

import json
from dataclasses import dataclass, replace
from functools import cached_property

import bpy
import numpy as np
from bpy.types import Object, Scene

from ...core.blend import look_at
from ...core.blend.mixer import Mixer, Moment
from ...core.blend.skeleton import Pose
from ...core.blend.stack import Stack
from ...core.transforms import multiply
from ...scene import arrays, curve_sampling, fcurves
from ...scene.blend import forward_kinematics, renames, weights
from ...scene.blend.binding import Binding, Needs
from ...scene.blend.channels import Channel
from ...scene.state import frames_per_second, time_stretch
from ...settings.blend import read_stack

_CELLS = 64_000  # clips times bones times frames that numpy handles best at once


@dataclass(frozen=True)
class Recording:
    """What a run of the scene showed on each of `frames`. Parts that were not needed are None."""

    subject: tuple[str, int, str]
    """The tracked bone, the target and its bone."""
    frames: np.ndarray
    weights: np.ndarray
    head: np.ndarray | None
    target: np.ndarray | None

    def resampled(self, values: np.ndarray, frames: np.ndarray) -> np.ndarray:
        """`values` has one entry per recorded frame."""
        columns = values.reshape(len(values), -1).T
        flat = np.array([np.interp(frames, self.frames, column) for column in columns]).T
        return flat.reshape(len(frames), *values.shape[1:])


def scene_frames(scene: Scene, per_frame: int = 1) -> np.ndarray:
    """The frames of animation that the scene's range plays, after its time stretching."""
    stretch = time_stretch(scene)
    first, last = np.floor(scene.frame_start * stretch), np.ceil(scene.frame_end * stretch)
    return first + np.arange((last - first) * per_frame + 1) / per_frame


def held_values(rig: Object) -> dict[Channel, float]:
    """What the channels held before the preview took them over."""
    rows = json.loads(rig.gamekiln_stack.held_values or "[]")
    aliases = {key: renames.aliases_of(rig, key) for key in {row[0] for row in rows}}
    return {
        Channel(key, aliases[key].get(part, part), prop, item): value
        for key, part, prop, item, value in rows
    }


class Rigging:
    """The part of an evaluator that outlasts edits to the stack's numbers."""

    def __init__(self, rig: Object) -> None:
        self.binding = self._bind(rig)
        self.keyed = {i for i, curve in weights.keyed(rig).items() if fcurves.is_playing(curve)}
        self.unpredictable = weights.unpredictable(rig)
        self.has_animated_weights = bool(self.keyed or self.unpredictable)
        self._chain: Binding | None = None

    def chain(self, rig: Object, bone: str) -> Binding:
        """Only a bone and its parents: all that tracking must know of the earlier frames."""
        if self._chain is None:
            lineage = forward_kinematics.lineage(rig.pose.bones[bone])
            self._chain = self._bind(rig, [link.name for link in lineage])
        return self._chain

    @staticmethod
    def _bind(rig: Object, only: list[str] | None = None) -> Binding:
        settings = rig.gamekiln_stack
        clips = [(clip.action, clip.slot) for clip in settings.clips]
        needs = Needs(clips, turned=tracked_bone(rig))
        if settings.mode != "ENGINE":
            mirrored = {(clip.action, clip.slot) for clip in settings.clips if clip.mirror}
            needs = needs._replace(mirrored=mirrored, root=settings.root_motion)
        return Binding(rig, needs, held_values(rig), only)


def tracked_bone(rig: Object) -> str:
    tracking = rig.gamekiln_stack.tracking
    return tracking.bone if tracking.enabled and is_present(tracking.target) else ""


def is_present(target: Object | None) -> bool:
    """Deleting an object only takes it out of the scene while a stack still points at it."""
    return bool(target and (target.library or target.users_collection))


class StackEvaluator:
    """Keeps no reference to Blender data, which an undo would free."""

    def __init__(
        self, rig: Object, scene: Scene, rigging: Rigging, recording: Recording | None = None
    ) -> None:
        self.rigging, self.binding = rigging, rigging.binding
        self.stack = _renamed(read_stack(rig), self.binding.part_names)
        self.fps, self.frames = frames_per_second(scene), scene_frames(scene)
        self._uid = rig.session_uid
        self.head = self.binding.aliases.get(tracked_bone(rig), "")
        tracking = rig.gamekiln_stack.tracking
        target = getattr(tracking.target, "session_uid", 0)
        self.subject = tracking.bone, target, tracking.target_bone
        self.recording = recording if recording and recording.subject == self.subject else None
        self.mixer = self._mixer(self.stack, self.binding)
        self.follower = None
        if self.head:
            rest = arrays.matrix(rig.pose.bones[self.head].bone.matrix_local)
            given, axes = self.stack.tracking, look_at.face_axes(tracking.forward, rest)
            self.follower = look_at.Follower(given, self.frames, self.fps, axes, self._see)
        self._chain_mixer: Mixer | None = None
        cells = len(self.stack.clips) * len(self.binding.channels) // 3
        self.batch = int(np.clip(_CELLS // max(cells, 1), 16, 256))
        """How many frames to ask for at once."""

    @cached_property
    def other_mixer(self) -> Mixer:
        """The same stack in the mode that is not chosen."""
        mode = "WEIGHTED" if self.mixer.engine else "ENGINE"
        return self._mixer(replace(self.stack, mode=mode), self.binding)

    @property
    def adds_up(self) -> bool:
        """Whether a frame's pose depends on the weights of earlier frames."""
        return bool(self.mixer.stack.root_motion or self.mixer.schedule.groups)

    def weights(self, frames: np.ndarray) -> np.ndarray:
        """Each clip's own weight, (clips, frames)."""
        result = np.array([clip.weight for clip in self.stack.clips], np.float32)
        result = np.repeat(result[:, None], len(frames), axis=1)
        for index, curve in weights.keyed(self._rig()).items() if self.rigging.keyed else ():
            if index in self.rigging.keyed and index < len(result):
                result[index] = curve_sampling.evaluate([curve], frames)[:, 0]
        if (recording := self.recording) and recording.weights.shape[1] == len(result):
            recorded = recording.resampled(recording.weights, frames).T
            for index in self.rigging.unpredictable & set(range(len(result))):
                result[index] = recorded[index]
        return np.clip(result, 0, 1)

    def now(self, rig: Object, frame: float) -> Moment:
        """One frame, with the weights that the rig shows."""
        return self.mixer.moment(np.array([frame]), weights.current(rig))

    def pose(self, frames: np.ndarray, given: np.ndarray | None = None) -> Pose:
        """The blend with head tracking. `given` replaces the clips' own weights."""
        pose = self.mixer.pose(self.mixer.moment(frames, given))
        if self.follower:
            turn = self.follower.turn(frames)
            place = self.binding.skeleton.rotation_parts.index(self.head)
            pose.rotations[:, place] = multiply(pose.rotations[:, place], turn)
        return pose

    def target_points(self, frames: np.ndarray) -> np.ndarray:
        """Where the head's target is in the world, (frames, 3)."""
        recording, tracking = self.recording, self._rig().gamekiln_stack.tracking
        if recording and recording.target is not None:
            return recording.resampled(recording.target, frames)
        return forward_kinematics.target_points(tracking.target, tracking.target_bone, frames)

    def _rig(self) -> Object:
        return next(obj for obj in bpy.data.objects if obj.session_uid == self._uid)

    def _mixer(self, stack: Stack, binding: Binding) -> Mixer:
        return Mixer(stack, binding.sources, binding.skeleton, self.fps, self.weights)

    def _see(self, frames: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if self.recording and self.recording.head is not None:
            head = self.recording.resampled(self.recording.head, frames)
        else:
            chain, mixer = self._chain(rig := self._rig())
            rows = chain.rows(mixer.pose(mixer.moment(frames)))
            motion = dict(zip(chain.channels, rows.T, strict=True))
            head = forward_kinematics.head_matrices(rig, self.head, frames, motion)
        return head, self.target_points(frames)

    def _chain(self, rig: Object) -> tuple[Binding, Mixer]:
        """What gives the head and its parents most cheaply. Sync and mirroring need all bones."""
        if self.adds_up or any(clip.mirror for clip in self.stack.clips):
            return self.binding, self.mixer
        chain = self.rigging.chain(rig, self.head)
        self._chain_mixer = self._chain_mixer or self._mixer(self.stack, chain)
        return chain, self._chain_mixer


def hidden_motion(rig: Object, evaluator: StackEvaluator) -> tuple[str, str]:
    """What moves the head, and what moves the target, in ways that need a recording."""
    if not evaluator.head:
        return "", ""
    tracking = rig.gamekiln_stack.tracking
    target = tracking.target
    posed = target.pose and tracking.target_bone in target.pose.bones
    stacked = (o.name for o in forward_kinematics.lineage(target) if len(o.gamekiln_stack.clips))
    aim = tracking.target_bone if posed else forward_kinematics.hidden_motion(target)
    return forward_kinematics.hidden_motion(rig, evaluator.head), aim or next(stacked, "")


def _renamed(stack: Stack, aliases: dict[str, str]) -> Stack:
    """With the priorities of renamed bones and shape keys under their present names."""
    clips = (
        replace(clip, bones={aliases.get(name, name): value for name, value in clip.bones.items()})
        for clip in stack.clips
    )
    root = aliases.get(stack.root_motion, stack.root_motion)
    return replace(stack, clips=tuple(clips), root_motion=root)
