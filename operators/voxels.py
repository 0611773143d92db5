"""The Voxels tool's operators, its menu entries and its drop handler."""

from typing import Any

import bpy
from bpy import props
from bpy.types import Context, Event
from bpy_extras import io_utils

from ..addon.core.progress import Steps
from ..addon.core.report import Report
from ..addon.core.voxels.options import (
    FILE_ONLY,
    MESH_ONLY,
    CaveOptions,
    EditOptions,
    ImportOptions,
    TerrainOptions,
)
from ..addon.scene.registration import Registration
from ..addon.scene.voxels import entrance
from ..addon.settings import voxels as settings
from ..addon.settings.properties import operator_options, shown, with_options
from ..addon.tools.voxels import editing, run
from ..panels.base import draw_fields
from ..panels.voxels import by_name, pass_starting_point
from .base import LongOperator, ToolOperator
from .file_import import FileImporter
from .voxels_brush import GAMEKILN_OT_block_brush, why_not_editable


class _Making(LongOperator):
    tool = "voxels"


class _Adding(_Making):
    """Makes something new. After a click, the view then turns to it: it is rarely in sight."""

    def modal(self, context: Context, event: Event) -> set[Any]:
        outcome = super().modal(context, event)
        views = [area for area in context.screen.areas if area.type == "VIEW_3D"]
        if "FINISHED" in outcome and views:
            area = context.area if context.area in views else views[0]
            if area.spaces.active.region_3d.view_perspective != "CAMERA":
                region = next(region for region in area.regions if region.type == "WINDOW")
                with context.temp_override(area=area, region=region):
                    bpy.ops.view3d.view_selected()
        return outcome


@with_options(ImportOptions)
class GAMEKILN_OT_import_voxels(FileImporter, _Adding):
    """Import a MagicaVoxel .vox file or a NumPy .npy array as a smoothed mesh"""

    bl_idname = "gamekiln.import_voxels"
    bl_label = "Import Voxels"

    filter_glob: props.StringProperty(default="*.vox;*.npy", options={"HIDDEN"})

    def draw(self, context: Context) -> None:
        draw_fields(
            self.layout, self, (name for name in shown(ImportOptions) if name not in MESH_ONLY)
        )

    def invoke(self, context: Context, event: Event) -> set[Any]:
        operator_options(ImportOptions, self, context.scene.gamekiln_voxels)  # for the browser
        return super().invoke(context, event)

    def steps(self, context: Context) -> Steps[Report]:
        options = operator_options(ImportOptions, self, context.scene.gamekiln_voxels)
        return run.import_files(context, self.paths(), options)


@with_options(CaveOptions)
class GAMEKILN_OT_add_caves(_Adding):
    """Generate a region of an endless cave system"""

    bl_idname = "gamekiln.add_caves"
    bl_label = "Add Caves"

    def steps(self, context: Context) -> Steps[Report]:
        options = operator_options(CaveOptions, self, context.scene.gamekiln_caves)
        return run.add_caves(context, options)


@with_options(TerrainOptions)
class GAMEKILN_OT_add_terrain(_Adding):
    """Generate a region of an endless landscape"""

    bl_idname = "gamekiln.add_terrain"
    bl_label = "Add Terrain"

    def steps(self, context: Context) -> Steps[Report]:
        options = operator_options(TerrainOptions, self, context.scene.gamekiln_terrain)
        return run.add_terrain(context, options)


@with_options(ImportOptions)
class GAMEKILN_OT_voxelize(_Making):
    """Turn the selected closed meshes into blocks, and hide them"""

    bl_idname = "gamekiln.voxelize"
    bl_label = "Mesh to Blocks"

    block_type_name: settings.filling_menu()

    def draw(self, context: Context) -> None:
        names = (name for name in shown(ImportOptions) if name not in FILE_ONLY)
        draw_fields(self.layout, self.properties, by_name(names))

    @classmethod
    def obstacle(cls, context: Context) -> str:
        chosen = any(obj.type == "MESH" for obj in context.selected_objects)
        return "" if chosen else "Select a closed mesh"

    def steps(self, context: Context) -> Steps[Report]:
        options = operator_options(ImportOptions, self, context.scene.gamekiln_voxels)
        return run.voxelize(context, context.selected_objects, options)


class GAMEKILN_OT_regenerate_voxels(_Making):
    """Make the active object again from its settings, keeping its materials and transform"""

    bl_idname = "gamekiln.regenerate_voxels"
    bl_label = "Regenerate"

    @classmethod
    def obstacle(cls, context: Context) -> str:
        return why_not_editable(context)

    def steps(self, context: Context) -> Steps[Report]:
        return run.regenerate(context, settings.generated_root(context.active_object))


@with_options(EditOptions)
class GAMEKILN_OT_edit_blocks(ToolOperator):
    """Add, dig or paint blocks of the active voxel object, around a point"""

    bl_idname = "gamekiln.edit_blocks"
    bl_label = "Edit Blocks"
    tool = "voxels"

    @classmethod
    def obstacle(cls, context: Context) -> str:
        return why_not_editable(context)

    def run(self, context: Context) -> Report:
        options = operator_options(EditOptions, self, context.scene.gamekiln_block_brush)
        return editing.edit_blocks(context, context.active_object, options)


class GAMEKILN_OT_clear_block_edits(_Making):
    """Make the active object again, without anything that was dug, added or painted"""

    bl_idname = "gamekiln.clear_block_edits"
    bl_label = "Clear Edits"

    @classmethod
    def obstacle(cls, context: Context) -> str:
        return why_not_editable(context)

    def steps(self, context: Context) -> Steps[Report]:
        return run.regenerate(context, settings.generated_root(context.active_object), edits=False)


class GAMEKILN_OT_go_inside_caves(ToolOperator):
    """Take the view to a floor of the largest cave, and put a lamp and the 3D cursor there"""

    bl_idname = "gamekiln.go_inside_caves"
    bl_label = "Go Inside"

    @classmethod
    def obstacle(cls, context: Context) -> str:
        if reason := why_not_editable(context):
            return reason
        found = settings.generated_root(context.active_object).gamekiln_blocks.has_entrance
        return "" if found else "Regenerate, or make caves with room to stand in"

    def run(self, context: Context) -> None:
        entrance.go_inside(context, settings.generated_root(context.active_object))


class GAMEKILN_OT_new_voxels(ToolOperator):
    """Deselect this object, to show the settings for making another"""

    bl_idname = "gamekiln.new_voxels"
    bl_label = "New Voxel Object"

    @classmethod
    def obstacle(cls, context: Context) -> str:
        return "" if context.active_object else "Select an object that the Voxels tool made"

    def run(self, context: Context) -> None:
        context.active_object.select_set(False)


class GAMEKILN_OT_reset_block_types(ToolOperator):
    """Fill the scene's list of block types with the built-in ones, ready to edit"""

    bl_idname = "gamekiln.reset_block_types"
    bl_label = "Reset Block Types"

    def run(self, context: Context) -> None:
        settings.reset_block_types(context.scene)


class GAMEKILN_OT_add_block_type(ToolOperator):
    """Add a block type with the first free number"""

    bl_idname = "gamekiln.add_block_type"
    bl_label = "Add Block Type"

    def run(self, context: Context) -> None:
        settings.add_block_type(context.scene)


class GAMEKILN_OT_remove_block_type(ToolOperator):
    """Remove the selected block type"""

    bl_idname = "gamekiln.remove_block_type"
    bl_label = "Remove Block Type"

    @classmethod
    def obstacle(cls, context: Context) -> str:
        listed = context.scene.gamekiln_block_type_index < len(context.scene.gamekiln_block_types)
        return "" if listed else "Select a block type in the list"

    def run(self, context: Context) -> None:
        settings.remove_block_type(context.scene)


class GAMEKILN_FH_voxels(bpy.types.FileHandler):
    bl_idname = "GAMEKILN_FH_voxels"
    bl_label = "Voxels"
    bl_import_operator = GAMEKILN_OT_import_voxels.bl_idname
    bl_file_extensions = ".vox;.npy"

    @classmethod
    def poll_drop(cls, context: Context) -> bool:
        return bool(io_utils.poll_file_object_drop(context))


def _import_entry(menu: Any, _: Any) -> None:
    menu.layout.operator(GAMEKILN_OT_import_voxels.bl_idname, text="Voxels (.vox, .npy)")


def _add_entries(menu: Any, context: Context) -> None:
    menu.layout.separator()
    for source, icon in ((settings.CAVES, "MESH_ICOSPHERE"), (settings.TERRAIN, "RNDCURVE")):
        name = source.lower()
        entry = menu.layout.operator(
            f"gamekiln.add_{name}", text=f"Voxel {name.title()}", icon=icon
        )
        pass_starting_point(entry, context, source)


REGISTRATION = Registration(
    classes=[
        GAMEKILN_OT_import_voxels,
        GAMEKILN_OT_add_caves,
        GAMEKILN_OT_add_terrain,
        GAMEKILN_OT_voxelize,
        GAMEKILN_OT_regenerate_voxels,
        GAMEKILN_OT_edit_blocks,
        GAMEKILN_OT_clear_block_edits,
        GAMEKILN_OT_go_inside_caves,
        GAMEKILN_OT_block_brush,
        GAMEKILN_OT_new_voxels,
        GAMEKILN_OT_reset_block_types,
        GAMEKILN_OT_add_block_type,
        GAMEKILN_OT_remove_block_type,
        GAMEKILN_FH_voxels,
    ],
    handlers=[
        ("depsgraph_update_post", run.on_update),
        *((event, run.forget) for event in ("load_post", "undo_post", "redo_post")),
    ],
    on_disable=[run.forget, GAMEKILN_OT_block_brush.put_down],
    menus=[("TOPBAR_MT_file_import", _import_entry), ("VIEW3D_MT_mesh_add", _add_entries)],
)
