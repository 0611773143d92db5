"""Export and Verify, from the sidebar, File > Export, a collection's exporters or a script."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import bpy
from bpy.types import Context, Event

from ..addon.core.export.options import COLLADA, GLB, ExportOptions, implied
from ..addon.core.export.weight_colours import VIEWS
from ..addon.core.progress import Steps
from ..addon.core.report import Report
from ..addon.scene.compat.export import RELATIVE_PATH
from ..addon.scene.export import digests
from ..addon.scene.export.paths import is_collection_exporter, output_path
from ..addon.scene.registration import Registration
from ..addon.scene.state import user_path
from ..addon.settings.properties import operator_options, read_options, shown, with_options
from ..addon.tools.export import choosing, refresh, views
from ..addon.tools.export.run import export_scene
from ..addon.tools.export.verify import verify_files
from ..panels.export_fields import draw_export_fields
from .base import LongOperator, ToolOperator


def _file_property(description: str) -> Any:
    options: set[Any] = {"SKIP_SAVE", *RELATIVE_PATH}
    return bpy.props.StringProperty(
        name="File", description=description, subtype="FILE_PATH", options=options
    )


class _Export(LongOperator):
    bl_options: set[Any] = set()  # the scene does not change, so there is nothing to undo
    tool = "export"
    suffix = ""
    filepath: Any

    _from_browser = False

    def invoke(self, context: Context, event: Event) -> set[Any]:
        if self.filepath:
            return super().invoke(context, event)
        saved = context.scene.gamekiln_export
        operator_options(ExportOptions, self, saved)
        self.filepath = bpy.path.abspath(saved.filepath) or bpy.data.filepath or "untitled"
        self.check(context)
        self._from_browser = True
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}

    def check(self, context: Context) -> bool:
        """The file browser keeps the name's ending right."""
        before = self.filepath
        if Path(before).name and not before.endswith(("/", "\\")):
            ending = Path(before).suffix
            other = ending.lower() in {COLLADA, GLB, ".blend"} - {self.suffix}
            self.filepath = bpy.path.ensure_ext(before.removesuffix(ending * other), self.suffix)
        return self.filepath != before

    def draw(self, context: Context) -> None:
        browsing = context.space_data is not None and context.space_data.type == "FILE_BROWSER"
        draw_export_fields(self.layout, self, self.suffix, scope=browsing)

    def steps(self, context: Context) -> Steps[Report]:
        path = output_path(self.filepath, self.suffix)
        options = self._options(context, path)
        report = yield from export_scene(context, path, options)
        if self._from_browser:
            choosing.remember(context.scene, path, options)
        refresh.note_export(context, path, options)
        return report

    def _options(self: Any, context: Context, path: Path) -> ExportOptions:
        if is_collection_exporter(self.collection, path):
            return replace(read_options(ExportOptions, self), scope="COLLECTION")
        names = filter(self.properties.is_property_set, shown(ExportOptions))
        given = {name: getattr(self, name) for name in names}
        for name, value in implied(given, self.suffix).items():
            setattr(self, name, value)
        return operator_options(ExportOptions, self, context.scene.gamekiln_export)


@with_options(ExportOptions)
class GAMEKILN_OT_export_collada(_Export):
    """Write the scene as a Collada file, and report whatever will not play as it does here"""

    bl_idname = "gamekiln.export_collada"
    bl_label = "Export Collada"
    suffix = COLLADA

    filepath: _file_property("The Collada file to write")
    filter_glob: bpy.props.StringProperty(default="*.dae", options={"HIDDEN"})
    check_existing: bpy.props.BoolProperty(default=True, options={"HIDDEN"})


@with_options(ExportOptions)
class GAMEKILN_OT_export_gltf(_Export):
    """Write the scene as a .glb file, and report whatever will not play as it does here"""

    bl_idname = "gamekiln.export_gltf"
    bl_label = "Export glTF"
    suffix = GLB

    filepath: _file_property("The .glb file to write")
    filter_glob: bpy.props.StringProperty(default="*.glb", options={"HIDDEN"})
    check_existing: bpy.props.BoolProperty(default=True, options={"HIDDEN"})


class GAMEKILN_OT_verify_collada(LongOperator):
    """Read the exported file, play it as the runtime would, and compare it with this scene"""

    bl_idname = "gamekiln.verify_collada"
    bl_label = "Verify"
    bl_options: set[Any] = set()
    tool = "export"

    filepath: _file_property("The .dae or .glb to check; by default the one in the Export panel")

    def steps(self, context: Context) -> Steps[Report]:
        options = read_options(ExportOptions, context.scene.gamekiln_export)
        if self.filepath:
            paths = [user_path(self.filepath, existing=True)]
        else:
            paths = choosing.exported_files(
                context.scene, choosing.saved_path(context.scene), options
            )
        return verify_files(context, paths, options)


class GAMEKILN_OT_toggle_export_action(ToolOperator):
    """Export this Action as a clip, or leave it out"""

    bl_idname = "gamekiln.toggle_export_action"
    bl_label = "Choose Action"
    bl_options = {"UNDO", "INTERNAL"}

    action: bpy.props.StringProperty(name="Action", description="The name of the Action")

    def run(self, context: Context) -> None:
        choosing.toggle_action(context.scene, self.action)


class GAMEKILN_OT_show_export_view(LongOperator):
    """Colour the meshes by the weights that will be exported, or by the error left"""

    bl_idname = "gamekiln.show_export_view"
    bl_label = "Show Exported Weights"
    bl_options: set[Any] = set()
    tool = "export_view"

    view: bpy.props.EnumProperty(name="View", description="What the colours show", items=VIEWS)

    @classmethod
    def obstacle(cls, context: Context) -> str:
        rigged = len(bpy.data.armatures) or len(context.scene.objects) or views.shown.view
        return "" if rigged else "Add an armature, and skin a mesh to it"

    def steps(self, context: Context) -> Steps[Report]:
        if self.view == "OFF":
            views.hide_view()
            return Report("The debug view is off")
        options = choosing.saved_options(context.scene)
        return (yield from views.show_view(context, self.view, options))


class GAMEKILN_FH_collada(bpy.types.FileHandler):
    bl_idname = "GAMEKILN_FH_collada"
    bl_label = "Collada (Gamekiln)"
    bl_export_operator = GAMEKILN_OT_export_collada.bl_idname
    bl_file_extensions = ".dae"


class GAMEKILN_FH_gltf(bpy.types.FileHandler):
    bl_idname = "GAMEKILN_FH_gltf"
    bl_label = "glTF (Gamekiln)"
    bl_export_operator = GAMEKILN_OT_export_gltf.bl_idname
    bl_file_extensions = ".glb"


def _menu_entry(menu: Any, _: Any) -> None:
    menu.layout.operator(GAMEKILN_OT_export_collada.bl_idname, text="Collada, Gamekiln (.dae)")
    menu.layout.operator(GAMEKILN_OT_export_gltf.bl_idname, text="glTF, Gamekiln (.glb)")


REGISTRATION = Registration(
    classes=[
        GAMEKILN_OT_export_collada,
        GAMEKILN_OT_export_gltf,
        GAMEKILN_OT_verify_collada,
        GAMEKILN_OT_toggle_export_action,
        GAMEKILN_OT_show_export_view,
        GAMEKILN_FH_collada,
        GAMEKILN_FH_gltf,
    ],
    menus=[("TOPBAR_MT_file_export", _menu_entry)],
    handlers=[
        ("load_pre", views.hide_view),
        ("depsgraph_update_post", digests.forget_updated),
        *((event, digests.forget) for event in ("load_post", "undo_post", "redo_post")),
    ],
    on_disable=[views.hide_view, digests.forget],
)
