"""The runtime view: texture times vertex colour, in the viewport and in renders."""

import json
from collections.abc import Iterable
from typing import Any

import bpy
from bpy.types import Context, Depsgraph, Material, Object, Scene

from ...core.report import Report, listed
from ...scene import colours
from ...scene.light import lit_modifier, refine_modifier, runtime_look, stores
from ...scene.materials import RUNTIME_VIEW, STAND_IN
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
        if linked := _dress(depsgraph, shown):
            cause = "library data cannot be changed, so it does not show as in the runtime"
            report.warn(listed(sorted(linked)), cause, "Make it local")
    return report


def hide_runtime_view(context: Context) -> Report:
    """Put materials, meshes, colour management and viewports back as they were."""
    _hide(context, context.scene)
    return Report("Showing the scene's own materials")


def refresh(context: Context, objects: Iterable[Object]) -> None:
    """Bring objects that were just baked into the view, if it is on."""
    if is_showing(context.scene):
        _dress(context.evaluated_depsgraph_get(), objects)


def on_update(scene: Scene, depsgraph: Depsgraph) -> None:
    """Keep refined meshes in their objects' materials, and the view up with edits."""
    if dynamic.is_paused() or depsgraph.mode == "RENDER":
        return
    for block in [update.id.original for update in depsgraph.updates if is_showing(scene)]:
        if isinstance(block, Material) and block.get(RUNTIME_VIEW) not in (None, STAND_IN):
            runtime_look.dress_material(block)
    changed = (update.id.original for update in depsgraph.updates if update.is_updated_geometry)
    for obj in [own for own in changed if isinstance(own, Object) and own.type == "MESH"]:
        if not obj.library and obj.mode == "OBJECT":
            if is_showing(scene) and _is_bare(obj):
                _dress(depsgraph, [obj])
            refine_modifier.follow(obj)


def leave() -> None:
    """Turn the view off in every scene, as nothing could once the add-on is disabled."""
    for scene in getattr(bpy.data, "scenes", ()):  # Blender hides them while it starts
        if is_showing(scene) and not scene.library:
            _hide(bpy.context, scene)


def _hide(context: Context, scene: Scene) -> None:
    own = scene.gamekiln_light
    before = json.loads(own.view_before or "{}")
    own.view_before = ""
    _set(scene.view_settings, before.get("view", {}))
    spaces = _spaces()
    for screen, area, shading in before.get("shading", ()):
        if space := spaces.get((screen, area)):
            space.shading.type = shading
    if not any(is_showing(scene) for scene in bpy.data.scenes if not scene.library):
        with dynamic.paused(), out_of_edit_mode(context):
            _undress()


def _is_bare(obj: Object) -> bool:
    mesh = obj.data
    materials: list[Any] = [slot.material for slot in obj.material_slots] or [None]
    unshown = mesh.color_attributes and colours.SHOWN not in mesh.attributes
    undressed = any(m is None or not (RUNTIME_VIEW in m or m.library) for m in materials)
    return bool(unshown or undressed) and not (mesh.library or mesh.override_library)


def _dress(depsgraph: Depsgraph, objects: Iterable[Object]) -> set[str]:
    """Returns the names of what could not be dressed."""
    materials, meshes, editable = set(), set(), []
    for obj in objects:
        slots = obj.evaluated_get(depsgraph).material_slots  # with those that nodes assign
        if obj.type in ("MESH", *BECOME_MESHES):
            materials |= {slot.material.original for slot in slots if slot.material}
        if obj.type == "MESH":
            meshes.add(obj.data)
            editable += [] if obj.library else [obj]
    linked = {block for block in materials | meshes if block.library or block.override_library}
    for material in materials - linked:
        runtime_look.dress_material(material)
    for mesh in meshes - linked:
        runtime_look.lend_material(mesh)
        colours.write_shown(mesh)
    for obj in editable:
        for store in stores.stores_of(obj):
            colours.write_shown(store)
        _rewire(obj)
    return {block.name for block in linked}


def _undress() -> None:
    runtime_look.undress_all()
    for mesh in bpy.data.meshes:
        if not mesh.library:
            colours.remove_shown(mesh)
    for obj in bpy.data.objects:
        if not obj.library:
            _rewire(obj)


def _rewire(obj: Object) -> None:
    refine_modifier.follow(obj)
    if stores.store_of(modifier := lit_modifier.find(obj)):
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
