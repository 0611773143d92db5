"""The Export panel and its operators' polls."""

import bpy

from gamekiln.operators.export import GAMEKILN_OT_show_export_view
from gamekiln.panels.export import GAMEKILN_PT_export
from support.drawing import draw


def test_an_empty_scene_says_what_to_do_first():
    assert "Add a mesh" in " ".join(draw(GAMEKILN_PT_export).labels)


def test_every_option_can_be_reached(context):
    settings = context.scene.gamekiln_export
    settings.scope = "COLLECTION"
    missing = bpy.types.definitions(type(settings)).keys() - set(draw(GAMEKILN_PT_export).fields)
    settings.format = "GLTF"
    missing -= set(draw(GAMEKILN_PT_export).fields)
    assert missing == {"actions", "written"}  # a list of tick boxes, and a record


def test_a_named_collection_stays_in_sight_in_any_scope(context):
    assert "collection" not in draw(GAMEKILN_PT_export).fields
    context.scene.gamekiln_export.collection = "Props"
    assert "collection" in draw(GAMEKILN_PT_export).fields


def test_an_empty_list_of_actions_says_how_to_make_one(context):
    context.scene.gamekiln_export.clips = "ACTIONS"
    assert "No Action yet" in " ".join(draw(GAMEKILN_PT_export).labels)


def test_debug_views_need_an_armature(context):
    assert not GAMEKILN_OT_show_export_view.poll(context)
    assert "armature" in GAMEKILN_OT_show_export_view.poll_message
    bpy.data.armatures.append(bpy.types.Armature())
    assert GAMEKILN_OT_show_export_view.poll(context)


def test_it_sits_in_the_file_menu():
    assert bpy.types.TOPBAR_MT_file_export.entries
