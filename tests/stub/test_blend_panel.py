"""What the Blend panel shows, and why its buttons are greyed."""

from types import SimpleNamespace

import bpy
import pytest

from gamekiln.operators import blend, blend_clips
from gamekiln.panels.blend import GAMEKILN_PT_blend
from gamekiln.panels.blend_timeline import shown_clips
from support.drawing import draw


@pytest.fixture
def rig(context):
    rig = bpy.types.Object(name="Rig", type="ARMATURE", data=SimpleNamespace(), animation_data=None)
    context.view_layer.objects.active = rig
    return rig


def text():
    return " ".join(draw(GAMEKILN_PT_blend).labels)


def reason(operator):
    return "" if operator.poll(bpy.context) else operator.poll_message


def test_without_an_armature_it_asks_for_one():
    assert "Select an armature" in text()
    assert reason(blend.GAMEKILN_OT_bake_blend) == "Select an armature"


def test_an_empty_stack_says_what_to_do_first(rig):
    assert "Animate the armature first" in text()
    bpy.data.actions.append(bpy.types.Action(name="Walk"))
    assert "Add the base Action first" in text()
    assert reason(blend.GAMEKILN_OT_bake_blend) == "Add a clip first"
    assert reason(blend.GAMEKILN_OT_load_stack) == ""


def test_a_clip_shows_all_its_settings(rig):
    clip = rig.gamekiln_stack.clips.add()
    clip.fade_in, clip.easing = 0.2, "IN"
    clip.bones.add()
    clip.events.add().type = "FADE_OUT"
    layout = draw(GAMEKILN_PT_blend)
    wanted = {"weight", "start", "speed", "loop", "shape", "rotation", "length", "target", "mode"}
    wanted |= {"root_motion", "sync", "additive", "space", "range_start", "repeat"}
    assert wanted <= set(layout.fields)
    assert {"gamekiln.bake_blend", "gamekiln.save_stack"} <= set(layout.buttons)
    assert reason(blend_clips.GAMEKILN_OT_crossfade_clips) == "Add a second clip to fade to"


def test_a_linked_armature_asks_for_an_override(rig):
    rig.library = object()
    assert "library override" in text()
    assert "library override" in reason(blend_clips.GAMEKILN_OT_add_clip)


def test_the_timeline_shows_the_active_clip_however_many_there_are():
    assert list(shown_clips(3, 0)) == [0, 1, 2]
    assert list(shown_clips(30, 20)) == list(range(13, 21))
