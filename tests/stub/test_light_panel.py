"""The Light panel and its polls."""

from types import SimpleNamespace

import bpy

from gamekiln.operators import light as operators
from gamekiln.panels.light import GAMEKILN_PT_light
from support.drawing import draw


def activate(context, kind, data):
    obj = bpy.types.Object(
        name=kind.title(), type=kind, data=data, mode="OBJECT", hide_render=False
    )
    context.scene.objects.append(obj)
    context.active_object, context.selected_objects = obj, [obj]
    return obj


def activate_mesh(context):
    layers = bpy.types.Items([SimpleNamespace(name="Moss")])
    layers.active_color_name = layers.default_color_name = ""
    return activate(context, "MESH", bpy.types.Mesh(color_attributes=layers))


def test_an_empty_scene_says_what_to_do(context):
    assert "Add a mesh" in " ".join(draw(GAMEKILN_PT_light).labels)
    assert not operators.GAMEKILN_OT_bake_lighting.poll(context)
    assert operators.GAMEKILN_OT_bake_lighting.poll_message == "Select a mesh"


def test_the_main_button_bakes_the_selection_or_else_everything(context):
    activate_mesh(context)
    layout = draw(GAMEKILN_PT_light)
    assert layout.buttons[0] == "gamekiln.bake_lighting" and "Paint: Moss" in layout.labels
    context.selected_objects = []
    assert draw(GAMEKILN_PT_light).buttons[0] == "gamekiln.bake_scene_lighting"
    assert operators.GAMEKILN_OT_bake_scene_lighting.poll(context)


def test_details_show_only_with_their_option(context):
    details = {"occlusion_distance", "max_triangles", "white"}
    assert not details & set(draw(GAMEKILN_PT_light).fields)
    settings = context.scene.gamekiln_light
    context.scene.unit_settings = SimpleNamespace(system="METRIC", scale_length=1)
    settings.occlusion, settings.refine, settings.model = True, True, "LINEAR"
    assert details <= set(draw(GAMEKILN_PT_light).fields)


def test_a_lamp_shows_the_values_of_its_type(context):
    lamp = activate(
        context, "LIGHT", bpy.types.Light(type="POINT", color=(1, 1, 1), energy=10)
    ).data
    lamp.gamekiln_light.pin_far = True
    fields = set(draw(GAMEKILN_PT_light).fields)
    assert {"current_near", "far"} <= fields and "current_umbra" not in fields
    lamp.gamekiln_light.ambient = True
    fields = set(draw(GAMEKILN_PT_light).fields)
    assert "current_intensity" in fields and "far" not in fields


def test_a_light_list_has_a_button_for_each_lamp(context):
    for _ in range(2):
        activate(context, "LIGHT", None)
    activate_mesh(context).gamekiln_light.use_list = True
    assert draw(GAMEKILN_PT_light).buttons.count("gamekiln.toggle_listed_lamp") == 2
