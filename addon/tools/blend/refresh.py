"""Which bakes are out of date, and baking them again."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

from ...core.blend.options import BlendOptions
from ...core.progress import Steps, nth
from ...core.report import Report, counted
from ...live.blend import bake_marks, checks
from ...live.blend.evaluator import Rigging, StackEvaluator
from ...scene.blend import keying
from . import run

if TYPE_CHECKING:
    from bpy.types import Context, Object


def outdated(context: Context) -> list[tuple[str, str]]:
    return [(rig.name, cause) for rig, cause in _outdated(context).items()]


def refresh(context: Context) -> Steps[Report]:
    """A new bake replaces the old one, unless that was edited or is used elsewhere."""
    bake_marks.digests.clear()
    rigs = list(_outdated(context))
    report = Report(
        f"Baked {counted(len(rigs), 'stack')} again" if rigs else "No bake is out of date"
    )
    for number, rig in enumerate(rigs):
        old = rig.animation_data.action
        mark = bake_marks.shown_bake(rig, context.scene)
        options = BlendOptions(keys_per_frame=mark["keys_per_frame"])
        baked = yield from nth(run.bake_rigs(context, [rig], options), number, len(rigs))
        report.warnings += baked.warnings
        if bake_marks.is_untouched(old):
            keying.supersede(old, rig.animation_data.action)
    return report


def warn_of_lost_motion(context: Context, objects: Iterable[Object], report: Report) -> None:
    """For an export of the timeline: bakes that are out of date, and clips that it cuts short."""
    bake_marks.digests.clear()
    for rig in objects:
        if rig.type == "ARMATURE":
            bake_marks.warn_if_outdated(rig, context.scene, report)
            if rig.gamekiln_stack.preview or bake_marks.shown_bake(rig, context.scene):
                evaluator = StackEvaluator(rig, context.scene, Rigging(rig))
                checks.review_range(context.scene, evaluator, report)


def _outdated(context: Context) -> dict[Object, str]:
    rigs = (o for o in context.scene.objects if o.type == "ARMATURE" and not checks.is_locked(o))
    return {rig: cause for rig in rigs if (cause := bake_marks.outdated(rig, context.scene))}
