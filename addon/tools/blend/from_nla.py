"""Making a stack from an armature's NLA tracks, and checking that it plays as they do."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ...core.blend.joints import split
from ...core.blend.stack import Stack
from ...core.blend.stack_file import CLIP_LIMIT
from ...core.errors import KilnError
from ...core.report import Report, counted, length
from ...core.rotations import angle_between
from ...live.blend import checks, observing, preview
from ...live.blend.evaluator import scene_frames
from ...scene.blend import nla
from . import stacks

if TYPE_CHECKING:
    from bpy.types import Context, Object

_COMPARED_FRAMES = 100
_DEGREES, _PART = 1.0, 0.005  # what counts as a difference: a turn, and a part of the rig's size


def stack_from_nla(context: Context, rig: Object) -> Report:
    """Replace the rig's stack. The NLA stays, and plays again when the preview is turned off."""
    checks.require_editable(rig)
    if rig.animation_data and rig.animation_data.use_tweak_mode:
        raise KilnError(rig.name, "a strip is being edited", "Press Tab in the NLA editor first")
    report, scene = Report(), context.scene
    clips = nla.read_clips(rig, scene, report)
    if not 0 < len(clips) <= CLIP_LIMIT:
        cause = f"it has over {CLIP_LIMIT} strips" if clips else "it has no NLA strip or Action"
        raise KilnError(rig.name, cause, "Remove some" if clips else "Push an Action down first")
    every = scene_frames(scene)
    frames = np.unique(np.linspace(every[0], every[-1], _COMPARED_FRAMES).round())
    theirs = np.array([*observing.stepping(rig, scene, frames)])
    report.warnings += stacks.put_stack(context, rig, Stack(tuple(clips)), "NLA").warnings
    evaluator = preview.evaluator_for(rig, scene)
    ours = np.array([*observing.stepping(rig, scene, frames, evaluator)])
    degrees = np.degrees(angle_between(split(ours)[0], split(theirs)[0]))
    ends = np.array([[[0, 0], [0, b.length], [0, 0], [1, 1]] for b in rig.pose.bones])
    distances = np.linalg.norm((ours - theirs) @ ends.reshape(-1, 4, 2), axis=2).max(axis=2)
    size = evaluator.binding.skeleton.size * max(rig.matrix_world.to_scale())
    faults = np.maximum(degrees / _DEGREES, distances / (_PART * size or 1))
    if faults.max(initial=0) > 1:
        row, bone = np.unravel_index(faults.argmax(), faults.shape)
        apart = length(distances.max(), scene.unit_settings.scale_length)
        cause = (
            f"the stack differs from the NLA by up to {degrees.max():.1f} degrees and "
            f"{apart} ('{rig.pose.bones[bone].name}', frame {frames[row]:g})"
        )
        remedy = "The NLA mixes the numbers of a rotation one by one; compare with Preview off"
        report.warn(rig.name, cause, remedy)
    report.summary = f"Made {counted(len(clips), 'clip')} from the NLA"
    report.figures = {"clips": len(clips), "degrees": float(degrees.max(initial=0))}
    return report
