"""Baking: light meshes and write `Lit`."""

from __future__ import annotations

import time
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from ...core import files
from ...core.errors import KilnError
from ...core.light.options import LightOptions
from ...core.progress import Steps, portion
from ...core.report import Report, counted
from ...live.light import dynamic, results, runtime_view, targets, warnings
from ...scene import lamps
from ...scene.light import occluders, surfaces
from ...scene.state import out_of_edit_mode
from .lights import load_lights

if TYPE_CHECKING:
    from bpy.types import Context, Object

_TRACING_SHARE = 0.9


def light_scene(context: Context, options: LightOptions) -> Steps[Report]:
    """Load the lights file if `options` name one, and bake every visible mesh."""
    shown = [obj for obj in context.view_layer.objects if obj.visible_get()]
    _writable(context, shown, Report())  # a scene that cannot be baked must keep its lamps
    loaded = Report()
    if options.lights:
        loaded = load_lights(context, files.locate(options.lights, Path.cwd()))
        shown = [obj for obj in context.view_layer.objects if obj and obj.visible_get()]
    report = yield from bake(context, shown, options)
    report.warnings[:0] = loaded.warnings
    return report


def bake(context: Context, objects: Iterable[Object], options: LightOptions) -> Steps[Report]:
    """Light the meshes among `objects`. The scene changes only after the last step."""
    started, report, given = time.perf_counter(), Report(), list(objects)
    objects = _writable(context, given, report)
    with dynamic.paused(), out_of_edit_mode(context):
        for obj in objects:  # renaming an attribute, or `foreach_set`, does not do this
            obj.data.update_tag()
        warnings.about_paint(report, objects)
        depsgraph = context.evaluated_depsgraph_get()
        shining, anchor = lamps.shining(depsgraph), surfaces.anchor_of(objects)
        work = [targets.make_target(obj, depsgraph, shining, anchor, options) for obj in objects]
        warnings.about(report, warnings.EMPTY, [target.name for target in work if not target.size])
        work = [target for target in work if target.size]
        blockers = None
        if options.traces:
            blockers = targets.read_blockers(depsgraph, anchor, work, fresh=True)
        warnings.about_scene(report, given, depsgraph, shining, options)
    share = _TRACING_SHARE if blockers else 0.0
    if blockers:
        yield 0.0
        tracer = occluders.make_tracer(blockers)
        report.figures["tracer"] = tracer.name
        yield from portion(targets.trace_targets(work, tracer), 0, share)
        del tracer, blockers
    for number, target in enumerate(work):
        yield share + (1 - share) * number / len(work)
        target.shade()
    warnings.about_reach(report, work)
    with dynamic.paused(), out_of_edit_mode(context):
        warnings.about(report, warnings.COPIED, results.write_bake(context, work, anchor))
        runtime_view.refresh(context, [target.obj for target in work])
    dynamic.adopt(context, work, anchor)
    report.summary = (
        f"Lit {counted(len(work), 'mesh', 'meshes')} with {counted(len(shining), 'light')}"
    )
    report.figures |= {
        "meshes": len(work),
        "lights": len(shining),
        "points": sum(target.size for target in work),
        "seconds": round(time.perf_counter() - started, 3),
    }
    return report


def _writable(context: Context, objects: list[Object], report: Report) -> list[Object]:
    """The meshes that can take `Lit`. Others get a warning, or an error if that leaves none."""
    meshes = {obj: results.obstacle(obj) for obj in objects if obj.type == "MESH"}
    refused = [(obj.name, *why) for obj, why in meshes.items() if why]
    if not meshes:
        remedy = "Show or select a mesh"
        if any(obj.is_instancer for obj in objects):
            remedy = "Instances cannot be lit: use Object > Apply > Make Instances Real"
        raise KilnError(context.scene.name, "there is no mesh to light", remedy)
    if len(refused) == len(meshes):
        raise KilnError(*refused[0])
    for refusal in refused:
        report.warn(*refusal)
    return [obj for obj, why in meshes.items() if not why]
