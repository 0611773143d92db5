"""Casting the rays of a bake's targets, at their vertices or all over their faces."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from bpy.types import Depsgraph

from ...core.light import refine
from ...core.light.glow import find_emitters
from ...core.light.light_field import LightField
from ...core.light.occluders import GLOWING, SEE_THROUGH, TEXTURED, Occluders
from ...core.light.options import LightOptions
from ...core.light.ray_origins import fitted_offset, places_of
from ...core.light.scenery import Scenery
from ...core.light.surface import Surface, excerpt, joined
from ...core.light.visibility import trace
from ...core.light.world import World
from ...core.progress import Steps, portion
from ...scene import lamps
from ...scene.light import occluders, tracers, world
from .targets import MOST_CHECKED, BakeTarget

_SMALL_MESH = 4096
_CHECKED_TRIANGLES = 200
_FEWEST_CHECKED = 8
_COARSE = 0.08  # an RMS error, where full light is 1


class Setting(NamedTuple):
    """What was read from the scene for rays to meet."""

    occluders: Occluders
    world: World | None
    rays: int

    def scenery(self) -> Scenery:
        tracer = tracers.make_tracer(self.occluders.vertices, self.occluders.triangles)
        return Scenery(self.occluders, tracer, self.world, find_emitters(self.occluders, self.rays))


def read_setting(
    depsgraph: Depsgraph, anchor: np.ndarray, work: list[BakeTarget], *, fresh: bool
) -> Setting:
    """`fresh` says that the targets were just made from `depsgraph`."""
    used = {target.options for target in work}
    traits = SEE_THROUGH + TEXTURED * any(options.bounce for options in used)
    traits += GLOWING * any(options.emission for options in used)
    read = {target.obj: target.surface for target in work if fresh}
    found = occluders.read_occluders(depsgraph, anchor, read, traits)
    sky = World(world.read_world(depsgraph.scene.world)) if any(o.world for o in used) else None
    return Setting(found, sky, max((options.rays for options in used), default=1))


def trace_targets(work: list[BakeTarget], scenery: Scenery) -> Steps[None]:
    """Fill in what each target's points see."""
    bundles = _bundles([target for target in work if target.traces and target.size])
    sizes = np.cumsum([0, *(sum(target.size for target in bundle) for _, bundle in bundles)])
    marks = (sizes / max(sizes[-1], 1)).tolist()
    for (offset, bundle), start, stop in zip(bundles, marks, marks[1:], strict=False):
        first, surface = bundle[0], joined([_to_trace(target) for target in bundle])
        options, sides = _in_scene_units(first.options), []
        for number, side in enumerate(
            [surface, surface.reversed()] if first.surface.two_sided else [surface]
        ):
            known = first.known[number] if first.known else None
            steps = trace(side, first.lights or [], scenery, options, offset, known)
            sides.append((yield from portion(steps, stop if number else start, stop)))
        begin = 0
        for target in bundle:
            own = slice(begin, begin := begin + target.size)
            target.sides = target.known = [seen.take(own) for seen in sides]


def refine_targets(work: list[BakeTarget], scenery: Scenery | None, budget: int) -> Steps[None]:
    """Give targets that have faces, and the same options, their refinements."""
    surfaces = [target.surface for target in work]
    found = yield from refine.refine(_field(work, surfaces, scenery), surfaces, budget)
    for target, refinement in zip(work, found, strict=True):
        target.refinement = refinement


def too_coarse(work: list[BakeTarget], scenery: Scenery | None) -> Steps[list[str]]:
    """The names of those whose vertices miss much of the light on their faces."""
    work = [
        t for t in work if t.lights is not None and 0 < len(t.surface.triangles) <= MOST_CHECKED
    ]
    if not work:
        return []
    count = max(_CHECKED_TRIANGLES // len(work), _FEWEST_CHECKED)
    field = _field(work, [excerpt(target.surface, count) for target in work], scenery)
    errors = yield from refine.coarseness(field, [count] * len(work))
    return [work[row].name for row in np.argsort(-errors) if errors[row] > _COARSE]


def _field(work: list[BakeTarget], surfaces: list[Surface], scenery: Scenery | None) -> LightField:
    lights = [target.lights for target in work]
    return LightField(surfaces, lights, scenery, _in_scene_units(work[0].options))


def _in_scene_units(options: LightOptions) -> LightOptions:
    """The default lengths are metres. One that the artist has set is in the scene's units."""
    distance, offset, metres = (
        options.occlusion_distance,
        options.ray_offset,
        lamps.metres_per_unit(),
    )
    if metres == 1:
        return options
    distance /= metres if distance == LightOptions.occlusion_distance else 1
    offset /= metres if offset == LightOptions.ray_offset else 1
    return replace(options, occlusion_distance=distance, ray_offset=offset)


def _to_trace(target: BakeTarget) -> Surface:
    """Faces that meet without sharing vertices must be blurred as if they did."""
    surface = target.surface
    return (
        replace(surface, vertices=places_of(surface.positions)) if target.options.blur else surface
    )


def _bundles(work: list[BakeTarget]) -> list[tuple[float, list[BakeTarget]]]:
    """Targets to trace together, with their ray offset. Alone, a small mesh is mostly overhead."""
    bundles: dict[object, tuple[float, list[BakeTarget]]] = {}
    for number, target in enumerate(work):
        surface, alone = target.surface, target.size > _SMALL_MESH or target.known
        offset = fitted_offset(_in_scene_units(target.options).ray_offset, surface.positions)
        kind = surface.domain, surface.bent_normals, surface.two_sided, offset
        key = number if alone else (*kind, target.options, *(target.lights or ()))
        bundles.setdefault(key, (offset, []))[1].append(target)
    return list(bundles.values())
