"""Which bakes are out of date, and baking them again."""

from __future__ import annotations

from collections.abc import Container
from contextlib import ExitStack
from dataclasses import replace
from typing import TYPE_CHECKING, Any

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


def refresh(context: Context) -> Steps[Report]:
    """Bake what is out of date, with the options that it had."""
    due = stale.outdated(_lit(context), context.evaluated_depsgraph_get())
    return (yield from _bake_again(context, due))


def switch_on(context: Context, option: str) -> Steps[Report]:
    """Tick one of the scene's options, and bake all that has been baked with it."""
    settings = context.scene.gamekiln_light
    with ExitStack() as undo:
        undo.callback(setattr, settings, option, getattr(settings, option))
        setattr(settings, option, True)
        report = yield from _bake_again(context, set(_lit(context)), **{option: True})
        undo.pop_all()
    return report


def _lit(context: Context) -> list[Object]:
    shown = (obj for obj in context.scene.objects if not obj.library and obj.visible_get())
    return list(filter(stale.was_baked, shown))


def _bake_again(context: Context, due: Container[Object], **changes: Any) -> Steps[Report]:
    saved, depsgraph = targets.saved_options(context.scene), context.evaluated_depsgraph_get()
    groups: dict[LightOptions, list[Object]] = {}
    for obj in _lit(context):
        piece = next(instances.pieces(obj, depsgraph), None)
        options = replace(targets.options_of(piece.obj if piece else obj, saved), **changes)
        groups.setdefault(options, []).append(obj)
    report, count = Report(), 0
    for number, (options, members) in enumerate(groups.items()):
        if chosen := [obj for obj in members if obj in due]:
            # Refined meshes share one budget, so they are baked together.
            steps = bake(context, members if options.refine else chosen, options)
            done = yield from portion(steps, number / len(groups), (number + 1) / len(groups))
            report.warnings += [text for text in done.warnings if text not in report.warnings]
            count += done.figures["meshes"]
    report.summary = f"Lit {counted(count, 'mesh', 'meshes')} again"
    return report
