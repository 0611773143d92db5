"""Which bakes are out of date, and baking them again."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from ...core.light.options import LightOptions
from ...core.progress import Steps, portion
from ...core.report import Report, counted
from ...live.light import stale, targets, watch
from ...scene.light import instances
from .run import bake

if TYPE_CHECKING:
    from bpy.types import Context, Object


def outdated(context: Context) -> list[tuple[str, str]]:
    """Each object's name and cause. It changes nothing, and a panel may ask on every redraw."""
    return list(watch.outdated(context).items())


def refresh(context: Context, switch_on: str = "") -> Steps[Report]:
    """Bake what is out of date, with the options that it had, or with one more of them on."""
    scene, depsgraph = context.scene, context.evaluated_depsgraph_get()
    saved, shown = targets.saved_options(scene), context.view_layer.objects
    due = stale.outdated(shown, depsgraph)
    groups: dict[LightOptions, list[Object]] = {}
    for obj in shown:
        if obj in due or (not obj.library and obj.visible_get() and stale.is_baked(obj)):
            piece = next(instances.pieces(obj, depsgraph), None)
            groups.setdefault(targets.options_of(piece.obj if piece else obj, saved), []).append(
                obj
            )
    report, count = Report(), 0
    for number, (options, members) in enumerate(groups.items()):
        chosen = members if switch_on else [obj for obj in members if obj in due]
        if chosen:
            # Refined meshes share one budget, so they are baked together.
            chosen = members if options.refine else chosen
            wanted = replace(options, **{switch_on: True}) if switch_on else options  # type: ignore[arg-type]
            steps = bake(context, chosen, wanted)
            done = yield from portion(steps, number / len(groups), (number + 1) / len(groups))
            report.warnings += [text for text in done.warnings if text not in report.warnings]
            count += done.figures["meshes"]
    if switch_on:
        setattr(scene.gamekiln_light, switch_on, True)
    report.summary = f"Lit {counted(count, 'mesh', 'meshes')} again"
    return report
