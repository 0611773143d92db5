"""The Voxels panel in each of its states."""

import bpy
import pytest

from gamekiln.addon.core.options import declared
from gamekiln.addon.settings.voxels import OPTIONS, add_block_type
from gamekiln.operators.voxels import GAMEKILN_OT_regenerate_voxels
from gamekiln.panels.voxels import GAMEKILN_PT_voxels
from support.drawing import draw

ELSEWHERE = {
    "FILE": {"block_type", "keep_colours", "close_holes", "blocks_across"},
    "MESH": {"frame", "see_through", "parts", "animation"},
}


@pytest.mark.parametrize("source", OPTIONS)
def test_every_option_of_a_source_has_one_field(context, source):
    context.scene.gamekiln_voxel_source = source
    setattr(context.scene.gamekiln_voxel_starts, source.lower(), "CUSTOM")
    fields = [name for name in draw(GAMEKILN_PT_voxels).fields if name != source.lower()]
    fields = [name.removesuffix("_name") for name in fields]
    expected = set(declared(OPTIONS[source][1])) - ELSEWHERE.get(source, set())
    assert sorted(fields) == sorted({*expected, "gamekiln_voxel_source"})


def test_a_selected_chunk_shows_its_parents_settings(context):
    root = bpy.types.Object(name="Land", parent=None, type="EMPTY")
    chunk = bpy.types.Object(name="Land 0 0 0", parent=root, type="MESH")
    root.gamekiln_blocks.source, chunk.gamekiln_blocks.part = "TERRAIN", "0 0 0"
    context.active_object, context.selected_objects = chunk, [chunk]
    layout = draw(GAMEKILN_PT_voxels)
    assert "Land" in layout.labels
    assert "relief" in layout.fields
    assert "gamekiln.regenerate_voxels" in layout.buttons
    assert GAMEKILN_OT_regenerate_voxels.poll(context)
    root.library = object()
    assert not GAMEKILN_OT_regenerate_voxels.poll(context)


def test_block_types_are_editable_once_listed(context):
    assert "shape" not in draw(GAMEKILN_PT_voxels).fields
    add_block_type(context.scene)
    assert {"number", "shape", "material"} <= set(draw(GAMEKILN_PT_voxels).fields)


def test_files_are_in_the_import_menu_and_can_be_dropped():
    assert any("voxels" in entry.__module__ for entry in bpy.types.TOPBAR_MT_file_import.entries)
    (handler,) = (cls for cls in bpy.registered if cls.__name__ == "GAMEKILN_FH_voxels")
    assert handler.bl_file_extensions.split(";") == [".vox", ".npy"]
