"""Telling whether the bake that a rig plays is still what its stack would give."""

import json
import zlib
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from bpy.types import Action, FCurve, Object, Scene

from ...core.blend import stack_file
from ...core.report import Button, Report
from ...scene import arrays, curve_sampling
from ...scene.blend import weights
from ...scene.blend.binding import Binding
from ...scene.compat import actions
from ...scene.state import frames_per_second
from ...settings.blend import read_stack
from . import early_bakes
from .evaluator import scene_frames, tracked_bone

MARK = "gamekiln_bake"
_CAUSES = {
    "stack": "its stack has changed since the bake",
    "actions": "a clip's Action has changed since the bake",
    "range": "the scene's range or frame rate has changed since the bake",
    "target": "the head's target has moved since the bake",
}

digests: dict[int, str] = {}
"""Of Actions, by `session_uid`. Whoever learns that one has changed clears them."""
guessed: dict[int, dict[str, Any]] = {}
"""Marks for the bakes of version 0.1, by `session_uid`. One that was out of date has no facts."""


def mark(
    rig: Object, scene: Scene, binding: Binding, sums: Mapping[FCurve, int], keys_per_frame: int
) -> None:
    """Mark the rig's Action as baked. The checksums of `binding` and `sums` save reading keys."""
    bake = rig.animation_data.action
    digests.clear()
    for clip, source in zip(rig.gamekiln_stack.clips, binding.sources, strict=True):
        _action_digest(clip.action, source.checksums if source else None)
    own = {"keys_per_frame": keys_per_frame, "keys": _keys_digest(bake, sums)}
    bake[MARK] = json.dumps(_facts(rig, scene) | own)


def shown_bake(rig: Object, scene: Scene) -> dict[str, Any]:
    """The mark of the bake that the rig plays in place of its stack. Empty if it plays none."""
    settings, action = rig.gamekiln_stack, getattr(rig.animation_data, "action", None)
    if action is None or settings.preview or not len(settings.clips):
        return {}
    if MARK not in action and action.session_uid not in guessed and early_bakes.is_one(rig):
        keys_per_frame = early_bakes.keys_per_frame(action)
        found: dict[str, Any] = {"keys_per_frame": keys_per_frame}
        if early_bakes.is_current(rig, scene, keys_per_frame):
            found |= _facts(rig, scene) | {"keys": _keys_digest(action, {})}
        guessed[action.session_uid] = found
    return _mark_of(action)


def is_untouched(bake: Action) -> bool:
    return _mark_of(bake).get("keys") == _keys_digest(bake, {})


def _mark_of(bake: Action) -> dict[str, Any]:
    return json.loads(bake[MARK]) if MARK in bake else guessed.get(bake.session_uid, {})


def outdated(rig: Object, scene: Scene) -> str:
    """Why the rig's bake is out of date; empty if it is not, or there is none."""
    then = shown_bake(rig, scene)
    if then and "stack" not in then:
        return "its stack no longer gives the poses of the bake"
    now = _facts(rig, scene) if then else {}
    return next((_CAUSES[name] for name in now if now[name] != then.get(name)), "")


def warn_if_outdated(rig: Object, scene: Scene, report: Report) -> None:
    if cause := outdated(rig, scene):
        button = Button("Bake Again", "gamekiln.update_blend")
        report.warn(rig.name, f"{cause}, which is out of date", "Bake again", button)


def _facts(rig: Object, scene: Scene) -> dict[str, str]:
    """Without the names of Actions and objects, and without weights that vary with the frame."""
    stack, keyed, settings = read_stack(rig), weights.keyed(rig), rig.gamekiln_stack
    varying = keyed.keys() | weights.unpredictable(rig)
    clips = [
        replace(clip, action="", weight=1.0 if index in varying else clip.weight)
        for index, clip in enumerate(stack.clips)
    ]
    stack = replace(stack, clips=tuple(clips), tracking=replace(stack.tracking, target=""))
    keys = {index: weights.read_keys(keyed[index]) for index in sorted(keyed)}
    target = settings.tracking.target if tracked_bone(rig) else None
    moves = getattr(target and target.animation_data, "action", None)
    return {
        "stack": _digest((stack_file.unparse(stack), keys)),
        "actions": _digest([_action_digest(clip.action) for clip in settings.clips]),
        "range": f"{scene_frames(scene)[[0, -1]].tolist()} {frames_per_second(scene):.6g}",
        "target": _action_digest(moves) if moves or not target else repr(target.location[:]),
    }


def _action_digest(action: Action | None, known: Mapping[int, int] | None = None) -> str:
    """`known` has the checksums of some of its curves, by their positions."""
    if action is None:
        return ""
    if action.session_uid not in digests:
        every = enumerate(actions.fcurves(action))
        sums = [
            (known or {}).get(position) or curve_sampling.checksum(curve)
            for position, curve in every
        ]
        markers = [marker.frame for marker in action.pose_markers]
        digests[action.session_uid] = _digest((action.frame_range[:], markers, sums))
    return digests[action.session_uid]


def _keys_digest(action: Action, known: Mapping[FCurve, int]) -> str:
    sums = [
        known.get(curve) or zlib.crc32(arrays.read(curve.keyframe_points, "co", 2).data)
        for curve in actions.fcurves(action)
    ]
    return _digest(sums)


def _digest(value: object) -> str:
    return f"{zlib.crc32(repr(value).encode()):08x}"
