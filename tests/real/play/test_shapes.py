"""Where the player draws surfaces, against rays cast into the scene."""

import bpy
import numpy as np
import pytest

from gamekiln.addon.core.blend.stack import Clip, Stack
from gamekiln.addon.tools.blend.stacks import put_stack, start_preview
from support import export_scenes as scenes
from support.play_pictures import (
    assert_same_surface,
    camera,
    exported,
    floor,
    overlap,
    picture,
    seen,
)


@pytest.fixture
def arm():
    camera((4, -3, 2), (0, 0, 1))
    return scenes.arm()


@pytest.mark.parametrize(
    ("name", "options"), [("a.dae", {}), ("a.dae", {"preset": "EPHENATION"}), ("a.glb", {})]
)
def test_a_skin_lies_on_blenders_surface_between_frames(tmp_path, arm, name, options):
    model = exported(tmp_path, name, **options)
    positions = picture(model, view="POSITION", time=5.5 / 24)
    if name.endswith(".glb"):
        positions = positions[..., [0, 2, 1, 3]] * (1, -1, 1, 1)
    assert_same_surface(positions, seen(6.5))


def test_positions_are_in_the_files_own_axes(tmp_path, arm):
    positions = picture(exported(tmp_path, up_axis="Y"), view="POSITION", time=9 / 24)
    assert_same_surface(positions[..., [0, 2, 1, 3]] * (1, -1, 1, 1), seen(10))


def test_a_vertex_may_have_any_number_of_weights_and_a_skin_of_joints(tmp_path, scene):
    camera((4, -3, 2), (0, 0, 1))
    rig, body = scenes.rig(bones=[f"b{n}" for n in range(400)]), scenes.tube(rings=41)
    scenes.skin(body, rig, spread=6)
    scene.frame_end = 2
    for bone in range(0, 400, 40):
        scenes.key(rig.pose.bones[bone], "rotation_euler", {1: (0, 0, 0), 2: (0.12, 0, 0.1)})
    assert_same_surface(picture(exported(tmp_path), view="POSITION", time=1), seen(2))


def test_a_moving_orthographic_camera_sees_mirrored_and_stretched_objects(tmp_path, scene):
    scene.frame_end = 5
    eye = camera((4, -3, 2), (0, 0, 0.5), type="ORTHO", ortho_scale=4)
    scenes.key(eye, "location", {1: (4, -3, 2), 5: (4, -2.5, 2.3)})
    scenes.tube(scale=(-3, 1, 0.5), rotation_euler=(0.4, 0, 0.3))
    scenes.box(location=(0, 1, 0), scale=(1, 3, 2))
    model, truth = exported(tmp_path), seen(4)
    assert_same_surface(picture(model, view="POSITION", time=3 / 24), truth)
    normals = picture(model, view="NORMAL", time=3 / 24)[..., :3]
    # The normals of `ray_cast` are wrong under a stretch, but its points are right.
    for name, face in {*zip(truth.names[truth.hit], truth.faces[truth.hit], strict=True)}:
        own = (truth.names == name) & (truth.faces == face)
        normal = np.median(normals[own], axis=0)
        assert np.linalg.norm(normal) == pytest.approx(1, abs=0.01)
        assert np.ptp(truth.points[own] @ normal) < 0.003
    assert (normals * truth.directions).sum(axis=-1).max() < 0.01


def test_instances_of_one_mesh_each_stand_and_move_by_themselves(tmp_path, scene):
    scene.frame_end = 5
    camera((5, -4, 3), (0, 0, 0))
    shared = scenes.box().data
    for place in np.ndindex(3, 3):
        last = scenes.link("Copy", shared, location=(*np.subtract(place, 1.5), 0), scale=(2, 1, 1))
    scenes.key(last, "location", {1: (0.5, 0.5, 0), 5: (0.5, 0.5, 1)})
    assert_same_surface(picture(exported(tmp_path), view="POSITION", time=3 / 24), seen(4))


def test_shape_keys_play_as_morphs(tmp_path, scene):
    scene.frame_end = 5
    camera((4, -3, 2), (0, 0, 1))
    body = scenes.tube()
    body.shape_key_add()
    bulge = body.shape_key_add(name="Bulge")
    for point in bulge.data:
        point.co.y += 0.3 * point.co.z**2
    scenes.key(bulge, "value", {1: 0.0, 5: 1.0})
    model = exported(tmp_path, morphs=True)
    assert_same_surface(picture(model, view="POSITION", time=3 / 24), seen(4))


def test_a_clip_is_chosen_by_name_and_layers_blend_as_the_preview_does(tmp_path, scene, arm):
    rig, _ = arm
    scenes.put_away(rig, "Bend")
    scenes.bend(rig, bone=0, end=-0.6)
    scenes.put_away(rig, "Lean Back")
    for bone in rig.pose.bones:
        bone.rotation_euler = 0, 0, 0
    scene.frame_end = 20
    clips = Clip("Bend", loop=True), Clip("Lean Back", start=4, hold=True, priority=1, fade_in=0.5)
    put_stack(bpy.context, rig, Stack(clips))
    start_preview(bpy.context, rig)
    model = exported(tmp_path, clips="ACTIONS")
    assert_same_surface(picture(model, view="POSITION", layers=True, time=14 / 24), seen(15))
    put_stack(bpy.context, rig, Stack((Clip("Lean Back"),)))
    assert_same_surface(picture(model, view="POSITION", clip="lean back", time=6 / 24), seen(7))


def test_the_bind_view_is_the_rest_position(tmp_path, arm):
    arm[0].location = 0.3, 0.4, 0
    model = exported(tmp_path)
    arm[0].data.pose_position = "REST"
    assert overlap(picture(model, view="BIND", time=1)[..., 3] == 1, seen().hit) >= 0.97


def test_the_joint_view_has_one_colour_for_each_bone_and_the_weights_view_mixes_them(tmp_path, arm):
    model, truth = exported(tmp_path), seen()
    bones, weights = (picture(model, view=view)[..., :3] for view in ("BONES", "WEIGHTS"))
    height = np.where(truth.hit & bones.any(axis=-1), truth.points[..., 2], np.nan)
    lower, upper = bones[height < 0.7], bones[height > 1.3]
    assert np.ptp(lower, axis=0).max() < 0.01 > np.ptp(upper, axis=0).max()
    assert np.abs(lower[0] - upper[0]).max() > 0.5
    between = (height > 0.55) & (height < 1.45)  # the weights go from one bone's middle to the next
    expected = lower[0] + (upper[0] - lower[0]) * (height[between] - 0.5)[:, None]
    assert weights[between] == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("scale", [0.001, 1000])
def test_with_no_camera_the_model_fills_the_picture_and_stays_inside_it(tmp_path, scale):
    scenes.tube(location=(50 * scale, 0, 0), scale=(scale,) * 3)
    rows, columns = np.nonzero(picture(exported(tmp_path))[..., 3])
    assert 0 < rows.min() < 8 and 56 < rows.max() < 63
    assert columns.mean() == pytest.approx(48, abs=4)


def test_a_one_sided_material_is_not_drawn_from_behind(tmp_path):
    camera((0, -3, -3), (0, 0, 0))
    material = bpy.data.materials.new("Side")
    floor().data.materials.append(material)
    assert picture(exported(tmp_path))[..., 3].mean() > 0.9
    material.use_backface_culling = True
    assert not picture(exported(tmp_path)).any()
