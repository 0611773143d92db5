"""The Voxels panel. It shows the settings for a new object, or those of the selected one."""

from collections.abc import Iterable
from typing import Any

import bpy
from bpy.types import Context, Object, UILayout

from ..addon.core.voxels.options import MESH_ONLY
from ..addon.scene.registration import Registration
from ..addon.settings import voxels as settings
from ..addon.settings.voxels import CAVES, FILE, MESH, OPTIONS, TERRAIN, generated_root
from .base import FoldedPanel, SidebarPanel, draw_fields, draw_main_button, draw_status, draw_text
from .voxels_cursor import cursor

_BUTTONS = {
    CAVES: ("gamekiln.add_caves", "ADD"),
    TERRAIN: ("gamekiln.add_terrain", "ADD"),
    FILE: ("gamekiln.import_voxels", "IMPORT"),
    MESH: ("gamekiln.voxelize", "MOD_REMESH"),
}
_COMMON = {
    CAVES: ("seed", "block_size", "surface"),
    TERRAIN: ("seed", "block_size", "surface"),
    FILE: ("block_size", "surface", "parts", "animation", "see_through"),
    MESH: ("block_size", "surface", *MESH_ONLY),
}
_SLOW_FACES = 150_000
_SWITCHES = ("hills", "soil", "sand", "snow", "water", "caves", "islands")
_SHAPE_ICONS = {
    "SMOOTH": "SPHERECURVE",
    "RIGID": "MESH_CUBE",
    "SEE_THROUGH": "XRAY",
    "WATER": "MOD_OCEAN",
}


def _edited(context: Context) -> Any:
    """The generated object that is active and selected, or None."""
    obj = context.active_object
    return generated_root(obj) if obj in context.selected_objects else None


def _settings(context: Context) -> tuple[str, Any]:
    """The source on show, and the property group with its options."""
    if root := _edited(context):
        saved = root.gamekiln_blocks
        return saved.source, getattr(saved, OPTIONS[saved.source][0])
    source = context.scene.gamekiln_voxel_source
    return source, getattr(context.scene, f"gamekiln_{OPTIONS[source][0]}")


def _fixed(context: Context) -> set[str]:
    """The options that have no field, since the starting point or another option decides them."""
    source, group = _settings(context)
    if _edited(context):
        return {"blocks_across"}
    given = settings.starting_options(context.scene, source)
    fitted = source == MESH and given.get("blocks_across", group.blocks_across)
    return {*given, *["block_size"] * bool(fitted)}


def _draw(layout: UILayout, context: Context, *names: str, used: bool = True) -> None:
    column, fixed = layout.column(), _fixed(context)
    column.active = used
    draw_fields(column, _settings(context)[1], by_name(n for n in names if n not in fixed))


def by_name(names: Iterable[str]) -> list[str]:
    """These fields, with a menu of block types in place of a type's number."""
    return [f"{name}_name" if name == "block_type" else name for name in names]


def pass_starting_point(button: Any, context: Context, source: str) -> None:
    for name, value in settings.starting_options(context.scene, source).items():
        setattr(button, name, value)


class GAMEKILN_PT_voxels(FoldedPanel):
    bl_label = "Voxels"
    page = "voxels"

    def draw(self, context: Context) -> None:
        layout = self.layout
        source, group = _settings(context)
        if root := _edited(context):
            self._draw_object(context, root, source)
        else:
            self._draw_new(context, source)
        _draw(layout, context, *_COMMON[source])
        if source == FILE:
            _draw(layout, context, "frame", used=not group.animation)
        elif source != MESH:
            for name in (name for name in ("size", "origin") if name not in _fixed(context)):
                column = layout.column(align=True)
                column.label(text=f"{name.title()} in Blocks")
                column.row(align=True).prop(group, name, text="")
        draw_status(layout, context, "voxels")

    def _draw_object(self, context: Context, root: Object, source: str) -> None:
        layout = self.layout
        row = layout.row()
        row.label(text=root.name, icon="OBJECT_DATA")
        row.operator("gamekiln.new_voxels", text="New", icon="ADD")
        draw_main_button(layout, "gamekiln.regenerate_voxels", icon="FILE_REFRESH")
        if source == CAVES:
            layout.operator("gamekiln.go_inside_caves", icon="VIEW_CAMERA")
        elif source in (FILE, MESH):
            layout.prop(root.gamekiln_blocks, "filepath" if source == FILE else "original", text="")
        shading = getattr(context.space_data, "shading", None)
        if shading and shading.type == "SOLID" and shading.color_type != "VERTEX":
            layout.prop_enum(shading, "color_type", "VERTEX", text="Show Colours", icon="COLOR")

    def _draw_new(self, context: Context, source: str) -> None:
        layout = self.layout
        layout.grid_flow(row_major=True, columns=2, align=True).prop(
            context.scene, "gamekiln_voxel_source", expand=True
        )
        operator, icon = _BUTTONS[source]
        pass_starting_point(draw_main_button(layout, operator, icon=icon), context, source)
        if source == FILE:
            draw_text(layout, context, "Or drop a .vox or .npy file on the viewport")
            return
        if source == MESH and not any(obj.type == "MESH" for obj in context.selected_objects):
            draw_text(layout, context, "First select a closed mesh", "INFO")
        draw_fields(layout, context.scene.gamekiln_voxel_starts, [source.lower()])


class GAMEKILN_PT_voxel_brush(SidebarPanel):
    bl_label = "Edit Blocks"
    bl_parent_id = "GAMEKILN_PT_voxels"

    @classmethod
    def poll(cls, context: Context) -> bool:
        return _edited(context) is not None

    def draw(self, context: Context) -> None:
        layout, brush = self.layout, context.scene.gamekiln_block_brush
        saved = _edited(context).gamekiln_blocks
        draw_main_button(layout, "gamekiln.block_brush", icon="BRUSH_DATA", depress=cursor.shown)
        layout.row().prop(brush, "action", expand=True)
        draw_fields(layout, brush, ("shape", "radius"))
        if brush.action != "REMOVE":
            if saved.source == FILE and saved.filepath.lower().endswith(".vox"):
                column = layout.column()
                column.use_property_split, column.use_property_decorate = True, False
                column.prop(brush, "block_type", text="Palette Index")
            else:
                draw_fields(layout, brush, ["block_type_name"])
        if saved.edits:
            layout.operator("gamekiln.clear_block_edits", icon="TRASH")
        obj = context.active_object
        if cursor.shown and obj.type == "MESH" and len(obj.data.polygons) > _SLOW_FACES:
            draw_text(layout, context, "Object per Chunk makes strokes quicker", "INFO")


class GAMEKILN_PT_voxel_shape(FoldedPanel):
    bl_label = "Shape"
    bl_parent_id = "GAMEKILN_PT_voxels"

    @classmethod
    def poll(cls, context: Context) -> bool:
        return _settings(context)[0] in (CAVES, TERRAIN)

    def draw(self, context: Context) -> None:
        layout = self.layout
        source, group = _settings(context)
        if source == CAVES:
            _draw(layout, context, "recipe", "show", "edges", "scale", "squash")
            _draw(layout, context, "band_width", used=group.recipe in ("TUNNELS", "LOOPS"))
            _draw(layout, context, "crags", "min_pocket", "marker")
            return
        switches = layout.grid_flow(row_major=True, columns=2, even_columns=True)
        for name in _SWITCHES:
            switches.prop(group, name)
        _draw(layout, context, "edges", "scale")
        _draw(layout, context, "relief", used=group.hills)
        _draw(layout, context, "snow_line", used=group.snow)
        _draw(layout, context, "island_height", used=group.islands)


class GAMEKILN_PT_voxel_mesh(FoldedPanel):
    bl_label = "Mesh"
    bl_parent_id = "GAMEKILN_PT_voxels"

    def draw(self, context: Context) -> None:
        layout, group = self.layout, _settings(context)[1]
        _draw(layout, context, "smoothing", used=group.surface == "TABLE" and not group.merge)
        _draw(layout, context, "roughness", used=not group.merge)
        _draw(layout, context, "normals", "projection", "texture_size", "fade", "sky_light")


class GAMEKILN_PT_voxel_game(FoldedPanel):
    bl_label = "For the Game"
    bl_parent_id = "GAMEKILN_PT_voxels"

    def draw(self, context: Context) -> None:
        _draw(self.layout, context, "simplify", used=not _settings(context)[1].merge)
        _draw(self.layout, context, "lods", "collision", "chunks", "triangulate", "merge")


class GAMEKILN_UL_block_types(bpy.types.UIList):
    def draw_item(  # type: ignore[override]
        self,
        context: Context,
        layout: UILayout,
        data: Any,
        item: Any,
        icon: int,
        owner: Any,
        name: str,
    ) -> None:
        row = layout.split(factor=0.18, align=True)
        row.label(text=str(item.number))
        row = row.split(factor=0.75, align=True)
        row.prop(item, "name", text="", emboss=False, icon=_SHAPE_ICONS[item.shape])
        row.prop(item, "colour", text="")


class GAMEKILN_PT_block_types(FoldedPanel):
    bl_label = "Block Types"
    bl_parent_id = "GAMEKILN_PT_voxels"

    def draw(self, context: Context) -> None:
        layout = self.layout
        scene = context.scene
        if not scene.gamekiln_block_types:
            draw_text(layout, context, "Stone, soil, grass, sand, snow, water, brick and glass")
            layout.operator("gamekiln.reset_block_types", text="Edit Block Types")
            return
        row = layout.row()
        row.template_list(
            "GAMEKILN_UL_block_types",
            "",
            scene,
            "gamekiln_block_types",
            scene,
            "gamekiln_block_type_index",
        )
        buttons = row.column(align=True)
        buttons.operator("gamekiln.add_block_type", text="", icon="ADD")
        buttons.operator("gamekiln.remove_block_type", text="", icon="REMOVE")
        buttons.separator()
        buttons.operator("gamekiln.reset_block_types", text="", icon="LOOP_BACK")
        if scene.gamekiln_block_type_index < len(scene.gamekiln_block_types):
            item = scene.gamekiln_block_types[scene.gamekiln_block_type_index]
            draw_fields(layout, item, ("number", "shape", "top_name", "rock", "material"))
            ready = layout.column()
            ready.active = not item.material
            draw_fields(ready, item, ("roughness", "opacity", "image"))
        draw_text(layout, context, "Changes show when an object is made or regenerated")


REGISTRATION = Registration(
    classes=[
        GAMEKILN_UL_block_types,
        GAMEKILN_PT_voxels,
        GAMEKILN_PT_voxel_brush,
        GAMEKILN_PT_voxel_shape,
        GAMEKILN_PT_voxel_mesh,
        GAMEKILN_PT_voxel_game,
        GAMEKILN_PT_block_types,
    ]
)
