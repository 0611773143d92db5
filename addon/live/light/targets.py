"""One object's lighting on its way from the scene, through the core, and back."""

import dataclasses
import json
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import bpy
import numpy as np
from bpy.types import Depsgraph, Mesh, Object, Scene

from ...core.light import lights_file
from ...core.light.model import Visibility
from ...core.light.options import LightOptions
from ...core.light.ray_origins import fitted_offset
from ...core.light.surface import Occluders, Surface, joined, lit_colours
from ...core.light.tracer import Tracer
from ...core.light.visibility import trace
from ...core.lights import AMBIENT, Light
from ...core.progress import Steps, portion
from ...scene import arrays, colours
from ...scene.light import lit_modifier, occluders, surfaces
from ...scene.light.fingerprint import fingerprint
from ...settings.properties import read_options

UNFINISHED = "unfinished"
"""Stands for an object's digest while its rays are still to be cast."""

_SMALL_MESH = 4096

Shining = list[tuple[Light, Any]]
"""Each light with its lamp object."""


@dataclass
class BakeTarget:
    obj: Any
    name: str
    """The object's, which can still be read after it has been deleted."""
    options: LightOptions
    lights: list[Light] | None
    """Measured from the anchor, like the surface. None for an Unlit object."""
    surface: Surface
    reshaped: bool
    """Whether modifiers give it other points than those of its own mesh."""
    digest: str
    fingerprint: str
    frame: float
    visibility: Visibility | None = None
    """What the colours are made with. Until rays are cast, it may be an earlier job's."""
    known: Visibility | None = None
    """What rays have found that is sure to be true."""

    @property
    def size(self) -> int:
        return len(self.surface.positions)

    @property
    def traces(self) -> bool:
        return self.options.traces and self.lights is not None

    def colours(self) -> np.ndarray:
        return lit_colours(self.surface, self.lights, self.options, self.visibility)


def local_object(name: str) -> Any:
    """The object of this name that is not a library's, or None."""
    objects: Any = bpy.data.objects
    return objects.get((name, None))


def make_job(
    obj: Object,
    depsgraph: Depsgraph,
    shining: Shining,
    anchor: np.ndarray,
    options: LightOptions,
    earlier: BakeTarget | None = None,
) -> BakeTarget:
    """`earlier` lends its surface, for an object that has not changed since."""
    evaluated = obj.evaluated_get(depsgraph)
    lights = lights_for(obj, shining)
    if earlier:
        surface, reshaped, own = earlier.surface, earlier.reshaped, earlier.fingerprint
    else:
        matrix = surfaces.from_anchor(evaluated.matrix_world, anchor)
        paint = _paint_on(evaluated.data, obj.data)
        surface = surfaces.read_surface(evaluated.data, matrix, paint, options)
        reshaped, own = _is_reshaped(obj, evaluated.data), fingerprint(obj.data)
    near = None if lights is None else [_moved(light, anchor) for light in lights]
    lit_as, frame = digest(evaluated, lights, options), frame_of(depsgraph.scene)
    return BakeTarget(obj, obj.name, options, near, surface, reshaped, lit_as, own, frame)


def frame_of(scene: Scene) -> float:
    return scene.frame_current + scene.frame_subframe


def lights_for(obj: Object, shining: Shining) -> list[Light] | None:
    """The lights that reach an object, or None if it is Unlit."""
    own = obj.gamekiln_light
    if own.mode == "UNLIT":
        return None
    if not own.use_list:
        return [light for light, _ in shining]
    listed = {entry.lamp for entry in own.lamps}
    # Were an unlisted ambient light absent, the engine's default would take its place.
    return [
        light if lamp in listed else replace(light, intensity=0.0)
        for light, lamp in shining
        if lamp in listed or light.type == AMBIENT
    ]


def digest(evaluated: Any, lights: list[Light] | None, options: LightOptions) -> str:
    """Changes when an object's lamps, place or options do."""
    if lights is None:
        return "unlit"
    place = (np.round(arrays.matrix(evaluated.matrix_world), 4) + 0.0).tolist()
    return lights_file.digest((), _lights_digest(tuple(lights)), place, _set_options(options))


def options_of(obj: Object, saved: LightOptions) -> LightOptions:
    """The scene's options, but for those that the object's last bake was given otherwise."""
    overrides = json.loads(obj.gamekiln_light.overrides or "{}")
    known = {name: value for name, value in overrides.items() if hasattr(saved, name)}
    return replace(saved, **known) if known else saved


@lru_cache(maxsize=1)
def overrides(options: LightOptions, saved: LightOptions) -> str:
    """What `options_of` needs to get from the scene's options to `options`."""
    used = dataclasses.asdict(replace(options, lights=""))
    differing = {name: value for name, value in used.items() if getattr(saved, name) != value}
    return json.dumps(differing) if differing else ""


def saved_options(scene: Scene) -> LightOptions:
    return read_options(LightOptions, scene.gamekiln_light)


def read_blockers(
    depsgraph: Depsgraph, anchor: np.ndarray, jobs: list[BakeTarget], *, fresh: bool
) -> Occluders:
    """`fresh` says that the jobs were just made from `depsgraph`."""
    coloured = any(job.options.bounce for job in jobs)
    read = {job.obj: job.surface for job in jobs if fresh}
    return occluders.read_occluders(depsgraph, anchor, read, coloured=coloured)


def trace_jobs(jobs: list[BakeTarget], tracer: Tracer) -> Steps[None]:
    """Fill in each job's visibility."""
    bundles = _bundles([job for job in jobs if job.traces and job.size])
    work = np.cumsum([0, *(sum(job.size for job in bundle) for _, bundle in bundles)])
    marks = (work / max(work[-1], 1)).tolist()
    for (offset, bundle), start, stop in zip(bundles, marks, marks[1:], strict=False):
        first, surface = bundle[0], joined([job.surface for job in bundle])
        steps = trace(surface, first.lights or [], tracer, first.options, offset, first.known)
        seen, begin = (yield from portion(steps, start, stop)), 0
        for job in bundle:
            job.visibility = job.known = seen.take(slice(begin, begin + job.size))
            begin += job.size


def _bundles(jobs: list[BakeTarget]) -> list[tuple[float, list[BakeTarget]]]:
    """Jobs to trace together, with their ray offset. Alone, a small mesh is mostly overhead."""
    bundles: dict[Any, tuple[float, list[BakeTarget]]] = {}
    for job in jobs:
        surface, alone = job.surface, job.size > _SMALL_MESH or job.known is not None
        offset = fitted_offset(job.options.ray_offset, surface.positions)
        kind = surface.vertices is None, surface.bent_normals, offset
        key = job.name if alone else (*kind, job.options, *(job.lights or ()))
        bundles.setdefault(key, (offset, []))[1].append(job)
    return list(bundles.values())


def _paint_on(evaluated: Any, mesh: Mesh) -> str:
    """Nodes can make the paint, and a renamed one keeps its old name until the next evaluation."""
    own = colours.paint_name(mesh)
    if own in evaluated.color_attributes:
        return own
    other = colours.paint_name(evaluated)
    return "" if other in mesh.color_attributes else other


def _is_reshaped(obj: Object, evaluated: Any) -> bool:
    others = [m for m in obj.modifiers if not lit_modifier.is_carrier(m)]
    # Nodes can build a mesh just like the original, but without its attributes.
    if len(others) < len(obj.modifiers) and any(m.type == "NODES" for m in others):
        return True
    return bool(others) and not surfaces.same_topology(obj.data, evaluated)


def _moved(light: Light, anchor: np.ndarray) -> Light:
    if not anchor.any():
        return light
    x, y, z = (light.position - anchor).tolist()
    return replace(light, position=(x, y, z))


@lru_cache(maxsize=8)
def _lights_digest(lights: tuple[Light, ...]) -> str:
    return lights_file.digest(lights)


@lru_cache(maxsize=8)
def _set_options(options: LightOptions) -> list[tuple[str, Any]]:
    """Those off their defaults, so that a new option does not make every old bake stale."""
    values = dataclasses.asdict(replace(options, lights="", duplicates=LightOptions.duplicates))
    return [
        (name, f"{value:.6g}" if isinstance(value, int | float) else value)
        for name, value in values.items()
        if value != getattr(LightOptions, name)
    ]
