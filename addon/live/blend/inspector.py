"""What the panel says about the current frame. Nothing here changes Blender data."""

from dataclasses import dataclass, field
from weakref import WeakKeyDictionary

import bpy
import numpy as np
from bpy.types import Object, Scene

from ...core.report import Report
from ...scene.state import time_stretch
from . import checks, contributions, preview
from .evaluator import StackEvaluator, hidden_motion


@dataclass
class _Known:
    warnings: list[str]
    gaps: dict[tuple[float, ...], contributions.Gap] = field(default_factory=dict)


_known: WeakKeyDictionary[StackEvaluator, _Known] = WeakKeyDictionary()


def is_ready(rig: Object) -> bool:
    """Whether the rig shows its stack, so that there is something to explain."""
    shown = rig.gamekiln_stack.preview and rig.pose and not rig.data.is_editmode
    return bool(shown) and not bpy.app.is_job_running("RENDER")  # whose thread has the player


def warnings(rig: Object, scene: Scene) -> list[str]:
    return _about(rig, _player(rig, scene)).warnings


def gap(rig: Object, scene: Scene) -> contributions.Gap:
    player = _player(rig, scene)
    gaps = _about(rig, player).gaps
    now = scene.frame_current_final, *(clip.weight for clip in rig.gamekiln_stack.clips)
    if now not in gaps:
        gaps.clear()
        gaps[now] = contributions.gap(rig, player, now[0])
    return gaps[now]


def bone_shares(rig: Object, scene: Scene, bone: str) -> dict[str, np.ndarray]:
    player = _player(rig, scene)
    weights = np.array([clip.weight for clip in rig.gamekiln_stack.clips]).reshape(-1, 1)
    moment = player.moment(rig, np.array([scene.frame_current_final]), weights)
    return contributions.bone_shares(player, moment, bone)


def envelopes(rig: Object, scene: Scene, frames: np.ndarray) -> np.ndarray:
    """Each clip's weight with its fades on frames of the scene, (clips, frames)."""
    return _player(rig, scene).moment(rig, frames * time_stretch(scene)).weights


def recorded_mover(rig: Object, scene: Scene) -> str:
    """The object or bone that makes head tracking rely on a recording, if any does."""
    head, target = hidden_motion(rig, _player(rig, scene))
    return head or target


def _player(rig: Object, scene: Scene) -> StackEvaluator:
    return preview.player_for(rig, scene, thorough=False)


def _about(rig: Object, player: StackEvaluator) -> _Known:
    if player not in _known:
        report = Report()
        checks.review(rig, player, report)
        _known[player] = _Known(report.warnings)
    return _known[player]
