"""Baking: light meshes and write `Lit`."""

from __future__ import annotations

import time
from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ...core import files
from ...core.errors import KilnError
from ...core.light.options import LightOptions
from ...core.light.scenery import Scenery
from ...core.progress import Steps, portion
from ...core.report import Report, counted
from ...live.light import dynamic, results, runtime_view, targets, tracing, warnings, watch
from ...live.light.targets import BakeTarget
from ...scene import lamps
from ...scene.light import instances, motion, refine_modifier, surfaces
from ...scene.light.surroundings import Surroundings
from ...scene.state import out_of_edit_mode
from .lights import load_lights

if TYPE_CHECKING:
    from bpy.types import Context, Object

_TRACING_SHARE = 0.9


def can_light(obj: Object) -> bool:
    return obj.type == "MESH" or instances.places_kit(obj)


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
    """Light the meshes and instances among `objects`. If it is cancelled, nothing has changed."""
    started, report, given = time.perf_counter(), Report(), list(objects)
    meshes = _writable(context, given, report)
    with ExitStack() as stack:
        with dynamic.paused(), out_of_edit_mode(context):
            unique = instances.made_unique(
                given, context.evaluated_depsgraph_get(), options.instances
            )
            warnings.about(
                report, warnings.INSTANCES, [o.name for o in stack.enter_context(unique)]
            )
            work, anchor, setting = _read(context, given, meshes, options, report)
        scenery = None
        if setting:
            yield 0.0
            scenery, setting = setting.scenery(), None
            report.figures["tracer"] = scenery.tracer.name
            warnings.about_scenery(report, scenery, work)
        share = _TRACING_SHARE if scenery or options.refine else 0.0
        yield from portion(_cast(context, work, scenery, options, report), 0, share)
        del scenery
        for number, target in enumerate(work):
            yield share + (1 - share) * number / len(work)
            target.shade()
        warnings.about_reach(report, work)
        with dynamic.paused(), out_of_edit_mode(context):
            warnings.about(report, warnings.COPIED, results.write_bake(context, work))
            runtime_view.refresh(context, [target.obj for target in work])
            stack.close()
    watch.forget()
    dynamic.adopt(context, work, anchor)
    lights = counted(report.figures["lights"], "light")
    report.summary = f"Lit {counted(len(work), 'mesh', 'meshes')} with {lights}"
    if options.refine:
        report.summary += f", in {counted(report.figures['triangles'], 'triangle')}"
    report.figures |= {
        "meshes": len(work),
        "points": sum(len(target.display) for target in work),
        "seconds": round(time.perf_counter() - started, 3),
    }
    return report


def _read(
    context: Context,
    given: list[Object],
    meshes: list[Object],
    options: LightOptions,
    report: Report,
) -> tuple[list[BakeTarget], np.ndarray, tracing.Setting | None]:
    """Each bake starts from the artist's own meshes."""
    for obj in meshes:  # renaming an attribute, or `foreach_set`, does not do this
        obj.data.update_tag()
    warnings.about_paint(report, meshes)
    with refine_modifier.switched_off(map(refine_modifier.find, meshes)):
        depsgraph = context.evaluated_depsgraph_get()
        placed = [instances.in_place(obj, depsgraph) for obj in meshes]
        placed += [piece for obj in given for piece in instances.pieces(obj, depsgraph)]
        placed = [own for own in placed if not results.obstacle(own.obj)]
        if not placed:
            raise KilnError(
                context.scene.name, "there is no mesh to light", "Show or select a mesh"
            )
        shining, anchor = (
            lamps.shining(depsgraph),
            surfaces.anchor_of([own.owner for own in placed]),
        )
        work = [targets.make_target(own, depsgraph, shining, anchor, options) for own in placed]
        surroundings = Surroundings(depsgraph)
        for own, target in zip(placed, work, strict=True):
            target.surroundings = surroundings.digests(options).whole
            target.still = targets.still_digest(own, shining, options, surroundings)
        warnings.about(report, warnings.EMPTY, [target.name for target in work if not target.size])
        work = [target for target in work if target.size]
        warnings.about_scene(report, given, depsgraph, shining, options)
        report.figures["lights"] = len(shining)
        if not options.traces:
            return work, anchor, None
        warnings.about_casters(report, depsgraph, work, options)
        return work, anchor, tracing.read_setting(depsgraph, anchor, work, fresh=True)


def _cast(
    context: Context,
    work: list[BakeTarget],
    scenery: Scenery | None,
    options: LightOptions,
    report: Report,
) -> Steps[None]:
    # The light of a Dynamic object changes, so no one mesh suits it.
    static = [target for target in work if target.obj.gamekiln_light.mode != "DYNAMIC"]
    faced = [target for target in static if len(target.surface.triangles)]
    before = sum(len(target.surface.triangles) for target in work)
    if options.refine and before > options.max_triangles:
        warnings.about_budget(report, context.scene, before, options.max_triangles)
    elif options.refine and faced:
        budget = options.max_triangles - before + sum(len(t.surface.triangles) for t in faced)
        yield from tracing.refine_targets(faced, scenery, budget)
    rest = [target for target in work if target.refinement is None]
    if scenery:
        start = float(len(rest) < len(work))
        yield from portion(tracing.trace_targets(rest, scenery), start, 1)
    if options.refine:
        cut = (t.refinement.corners if t.refinement else t.surface.triangles for t in work)
        report.figures["triangles"] = sum(map(len, cut))
    else:
        still = [target for target in faced if not motion.can_move(target.obj)]
        coarse = yield from portion(tracing.too_coarse(still, scenery), 1, 1)
        warnings.about_coarse(report, coarse)


def _writable(context: Context, objects: list[Object], report: Report) -> list[Object]:
    """The meshes that can take `Lit`. Others get a warning, or an error if that leaves nothing."""
    meshes = {obj: results.obstacle(obj) for obj in objects if obj.type == "MESH"}
    refused = [(obj.name, *why) for obj, why in meshes.items() if why]
    if len(refused) == len(meshes) and not any(map(instances.places_kit, objects)):
        nothing = context.scene.name, "there is no mesh to light", "Show or select a mesh"
        raise KilnError(*(refused[0] if refused else nothing))
    for refusal in refused:
        report.warn(*refusal)
    return [obj for obj, why in meshes.items() if not why]
