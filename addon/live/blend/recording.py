"""Running the scene once, for what keys cannot tell: driven weights and constrained motion."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import bpy
import numpy as np
from bpy.types import Object, Scene

from ...core.progress import Steps, finish
from ...scene import arrays
from ...scene.blend.channels import ChannelAccessor
from ...scene.state import go_to, time_stretch
from . import preview
from .evaluator import Recording, Rigging, StackEvaluator, hidden_motion


@contextmanager
def frame_kept(scene: Scene) -> Iterator[None]:
    frame, subframe = scene.frame_current, scene.frame_subframe
    try:
        yield
    finally:
        scene.frame_set(frame, subframe=subframe)


@contextmanager
def pose_kept(rig: Object, accessor: ChannelAccessor) -> Iterator[None]:
    before = accessor.read(rig)
    try:
        yield
    finally:
        accessor.write(rig, before)


def fresh(rig: Object, scene: Scene, frames: np.ndarray) -> Steps[StackEvaluator]:
    """With all read anew: a script can change an Action in ways that Blender tells nobody about."""
    evaluator = StackEvaluator(rig, scene, Rigging(rig))
    recorded = yield from record(rig, scene, evaluator, frames)
    return StackEvaluator(rig, scene, evaluator.rigging, recorded) if recorded else evaluator


def record(
    rig: Object, scene: Scene, evaluator: StackEvaluator, frames: np.ndarray
) -> Steps[Recording | None]:
    """Step through `frames`, if anything needs that, and leave the scene as it was."""
    head_hidden, target_hidden = hidden_motion(rig, evaluator)
    if not (head_hidden or target_hidden or evaluator.rigging.unpredictable):
        return None
    settings, accessor = rig.gamekiln_stack, evaluator.binding.accessor
    weights, seen = [], []
    with preview.suspended(rig), frame_kept(scene), pose_kept(rig, accessor):
        for done, frame in enumerate(frames):
            go_to(scene, frame / time_stretch(scene))
            weights.append([clip.weight for clip in settings.clips])
            if head_hidden or target_hidden:
                blend = evaluator.mixer.pose(evaluator.now(rig, frame))
                accessor.write(rig, evaluator.binding.rows(blend)[0])
                seen.append(_observe(rig, evaluator.head))
            yield done / len(frames)
    heads = np.array([head for head, _ in seen]) if head_hidden else None
    targets = np.array([target for _, target in seen]) if target_hidden else None
    return Recording(evaluator.subject, frames, np.array(weights), heads, targets)


def _observe(rig: Object, bone: str) -> tuple[np.ndarray, np.ndarray]:
    depsgraph, tracking = bpy.context.evaluated_depsgraph_get(), rig.gamekiln_stack.tracking
    seen, target = rig.evaluated_get(depsgraph), tracking.target.evaluated_get(depsgraph)
    head = arrays.matrix(seen.matrix_world @ seen.pose.bones[bone].matrix)
    aim = target.pose.bones.get(tracking.target_bone) if target.pose else None
    point = target.matrix_world @ aim.head if aim else target.matrix_world.translation
    return head, np.array(point, float)


def refresh(rig: Object, scene: Scene) -> Steps[None]:
    """Give the preview a new recording, where earlier frames count, and pose the rig."""
    evaluator = preview.evaluator_for(rig, scene)
    if evaluator.head or evaluator.adds_up:
        preview.set_recording(rig, (yield from record(rig, scene, evaluator, evaluator.frames)))
    elif evaluator.recording:
        preview.set_recording(rig, None)
    preview.show(rig, scene)


def after_load(*_: object) -> None:
    """A render or an export may follow at once, with no frame change before it."""
    preview.forget()
    context: Any = bpy.context
    scene = getattr(context, "scene", None)  # there is none while Blender enables add-ons
    if scene and preview.previewed_rigs(scene):
        # The first evaluation plays the rigs' own Actions and calls no handler, so it goes first.
        context.view_layer.update()
        for rig in preview.posed_rigs(scene):
            finish(refresh(rig, scene))
        context.view_layer.update()
