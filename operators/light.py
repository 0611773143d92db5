"""The Light tool's operators."""

from typing import Any

from bpy.props import BoolProperty, EnumProperty, StringProperty
from bpy.types import Context, Object
from bpy_extras.io_utils import ExportHelper, ImportHelper

from ..addon.core.light.options import LightOptions
from ..addon.core.progress import Steps
from ..addon.core.report import Report
from ..addon.live.light import dynamic, runtime_view, watch
from ..addon.scene import checksums
from ..addon.scene.light import shelf
from ..addon.scene.registration import Registration
from ..addon.scene.state import user_path
from ..addon.settings.properties import operator_options, with_options
from ..addon.tools.light import lights, marks, refresh, run
from .base import LongOperator, ToolOperator


def chosen_objects(context: Context) -> list[Object]:
    """The selection, and the mesh being edited or painted even if it is not selected."""
    active = context.active_object
    working = [active] if active and active.type == "MESH" and active.mode != "OBJECT" else []
    return list(dict.fromkeys([*context.selected_objects, *working]))


def _needs_selection(context: Context) -> str:
    return "" if any(map(run.can_light, chosen_objects(context))) else "Select a mesh"


class _Bake(LongOperator):
    tool = "light"
    # No redo panel: it would run a long bake again for each option touched.
    bl_options = {"UNDO"}

    def light_options(self, context: Context) -> LightOptions:
        return operator_options(LightOptions, self, context.scene.gamekiln_light)


@with_options(LightOptions)
class GAMEKILN_OT_bake_lighting(_Bake):
    """Light the selected meshes with the scene's lamps, into the colour attribute Lit"""

    bl_idname = "gamekiln.bake_lighting"
    bl_label = "Bake Lighting"

    @classmethod
    def obstacle(cls, context: Context) -> str:
        return _needs_selection(context)

    def steps(self, context: Context) -> Steps[Report]:
        return run.bake(context, chosen_objects(context), self.light_options(context))


@with_options(LightOptions)
class GAMEKILN_OT_bake_scene_lighting(_Bake):
    """Light every visible mesh with the scene's lamps, into the colour attribute Lit"""

    bl_idname = "gamekiln.bake_scene_lighting"
    bl_label = "Bake All Lighting"

    @classmethod
    def obstacle(cls, context: Context) -> str:
        return "" if any(map(run.can_light, context.visible_objects)) else "Add a mesh"

    def steps(self, context: Context) -> Steps[Report]:
        return run.light_scene(context, self.light_options(context))


class GAMEKILN_OT_refresh_lighting(LongOperator):
    """Bake the light that is out of date again, with the options that it was made with"""

    bl_idname = "gamekiln.refresh_lighting"
    bl_label = "Bake Again"
    bl_options = {"UNDO"}
    tool = "light"

    switch_on: EnumProperty(
        name="Switch On",
        description="An option to tick. All baked objects are then baked again",
        items=[(name, name.title(), "") for name in ("none", "refine", "emission", "world")],
        options={"HIDDEN", "SKIP_SAVE"},
    )

    def steps(self, context: Context) -> Steps[Report]:
        if self.switch_on == "none":
            return refresh.refresh(context)
        return refresh.switch_on(context, self.switch_on)


class GAMEKILN_OT_clear_lighting(ToolOperator):
    """Remove Lit from the selected meshes, and bring back their own mesh and paint"""

    bl_idname = "gamekiln.clear_lighting"
    bl_label = "Clear Lighting"
    tool = "light"

    @classmethod
    def obstacle(cls, context: Context) -> str:
        return _needs_selection(context)

    def run(self, context: Context) -> Report:
        return marks.clear_lighting(context, chosen_objects(context))


class GAMEKILN_OT_toggle_runtime_view(ToolOperator):
    """Show texture times vertex colour with no other shading, or put the view back"""

    bl_idname = "gamekiln.toggle_runtime_view"
    bl_label = "Runtime View"

    def run(self, context: Context) -> Report:
        if runtime_view.is_showing(context.scene):
            return runtime_view.hide_runtime_view(context)
        return runtime_view.show_runtime_view(context)


class GAMEKILN_OT_load_lights(ToolOperator, ImportHelper):  # type: ignore[misc]
    """Make a lights file the scene's lights. Lamps that it replaces can be restored"""

    bl_idname = "gamekiln.load_lights"
    bl_label = "Load Lights"
    bl_options = {"UNDO"}
    tool = "light"

    filepath: StringProperty(name="File Path", description="The file to load", subtype="FILE_PATH")
    filter_glob: StringProperty(default="*.json", options={"HIDDEN"})

    def run(self, context: Context) -> Report:
        return lights.load_lights(context, user_path(self.filepath, existing=True))


class GAMEKILN_OT_save_lights(ToolOperator, ExportHelper):  # type: ignore[misc]
    """Write the scene's lamps to a lights file"""

    bl_idname = "gamekiln.save_lights"
    bl_label = "Save Lights"
    bl_options = set()
    tool = "light"
    filename_ext = ".json"

    filepath: StringProperty(name="File Path", description="The file to write", subtype="FILE_PATH")
    filter_glob: StringProperty(default="*.json", options={"HIDDEN"})

    def run(self, context: Context) -> Report:
        return lights.save_lights(context, user_path(self.filepath))


class GAMEKILN_OT_restore_lamps(ToolOperator):
    """Bring back the lamps that a lights file replaced, and remove its lamps unless edited"""

    bl_idname = "gamekiln.restore_lamps"
    bl_label = "Restore Lamps"
    tool = "light"

    @classmethod
    def obstacle(cls, context: Context) -> str:
        return "" if shelf.shelved(context.scene) else "No lights file has replaced a lamp"

    def run(self, context: Context) -> Report:
        return lights.restore_lamps(context)


class GAMEKILN_OT_add_ambient_light(ToolOperator):
    """Add a lamp that lights everything evenly, in place of the default ambient light of 0.5"""

    bl_idname = "gamekiln.add_ambient_light"
    bl_label = "Add Ambient Light"

    def run(self, context: Context) -> Report:
        return lights.add_ambient(context)


class GAMEKILN_OT_mark_unlit_faces(ToolOperator):
    """Choose whether the selected faces keep their paint whatever the lamps do"""

    bl_idname = "gamekiln.mark_unlit_faces"
    bl_label = "Mark Unlit Faces"
    tool = "light"

    unlit: BoolProperty(
        name="Unlit", description="Leave the faces unlit", default=True, options={"SKIP_SAVE"}
    )

    @classmethod
    def obstacle(cls, context: Context) -> str:
        return "" if context.mode == "EDIT_MESH" else "Select faces in Edit Mode"

    def run(self, context: Context) -> Report:
        return marks.mark_faces(context, unlit=self.unlit)


class GAMEKILN_OT_toggle_listed_lamp(ToolOperator):
    """Let this lamp reach the active object, or stop it"""

    bl_idname = "gamekiln.toggle_listed_lamp"
    bl_label = "Toggle Listed Lamp"
    bl_options = {"UNDO", "INTERNAL"}

    lamp: StringProperty(name="Lamp", description="The name of the lamp object")

    @classmethod
    def obstacle(cls, context: Context) -> str:
        obj = context.active_object
        return "" if obj and obj.type == "MESH" and not obj.library else "Select a local mesh"

    def run(self, context: Context) -> None:
        marks.toggle_listed(context, context.active_object, self.lamp)


def _add_menu(self: Any, context: Context) -> None:
    self.layout.operator(GAMEKILN_OT_add_ambient_light.bl_idname, text="Ambient", icon="WORLD")


REGISTRATION = Registration(
    classes=[
        GAMEKILN_OT_bake_lighting,
        GAMEKILN_OT_bake_scene_lighting,
        GAMEKILN_OT_refresh_lighting,
        GAMEKILN_OT_clear_lighting,
        GAMEKILN_OT_toggle_runtime_view,
        GAMEKILN_OT_load_lights,
        GAMEKILN_OT_save_lights,
        GAMEKILN_OT_restore_lamps,
        GAMEKILN_OT_add_ambient_light,
        GAMEKILN_OT_mark_unlit_faces,
        GAMEKILN_OT_toggle_listed_lamp,
    ],
    handlers=[
        ("depsgraph_update_post", checksums.on_update),
        ("undo_post", checksums.on_undo),
        ("redo_post", checksums.on_undo),
        ("load_pre", checksums.forget),
        ("depsgraph_update_post", dynamic.on_update),
        ("frame_change_post", dynamic.on_frame),
        ("depsgraph_update_post", runtime_view.on_update),
        ("depsgraph_update_post", watch.on_update),
        ("load_pre", watch.forget),
        ("undo_post", watch.forget),
        ("redo_post", watch.forget),
        ("load_pre", dynamic.forget),
        ("undo_pre", dynamic.forget),
        ("redo_pre", dynamic.forget),
    ],
    menus=[("VIEW3D_MT_light_add", _add_menu)],
    timers=[dynamic.catch_up, watch.redraw],
    on_disable=[runtime_view.leave, dynamic.forget, watch.forget, checksums.forget],
)
