"""What a bake tells the artist beside its colours."""

import numpy as np
from bpy.types import Depsgraph, Object, Scene, World

from ...core.light.model import columns, strength
from ...core.light.options import LightOptions
from ...core.light.scenery import Scenery
from ...core.lights import AMBIENT, Light
from ...core.options import declared
from ...core.report import Button, Report, listed
from ...scene import colours
from ...scene.lamps import is_from_gltf
from ...scene.light import motion, occluders
from ...scene.light.tracers import BVHTracer
from ...scene.light.world import plain_colour
from ...scene.materials import LookCache
from ...scene.state import BECOME_MESHES
from . import dynamic
from .targets import BakeTarget, Shining

_SAMPLED_POINTS = 2000
_FAINTEST = 0.02
_BULB = 0.15  # of a lamp's range: a mesh around it that is larger counts as a room

# Each is a cause and its remedy.
AREA = (
    "a runtime has no area lights, so a wide spot at the centre stands in",
    "Use several lamps along a long one",
)
NO_MESH = "only meshes can hold vertex colours", "Use Object > Convert > Mesh"
INSTANCES = (
    "its instances cast shadows, but share their source's colours and are not lit where they stand",
    "Use Object > Apply > Make Instances Real, or a Realize Instances node",
)
FOREIGN = (
    "it had a colour attribute 'Lit' that no bake made, and that was replaced",
    "To keep it, undo and rename it",
)
UNREACHED = (
    "no lamp reaches it, so its light is flat",
    "Move a lamp closer, raise its Far range, or check that the normals face it",
)
COARSE = "its faces are too big for the light, which changes between its vertices", "Tick Refine"
FROM_GLTF = (
    "it is as faint as lamps come from glTF files, so it was taken as 683 times as strong",
    "Raise its power, or pin its Intensity, to choose for yourself",
)
FAINT = "it is too weak to show", "Raise its power, or pin its Intensity"
UNSHONE = "its material glows, but gives no light to its surroundings", "Tick Glowing Materials"
MOVING = (
    "it moves, but its shadow is baked where it stands now",
    "Untick its Visibility > Ray Visibility > Shadow, or hide it while you bake",
)
EMPTY = "it has no vertices of its own to light", "Check its modifiers"
COPIED = (
    "a shared mesh cannot hold different light, so it was copied",
    "To keep the link, undo and set Duplicates to Keep Linked",
)


def about(
    report: Report, fault: tuple[str, str], names: list[str], button: Button | None = None
) -> None:
    if names:
        report.warn(listed(names), *fault, button)


def about_scene(
    report: Report,
    given: list[Object],
    depsgraph: Depsgraph,
    shining: Shining,
    options: LightOptions,
) -> None:
    ambient = [light for light, _ in shining if light.type == AMBIENT]
    if not (shining or options.world or options.emission):
        cause = "no lamp is on, so all light is the flat default of 0.5"
        report.warn(depsgraph.scene.name, cause, "Add a lamp with Add > Light, and bake again")
    needs_ambient = options.sky or (options.occlusion and not options.occlusion_direct)
    if needs_ambient and ambient and not any(light.intensity for light in ambient):
        cause = "occlusion and sky visibility dim ambient light, and there is none"
        report.warn(ambient[0].name, cause, "Raise its intensity, or raise Dims Lamps")
    areas = [lamp.name for light, lamp in shining if lamp.data.type == "AREA" and light.is_local]
    about(report, AREA, areas)
    about(report, NO_MESH, [obj.name for obj in given if obj.type in BECOME_MESHES])
    about(report, FROM_GLTF, [lamp.name for _, lamp in shining if is_from_gltf(lamp)])
    about(report, FAINT, [lamp.name for light, lamp in shining if _is_faint(light, lamp)])
    if options.sky and not options.world and _is_coloured(depsgraph.scene.world):
        cause = "the World's colour gives no light, as Sky Visibility only dims ambient light"
        report.warn(depsgraph.scene.world.name, cause, "Tick World Light", _switch("world"))


def about_casters(
    report: Report, depsgraph: Depsgraph, work: list[BakeTarget], options: LightOptions
) -> None:
    shown = {item.object.original for item in occluders.casters(depsgraph)}
    if options.bounce and not options.emission:
        looks = LookCache()
        glowing = [
            o.name for o in shown if any(looks.shading(s.material).glows for s in o.material_slots)
        ]
        about(report, UNSHONE, sorted(glowing), _switch("emission"))
    still = (target.obj for target in work if not dynamic.is_live(target.obj, depsgraph.scene))
    moving = [obj.name for obj in shown if motion.can_move(obj)] if options.shadows else []
    if moving and any(obj.name not in moving for obj in still):
        about(report, MOVING, sorted(moving))


def about_scenery(report: Report, scenery: Scenery, work: list[BakeTarget]) -> None:
    if scenery.tracer.name == BVHTracer.name:
        cause = "embreex is missing or cannot load, so rays take Blender's much slower way"
        remedy = "Install the Gamekiln zip made for your platform; on Blender 4.2, update Blender"
        report.warn("Rays", cause, remedy)
    lit = [target for target in work if target.options.shadows]
    lamps = {light for t in lit for light in t.lights or () if light.is_local and light.shadow}
    for light in sorted(lamps, key=lambda light: light.name):
        run = scenery.enclosure(light)
        if run is not None and scenery.survey(light)[1].max() < _BULB * light.far:
            around = scenery.occluders.names[run]
            remedy = f"Untick Visibility > Ray Visibility > Shadow on {around}, or move the lamp"
            report.warn(light.name, f"it is inside {around}, which blocks its light", remedy)


def about_coarse(report: Report, names: list[str]) -> None:
    about(report, COARSE, names, _switch("refine"))


def about_budget(report: Report, scene: Scene, triangles: int, budget: int) -> None:
    cause = (
        f"its meshes have {triangles:,} triangles, more than the {budget:,} that Refine may make"
    )
    report.warn(
        scene.name, f"{cause}, so nothing was refined", "Raise Triangles, or bake fewer meshes"
    )


def about_paint(report: Report, objects: list[Object]) -> None:
    about(report, FOREIGN, [obj.name for obj in objects if _has_foreign_lit(obj)])
    by_change: dict[tuple[str, str], list[str]] = {}
    for obj in objects:
        mesh, now = obj.data, colours.paint_name(obj.data)
        guessed = (
            now
            and mesh.gamekiln_paint not in mesh.color_attributes
            and now != mesh.color_attributes.active_color_name
        )
        if guessed and mesh.gamekiln_paint not in ("", now):
            by_change.setdefault((mesh.gamekiln_paint, now), []).append(obj.name)
    for (before, now), names in by_change.items():
        cause = f"its paint '{before}' was renamed or removed, so '{now}' is its paint now"
        report.warn(listed(names), cause, "For another, make that one active and bake again")


def about_reach(report: Report, work: list[BakeTarget]) -> None:
    about(report, UNREACHED, [target.name for target in work if _is_out_of_reach(target)])


def _has_foreign_lit(obj: Object) -> bool:
    ours = obj.gamekiln_light.baked or obj.data.is_property_set("gamekiln_paint")
    return colours.LIT in obj.data.color_attributes and not ours


def _switch(option: str) -> Button:
    label = f"Bake with {declared(LightOptions)[option].label}"
    return Button(label, "gamekiln.refresh_lighting", {"switch_on": option})


def _is_faint(light: Light, lamp: Object) -> bool:
    meant = lamp.data.gamekiln_light.is_property_set("intensity") or lamp.data.animation_data
    return 0 < light.intensity < _FAINTEST and not meant


def _is_coloured(world: World | None) -> bool:
    colour = plain_colour(world)
    return colour is None or bool(np.ptp(colour) > 0.02)


def _is_out_of_reach(target: BakeTarget) -> bool:
    lamps = [light for light in target.lights or () if light.type != AMBIENT]
    positions, normals = target.surface.positions, target.surface.normals
    # A few points nearly always settle it, and only then are all of them tried.
    for step in dict.fromkeys((1 + len(positions) // _SAMPLED_POINTS, 1)) if lamps else ():
        points, facing = columns(positions[::step]), columns(normals[::step])
        if any(np.any(strength(light, points, facing)) for light in lamps):
            return False
    return bool(lamps)
