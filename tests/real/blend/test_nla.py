"""Stack from NLA, against the NLA's own playback."""

import bpy
import numpy as np
import pytest

from gamekiln.addon.live import status
from gamekiln.addon.scene.compat import actions
from support.blend_rigs import film, make_action, make_rig, turn

ops = bpy.ops.gamekiln


@pytest.fixture
def rig(scene):
    """Euler angles about one axis, which the NLA and a true average mix alike."""
    scene.frame_end = 70
    rig = make_rig()
    for bone in rig.pose.bones:
        bone.rotation_mode = "XYZ"
    for name, low, high in (("Base", 0.2, 0.5), ("A", 0.9, -0.4), ("B", -0.7, 0.6)):
        tracks = {("spine", "rotation_euler"): {1: (0, 0, low), 13: (0, 0, high)}}
        tracks["hips", "location"] = {1: (low, 0, 0), 13: (0, high, 0)}
        make_action(name, rig, tracks, "BEZIER")
    return rig


def apply(made, settings):
    """In order: turning on Animated Influence keys the influence that the strip has then."""
    for key, value in settings.items():
        setattr(made, key, value)


def strip(rig, name, start, track=None, **settings):
    track = track or rig.animation_data_create().nla_tracks.new()
    made = track.strips.new(name, start, bpy.data.actions[name])
    apply(made, settings)
    return made


def top(rig):
    return rig.animation_data.nla_tracks[-1]


def assert_plays_alike(rig):
    frames = np.arange(1, 70, 0.5)
    wanted = film(rig, frames)
    ops.stack_from_nla()
    for track in rig.animation_data.nla_tracks:
        track.mute = True
    apart = np.abs(film(rig, frames) - wanted).max(axis=(1, 2, 3))
    assert not frames[apart > 2e-3].tolist()
    assert not [text for text in status.reports["blend"].warnings if "jumps back" not in text]


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"extrapolation": "NOTHING"},
        {"extrapolation": "HOLD_FORWARD", "scale": 1.5, "repeat": 2.3},
        {"blend_in": 3, "blend_out": 5},
        {"use_reverse": True, "action_frame_start": 3, "action_frame_end": 9},
        {"influence": 0.4, "use_animated_influence": True},
        {"blend_type": "COMBINE"},
        {"blend_type": "ADD", "blend_in": 4},
        {"mute": True},
    ],
    ids=str,
)
def test_a_strip_over_another(rig, settings):
    strip(rig, "Base", 1, repeat=4.5)
    strip(rig, "A", 20, **settings)
    assert_plays_alike(rig)


@pytest.mark.parametrize("second", [22, 40])
@pytest.mark.parametrize("extrapolation", ["HOLD", "NOTHING"])
def test_strips_in_a_row(rig, second, extrapolation):
    strip(rig, "A", 10, extrapolation=extrapolation)
    strip(rig, "B", second, top(rig), extrapolation=extrapolation)
    assert_plays_alike(rig)


def join(rig, operator, *strips):
    """Run one of the NLA editor's operators on `strips`. Gives the strips of their track."""
    for track in rig.animation_data.nla_tracks:
        for other in track.strips:
            other.select = other in strips
    window = bpy.context.window_manager.windows[0]
    area = window.screen.areas[0]
    area.type = "NLA_EDITOR"
    area.spaces[0].dopesheet.show_only_selected = False
    with bpy.context.temp_override(window=window, area=area, region=area.regions[-1]):
        assert operator() == {"FINISHED"}
    return top(rig).strips


@pytest.mark.parametrize(
    ("first", "between", "second"),
    [
        ({}, {}, {}),
        ({"extrapolation": "NOTHING"}, {}, {"extrapolation": "NOTHING", "use_reverse": True}),
        ({"repeat": 1.4}, {"use_reverse": True}, {}),
        ({}, {}, {"influence": 0.4, "use_animated_influence": True}),
        ({"blend_in": 2, "blend_out": 4}, {}, {"blend_out": 3}),
        ({}, {}, {"blend_in": 5}),
        ({"blend_type": "ADD"}, {}, {"blend_type": "ADD"}),
        ({}, {"mute": True}, {}),
    ],
    ids=str,
)
def test_a_transition(rig, first, between, second):
    strip(rig, "Base", 1, repeat=5)
    pair = strip(rig, "A", 10, **first), strip(rig, "B", 40, top(rig), **second)
    apply(join(rig, bpy.ops.nla.transition_add, *pair)[1], between)
    assert_plays_alike(rig)


@pytest.mark.parametrize(
    ("meta", "inner"),
    [
        ({}, {}),
        ({"extrapolation": "NOTHING"}, {}),
        ({"extrapolation": "HOLD"}, {"extrapolation": "NOTHING"}),
        ({"extrapolation": "HOLD_FORWARD"}, {"blend_in": 3, "blend_out": 2}),
        ({"influence": 0.5, "use_animated_influence": True, "blend_type": "ADD"}, {}),
        ({"frame_start_ui": 4}, {}),
        ({"mute": True}, {}),
    ],
    ids=str,
)
def test_a_meta_strip(rig, meta, inner):
    strip(rig, "Base", 1, repeat=5)
    pair = strip(rig, "A", 10, **inner), strip(rig, "B", 28, top(rig), **inner)
    strip(rig, "A", 52, top(rig))
    apply(join(rig, bpy.ops.nla.meta_add, *pair)[0], meta)
    assert_plays_alike(rig)


def test_transitions_in_and_after_nested_meta_strips(rig):
    pair = strip(rig, "A", 5), strip(rig, "B", 24, top(rig))
    strips = join(rig, bpy.ops.nla.transition_add, *pair)
    for _ in range(2):
        join(rig, bpy.ops.nla.meta_add, *strips)
    join(rig, bpy.ops.nla.transition_add, strips[0], strip(rig, "Base", 50, top(rig)))
    assert [made.type for made in strips] == ["META", "TRANSITION", "CLIP"]
    assert_plays_alike(rig)


@pytest.mark.parametrize("muted", range(3))
def test_a_muted_strip_leaves_a_gap_in_its_row(rig, muted):
    strip(rig, "Base", 1, repeat=5)
    row = [strip(rig, "A", 8), strip(rig, "B", 28, top(rig)), strip(rig, "A", 48, top(rig))]
    row[muted].mute, row[1].extrapolation = True, "HOLD"
    assert_plays_alike(rig)


@pytest.mark.parametrize(
    ("operator", "settings", "lost"),
    [
        ("meta_add", {"use_reverse": True}, "reversal"),
        ("meta_add", {"use_animated_time": True}, "animated strip time"),
        ("meta_add", {"influence": 0, "use_animated_influence": True}, "influence of 0"),
        ("meta_add", {"blend_in": 2}, "blend in or out"),
        ("transition_add", {"use_animated_time": True}, "animated strip time"),
    ],
)
def test_what_a_meta_strip_or_a_transition_loses_is_named(rig, operator, settings, lost):
    pair = strip(rig, "A", 10), strip(rig, "B", 40, top(rig))
    made = next(s for s in join(rig, getattr(bpy.ops.nla, operator), *pair) if s.type != "CLIP")
    apply(made, settings | {"name": "Joint"})
    ops.stack_from_nla()
    assert f"Joint: a clip cannot have this strip's {lost}" in status.reports["blend"].warnings[0]


def test_a_transition_from_a_muted_strip_is_named(rig):
    pair = strip(rig, "A", 10, mute=True), strip(rig, "B", 40, top(rig))
    join(rig, bpy.ops.nla.transition_add, *pair)
    ops.stack_from_nla()
    assert "muted neighbour" in status.reports["blend"].warnings[0]


def test_keyed_influence_under_the_assigned_action(rig):
    strip(rig, "Base", 1, repeat=5)
    faded = strip(rig, "A", 10, repeat=3, use_animated_influence=True)
    for frame, influence in ((12, 0.1), (30, 1), (60, 0.3)):
        faded.influence = influence
        faded.keyframe_insert("influence", frame=frame)
    actions.assign(rig, bpy.data.actions["B"])
    rig.animation_data.action_influence = 0.5
    assert_plays_alike(rig)


def test_a_solo_track_plays_alone(rig):
    strip(rig, "A", 5)
    top(rig).is_solo = True
    strip(rig, "B", 5)
    assert_plays_alike(rig)


def test_what_a_stack_cannot_do_is_named_and_measured(rig):
    strip(rig, "Base", 1)
    strip(rig, "A", 1, blend_type="MULTIPLY")
    strip(rig, "B", 30, use_animated_time=True, extrapolation="NOTHING")
    ops.stack_from_nla()
    said = "\n".join(status.reports["blend"].warnings)
    assert "A: a stack cannot subtract or multiply" in said
    assert "B: a clip cannot have this strip's animated strip time" in said
    assert "differs from the NLA by up to" in said


def test_combined_quaternions(rig):
    rig.pose.bones["head"].rotation_mode = "QUATERNION"
    for name, axis in (("Turn", (0, 1, 0)), ("Nod", (1, 0, 0))):
        make_action(
            name, rig, {("head", "rotation_quaternion"): {1: turn(20, axis), 9: turn(70, axis)}}
        )
    strip(rig, "Turn", 1)
    strip(rig, "Nod", 4, blend_type="COMBINE", blend_in=3)
    assert_plays_alike(rig)


def test_without_strips_nothing_changes(rig):
    ops.add_clip(action="A")
    with pytest.raises(RuntimeError, match="no NLA strip"):
        ops.stack_from_nla()
    assert len(rig.gamekiln_stack.clips) == 1
