"""Scenes that have tripped other exporters, each reduced from a bug report."""

import bmesh
import bpy
import numpy as np
import pytest

from gamekiln.addon.scene.compat import actions
from support import export_scenes as build
from support import judge
from support.export_scenes import assimp, export, judged, key, key_frames, nodes_of, warned


def y_up(points):
    x, y, z = np.transpose(points)
    return np.stack([x, z, -y], axis=-1)


def same_points(a, b):
    gaps = np.linalg.norm(np.asarray(a)[:, None] - np.asarray(b), axis=2)
    return max(gaps.min(axis=0).max(), gaps.min(axis=1).max()) < 1e-4


def at_rest(model):
    return judge.runtime().pose(model, [], 0)


def undeformed(obj):
    return y_up([vertex.co for vertex in obj.data.vertices])


def test_a_bent_first_frame_is_only_in_the_keys(tmp_path):
    rig, body = build.arm()
    build.bend(rig, start=0.9)
    straight = undeformed(body)
    _, model = judged(tmp_path)
    nodes = nodes_of(model)
    assert np.allclose(nodes["lower"]["world"][:3, :3], nodes["upper"]["world"][:3, :3], atol=1e-6)
    for bone in model["meshes"][0]["bones"]:
        bound = nodes[bone["name"]]["world"] @ np.reshape(bone["matrix"], (4, 4))
        assert np.allclose(bound, nodes["Tube"]["world"], atol=1e-6)
    assert same_points(at_rest(model), straight)


def test_a_constrained_pose_deforms_the_mesh_once(tmp_path):
    rig, body = build.arm()
    rig.pose.bones[0].constraints.new("DAMPED_TRACK").target = build.link("Aim", location=(2, 1, 1))
    straight = undeformed(body)
    assert same_points(at_rest(judged(tmp_path)[1]), straight)


def test_a_hair_rig_follows_the_head_and_plays_its_own_keys(tmp_path):
    rig, _ = build.arm()
    hair = build.rig("Hair", ("root", "tip"), parent=rig, parent_type="BONE", parent_bone="lower")
    build.skin(build.tube("Strand"), hair)
    build.bend(hair, end=-0.8)
    assert nodes_of(judged(tmp_path)[1])["Hair"]["parent"] == "lower"


def test_edit_mode_gives_the_same_file_and_is_kept(tmp_path):
    body = build.tube()
    body.shape_key_add()
    swell = body.shape_key_add()
    swell.data[0].co.x, swell.value = 3, 0.5
    export(tmp_path / "object.dae")
    bpy.context.view_layer.objects.active = body
    bpy.ops.object.mode_set(mode="EDIT")
    export(tmp_path / "edit.dae")
    assert bpy.context.mode == "EDIT_MESH"
    assert (tmp_path / "edit.dae").read_bytes() == (tmp_path / "object.dae").read_bytes()
    shape = bmesh.from_edit_mesh(body.data)
    shape.verts.ensure_lookup_table()
    shape.verts[5].co.z = 7
    export(tmp_path / "edited.dae")
    assert at_rest(assimp(tmp_path / "edited.dae"))[:, 1].max() == pytest.approx(7)


def two_actions(in_nla=False):
    rig, _ = build.arm(last=11)
    build.put_away(rig, "Arm", in_nla=in_nla)
    build.bend(rig, 0, last=41)
    rig.animation_data.action.name = "Leg"
    return rig


def test_each_action_is_a_named_clip_of_its_own_length(tmp_path):
    two_actions()
    _, model = judged(tmp_path, "--action", "Arm", clips="ACTIONS")
    assert [clip["name"].split("_")[-1] for clip in model["animations"]] == ["Arm", "Leg"]
    assert [key_frames(model, clip=n)[-1] for n in (0, 1)] == pytest.approx([10, 40])
    assert {bone["name"] for bone in model["meshes"][0]["bones"]} == {"upper", "lower"}


def test_a_bone_with_a_space_has_one_name_throughout(tmp_path):
    rig, _ = build.arm()
    rig.data.bones["lower"].name = "Right knee"
    report, model = judged(tmp_path)
    assert "Right_knee" in nodes_of(model)
    assert "Right_knee" in [bone["name"] for bone in model["meshes"][0]["bones"]]
    assert [channel["name"] for channel in model["animations"][0]["channels"]] == ["Right_knee"]
    assert warned(report, "Right knee to Right_knee")


@pytest.mark.parametrize("order", [("Arm", "Leg"), ("Leg", "Arm")])
def test_an_action_leaves_nothing_behind_in_the_next(tmp_path, order):
    two_actions()
    _, model = judged(tmp_path, "--action", "Leg", clips="ACTIONS", actions=order)
    leg = model["animations"][order.index("Leg")]
    (arm,) = [channel for channel in leg["channels"] if channel["name"] == "lower"]
    assert np.allclose(np.array(arm["rotation"])[:, 1:], [1, 0, 0, 0], atol=1e-6)


def test_pose_action_slot_and_frame_are_left_alone(tmp_path, scene):
    rig = two_actions()
    scene.frame_set(7, subframe=0.25)
    rig.pose.bones["lower"].location = 0.1, 0.2, 0.3  # no Action keys this
    rig.pose.bones["upper"].rotation_euler = 0.4, 0.5, 0.6  # keyed, and moved since
    bpy.context.view_layer.update()

    def state():
        data, shown = rig.animation_data, rig.evaluated_get(bpy.context.evaluated_depsgraph_get())
        poses = [(tuple(b.location), tuple(b.rotation_euler)) for b in rig.pose.bones]
        matrices = [np.array(bone.matrix).tolist() for bone in shown.pose.bones]
        playing = data.action, actions.assigned_slot(data), data.use_nla, rig.data.pose_position
        return poses, matrices, playing, scene.frame_current, scene.frame_subframe

    before = state()
    export(tmp_path / "a.dae", clips="ACTIONS", verify=True)
    assert state() == before


def test_two_copies_of_a_rig_move_their_own_meshes(tmp_path):
    build.arm()
    twin, _ = build.arm()
    twin.location.x = 3
    build.bend(twin, end=-1)
    first, second = (
        {bone["name"] for bone in mesh["bones"]} for mesh in judged(tmp_path)[1]["meshes"]
    )
    assert not first & second


def test_bone_parents_with_and_without_bone_relative(tmp_path):
    rig, _ = build.arm()
    rig.data.bones["lower"].use_relative_parent = True
    for bone in ("upper", "lower"):
        build.box(parent=rig, parent_type="BONE", parent_bone=bone, location=(1, 0, 0))
    build.bend(rig, 0, end=-0.7)
    judged(tmp_path)


def test_eyes_stay_in_their_sockets_at_rest_and_in_every_clip(tmp_path, scene):
    rig = two_actions()
    build.box("Eye", parent=rig, parent_type="BONE", parent_bone="lower", location=(0.3, 0, 0))
    scene.frame_set(30)
    for action in ("Arm", "Leg"):
        _, model = judged(tmp_path, "--action", action, clips="ACTIONS")
    assert nodes_of(model)["Eye"]["world"][:3, 3] == pytest.approx([0.3, 2, 0], abs=1e-5)


def test_vertices_in_no_group_stay_still_on_an_added_joint(tmp_path):
    rig = build.rig()
    quad = build.mesh("Quad", [(0, 0, 1), (1, 0, 1), (1, 0, 2), (0, 0, 2)], [(0, 1, 2, 3)])
    quad.vertex_groups.new(name="lower").add([2, 3], 1, "REPLACE")
    quad.modifiers.new("Armature", "ARMATURE").object = rig
    build.bend(rig)
    _, model = judged(tmp_path)
    assert {bone["name"] for bone in model["meshes"][0]["bones"]} == {"lower", "Quad-still"}
    assert [channel["name"] for channel in model["animations"][0]["channels"]] == ["lower"]


def test_weights_are_normalised(tmp_path):
    rig = build.rig()
    build.skin(build.tube(), rig, total=0.3)
    build.bend(rig)
    (mesh,) = judged(tmp_path)[1]["meshes"]
    vertex, weight = np.concatenate([bone["weights"] for bone in mesh["bones"]]).T
    assert np.bincount(vertex.astype(int), weight) == pytest.approx(1, abs=1e-6)


def test_an_armature_scaled_to_a_hundredth_keeps_its_size(tmp_path):
    rig = build.rig(height=200, scale=(0.01,) * 3, rotation_euler=(np.pi / 2, 0, 0))
    build.skin(build.tube(height=200), rig)
    build.bend(rig)
    assert np.ptp(at_rest(judged(tmp_path)[1]), axis=0).max() == pytest.approx(2, rel=1e-5)


def test_a_mesh_away_from_its_armature_bends_about_the_same_pivots(tmp_path):
    rig, body = build.arm()
    rig.location, body.location, body.scale = (1, 2, 3), (0.5, -1, 0.3), (2, 1, 0.7)
    judged(tmp_path)


@pytest.mark.parametrize("preset", ["ASSIMP", "EPHENATION"])
def test_a_child_that_does_not_inherit_scale_keeps_its_size(tmp_path, preset):
    rig, _ = build.arm()
    rig.data.bones["lower"].inherit_scale = "NONE"
    key(rig.pose.bones["upper"], "scale", {1: (1, 1, 1), 10: (2, 1, 1.6)})
    report, _ = judged(tmp_path, preset=preset)
    # For Ephenation the bone hangs from the root instead, where it needs no shear.
    assert warned(report, "lower", "shear") == (preset == "ASSIMP")


def test_spline_ik_with_a_stashed_action(tmp_path, scene):
    scene.frame_end = 10
    rig = build.rig(bones=("a", "b", "c", "d"))
    build.skin(build.tube(), rig)
    curve = bpy.data.curves.new("Path", "CURVE")
    curve.dimensions = "3D"
    spline = curve.splines.new("NURBS")
    spline.points.add(3)
    spline.use_endpoint_u, spline.order_u = True, 4
    for point, place in zip(
        spline.points, [(0, 0, 0), (0, 0, 1), (1, 0, 2), (2, 1, 2)], strict=True
    ):
        point.co = *place, 1
    path = build.link("Path", curve)
    key(path, "rotation_euler", {1: (0, 0, 0), 10: (0.4, 0, 2)})
    chain = rig.pose.bones["d"].constraints.new("SPLINE_IK")
    chain.target, chain.chain_count = path, 4
    key(chain, "influence", {1: 0.5, 10: 1})
    build.put_away(rig, "Slither", in_nla=True)
    rig.animation_data.nla_tracks[0].mute = True
    judged(tmp_path)
    judged(tmp_path, "--action", "Slither", clips="ACTIONS")


def test_a_loop_on_frames_5_to_25_starts_at_zero_and_lasts_20(tmp_path, scene):
    rig = build.rig()
    build.skin(build.tube(), rig)
    build.bend(rig, first=5, last=25)
    rig.animation_data.action.name = "Loop"
    frames = key_frames(judged(tmp_path, "--action", "Loop", clips="ACTIONS")[1])
    assert (frames[0], frames[-1]) == pytest.approx((0, 20))


def test_key_times_follow_the_frame_rate_s_base(tmp_path, scene):
    build.arm(last=31)
    scene.render.fps, scene.render.fps_base = 30, 1.001
    assert key_frames(judged(tmp_path)[1], fps=1)[-1] == pytest.approx(1.001, rel=1e-6)


def test_actions_pushed_down_to_the_nla_each_keep_their_motion(tmp_path):
    rig = two_actions(in_nla=True)
    build.put_away(rig, "Leg", in_nla=True)
    key(rig.pose.bones["lower"], "location", {1: (0, 0, 0), 6: (1, 0, 0)})
    rig.animation_data.action.name = "Slide"
    for action in ("Arm", "Leg", "Slide"):
        report, _ = judged(tmp_path, "--action", action, clips="ACTIONS")
    assert all(clip["keys"] > 2 for clip in report.figures["clips"])


def test_spline_ik_follows_a_shape_key_on_its_curve(tmp_path):
    rig, _ = build.arm()
    path = build.link("Path", bpy.data.curves.new("Path", "CURVE"))
    path.data.dimensions = "3D"
    spline = path.data.splines.new("POLY")
    spline.points.add(2)
    spline.points.foreach_set("co", [x for z in range(3) for x in (0, 0, z, 1)])
    follow = rig.pose.bones["lower"].constraints.new("SPLINE_IK")
    follow.target, follow.chain_count = path, 2
    path.shape_key_add(name="Basis")
    wag = path.shape_key_add(name="Wag")
    wag.data[2].co.x = 1
    key(wag, "value", {1: 0, 10: 1})
    judged(tmp_path, "--live-shapes")


def test_clips_do_not_depend_on_the_active_action(tmp_path):
    rig, _ = build.arm()
    idle = build.put_away(rig, "Idle")
    build.bend(rig, end=-1.0)
    key(rig, "location", {1: (0, 1, 0), 10: (0, 4, 0)})
    key(rig, "scale", {1: (0.5, 0.5, 0.5), 10: (0.5, 0.5, 0.5)})
    run = build.put_away(rig, "Run")
    rig.location, poses = (0, 0, 0), []
    for active in (idle, run):
        actions.assign(rig, active, actions.slot_for(active, rig))
        assert build.export(tmp_path / "a.dae", clips="ACTIONS", verify=True).figures["verified"]
        model = build.assimp(tmp_path / "a.dae")
        poses.append(judge.runtime().pose(model, model["animations"][:1], 0.2))
    assert np.allclose(*poses, atol=1e-4)
    assert np.ptp(poses[0], axis=0).max() < 1.1  # the scale that every key agrees on stays


def test_a_game_skeleton_is_one_tree_of_deforming_bones(tmp_path):
    rig, _ = build.arm()
    bpy.context.view_layer.objects.active = rig
    bpy.ops.object.mode_set(mode="EDIT")
    bones = rig.data.edit_bones
    for name in ("upper", "lower"):
        control = bones.new(f"{name} control")
        control.head, control.tail = bones[name].head, bones[name].tail
        control.use_deform, control.parent = False, bones.get("upper control")
        bones[name].parent = control
    bpy.ops.object.mode_set(mode="OBJECT")
    key(rig.pose.bones["upper"], "scale", {1: (1, 1, 1), 10: (0.95, 1.1, 0.95)})
    report, model = judged(tmp_path, game_skeleton=True)
    parents = {name: node["parent"] for name, node in build.nodes_of(model).items()}
    assert (parents["upper"], parents["lower"]) == ("Rig", "upper")
    assert not [name for name in parents if "control" in name] and not report.warnings


@pytest.mark.parametrize(("name", "value"), [("display_type", "WIRE"), ("hide_render", True)])
def test_a_cutter_is_named(tmp_path, name, value):
    build.tube().modifiers.new("Notch", "BOOLEAN").object = build.box("Cutter", **{name: value})
    assert build.warned(build.export(tmp_path / "a.dae"), "Cutter", "solid in the file")
