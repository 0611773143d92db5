"""Telling whether the bake that a rig plays is still what its stack would give."""

import json
import zlib
from dataclasses import replace
from typing import Any

import numpy as np
from bpy.types import Action, Object, Scene

from ...core.blend import stack_file
from ...core.report import Button, Report
from ...scene import arrays
from ...scene.blend import weights
from ...scene.blend.binding import Binding
from ...scene.compat import actions
from ...scene.state import frames_per_second
from ...settings.blend import read_stack
from .evaluator import scene_frames, tracked_bone

MARK = "gamekiln_bake"
_DENSE = 200  # keys; with so many, handles hardly matter and are slow to read
_CAUSES = {
    "stack": "its stack has changed since the bake",
    "actions": "a clip's Action has changed since the bake",
    "range": "the scene's range or frame rate has changed since the bake",
    "target": "the head's target has moved since the bake",
}

_Checksums = dict[tuple[int, int], int]

digests: dict[int, str] = {}
"""Of Actions, by `session_uid`. Whoever learns that one has changed clears them."""


def mark(rig: Object, scene: Scene, binding: Binding, keys_per_frame: int) -> None:
    """Mark the rig's Action as baked from `binding`, whose keys need not be read again."""
    bake = rig.animation_data.action
    digests.clear()
    for clip, source in zip(rig.gamekiln_stack.clips, binding.sources, strict=True):
        _action_digest(clip.action, source.checksums if source else None)
    facts = _facts(rig, scene) | {"keys_per_frame": keys_per_frame, "keys": _keys_digest(bake)}
    bake[MARK] = json.dumps(facts)


def shown_bake(rig: Object) -> dict[str, Any]:
    """The mark of the bake that the rig plays in place of its stack. Empty if it plays none."""
    settings, action = rig.gamekiln_stack, getattr(rig.animation_data, "action", None)
    if action is None or settings.preview or not len(settings.clips):
        return {}
    return json.loads(action.get(MARK, "{}"))


def is_untouched(bake: Action) -> bool:
    return json.loads(bake.get(MARK, "{}")).get("keys") == _keys_digest(bake)


def outdated(rig: Object, scene: Scene) -> str:
    """Why the rig's bake is out of date; empty if it is not, or there is none."""
    then = shown_bake(rig)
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
        "stack": _digest(repr((stack_file.unparse(stack), keys)).encode()),
        "actions": _digest(*(_action_digest(c.action).encode() for c in settings.clips)),
        "range": f"{scene_frames(scene)[[0, -1]].tolist()} {frames_per_second(scene):.6g}",
        "target": _action_digest(moves) if moves or not target else repr(target.location[:]),
    }


def _action_digest(action: Action | None, known: _Checksums | None = None) -> str:
    if action is None:
        return ""
    if action.session_uid not in digests:
        facts: list[Any] = [action.frame_range[:], [m.frame for m in action.pose_markers]]
        shapes = []
        for curve in actions.fcurves(action):
            facts.append((curve.mute, curve.extrapolation, [m.type for m in curve.modifiers]))
            points = curve.keyframe_points
            if len(points) < _DENSE:
                shapes += [arrays.read(points, side, 2) for side in ("handle_left", "handle_right")]
                shapes.append(arrays.read(points, "interpolation", 1, np.int32))
        digests[action.session_uid] = _digest(
            repr((facts, _keys_digest(action, known))).encode(), *shapes
        )
    return digests[action.session_uid]


def _keys_digest(action: Action, known: _Checksums | None = None) -> str:
    sums = [
        (known or {}).get((action.session_uid, position))
        or zlib.crc32(arrays.read(curve.keyframe_points, "co", 2).tobytes())
        for position, curve in enumerate(actions.fcurves(action))
    ]
    return _digest(repr(sums).encode())


def _digest(*parts: Any) -> str:
    total = 0
    for part in parts:
        total = zlib.crc32(part, total)
    return f"{total:08x}"
