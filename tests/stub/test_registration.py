"""Rules that hold for every class the add-on registers."""

import bpy

import gamekiln
from support.drawing import draw


def of_kind(base):
    return [cls for cls in bpy.registered if issubclass(cls, base)]


def added():
    classes = [cls for cls in vars(bpy.types).values() if isinstance(cls, type)]
    return {
        "classes": list(bpy.registered),
        "commands": list(bpy.commands),
        "timers": list(bpy.timers),
        "handlers": [handler for listed in bpy.handlers.values() for handler in listed],
        "menus": [entry for cls in classes for entry in vars(cls).get("entries", ())],
        "properties": [name for cls in classes for name in vars(cls) if "gamekiln" in name],
    }


def test_disabling_leaves_nothing_and_enabling_again_brings_the_same():
    enabled = added()
    assert enabled["handlers"]
    gamekiln.unregister()
    assert not any(added().values())
    gamekiln.register()
    gamekiln.register()
    assert added() == enabled


def test_every_field_has_a_tooltip():
    bare = [
        f"{cls.__name__}.{name}"
        for cls in bpy.registered
        for name, definition in bpy.types.definitions(cls).items()
        if not definition.keywords.get("description")
        and "HIDDEN" not in definition.keywords.get("options", ())
        and definition.kind not in ("Collection", "Pointer")
    ]
    assert bare == []


def test_every_operator_has_a_tooltip_and_says_why_it_is_greyed(context):
    for operator in of_kind(bpy.types.Operator):
        assert operator.__doc__ or operator.bl_description, operator
        assert operator.poll(context) or operator.poll_message, operator


def test_every_panel_shows_something_in_an_empty_scene():
    for panel in of_kind(bpy.types.Panel):
        always = not hasattr(panel, "bl_parent_id") and not hasattr(panel, "poll")
        if always and panel.bl_region_type == "UI":
            layout = draw(panel)
            assert panel.bl_category == "Gamekiln"
            assert layout.labels or layout.buttons, panel
