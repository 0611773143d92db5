"""One object's lighting on its way from the scene, through the core, and back."""

import dataclasses
import json
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import bpy
import numpy as np

from ...core.lighting import file
from ...core.lighting.lights import AMBIENT, Light
from ...core.lighting.model import Visibility
from ...core.lighting.options import LightOptions
from ...core.lighting.surface import Occluders, Surface, lit_colours
from ...core.lighting.tracer import Tracer
from ...core.lighting.visibility import trace
from ...core.progress import Steps, portion
from ...scene import arrays
from ...scene.lighting import carrier, colours, occluders, surfaces
from ...settings.properties import read_options

UNFINISHED = "unfinished"
"""Stands for an object's digest while its rays are still to be cast."""

Shining = list[tuple[Light, Any]]
"""Each light with its lamp object."""


@dataclass
class Job:
    """Holds arrays and names only, so it can wait while Blender redraws or undoes."""

    name: str
    options: LightOptions
    lights: list[Light] | None
    """Measured from the anchor, like the surface. None for an Unlit object."""
    surface: Surface
    reshaped: bool
    """Whether modifiers give it other points than those of its own mesh."""
    digest: str
    visibility: Visibility | None = None
    """What the colours are made with. Until rays are cast, it may be an earlier job's."""
    known: Visibility | None = None
    """What rays have found that is sure to be true."""

    @property
    def obj(self) -> Any:
        return local_object(self.name)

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
    obj: Any,
    depsgraph: bpy.types.Depsgraph,
    shining: Shining,
    anchor: np.ndarray,
    options: LightOptions,
    earlier: Job | None = None,
) -> Job:
    """`earlier` lends its surface, for an object that has not changed since."""
    evaluated = obj.evaluated_get(depsgraph)
    lights = lights_for(obj, shining)
    if earlier:
        surface, reshaped = earlier.surface, earlier.reshaped
    else:
        matrix = surfaces.from_anchor(evaluated.matrix_world, anchor)
        paint = colours.paint_name(obj.data) or colours.paint_name(evaluated.data)
        surface = surfaces.read_surface(evaluated.data, matrix, paint, options)
        reshaped = _is_reshaped(obj, evaluated.data)
    near = None if lights is None else [_moved(light, anchor) for light in lights]
    return Job(obj.name, options, near, surface, reshaped, digest(evaluated, lights, options))


def lights_for(obj: Any, shining: Shining) -> list[Light] | None:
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
    return file.digest((), _lights_digest(tuple(lights)), place, _set_options(options))


def options_of(obj: Any, saved: LightOptions) -> LightOptions:
    """The scene's options, but for those that the object's last bake was given otherwise."""
    overrides = json.loads(obj.gamekiln_light.overrides or "{}")
    known = {name: value for name, value in overrides.items() if hasattr(saved, name)}
    return replace(saved, **known) if known else saved


def remember_options(obj: Any, options: LightOptions, saved: LightOptions) -> None:
    used = dataclasses.asdict(replace(options, lights=""))
    differing = {name: value for name, value in used.items() if getattr(saved, name) != value}
    obj.gamekiln_light.overrides = json.dumps(differing) if differing else ""


def saved_options(scene: Any) -> LightOptions:
    return read_options(LightOptions, scene.gamekiln_light)


def read_blockers(depsgraph: bpy.types.Depsgraph, anchor: np.ndarray, jobs: list[Job]) -> Occluders:
    coloured = any(job.options.bounce for job in jobs)
    return occluders.read_occluders(depsgraph, anchor, coloured=coloured)


def trace_jobs(jobs: list[Job], tracer: Tracer) -> Steps[None]:
    """Fill in each job's visibility."""
    tracing = [job for job in jobs if job.traces]
    work = np.cumsum([0, *(len(job.surface.positions) + 1 for job in tracing)])
    marks = (work / max(work[-1], 1)).tolist()
    for job, start, stop in zip(tracing, marks, marks[1:], strict=False):
        steps = trace(job.surface, job.lights or [], tracer, job.options, job.known)
        job.visibility = job.known = yield from portion(steps, start, stop)


def _is_reshaped(obj: Any, evaluated: Any) -> bool:
    others = [m for m in obj.modifiers if not carrier.is_carrier(m)]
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
    return file.digest(lights)


@lru_cache(maxsize=8)
def _set_options(options: LightOptions) -> list[tuple[str, Any]]:
    """Those off their defaults, so that a new option does not make every old bake stale."""
    values = dataclasses.asdict(replace(options, lights="", duplicates=LightOptions.duplicates))
    return [
        (name, f"{value:.6g}" if isinstance(value, int | float) else value)
        for name, value in values.items()
        if value != getattr(LightOptions, name)
    ]
