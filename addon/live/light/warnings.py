"""What a bake tells the artist beside its colours."""

import importlib.util

import numpy as np
from bpy.types import Depsgraph, Object

from ...core.light.model import columns, strength
from ...core.light.options import LightOptions
from ...core.lights import AMBIENT
from ...core.report import Report, listed
from ...scene import colours
from ...scene.state import BECOME_MESHES
from .targets import BakeTarget, Shining

_SAMPLED_POINTS = 2000

# Each is a cause and its remedy.
AREA = (
    "a runtime has no area lights, so a wide spot at the centre stands in",
    "Use several lamps along a long one",
)
NO_MESH = "only meshes can hold vertex colours", "Use Object > Convert > Mesh"
INSTANCES = (
    "instances cast shadows, but share their source's colours and are not lit where they stand",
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
EMPTY = "it has no vertices of its own to light", "Check its modifiers"
COPIED = (
    "a shared mesh cannot hold different light, so it was copied",
    "To keep the link, undo and set Duplicates to Keep Linked",
)


def about(report: Report, fault: tuple[str, str], names: list[str]) -> None:
    if names:
        report.warn(listed(names), *fault)


def about_scene(
    report: Report,
    given: list[Object],
    depsgraph: Depsgraph,
    shining: Shining,
    options: LightOptions,
) -> None:
    ambient = [light for light, _ in shining if light.type == AMBIENT]
    if not shining:
        cause = "no lamp is on, so all light is the flat default of 0.5"
        report.warn(depsgraph.scene.name, cause, "Add a lamp with Add > Light, and bake again")
    needs_ambient = options.sky or (options.occlusion and not options.occlusion_direct)
    if needs_ambient and ambient and not any(light.intensity for light in ambient):
        cause = "occlusion and sky visibility dim ambient light, and there is none"
        report.warn(ambient[0].name, cause, "Raise its intensity, or raise On Lamps")
    if options.traces and importlib.util.find_spec("embreex") is None:
        cause = "embreex is missing, so rays take Blender's much slower way to the same result"
        report.warn("Rays", cause, "Install the Gamekiln zip made for your platform, if it has one")
    areas = [lamp.name for light, lamp in shining if lamp.data.type == "AREA" and light.is_local]
    about(report, AREA, areas)
    about(report, NO_MESH, [obj.name for obj in given if obj.type in BECOME_MESHES])
    about(report, INSTANCES, _instancers(given, depsgraph))


def about_paint(report: Report, objects: list[Object]) -> None:
    about(report, FOREIGN, [obj.name for obj in objects if _has_foreign_lit(obj)])
    by_change: dict[tuple[str, str], list[str]] = {}
    for obj in objects:
        mesh, now = obj.data, colours.paint_name(obj.data)
        guessed = now and now != mesh.color_attributes.active_color_name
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


def _instancers(given: list[Object], depsgraph: Depsgraph) -> list[str]:
    wanted = {obj for obj in given if obj.type not in BECOME_MESHES}
    return [
        item.parent.name
        for item in depsgraph.object_instances
        if item.is_instance and item.object.type == "MESH" and item.parent.original in wanted
    ]


def _is_out_of_reach(target: BakeTarget) -> bool:
    lamps = [light for light in target.lights or () if light.type != AMBIENT]
    positions, normals = target.surface.positions, target.surface.normals
    # A few points nearly always settle it, and only then are all of them tried.
    for step in dict.fromkeys((1 + len(positions) // _SAMPLED_POINTS, 1)) if lamps else ():
        points, facing = columns(positions[::step]), columns(normals[::step])
        if any(np.any(strength(light, points, facing)) for light in lamps):
            return False
    return bool(lamps)
