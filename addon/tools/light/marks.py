"""Small edits to how objects and faces are lit."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ...core.errors import KilnError, suggest
from ...core.report import Report, counted
from ...live.light import runtime_view
from ...live.light.results import obstacle
from ...scene import colours, lamps
from ...scene.light import detail_levels, instances, stores
from ...scene.state import out_of_edit_mode

if TYPE_CHECKING:
    from bpy.types import Context, Object


def mark_faces(context: Context, *, unlit: bool) -> Report:
    """Let the selected faces of the meshes in Edit Mode keep their paint, or be lit again."""
    meshes = [obj.data for obj in context.objects_in_mode_unique_data]
    with out_of_edit_mode(context):
        total = sum(colours.mark_selected_faces(mesh, unlit=unlit) for mesh in meshes)
    if not total:
        raise KilnError(context.object.name, "no face is selected", "Select some faces")
    return Report(
        f"{counted(total, 'face')} will be {'unlit' if unlit else 'lit'} at the next bake"
    )


def toggle_listed(context: Context, obj: Object, name: str) -> None:
    """Put a lamp on an object's light list, or take it off."""
    choices = {lamp.name: lamp for lamp in listable(context, obj)}
    if name not in choices:
        raise KilnError(name, "the scene has no such lamp", suggest(name, choices))
    entries = obj.gamekiln_light.lamps
    places = [index for index, entry in enumerate(entries) if entry.lamp == choices[name]]
    for index in reversed(places):
        entries.remove(index)
    if not places:
        entries.add().lamp = choices[name]
    obj.update_tag()


def listable(context: Context, obj: Object) -> list[Object]:
    """The lamps that a light list can name: the scene's, and those it names already."""
    named = {entry.lamp for entry in obj.gamekiln_light.lamps if entry.lamp}
    return sorted(named.union(lamps.in_scene(context.scene)), key=lambda lamp: lamp.name)


def clear_lighting(context: Context, objects: list[Object]) -> Report:
    """Take `Lit` and our modifiers away, and make the paint active again."""
    cleared = [obj for obj in objects if obj.type == "MESH" and not obstacle(obj)]
    placings = [obj for obj in objects if instances.has_pieces(obj) and not obj.library]
    for obj in cleared:
        obj.gamekiln_light.baked = obj.gamekiln_light.overrides = ""
        if obj.gamekiln_light.mode == "DYNAMIC":
            obj.gamekiln_light.mode = "STATIC"
    with out_of_edit_mode(context):
        for obj in cleared:
            stores.remove(obj)
            colours.remove_lit(obj.data)
        for level in filter(detail_levels.is_level, context.scene.objects):
            if level.parent in cleared and not obstacle(level):
                colours.remove_lit(level.data)
        instances.share_again(placings)
        runtime_view.refresh(context, cleared)
    return Report(f"Cleared the light of {counted(len(cleared) + len(placings), 'mesh', 'meshes')}")
