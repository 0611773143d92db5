"""The Voxels panel. It shows the settings for a new object, or those of the selected one."""

from typing import Any

import bpy

from ..addon.core.voxels.options import MESH_ONLY, MeshOptions
from ..addon.scene.registration import Registration
from ..addon.settings.voxels import CAVES, FILE, MESH, OPTIONS, TERRAIN, generated_root
from .base import (
    FoldedPanel,
    SidebarPanel,
    draw_fields,
    draw_main_button,
    draw_options,
    draw_status,
    draw_text,
)

_BUTTONS = {
    CAVES: ("gamekiln.add_caves", "ADD"),
    TERRAIN: ("gamekiln.add_terrain", "ADD"),
    FILE: ("gamekiln.import_voxels", "IMPORT"),
    MESH: ("gamekiln.voxelize", "MOD_REMESH"),
}
_COMMON = {
    CAVES: ("recipe", "show", "edges", "seed"),
    TERRAIN: ("edges", "seed"),
    FILE: ("block_size", "frame", "see_through"),
    MESH: ("block_size", *MESH_ONLY),
}
_SWITCHES = ("hills", "soil", "sand", "snow", "water", "caves", "islands")
_SHAPE_ICONS = {
    "SMOOTH": "SPHERECURVE",
    "RIGID": "MESH_CUBE",
    "SEE_THROUGH": "XRAY",
    "WATER": "MOD_OCEAN",
}


def _edited(context: Any) -> Any:
    """The generated object that is active and selected, or None."""
    obj = context.active_object
    return generated_root(obj) if obj in context.selected_objects else None


def _settings(context: Any) -> tuple[str, Any]:
    """The source on show, and the property group with its options."""
    if root := _edited(context):
        saved = root.gamekiln_blocks
        return saved.source, getattr(saved, OPTIONS[saved.source][0])
    source = context.scene.gamekiln_voxel_source
    return source, getattr(context.scene, f"gamekiln_{OPTIONS[source][0]}")


def _draw_if(layout: Any, used: bool, group: Any, *names: str) -> None:
    column = layout.column()
    column.active = used
    draw_fields(column, group, names)


class GAMEKILN_PT_voxels(SidebarPanel):
    bl_label = "Voxels"
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: Any) -> None:
        layout = self.layout
        source, group = _settings(context)
        if root := _edited(context):
            self._draw_object(root, source)
        else:
            self._draw_new(context, source)
        draw_status(layout, context, "voxels")
        shading = getattr(context.space_data, "shading", None)
        if root and shading and shading.type == "SOLID" and shading.color_type != "VERTEX":
            layout.prop_enum(shading, "color_type", "VERTEX", text="Show Colours", icon="COLOR")
        draw_fields(layout, group, _COMMON[source])
        for name in ("size", "origin") if source in (CAVES, TERRAIN) else ():
            column = layout.column(align=True)
            column.label(text=f"{name.title()} in Blocks")
            column.row(align=True).prop(group, name, text="")
        _draw_if(layout, not group.merge, group, "surface", "smoothing", "roughness")

    def _draw_object(self, root: Any, source: str) -> None:
        layout = self.layout
        row = layout.row()
        row.label(text=root.name, icon="OBJECT_DATA")
        row.operator("gamekiln.new_voxels", text="New", icon="ADD")
        draw_main_button(layout, "gamekiln.regenerate_voxels", icon="FILE_REFRESH")
        if source in (FILE, MESH):
            layout.prop(root.gamekiln_blocks, "filepath" if source == FILE else "original", text="")

    def _draw_new(self, context: Any, source: str) -> None:
        layout = self.layout
        layout.grid_flow(row_major=True, columns=2, align=True).prop(
            context.scene, "gamekiln_voxel_source", expand=True
        )
        operator, icon = _BUTTONS[source]
        draw_main_button(layout, operator, icon=icon)
        if source == FILE:
            draw_text(layout, context, "Or drop a .vox or .npy file on the viewport")
        elif source == MESH and not any(obj.type == "MESH" for obj in context.selected_objects):
            draw_text(layout, context, "First select a closed mesh", "INFO")


class GAMEKILN_PT_voxel_shape(FoldedPanel):
    bl_label = "Shape"
    bl_parent_id = "GAMEKILN_PT_voxels"

    @classmethod
    def poll(cls, context: Any) -> bool:
        return _settings(context)[0] in (CAVES, TERRAIN)

    def draw(self, context: Any) -> None:
        layout = self.layout
        source, group = _settings(context)
        if source == CAVES:
            draw_fields(layout, group, ("block_size", "scale", "squash"))
            _draw_if(layout, group.recipe in ("TUNNELS", "LOOPS"), group, "band_width")
            draw_fields(layout, group, ("crags", "min_pocket", "marker"))
            return
        switches = layout.grid_flow(row_major=True, columns=2, even_columns=True)
        for name in _SWITCHES:
            switches.prop(group, name)
        draw_fields(layout, group, ("block_size", "scale"))
        _draw_if(layout, group.hills, group, "relief")
        _draw_if(layout, group.snow, group, "snow_line")
        _draw_if(layout, group.islands, group, "island_height")


class GAMEKILN_PT_voxel_mesh(FoldedPanel):
    bl_label = "Mesh"
    bl_parent_id = "GAMEKILN_PT_voxels"

    def draw(self, context: Any) -> None:
        draw_options(self.layout, _settings(context)[1], MeshOptions, advanced=True)


class GAMEKILN_UL_block_types(bpy.types.UIList):
    def draw_item(  # type: ignore[override]
        self, context: Any, layout: Any, data: Any, item: Any, icon: int, owner: Any, name: str
    ) -> None:
        row = layout.split(factor=0.18, align=True)
        row.label(text=str(item.number))
        row = row.split(factor=0.75, align=True)
        row.prop(item, "name", text="", emboss=False, icon=_SHAPE_ICONS[item.shape])
        row.prop(item, "colour", text="")


class GAMEKILN_PT_block_types(FoldedPanel):
    bl_label = "Block Types"
    bl_parent_id = "GAMEKILN_PT_voxels"

    def draw(self, context: Any) -> None:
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
            draw_fields(layout, item, ("number", "shape", "top", "rock", "material"))
            _draw_if(layout, not item.material, item, "roughness", "opacity", "image")
        draw_text(layout, context, "Changes show when an object is made or regenerated")


REGISTRATION = Registration(
    classes=[
        GAMEKILN_UL_block_types,
        GAMEKILN_PT_voxels,
        GAMEKILN_PT_voxel_shape,
        GAMEKILN_PT_voxel_mesh,
        GAMEKILN_PT_block_types,
    ]
)
