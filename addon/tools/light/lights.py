"""The scene's lights as a whole: putting in a list of them, loading and saving."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import bpy
from bpy.types import Context, Object, Scene

from ...core.errors import KilnError
from ...core.light import lights_file
from ...core.lights import AMBIENT, AMBIENT_INTENSITY, Light
from ...core.report import Report, counted, listed
from ...live.light import dynamic
from ...scene import lamps

SHELF_NAME = "Replaced Lamps"


def load_lights(context: Context, path: Path) -> Report:
    report = put_lights(context, lights_file.read_lights(path))
    report.summary = f"Loaded {counted(report.figures['lights'], 'light')} from {path.name}"
    return report


def save_lights(context: Context, path: Path) -> Report:
    """Write every lamp of the scene. Hidden ones are written as not enabled."""
    depsgraph = context.evaluated_depsgraph_get()
    own = _scene_lamps(context)
    own.sort(key=lambda obj: (obj.data.gamekiln_light.order or math.inf, obj.name))
    found = {obj.name: lamps.read_lamp(obj.evaluated_get(depsgraph)) for obj in own}
    for light, _ in lamps.shining(depsgraph):  # which adds the instanced ones
        found.setdefault(light.name, light)
    lights_file.write_lights(path, found.values())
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
        spare = {obj.name: obj for obj in _scene_lamps(context)}
        named = _named(lights)
        matches = [
            _match(spare, light, given=bool(asked.name))
            for light, asked in zip(named, lights, strict=True)
        ]
        _clear_away(context, list(spare.values()), report)
        placed = [_place(context, light, obj) for light, obj in zip(named, matches, strict=True)]
        context.view_layer.update()
        for order, obj in enumerate(placed, 1):
            if obj is not None:
                own = obj.data.gamekiln_light
                own.order, own.loaded = order, lights_file.digest([lamps.read_lamp(obj)])
    in_scene = set(_scene_lamps(context))
    shining = lamps.shining(context.evaluated_depsgraph_get())
    if strays := [lamp.name for _, lamp in shining if lamp not in in_scene]:
        cause = "instanced lamps still shine beside the new lights"
        report.warn(listed(strays), cause, "Hide them in their collection")
    dynamic.refresh(context)
    return report


def add_ambient(context: Context) -> Report:
    """Add an ambient light at the 3D cursor."""
    light = Light(AMBIENT, intensity=AMBIENT_INTENSITY, name="Ambient")
    obj = _new_lamp(context, replace(light, position=tuple(context.scene.cursor.location)))
    if context.mode == "OBJECT":
        for other in context.selected_objects:
            other.select_set(False)
        obj.select_set(True)
        context.view_layer.objects.active = obj
    return Report(f"Added {obj.name}")


def shelved(scene: Scene) -> list[Any]:
    shelf = scene.gamekiln_light.shelf
    return list(shelf.objects) if shelf else []


def restore_lamps(context: Context) -> Report:
    """Bring back the shelved lamps, and remove the loaded ones that nobody has edited."""
    back = shelved(context.scene)
    context.view_layer.update()
    _delete([obj for obj in _scene_lamps(context) if _is_disposable(obj)])
    for obj in back:
        home: Any = bpy.data.collections.get(obj.pop("gamekiln_collection", ""))
        if home not in context.scene.collection.children_recursive or home.library:
            home = context.scene.collection
        if obj not in home.objects.values():
            home.objects.link(obj)
        if obj.pop("gamekiln_hidden", False):
            context.view_layer.update()
            obj.hide_set(obj in context.view_layer.objects.values())
    bpy.data.collections.remove(context.scene.gamekiln_light.shelf)
    return Report(f"Restored {counted(len(back), 'lamp')}")


def _scene_lamps(context: Context) -> list[Any]:
    return [obj for obj in context.scene.objects if obj.type == "LIGHT"]


def _named(lights: Sequence[Light]) -> list[Light]:
    return [
        light if light.name else replace(light, name=f"{light.type.title()} {number}")
        for number, light in enumerate(lights, 1)
    ]


def _match(spare: dict[str, Any], light: Light, *, given: bool) -> Any:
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


def _place(context: Context, light: Light, obj: Object) -> Any:
    """Returns the lamp if it now holds nothing but what the list gave it."""
    if obj is None:
        return _new_lamp(context, light)
    disposable = _is_disposable(obj)
    if not lights_file.same_light(lamps.read_lamp(obj), light):
        lamps.write_lamp(obj, light)
    return obj if disposable else None


def _new_lamp(context: Context, light: Light) -> Any:
    obj = bpy.data.objects.new(light.name, bpy.data.lights.new(light.name, "POINT"))
    context.scene.collection.objects.link(obj)
    lamps.write_lamp(obj, light)
    return obj


def _clear_away(context: Context, others: list[Any], report: Report) -> None:
    disposable = [obj for obj in others if _is_disposable(obj)]
    kept = [obj for obj in others if obj not in disposable]
    _delete(disposable)
    moved = [obj.name for obj in kept if _shelve(context.scene, obj)]
    if moved:
        cause = "the new lights replace it, so it was taken out of the scene and kept"
        report.warn(listed(moved), cause, "Restore Lamps in the Light panel brings it back")
    if hidden := [obj.name for obj in kept if obj.name not in moved]:
        cause = "the new lights replace it, so it was hidden"
        report.warn(listed(hidden), cause, "Unhide it to bring it back")


def _shelve(scene: Scene, obj: Object) -> bool:
    """Move a lamp to the shelf. One that other scenes, children or a library need is hidden."""
    inside = {scene.collection, *scene.collection.children_recursive}
    homes = [home for home in obj.users_collection if home in inside]
    fixed = any(home.library or home.override_library for home in homes)
    if fixed or len(obj.users_scene) > 1 or obj.children:
        if obj.visible_get():
            obj.hide_set(True)
        return False
    own = scene.gamekiln_light
    own.shelf = own.shelf or bpy.data.collections.new(SHELF_NAME)
    if not obj.library:
        obj["gamekiln_collection"], obj["gamekiln_hidden"] = homes[0].name, not obj.visible_get()
    if obj not in own.shelf.objects.values():
        own.shelf.objects.link(obj)
    for home in homes:
        home.objects.unlink(obj)
    return True


def _delete(objects: list[Object]) -> None:
    bpy.data.batch_remove([block for obj in objects for block in (obj, obj.data)])
