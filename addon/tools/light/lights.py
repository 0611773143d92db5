"""The scene's lights as a whole: putting in a list of them, loading and saving."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from ...core.errors import KilnError
from ...core.light import lights_file
from ...core.lights import AMBIENT, AMBIENT_INTENSITY, Light
from ...core.report import Report, counted, listed
from ...live.light import dynamic
from ...scene import lamps
from ...scene.light import shelf

if TYPE_CHECKING:
    from bpy.types import Context, Object


def load_lights(context: Context, path: Path) -> Report:
    report = put_lights(context, lights_file.read_lights(path))
    report.summary = f"Loaded {counted(report.figures['lights'], 'light')} from {path.name}"
    return report


def save_lights(context: Context, path: Path) -> Report:
    """Write every lamp of the scene. Hidden ones are written as not enabled."""
    found = lamps.every_light(context.evaluated_depsgraph_get())
    lights_file.write_lights(path, found)
    summary = f"Saved {counted(len(found), 'light')} to {path.name}"
    return Report(summary, outputs=[path], figures={"lights": len(found)})


def put_lights(context: Context, lights: Sequence[Light]) -> Report:
    """Make `lights` the scene's only lights.

    A lamp whose name is in the list takes that light's values. Any other goes to the shelf, unless
    an earlier list made it and nobody has edited it since.
    """
    if context.scene.library:
        raise KilnError(context.scene.name, "the scene belongs to a library", "Make it local")
    report = Report(f"Placed {counted(len(lights), 'light')}", figures={"lights": len(lights)})
    with dynamic.paused():
        context.view_layer.update()
        spare = {obj.name: obj for obj in lamps.in_scene(context.scene)}
        named = [
            replace(light, name=light.name or f"{light.type.title()} {number}")
            for number, light in enumerate(lights, 1)
        ]
        matches = [
            _match(spare, light, given=light == asked)
            for light, asked in zip(named, lights, strict=True)
        ]
        _clear_away(context, list(spare.values()), report)
        placed = [_place(context, light, obj) for light, obj in zip(named, matches, strict=True)]
        context.view_layer.update()
        for order, obj in enumerate(placed, 1):
            if obj is not None:
                own = obj.data.gamekiln_light
                own.order, own.loaded = order, lights_file.digest([lamps.read_lamp(obj)])
    in_scene = set(lamps.in_scene(context.scene))
    shining = lamps.shining(context.evaluated_depsgraph_get())
    if strays := [lamp.name for _, lamp in shining if lamp not in in_scene]:
        cause = "instanced lamps still shine beside the new lights"
        report.warn(listed(strays), cause, "Hide them in their collection")
    dynamic.refresh(context)
    return report


def add_ambient(context: Context) -> Report:
    """Add an ambient light at the 3D cursor."""
    light = Light(AMBIENT, intensity=AMBIENT_INTENSITY, name="Ambient")
    obj = lamps.new_lamp(
        context.scene, replace(light, position=tuple(context.scene.cursor.location))
    )
    if context.mode == "OBJECT":
        for other in context.selected_objects:
            other.select_set(False)
        obj.select_set(True)
        context.view_layer.objects.active = obj
    return Report(f"Added {obj.name}")


def restore_lamps(context: Context) -> Report:
    """Bring back the shelved lamps, and remove the loaded ones that nobody has edited."""
    back = shelf.shelved(context.scene)
    context.view_layer.update()
    lamps.delete([obj for obj in lamps.in_scene(context.scene) if _is_disposable(obj)])
    shelf.put_back(context)
    return Report(f"Restored {counted(len(back), 'lamp')}")


def _match(spare: dict[str, Object], light: Light, *, given: bool) -> Object | None:
    """Take from `spare` the lamp that is to be `light`, if one can be."""
    obj = spare.get(light.name)
    if obj is None:
        return None
    if lights_file.same_light(lamps.read_lamp(obj), light) or (
        (given or _is_disposable(obj)) and _is_plain(obj)
    ):
        return spare.pop(light.name)
    return None


def _is_plain(obj: Object) -> bool:
    """Whether values written to a lamp hold, and touch nothing else."""
    driven = obj.parent or obj.constraints or obj.animation_data or obj.data.animation_data
    shared = obj.data.users > 1 or len(obj.users_scene) > 1 or obj.children
    linked = any(block.library or block.override_library for block in (obj, obj.data))
    return not (driven or shared or linked) and obj.visible_get() and not obj.hide_render


def _is_disposable(obj: Object) -> bool:
    loaded = obj.data.gamekiln_light.loaded
    return bool(loaded) and loaded == lights_file.digest([lamps.read_lamp(obj)]) and _is_plain(obj)


def _place(context: Context, light: Light, obj: Object | None) -> Object | None:
    """Returns the lamp if it now holds nothing but what the list gave it."""
    if obj is None:
        return lamps.new_lamp(context.scene, light)
    disposable = _is_disposable(obj)
    if not lights_file.same_light(lamps.read_lamp(obj), light):
        lamps.write_lamp(obj, light)
    return obj if disposable else None


def _clear_away(context: Context, others: list[Object], report: Report) -> None:
    disposable = [obj for obj in others if _is_disposable(obj)]
    kept = [obj for obj in others if obj not in disposable]
    lamps.delete(disposable)
    moved = [obj.name for obj in kept if shelf.shelve(context.scene, obj)]
    if moved:
        cause = "the new lights replace it, so it was taken out of the scene and kept"
        report.warn(listed(moved), cause, "Restore Lamps in the Light panel brings it back")
    if hidden := [obj.name for obj in kept if obj.name not in moved]:
        cause = "the new lights replace it, so it was hidden"
        report.warn(listed(hidden), cause, "Unhide it to bring it back")
