"""Putting the stacks that a file holds back on the rigs that were imported from it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ...core.blend import runtime, stack_file
from ...core.blend.joints import LAYERS, Joints
from ...core.blend.mirror import twin
from ...core.blend.stack import KINDS, LEFT_OUT, Clip, Priorities, Stack, WeightKey
from ...core.errors import KilnError
from ...core.model import scene_graph
from ...core.report import Report
from ...scene.blend import keying, lookup
from ...scene.blend.tracks import frame_range
from ...scene.state import frames_per_second
from . import stacks
from .layers import Y_UP

if TYPE_CHECKING:
    from bpy.types import Action, Context, Object


def restore(
    context: Context,
    model: scene_graph.Model,
    objects: Mapping[scene_graph.Node, tuple[Object, str]],
    actions: Mapping[scene_graph.Clip, Action],
    report: Report,
) -> None:
    """`objects` has the object and bone made for each node. The previews stay off."""
    if not runtime.has_stacks(model):
        return
    try:
        with runtime.reading(model) as stored:
            for entry in stored["stacks"]:
                _Restorer(context, model, entry, objects, actions).put()
    except KilnError as error:
        report.warn(model.name, f"a clip stack was not restored ({error})", "Its Actions are there")


class _Restorer:
    """An import's time 0 is frame 1, at the scene's own frame rate."""

    def __init__(
        self,
        context: Context,
        model: scene_graph.Model,
        entry: dict[str, Any],
        objects: Mapping[scene_graph.Node, tuple[Object, str]],
        actions: Mapping[scene_graph.Clip, Action],
    ) -> None:
        self._context, self._model, self._entry, self._actions = context, model, entry, actions
        stored, self._clips = model.extras[LAYERS], runtime.clips_by_action(model)
        self._first = stored["frames"][0]
        self._ratio = frames_per_second(context.scene) / (stored["fps"] * stored["stretch"])
        self._joints = Joints(model, entry["rig"])
        made = {bone: objects.get(node, (None, "")) for bone, node in self._joints.nodes.items()}
        self._bones = {old: new for old, (_, new) in made.items() if old and new}
        self._rig = next((obj for obj, bone in made.values() if bone), None)

    def put(self) -> None:
        if self._rig is None:
            return
        stack: Stack = stack_file.parse(self._entry["stack"], self._entry["rig"], 1)
        clips = [
            self._clip(clip, self._entry["weights"].get(str(number)))
            for number, clip in enumerate(stack.clips)
            if clip.action not in self._entry["idle"]
        ]
        bone = self._bones.get(stack.tracking.bone, "")
        target = self._target(self._rig, stack.tracking.target) if "target" in self._entry else ""
        tracking = replace(stack.tracking, bone=bone, target=target, target_bone="")
        root = self._bones.get(stack.root_motion, "")
        stack = replace(stack, clips=tuple(clips), tracking=tracking, root_motion=root)
        stacks.put_stack(self._context, self._rig, stack, live=False)

    def _frame(self, frame: float, zero: float | None = None) -> float:
        return 1 + (frame - (self._first if zero is None else zero)) * self._ratio

    def _clip(self, clip: Clip, sampled: list[float] | None) -> Clip:
        if clip.action not in self._clips:
            raise KilnError(clip.action, "the file lacks this clip", "Export it into one file")
        action = self._actions[self._clips[clip.action]]
        stored = self._clips[clip.action].extras[LAYERS]
        for name, frame in stored["markers"] if not len(action.pose_markers) else ():
            action.pose_markers.new(name).frame = round(self._frame(frame, stored["zero"]))
        start, end = (self._frame(f, stored["zero"]) for f in clip.range_in(*stored["frames"]))
        if not np.allclose((start, end), frame_range(action), atol=1e-3):  # a pose got two keys
            clip = replace(clip, range_start=start, range_end=end)
        else:
            clip = replace(clip, range_start=0.0, range_end=0.0)
        keys = clip.weight_keys or [
            WeightKey(self._first + n, w) for n, w in enumerate(sampled or ())
        ]
        return replace(
            clip,
            action=lookup.unique_name("Action", action),
            slot="",
            start=self._frame(clip.start),
            offset=clip.offset * self._ratio,
            bones=self._masked(clip, stored),
            events=tuple(replace(event, frame=self._frame(event.frame)) for event in clip.events),
            weight_keys=tuple(self._key(key) for key in keys),
        )

    def _key(self, key: WeightKey) -> WeightKey:
        left, right = ((x * self._ratio, y) for x, y in (key.left, key.right))
        return replace(key, frame=self._frame(key.frame), left=left, right=right)

    def _masked(self, clip: Clip, stored: dict[str, Any]) -> dict[str, Priorities]:
        """An imported Action keys every channel, so those that it did not are left out."""
        keyed, bones = stored["keyed"].get(self._joints.rig, {}), {}
        for old, new in self._bones.items():
            words = keyed.get(twin(old, self._bones) if clip.mirror else old, ())
            unkeyed = {*KINDS} - {word.partition(".")[0] for word in words}
            given = clip.bones.get(old, Priorities())
            bones[new] = replace(given, **dict.fromkeys(unkeyed, LEFT_OUT))
        for owner, name in self._joints.shapes:
            is_keyed = name in stored["shapes"].get(owner, ())
            bones[name] = (
                clip.bones.get(name, Priorities()) if is_keyed else Priorities.of(LEFT_OUT)
            )
        return {name: given for name, given in bones.items() if given != Priorities()}

    def _target(self, rig: Object, name: str) -> str:
        """An empty that goes where the target went, which need not have been exported."""
        model, scene = self._model, self._context.scene
        path = np.reshape(self._entry["target"], (-1, 3)) @ (
            Y_UP if model.up_axis == "Y" else np.eye(3)
        )
        frames = 1 + np.arange(len(path)) * self._ratio
        units = model.metres / scene.unit_settings.scale_length
        empty = keying.moving_empty(rig, f"{name} Target", frames, path * units)
        return lookup.unique_name("object", empty)
