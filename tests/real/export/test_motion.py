"""Keys, and the kinds of motion that a file must carry."""

import bpy
import numpy as np
import pytest
from mathutils import Matrix

from gamekiln.addon.core.blend.stack import Clip, Stack
from gamekiln.addon.tools.blend.stacks import put_stack
from support import export_scenes as build
from support import judge
from support.export_scenes import assimp, export, gap, judged, key, key_frames, nodes_of, warned


def spin(scene, turns=1, last=101):
    scene.frame_end = last
    values = {1: (0, 0, 0), last: (0, 0, 2 * np.pi * turns)}
    key(build.box(), "rotation_euler", values, "LINEAR")


def played(model, frame):
    return judge.runtime().pose(model, model["animations"], (frame - 1) / 24)


@pytest.mark.parametrize("last", [101, 1001])
def test_a_steady_turn_takes_a_handful_of_keys(tmp_path, scene, last):
    spin(scene, last=last)
    assert len(key_frames(judged(tmp_path)[1])) == 4  # no span may reach half a turn


def test_blended_matrices_get_as_many_keys_as_the_chord_needs(tmp_path, scene):
    spin(scene, last=401)
    radius, tolerance = np.hypot(0.25, 0.15), 0.0004
    fewest = np.pi / np.arccos(1 - tolerance / radius)
    _, model = judged(tmp_path, preset="EPHENATION", tolerance=tolerance)
    assert fewest < len(key_frames(model)) < 1.2 * fewest


def test_a_fast_turn_gets_keys_between_frames(tmp_path, scene):
    spin(scene, turns=3, last=4)
    _, model = judged(tmp_path)
    assert max(gap(frame, played(model, frame)) for frame in (1.1, 2.37, 3.8)) < 1e-3


def test_an_ease_within_one_frame_is_followed(tmp_path, scene):
    scene.frame_end = 6
    key(build.box(), "location", {3: (0, 0, 0), 4: (1, 0, 0)})
    _, model = judged(tmp_path)
    assert max(gap(frame, played(model, frame)) for frame in (3.2, 3.3, 3.77)) < 1e-3


@pytest.mark.parametrize("step", [5, 2000])
def test_a_step_stays_a_step(tmp_path, scene, step):
    scene.frame_end = step + 5
    key(build.box(), "location", {1: (0, 0, 0), step: (9, 0, 0)}, "CONSTANT")
    export(tmp_path / "a.dae")
    model = assimp(tmp_path / "a.dae")
    assert len(key_frames(model)) == 4
    assert max(gap(frame, played(model, frame)) for frame in (step - 0.01, step)) < 1e-5


def test_a_looser_tolerance_takes_fewer_keys_and_is_kept(tmp_path, scene):
    build.arm(last=60)
    size, counts = np.linalg.norm([0.4, 0.4, 2]), []
    for tolerance in (1e-4, 1e-3, 1e-2):
        export(tmp_path / "a.dae", tolerance=tolerance)
        model = assimp(tmp_path / "a.dae")
        counts.append(len(key_frames(model)))
        worst = max(gap(frame, played(model, frame)) for frame in np.arange(1, 60, 0.7)) * size
        assert tolerance / 4 < worst < tolerance * 1.1
    assert counts[0] > 2 * counts[1] > 4 * counts[2]


def test_every_frame_is_an_option(tmp_path, scene):
    spin(scene, last=30)
    assert key_frames(judged(tmp_path, every_frame=True)[1]) == pytest.approx(range(30), abs=1e-4)


def test_either_playback_suits_both_runtimes(tmp_path):
    build.arm()
    judged(tmp_path, interpolation="BOTH")
    judged(tmp_path, "--lerp-matrices", interpolation="BOTH")


def test_a_small_character_in_a_large_set_is_not_keyed_loosely(tmp_path):
    build.arm()
    alone = export(tmp_path / "a.dae").figures["keys"]
    build.box(scale=(1000, 1000, 1))
    assert export(tmp_path / "a.dae").figures["keys"] == alone


def test_small_things_far_apart_are_not_keyed_loosely(tmp_path, scene):
    scene.frame_end = 30
    for x in (0, 500):
        key(build.box(location=(x, 0, 0)), "rotation_euler", {1: (0, 0, 0), 30: (0, 0, 2)})
    assert export(tmp_path / "a.dae").figures["error"] < 0.005


def test_a_camera_and_a_bare_rig_are_keyed(tmp_path, scene):
    scene.frame_end = 10
    build.bend(build.rig())
    key(build.link("Lens", bpy.data.cameras.new("Lens")), "location", {1: (0, 0, 0), 10: (4, 0, 0)})
    (clip,) = export(tmp_path / "a.dae", verify=True).figures["clips"]
    assert clip["channels"] == 2
    assert clip["keys"] > 9


def test_no_clips_gives_the_rest_pose(tmp_path):
    rig, _ = build.arm()
    build.bend(rig, start=1)
    assert export(tmp_path / "a.dae", clips="NONE", verify=True).figures["verified"]
    model = assimp(tmp_path / "a.dae")
    assert not model["animations"]
    rig.data.pose_position = "REST"
    assert gap(1, played(model, 1)) < 1e-6


def sheared_by_a_parent_inverse(scene):
    child = build.box(
        parent=build.box("Parent"), matrix_parent_inverse=Matrix.Diagonal((3, 1, 0.5, 1))
    )
    key(child, "rotation_euler", {1: (0, 0, 0), 10: (1, 2, 0)})


def grown_from_nothing(scene):
    rig, _ = build.arm()
    key(rig, "scale", {1: (0, 0, 0), 10: (1, 1, 1)})
    build.box("Hat", parent=rig, location=(0, 0, 2))
    build.box("Floor", scale=(5, 5, 0))


def whole_child_of_a_flat_parent(scene):
    rig, _ = build.arm()
    rig.data.bones["lower"].inherit_scale = "NONE"
    key(rig.pose.bones["upper"], "scale", {1: (1, 1, 1), 4: (1, 0, 1), 7: (0, 0, 0)})
    build.box()
    build.bend(rig, 0)


def scaled_through_a_mirror(scene):
    key(build.box(rotation_euler=(0.3, 0.2, 0)), "scale", {1: (1, 1, 1), 9: (1, -1, 1)})


def hidden_rig_and_parent(scene):
    rig, _ = build.arm()
    rig.parent = build.box("Carrier", hide_viewport=True)
    key(rig.parent, "location", {1: (0, 0, 0), 10: (1, 0, 0)})
    rig.hide_viewport = True
    build.box("Ghost", location=(5, 0, 0)).hide_set(True)


def rig_moving_away_from_its_mesh(scene):
    rig, body = build.arm()
    body.parent = None
    key(rig, "location", {1: (0, 0, 0), 10: (0, 1, 1)})


def rig_that_only_its_mesh_needs(scene):
    for hide in (
        lambda rig: rig.hide_set(True),
        lambda rig: setattr(rig, "hide_viewport", True),
        scene.collection.objects.unlink,
    ):
        rig, body = build.arm()
        body.parent, rig.use_fake_user = None, True
        rig.location.x = body.location.x = len(scene.objects)
        hide(rig)


def parent_of_type_armature(scene):
    _, body = build.arm()
    body.modifiers.clear()
    body.parent_type = "ARMATURE"


def mirror_before_the_armature(scene):
    _, body = build.arm()
    body.modifiers.new("Mirror", "MIRROR")
    body.modifiers.move(1, 0)


def vertex_parent_on_a_skin(scene):
    _, body = build.arm()
    build.box(parent=body, parent_type="VERTEX", parent_vertices=(35, 0, 0))


def ik_and_a_driver(scene):
    rig, _ = build.arm()
    target = build.link("Target", location=(1, 0, 1))
    target.driver_add("location", 1).driver.expression = "sin(frame / 3)"
    rig.pose.bones["lower"].constraints.new("IK").target = target


def remapped_time(scene):
    build.arm()
    scene.render.frame_map_new = 170


def one_frame(scene):
    build.arm()
    scene.frame_start = scene.frame_end = 6


def instances_on_a_bending_mesh(scene):
    _, body = build.arm()
    body.instance_type = "FACES"
    build.box(parent=body, scale=(0.1,) * 3)


def far_from_the_origin(scene):
    build.arm()[0].location = 900, -400, 50


def a_large_prop_that_starts_flat(scene):
    prop = build.box(rotation_euler=(0.4, 0.9, 0.3), location=(900, -700, 800))
    key(prop, "scale", {1: (1000, 0, 1000), 8: (800, 1100, 900)})


HAZARDS = [
    sheared_by_a_parent_inverse, grown_from_nothing, scaled_through_a_mirror, hidden_rig_and_parent,
    rig_moving_away_from_its_mesh, parent_of_type_armature, mirror_before_the_armature,
    vertex_parent_on_a_skin, ik_and_a_driver, remapped_time, one_frame,
    instances_on_a_bending_mesh, far_from_the_origin, rig_that_only_its_mesh_needs,
    whole_child_of_a_flat_parent, a_large_prop_that_starts_flat,
]  # fmt: skip


@pytest.mark.parametrize("make", HAZARDS)
@pytest.mark.parametrize("preset", ["ASSIMP", "EPHENATION"])
def test_hazard_plays_as_in_blender(tmp_path, scene, make, preset):
    scene.frame_end = 10
    make(scene)
    judged(tmp_path, preset=preset)


def test_faces_that_turn_inside_out_are_named(tmp_path, scene):
    scaled_through_a_mirror(scene)
    assert warned(export(tmp_path / "a.dae"), "Box", "inside out")


def test_a_rig_in_rest_position_stays_at_rest_and_says_so(tmp_path):
    build.arm()[0].data.pose_position = "REST"
    assert warned(judged(tmp_path)[0], "Rig", "Rest Position")


def test_deform_bones_only_keeps_the_motion_of_control_bones(tmp_path):
    rig, _ = build.arm()
    rig.data.bones["upper"].use_deform = False
    build.bend(rig, 0)
    nodes = nodes_of(judged(tmp_path, deform_only=True)[1])
    assert "upper" not in nodes
    assert nodes["lower"]["parent"] == "Rig"


def test_a_strip_being_tweaked_is_still_tweaked_afterwards(tmp_path):
    rig, _ = build.arm()
    action, data = build.put_away(rig, "Wave", in_nla=True), rig.animation_data
    data.nla_tracks.active = data.nla_tracks[0]
    data.nla_tracks[0].strips[0].select = True
    data.use_tweak_mode = True
    before = data.use_tweak_mode, data.action
    assert before == (True, action)
    report = export(tmp_path / "a.dae", clips="ACTIONS", verify=True)
    assert report.figures["verified"]
    assert report.figures["keys"] > 2
    assert (data.use_tweak_mode, data.action) == before


@pytest.mark.parametrize("override", [False, True])
def test_a_linked_rig(tmp_path, scene, override):
    hero = bpy.data.collections.new("Hero")
    for obj in build.arm():
        hero.objects.link(obj)
    bpy.data.actions[0].name = "Wave"
    bpy.data.libraries.write(str(tmp_path / "library.blend"), {hero})
    bpy.ops.wm.read_homefile(use_empty=True)
    with bpy.data.libraries.load(str(tmp_path / "library.blend"), link=True) as (_, wanted):
        wanted.collections = ["Hero"]
    scene, hero = bpy.context.scene, wanted.collections[0]
    scene.frame_end = 10
    if override:
        scene.collection.children.link(hero)
        hero.override_hierarchy_create(scene, bpy.context.view_layer)
        if hero in scene.collection.children[:]:
            scene.collection.children.unlink(hero)
        assert [bool(obj.override_library) for obj in scene.objects] == [True, True]
    else:
        build.link(
            "Placing", instance_type="COLLECTION", instance_collection=hero, location=(2, 0, 0)
        )
    judged(tmp_path)
    assert judged(tmp_path, clips="ACTIONS")[0].figures["clips"][0]["name"] == "Wave"


def test_the_actions_of_a_hidden_control_rig_are_clips(tmp_path):
    rig, _ = build.arm()
    rig.animation_data_clear()
    control = build.rig("Control")
    build.bend(control)
    control.animation_data.action.name = "Reach"
    copy = rig.pose.bones["lower"].constraints.new("COPY_ROTATION")
    copy.target, copy.subtarget, control.hide_viewport = control, "lower", True
    assert judged(tmp_path, clips="ACTIONS")[0].figures["clips"][0]["keys"] > 2


def test_a_blend_stack_is_exported_without_a_bake(tmp_path):
    rig, _ = build.arm()
    build.put_away(rig, "Wave")
    build.bend(rig, 0, end=-0.6)
    build.put_away(rig, "Lean")
    put_stack(bpy.context, rig, Stack((Clip("Lean"), Clip("Wave", start=3, fade_in=0.1))))
    assert judged(tmp_path)[0].figures["clips"][0]["channels"] == 2
    export(tmp_path / "a.dae", clips="ACTIONS", actions=("Wave",))
    (wave,) = assimp(tmp_path / "a.dae")["animations"]
    assert [channel["name"] for channel in wave["channels"]] == ["lower"]


@pytest.mark.parametrize("skinned", [False, True])
def test_a_mesh_that_comes_and_goes_shrinks_to_nothing(tmp_path, scene, skinned):
    scene.frame_end = 10
    blinker = build.arm()[1] if skinned else build.box()
    key(blinker, "hide_viewport", {1: True, 4: False, 8: True})
    report = export(tmp_path / "a.dae", verify=True)
    assert report.figures["verified"]
    assert warned(report, blinker.name, "while it is hidden")
    model = assimp(tmp_path / "a.dae")
    assert max(gap(frame, played(model, frame)) for frame in (4, 6, 7.5)) < 1e-3
    assert max(np.ptp(played(model, frame), axis=0).max() for frame in (1, 3.5, 8)) < 1e-4


def test_particles_are_born_move_and_die(tmp_path, scene):
    scene.frame_end = 12
    emitter = build.box("Emitter")
    settings = emitter.modifiers.new("Sparks", "PARTICLE_SYSTEM").particle_system.settings
    settings.count, settings.frame_start, settings.frame_end, settings.lifetime = 4, 2, 6, 5
    settings.render_type, settings.instance_object = "OBJECT", build.box("Spark")
    report = export(tmp_path / "a.dae", verify=True)
    assert report.figures["verified"], report.warnings
    assert report.figures["meshes"] == 6
    assert warned(report, "Emitter", "not baked")


def test_a_rigid_body_falls_as_in_blender_and_asks_for_a_bake(tmp_path, scene):
    scene.frame_end = 10
    bpy.context.view_layer.objects.active = build.box()
    bpy.ops.rigidbody.object_add()
    report = export(tmp_path / "a.dae", verify=True)
    assert report.figures["verified"]
    assert report.figures["keys"] > 2
    assert warned(report, "Box", "not baked")
