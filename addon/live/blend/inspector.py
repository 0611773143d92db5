"""What the panel says about the current frame. Nothing here changes Blender data."""

from weakref import WeakKeyDictionary

import bpy
import numpy as np
from bpy.types import Object, Scene

from ...core.report import Report, listed
from ...scene.state import time_stretch
from . import checks, contributions, preview
from .evaluator import StackEvaluator, hidden_motion

_warnings: WeakKeyDictionary[StackEvaluator, list[str]] = WeakKeyDictionary()
_gaps: WeakKeyDictionary[StackEvaluator, tuple[object, contributions.Gap]] = WeakKeyDictionary()


def is_ready(rig: Object) -> bool:
    """Whether the rig shows its stack, so that there is something to explain."""
    shown = rig.gamekiln_stack.preview and rig.pose and not rig.data.is_editmode
    return bool(shown) and not bpy.app.is_job_running("RENDER")  # whose thread has the evaluator


def warnings(rig: Object, scene: Scene) -> list[str]:
    evaluator = _evaluator(rig, scene)
    if evaluator not in _warnings:
        checks.review(rig, scene, evaluator, report := Report())
        _warnings[evaluator] = report.warnings
    return _warnings[evaluator]


def gap(rig: Object, scene: Scene) -> contributions.Gap:
    evaluator = _evaluator(rig, scene)
    now = scene.frame_current_final, *(clip.weight for clip in rig.gamekiln_stack.clips)
    if evaluator not in _gaps or _gaps[evaluator][0] != now:
        _gaps[evaluator] = now, contributions.gap(rig, evaluator, now[0])
    return _gaps[evaluator][1]


def on_bone(rig: Object, scene: Scene, bone: str) -> dict[str, np.ndarray]:
    evaluator = _evaluator(rig, scene)
    return contributions.on_bone(evaluator, evaluator.now(rig, scene.frame_current_final), bone)


def envelopes(rig: Object, scene: Scene, frames: np.ndarray) -> np.ndarray:
    """Each clip's weight with its fades on frames of the scene, (clips, frames)."""
    return _evaluator(rig, scene).mixer.schedule.levels(frames * time_stretch(scene))[0]


def locomotion(rig: Object, scene: Scene, index: int) -> list[str]:
    """A clip's speed over the ground, and what it keeps in step with."""
    evaluator, lines = _evaluator(rig, scene), []
    mixer, clips = evaluator.mixer, evaluator.stack.clips
    if path := mixer.paths.get(index):
        metres = max(rig.matrix_world.to_scale()) * scene.unit_settings.scale_length
        speed = path.speed * abs(clips[index].speed) * evaluator.fps * metres
        lines.append(f"This clip travels {speed:.2f} m/s.")
    if (group := mixer.schedule.groups.get(clips[index].sync)) and index in group.members:
        others = listed(clips[other].action for other in group.members if other != index)
        lines.append(f"In step with {others}, by {'markers' if group.by_markers else 'pose'}.")
    elif clips[index].sync:
        lines.append("Give another looping clip this group.")
    return lines


def recorded_mover(rig: Object, scene: Scene) -> str:
    """The object or bone that makes head tracking rely on a recording, if any does."""
    return next(filter(None, hidden_motion(rig, _evaluator(rig, scene))), "")


def _evaluator(rig: Object, scene: Scene) -> StackEvaluator:
    return preview.evaluator_for(rig, scene, thorough=False)
