"""The runtime view: texture times vertex colour, in the viewport and in renders."""

import json
from collections.abc import Iterable
from typing import Any

import bpy
from bpy.types import Context, Object, Scene

from ...core.report import Report, listed
from ...scene import colours
from ...scene.light import lit_modifier, runtime_look
from ...scene.state import BECOME_MESHES, out_of_edit_mode
from . import dynamic

# In the order in which they can be set: the choice of looks depends on the transform.
_PLAIN_VIEW = {
    "view_transform": "Standard",
    "look": "None",
    "exposure": 0.0,
    "gamma": 1.0,
    "use_curve_mapping": False,
}


def is_showing(scene: Scene) -> bool:
    return bool(scene.gamekiln_light.view_before)


def show_runtime_view(context: Context) -> Report:
    """Turn the view on, or bring new objects into it. It is saved with the file."""
    scene, report = context.scene, Report("Showing texture times vertex colour")
    if not is_showing(scene):
        everywhere = _spaces()  # from a script; otherwise only the viewport that was clicked in
        spaces = {at: s for at, s in everywhere.items() if s == context.space_data} or everywhere
        before = {
            "view": {name: getattr(scene.view_settings, name) for name in _PLAIN_VIEW},
            "shading": [[*place, space.shading.type] for place, space in spaces.items()],
        }
        scene.gamekiln_light.view_before = json.dumps(before)
        _set(scene.view_settings, _PLAIN_VIEW)
        for space in spaces.values():
            space.shading.type = "MATERIAL"
    with dynamic.paused(), out_of_edit_mode(context):
        depsgraph = context.evaluated_depsgraph_get()
        shown = {item.object.original for item in depsgraph.object_instances}
        if linked := _dress(context, shown):
            cause = "library data cannot be changed, so it does not show as in the runtime"
            report.warn(listed(sorted(linked)), cause, "Make it local")
    return report


def hide_runtime_view(context: Context) -> Report:
    """Put materials, meshes, colour management and viewports back as they were."""
    own = context.scene.gamekiln_light
    before = json.loads(own.view_before or "{}")
    own.view_before = ""
    _set(context.scene.view_settings, before.get("view", {}))
    spaces = _spaces()
    for screen, area, shading in before.get("shading", ()):
        if space := spaces.get((screen, area)):
            space.shading.type = shading
    if not any(is_showing(scene) for scene in bpy.data.scenes if not scene.library):
        with dynamic.paused(), out_of_edit_mode(context):
            _undress()
    return Report("Showing the scene's own materials")


def refresh(context: Context, objects: Iterable[Object]) -> None:
    """Bring objects that were just baked into the view, if it is on."""
    if is_showing(context.scene):
        _dress(context, objects)


def _dress(context: Context, objects: Iterable[Object]) -> set[str]:
    """Returns the names of what could not be dressed."""
    depsgraph = context.evaluated_depsgraph_get()
    materials, meshes, modifiers = set(), set(), []
    for obj in objects:
        slots = obj.evaluated_get(depsgraph).material_slots  # with those that nodes assign
        if obj.type in ("MESH", *BECOME_MESHES):
            materials |= {slot.material.original for slot in slots if slot.material}
        if obj.type == "MESH":
            meshes.add(obj.data)
            if not obj.library and lit_modifier.store_of(lit_modifier.find(obj)):
                modifiers.append(lit_modifier.find(obj))
    linked = {block for block in materials | meshes if block.library or block.override_library}
    for material in materials - linked:
        runtime_look.dress_material(material)
    for mesh in meshes - linked:
        runtime_look.lend_material(mesh)
        colours.write_shown(mesh)
    for modifier in modifiers:
        colours.write_shown(lit_modifier.store_of(modifier))
        lit_modifier.wire(modifier)
    return {block.name for block in linked}


def _undress() -> None:
    runtime_look.undress_all()
    for mesh in bpy.data.meshes:
        if not mesh.library:
            colours.remove_shown(mesh)
    for obj in bpy.data.objects:
        if not obj.library and lit_modifier.store_of(modifier := lit_modifier.find(obj)):
            lit_modifier.wire(modifier)


def _spaces() -> dict[tuple[str, int], Any]:
    return {
        (screen.name, index): area.spaces.active
        for screen in bpy.data.screens
        for index, area in enumerate(screen.areas)
        if area.type == "VIEW_3D"
    }


def _set(owner: object, values: dict[str, Any]) -> None:
    for name, value in values.items():
        setattr(owner, name, value)
