"""Baking: light meshes and write `Lit`."""

import time
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from bpy.types import Context, Object

from ...core import files
from ...core.errors import KilnError
from ...core.light.options import LightOptions
from ...core.progress import Steps, portion
from ...core.report import Report, counted
from ...live.light import dynamic, results, runtime_view, targets, warnings
from ...scene import colours, lamps
from ...scene.light import lit_modifier, occluders, surfaces
from ...scene.state import out_of_edit_mode
from .lights import load_lights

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
        work = [targets.make_job(obj, depsgraph, shining, anchor, options) for obj in objects]
        warnings.about_empty(report, work)
        work = [job for job in work if job.size]
        blockers = None
        if options.traces:
            blockers = targets.read_blockers(depsgraph, anchor, work, fresh=True)
        warnings.about_scene(report, given, depsgraph, shining, options)
    share = _TRACING_SHARE if blockers else 0.0
    if blockers:
        yield 0.0
        tracer = occluders.make_tracer(blockers)
        report.figures["tracer"] = tracer.name
        yield from portion(targets.trace_jobs(work, tracer), 0, share)
        del tracer, blockers
    done: list[results.Result] = []
    for job in work:
        yield share + (1 - share) * len(done) / len(work)
        done.append((job, job.colours()))
    warnings.about_results(report, done)
    with dynamic.paused(), out_of_edit_mode(context):
        _write(context, done, anchor, report)
        runtime_view.refresh(context, [job.obj for job in work])
    dynamic.adopt(context, work, anchor)
    report.summary = (
        f"Lit {counted(len(work), 'mesh', 'meshes')} with {counted(len(shining), 'light')}"
    )
    report.figures |= {
        "meshes": len(work),
        "lights": len(shining),
        "points": sum(len(display) for _, display in done),
        "seconds": round(time.perf_counter() - started, 3),
    }
    return report


def _writable(context: Context, objects: list[Object], report: Report) -> list[Any]:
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


def _write(
    context: Context, done: list[results.Result], anchor: np.ndarray, report: Report
) -> None:
    depsgraph = context.evaluated_depsgraph_get()
    for job, display in done:
        mesh = job.obj.evaluated_get(depsgraph).data
        if surfaces.point_count(mesh, surfaces.domain_of(job.surface)) != len(display):
            raise KilnError(
                job.obj.name, "it changed during the bake", "Stop playback and bake again"
            )
    copying = [result for result in done if result[0].options.duplicates == "COPY"]
    warnings.about_copies(report, results.separate(copying))
    saved = targets.saved_options(context.scene)
    for job, display in done:
        obj = job.obj
        linked = job.options.duplicates == "MODIFIER" and results.is_shared(obj.data)
        results.write(job, display, depsgraph, carried=job.reshaped or linked)
        obj.gamekiln_light.overrides = targets.overrides(job.options, saved)
    _carry_what_nodes_drop(context, done)
    for job, _ in done:
        obj = job.obj
        if lit_modifier.find(obj):
            lit_modifier.put_last(obj)
            if not results.is_shared(obj.data):
                results.light_base_mesh(job, anchor)
        if colours.LIT in obj.data.color_attributes:
            colours.activate_lit(obj.data)


def _carry_what_nodes_drop(context: Context, done: list[results.Result]) -> None:
    doubtful = [
        (job, display)
        for job, display in done
        if not lit_modifier.find(job.obj) and any(m.type == "NODES" for m in job.obj.modifiers)
    ]
    depsgraph = context.evaluated_depsgraph_get() if doubtful else None
    for job, display in doubtful:
        if depsgraph and colours.LIT not in job.obj.evaluated_get(depsgraph).data.color_attributes:
            job.reshaped = True
            results.write(job, display, depsgraph, carried=True)
