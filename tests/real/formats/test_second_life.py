"""Rigged meshes, worn on an outside model of the viewer's avatar."""

import math

import bpy
import numpy as np
import pytest
from mathutils import Matrix, Vector

from gamekiln.addon.core.export.second_life_avatar import known_names, skeleton
from support import export_scenes as build
from support.export_checks import assert_valid
from support.export_scenes import export, warned
from support.formats_checks import viewer
from support.formats_scenes import painted

ARM = ["mPelvis", "mTorso", "mChest", "mCollarLeft", "mShoulderLeft", "mElbowLeft", "mWristLeft"]
FITTED = [*ARM, "PELVIS", "BELLY", "LEFT_PEC", "L_UPPER_ARM", "L_HAND"]
ELBOW = {"mElbowLeft": (0, 0, -70)}


def dressed(joints, world=None, weighted=None, size=1.0, spelling=None):
    """A rig of bones that point anywhere, and a suit with a triangle on each weighted one."""
    world, names = world or viewer().avatar(), {j: j for j in joints} | (spelling or {})
    rig = build.link("Avatar", bpy.data.armatures.new("Avatar"))
    bpy.context.view_layer.objects.active = rig
    bpy.ops.object.mode_set(mode="EDIT")
    bones = {}
    for number, joint in enumerate(joints):
        bone = bones[joint] = rig.data.edit_bones.new(names[joint])
        bone.head = world[joint][:3, 3] * size
        bone.tail, bone.roll = bone.head + Vector((0.03, 0.02 * number, 0.1)) * size, number
        bone.parent = bones.get((viewer().BONES | viewer().VOLUMES)[joint][0])
    bpy.ops.object.mode_set(mode="OBJECT")
    weighted = weighted or joints
    points = np.concatenate([np.diag([0.2, 0.15, 0.1]) + world[j][:3, 3] for j in weighted]) * size
    suit = build.mesh("Suit", points, np.arange(len(points)).reshape(-1, 3).tolist(), parent=rig)
    for number, joint in enumerate(weighted):
        suit.vertex_groups.new(name=names[joint]).add(range(3 * number, 3 * number + 3), 1, "ADD")
    suit.modifiers.new("Armature", "ARMATURE").object = rig
    return rig, suit


def keep_bind_info(rig, world):
    for bone in rig.data.bones:
        bone["bind_mat"] = world[bone.name].T.ravel().tolist()


def shown(*suits):
    """In metres."""
    depsgraph, metres = bpy.context.evaluated_depsgraph_get(), bpy.context.scene.unit_settings
    found = [suit.evaluated_get(depsgraph) for suit in suits]
    points = [obj.matrix_world @ vertex.co for obj in found for vertex in obj.data.vertices]
    return np.array(points) * metres.scale_length


def turn(rig, pose):
    for name, degrees in pose.items():
        bone = rig.pose.bones[name]
        pivot = Matrix.Translation(bone.bone.head_local)
        turned = Matrix(viewer().turn(degrees).tolist()).to_4x4()
        bone.matrix = pivot @ turned @ pivot.inverted() @ bone.bone.matrix_local


@pytest.fixture
def upload(tmp_path):
    """Exports, and returns the report and a measure of the worn mesh's distance from points."""

    def run(**options):
        report = export(tmp_path / "a.dae", preset="SECOND_LIFE", verify=True, **options)
        assert report.figures["verified"], report.warnings
        file = viewer().Upload(tmp_path / "a.dae")
        return report, lambda points, **how: viewer().distance(file.worn(**how), points)

    return run


def test_the_joints_and_their_names_are_the_viewers():
    assert known_names() == viewer().KNOWN
    assert len(skeleton()) == 133 + 26
    worlds = {None: np.eye(4)}
    for name, joint in skeleton().items():
        worlds[name] = worlds[joint.parent] @ joint.matrix
    for name, matrix in viewer().avatar().items():
        assert worlds[name] == pytest.approx(matrix, abs=1e-9), name


@pytest.mark.parametrize("case", ["plain", "bind_mat", "centimetres", "scaled", "Y up", "part"])
def test_a_fitted_mesh_is_worn_as_modelled_and_bends_at_its_joints(upload, tmp_path, scene, case):
    joints = [*ARM[4:], "L_HAND", "BUTT"] if case == "part" else FITTED
    rig, suit = dressed(joints, size=100 if case in ("centimetres", "scaled") else 1)
    if case == "bind_mat":
        keep_bind_info(rig, viewer().avatar())
    scene.unit_settings.scale_length = 0.01 if case == "centimetres" else 1
    rig.scale = [0.01 if case == "scaled" else 1] * 3
    report, error = upload(up_axis="Y" if case == "Y up" else "Z")
    assert report.warnings == []
    assert_valid(tmp_path / "a.dae")
    for pose in ({}, ELBOW):
        turn(rig, pose)
        assert error(shown(suit), pose=pose) < 1e-5
        assert error(shown(suit), pose=pose, joint_positions=True) < 1e-5


def test_moved_joints_are_carried_even_where_they_have_no_weight(upload):
    world = viewer().avatar({"mTorso": (0.1, 0, 0.3), "mElbowLeft": (0, 0.5, 0.1)})
    rig, suit = dressed(FITTED, world, weighted=["mWristLeft", "L_HAND", "BELLY"])
    rig.location.z = 0.2
    report, error = upload()
    assert warned(report, "mPelvis, mTorso, mElbowLeft", "Include joint positions")
    turn(rig, ELBOW)
    assert error(shown(suit), pose=ELBOW, joint_positions=True) < 1e-5


def test_a_mesh_bound_in_another_pose_is_as_modelled_in_that_pose(upload):
    pose = {"mShoulderLeft": (-45, 0, 0), **ELBOW}
    rig, suit = dressed(FITTED, viewer().avatar(pose=pose))
    keep_bind_info(rig, viewer().avatar(pose=pose))
    report, error = upload()
    assert report.warnings == []
    assert error(shown(suit), pose=pose) < 1e-5
    assert error(shown(suit), pose=pose, joint_positions=True) < 1e-5
    keep_bind_info(rig, viewer().avatar())
    assert warned(upload()[0], "mElbowLeft", "bind_mat")


def test_garments_on_rigs_of_their_own_share_the_avatars_joints(upload):
    _, shirt = dressed(ARM)
    _, belt = dressed(ARM[:2], spelling={"mPelvis": "hip"})
    report, error = upload()
    assert report.warnings == []
    assert error(shown(shirt, belt), joint_positions=True) < 1e-5


def test_a_rig_that_faces_blenders_front_is_named(upload):
    rig, _ = dressed(ARM)
    rig.rotation_euler.z = -math.pi / 2
    assert warned(upload()[0], "does not face +X")


def test_whatever_turns_skinning_off_is_named(upload):
    _, suit = dressed(ARM[:4], spelling={"mPelvis": "hip", "mTorso": "mSpine", "mChest": "RIBS"})
    suit.vertex_groups["mCollarLeft"].remove([9])
    report, _ = upload()
    assert warned(report, "Suit", "lacks mSpine, RIBS,")
    assert warned(report, "Suit", "Weight every vertex")


@pytest.mark.parametrize(
    ("side", "smooth", "materials"),
    [(140, False, 1), (140, False, 2), (260, True, 2), (4, True, 9)],
)
def test_faces_are_counted_as_the_uploader_cuts_them(tmp_path, side, smooth, materials):
    bpy.ops.mesh.primitive_grid_add(x_subdivisions=side - 1, y_subdivisions=side - 1)
    obj, faces = bpy.context.object, (side - 1) ** 2
    points = np.array([vertex.co for vertex in obj.data.vertices])
    points[:, 2] = np.random.default_rng(1).random(len(points)) * 0.01
    obj.data.vertices.foreach_set("co", points.ravel())
    obj.data.polygons.foreach_set("use_smooth", [smooth] * faces)
    obj.data.polygons.foreach_set("material_index", np.arange(faces) * materials // faces)
    for number in range(materials):
        painted(obj, f"M{number}")
    report = export(tmp_path / "a.dae", preset="SECOND_LIFE")
    (pieces,) = viewer().Upload(tmp_path / "a.dae").faces().values()
    assert warned(report, "Grid", "65,532 vertices") == (max(pieces) > 1)
    assert warned(report, "Grid", "past 8") == (sum(pieces) > 8)


def test_an_attachment_point_is_spelled_as_the_uploader_knows_it(tmp_path):
    dressed(ARM, spelling={"mWristLeft": "Left Hand"})
    (warning,) = export(tmp_path / "a.dae", preset="SECOND_LIFE").warnings
    assert warning.startswith("Left_Hand: an attachment point")
    assert viewer().Upload(tmp_path / "a.dae").unknown_joints() == []
