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

Shining = list[tuple[Light, Object]]
"""Each light with its lamp object."""


@dataclass
class BakeTarget:
    obj: Object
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
    """What the colours are made with. Until rays are cast, it may be an earlier target's."""
    known: Visibility | None = None
    """What rays have found that is sure to be true."""
    display: np.ndarray = dataclasses.field(init=False)
    """Its colours, once it is shaded."""

    @property
    def size(self) -> int:
        return len(self.surface.positions)

    @property
    def traces(self) -> bool:
        return self.options.traces and self.lights is not None

    def shade(self) -> None:
        self.display = lit_colours(self.surface, self.lights, self.options, self.visibility)


def local_object(name: str) -> Any:
    """The object of this name that is not a library's, or None."""
    objects: Any = bpy.data.objects
    return objects.get((name, None))


def make_target(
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


def digest(evaluated: Object, lights: list[Light] | None, options: LightOptions) -> str:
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
    depsgraph: Depsgraph, anchor: np.ndarray, work: list[BakeTarget], *, fresh: bool
) -> Occluders:
    """`fresh` says that the targets were just made from `depsgraph`."""
    coloured = any(target.options.bounce for target in work)
    read = {target.obj: target.surface for target in work if fresh}
    return occluders.read_occluders(depsgraph, anchor, read, coloured=coloured)


def trace_targets(work: list[BakeTarget], tracer: Tracer) -> Steps[None]:
    """Fill in each target's visibility."""
    bundles = _bundles([target for target in work if target.traces and target.size])
    sizes = np.cumsum([0, *(sum(target.size for target in bundle) for _, bundle in bundles)])
    marks = (sizes / max(sizes[-1], 1)).tolist()
    for (offset, bundle), start, stop in zip(bundles, marks, marks[1:], strict=False):
        first, surface = bundle[0], joined([target.surface for target in bundle])
        steps = trace(surface, first.lights or [], tracer, first.options, offset, first.known)
        seen, begin = (yield from portion(steps, start, stop)), 0
        for target in bundle:
            target.visibility = target.known = seen.take(slice(begin, begin + target.size))
            begin += target.size


def _bundles(work: list[BakeTarget]) -> list[tuple[float, list[BakeTarget]]]:
    """Targets to trace together, with their ray offset. Alone, a small mesh is mostly overhead."""
    bundles: dict[Any, tuple[float, list[BakeTarget]]] = {}
    for target in work:
        surface, alone = target.surface, target.size > _SMALL_MESH or target.known is not None
        offset = fitted_offset(target.options.ray_offset, surface.positions)
        kind = surface.domain, surface.bent_normals, offset
        key = target.name if alone else (*kind, target.options, *(target.lights or ()))
        bundles.setdefault(key, (offset, []))[1].append(target)
    return list(bundles.values())


def _paint_on(evaluated: Mesh, mesh: Mesh) -> str:
    """Nodes can make the paint, and a renamed one keeps its old name until the next evaluation."""
    own = colours.paint_name(mesh)
    if own in evaluated.color_attributes:
        return own
    other = colours.paint_name(evaluated)
    return "" if other in mesh.color_attributes else other


def _is_reshaped(obj: Object, evaluated: Mesh) -> bool:
    others = [m for m in obj.modifiers if not lit_modifier.is_ours(m)]
    # Nodes can build a mesh just like the original, but without its attributes.
    if len(others) < len(obj.modifiers) and any(m.type == "NODES" for m in others):
        return True
    if others and len(obj.data.vertices) == len(evaluated.vertices):
        return not np.array_equal(
            arrays.corner_vertices(obj.data), arrays.corner_vertices(evaluated)
        )
    return bool(others)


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
