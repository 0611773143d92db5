"""The preview through edits, undo, saving and renders."""

from unittest.mock import Mock

import bpy
import numpy as np
import pytest
from PIL import Image

import gamekiln
from gamekiln.addon.live.blend import inspector, preview
from gamekiln.addon.scene.compat import actions
from support.blend_rigs import (
    add_empty,
    add_face,
    angle,
    evaluated,
    film,
    keys_of,
    load,
    make_action,
    make_pose,
    make_rig,
    matrices,
    near,
    reopen,
    turn,
)


def set_turn(action, degrees):
    for curve, value in zip(actions.fcurves(action), turn(degrees), strict=False):
        curve.keyframe_points[0].co.y = value


@pytest.mark.parametrize("frame", [None, 1, 7])
def test_edits_show_at_once(rig, frame):
    film(rig, range(1, 12))
    clips = rig.gamekiln_stack.clips
    assert angle(rig, "head", frame) == near(40)
    clips[1].weight = 0.25
    assert angle(rig, "head", frame) == near(30)
    set_turn(bpy.data.actions["Nod"], 100)
    assert angle(rig, "head", frame) == near(40)
    set_turn(bpy.data.actions["Idle"], 0)
    assert angle(rig, "head", frame) == near(25)
    clips[1].action = make_pose("Other", rig, head=-40, spine=8)
    assert (angle(rig, "head", frame), angle(rig, "spine")) == near((-10, 2))
    clips[0].solo = True
    assert angle(rig, "head", frame) == near(0)
    rig.pose.bones["spine"].rotation_mode = "XYZ"
    clips[0].solo = False
    assert (angle(rig, "head", frame), angle(rig, "spine")) == near((-10, 0))


def test_a_pose_does_not_depend_on_the_way_to_its_frame(rig, tmp_path):
    add_empty("Ball", (3, -1, 2))
    tracking = {"bone": "head", "target": "Ball", "speed": 30}
    clips = {"action": "Idle", "speed": 0.37}, {"action": "Nod", "start": 4, "fade_in": 0.4}
    frames = [*range(1, 21), 3.5]
    load(tmp_path, *clips, tracking=tracking)
    forward = film(rig, frames)
    for order in (np.arange(21)[::-1], np.random.default_rng(0).permutation(21)):
        load(tmp_path, *clips, tracking=tracking)
        assert np.array_equal(film(rig, [frames[i] for i in order]), forward[order])


def test_playback_reuses_its_work(rig, scene):
    film(rig, [1, 2])
    evaluator = preview.evaluator_for(rig, scene)
    film(rig, range(3, 9))
    assert preview.evaluator_for(rig, scene) is evaluator


def test_renames_change_nothing(rig):
    rig.gamekiln_stack.clips[1].bones.add().name = "head"
    rig.gamekiln_stack.clips[1].bones[0].rotation = "0"
    before = matrices(rig, 5)
    rig.name, rig.data.name, bpy.data.actions["Nod"].name = "A", "B", "C"
    rig.data.bones["head"].name = 'sk"ull'
    assert np.allclose(matrices(rig), before)
    assert np.allclose(matrices(rig, 5), before)
    rig.gamekiln_stack.preview = False
    assert angle(rig, 'sk"ull') == near(20 if rig.animation_data else 0)


@pytest.mark.parametrize("frame", [None, 3])
def test_a_deleted_action_drops_out_and_is_named(rig, scene, frame):
    bpy.data.actions.remove(bpy.data.actions["Nod"])
    assert angle(rig, "head", frame) == near(20)
    assert inspector.warnings(rig, scene) == [
        "Clip 2: it has no Action. Choose one, or remove the clip."
    ]


def test_bones_added_and_deleted_in_edit_mode(rig):
    bpy.ops.object.mode_set(mode="EDIT")
    rig.data.edit_bones.remove(rig.data.edit_bones["hips"])
    rig.data.edit_bones.new("aerial").tail = (0, 1, 0)
    bpy.context.scene.frame_set(4)
    bpy.ops.object.mode_set(mode="OBJECT")
    assert (angle(rig, "head"), angle(rig, "aerial", 5)) == near((40, 0))


def test_undo_and_redo(rig):
    bpy.ops.ed.undo_push(message="start")
    rig.gamekiln_stack.clips[1].weight = 1
    set_turn(bpy.data.actions["Nod"], 80)
    assert angle(rig, "head", 2) == near(80)
    bpy.ops.ed.undo_push(message="edit")
    bpy.ops.ed.undo()
    assert (
        angle(bpy.data.objects["Rig"], "head"),
        angle(bpy.data.objects["Rig"], "head", 3),
    ) == near((40, 40))
    bpy.ops.ed.redo()
    assert angle(bpy.data.objects["Rig"], "head") == near(80)


def test_a_saved_preview_is_right_before_any_frame_change(rig, scene, tmp_path):
    scene.frame_set(7)
    before = matrices(rig)
    reopen(tmp_path)
    rig = bpy.data.objects["Rig"]
    assert np.allclose(matrices(rig), before)
    assert evaluated(rig, 9).pose.bones["hips"].location.x == near(9)


def test_turning_it_off_restores_the_rig_also_after_a_reload(tmp_path):
    rig = make_rig()
    rig.pose.bones["head"].rotation_quaternion, rig.pose.bones["hips"].location = (
        turn(11),
        (1, 2, 3),
    )
    rig.pose.bones["head"].color.palette = "THEME20"
    before, keys = matrices(rig), keys_of(make_pose("Nod", rig, head=60))
    load(tmp_path, {"action": "Nod"})
    rig.gamekiln_stack.colour_bones = True
    assert (angle(rig, "head", 4), rig.pose.bones["head"].color.palette) == (near(60), "THEME04")
    reopen(tmp_path)
    rig = bpy.data.objects["Rig"]
    rig.gamekiln_stack.preview = False
    assert np.array_equal(matrices(rig, 5), before)
    assert rig.pose.bones["head"].color.palette == "THEME20"
    assert keys_of(bpy.data.actions["Nod"]) == keys
    assert rig.animation_data is None


def test_suspension_gives_the_rig_to_other_actions(rig, scene):
    assert preview.previewed_rigs(scene) == [rig]
    own = 20 if rig.animation_data else 0
    with preview.suspended():
        actions.assign(rig, make_pose("Bow", rig, spine=30))
        assert (angle(rig, "spine", 2), angle(rig, "head")) == near((30, own))
        actions.assign(rig, None)
    assert angle(rig, "head") == near(40)


def test_a_bone_posed_by_hand_stays_until_it_is_keyed(rig):
    bpy.ops.object.mode_set(mode="POSE")
    bpy.context.view_layer.update()
    rig.pose.bones["head"].rotation_quaternion = turn(5)
    assert angle(rig, "head") == near(5)
    assert angle(rig, "head", 2) == near(40)


def test_rigs_that_share_their_armature_have_their_own_stacks(rig, scene):
    twin = rig.copy()
    scene.collection.objects.link(twin)
    twin.gamekiln_stack.clips[1].weight = 1
    assert (angle(rig, "head", 3), angle(twin, "head")) == near((40, 60))
    bpy.data.objects.remove(rig)
    assert angle(twin, "head", 4) == near(60)


def test_another_scenes_frame_does_not_pose_the_rig(rig, scene):
    scene.frame_set(3)
    bpy.data.scenes.new("Other").frame_set(9)
    assert rig.pose.bones["hips"].location.x == near(3)


def test_a_scene_without_a_preview_is_not_searched_until_a_rig_arrives(rig, tmp_path, monkeypatch):
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "library.blend"))
    bpy.ops.wm.read_homefile(use_empty=True)
    plain = make_rig(name="Plain")
    film(plain, [1, 2])
    with monkeypatch.context() as patch:
        patch.setattr(preview, "posed_rigs", searches := Mock(return_value=[]))
        film(plain, [3, 4])
    searches.assert_not_called()
    with bpy.data.libraries.load(str(tmp_path / "library.blend")) as (_, appended):
        appended.objects = ["Rig"]
    bpy.context.scene.collection.objects.link(appended.objects[0])
    bpy.context.scene.frame_set(6)
    assert appended.objects[0].pose.bones["hips"].location.x == near(6)


def test_replaced_clips_keep_their_actions(rig, tmp_path):
    load(tmp_path)
    reopen(tmp_path)
    assert set(bpy.data.actions.keys()) == {"Idle", "Nod"}


def test_renders_show_the_stack_and_the_rigs_own_path_from_the_first_frame(scene, tmp_path):
    rig = make_rig(["head"])
    face = add_face(rig)
    face.vertex_groups[0].add([0], 1, "REPLACE")
    face.parent = rig
    make_action("Slide", rig, {("head", "location"): {1: (-3, 0, 0), 3: (1, 0, 0)}})
    actions.assign(rig, make_action("Path", rig, {"location": {1: (0, 0, -3), 3: (0, 0, 1)}}))
    scene.camera = bpy.data.objects.new("Camera", bpy.data.cameras.new("Camera"))
    scene.collection.objects.link(scene.camera)
    scene.camera.location, scene.camera.rotation_euler = (0, -9, 0), (np.pi / 2, 0, 0)
    scene.camera.data.type, scene.camera.data.ortho_scale = "ORTHO", 8
    render = scene.render
    render.engine, render.film_transparent, render.filepath = "CYCLES", True, str(tmp_path / "f")
    render.resolution_x = render.resolution_y = 32
    scene.cycles.samples, scene.cycles.use_denoising, scene.frame_end = 4, False, 3
    load(tmp_path, {"action": "Slide"})
    scene.frame_set(2)
    reopen(tmp_path)
    bpy.ops.render.render(animation=True)
    for frame, corner in ((1, -3), (2, -1), (3, 1)):
        alpha = np.array(Image.open(tmp_path / f"f{frame:04}.png"))[::-1, :, 3]
        middle = [
            np.average(np.arange(32) + 0.5, weights=alpha.sum(axis=axis)) / 4 - 4 for axis in (0, 1)
        ]
        assert middle == pytest.approx([corner + 1 / 3] * 2, abs=0.1)
    assert matrices(bpy.data.objects["Rig"])[0, :3, 3] == near([-1, 0, -1])


def test_a_shape_key_is_followed_through_renames_but_not_into_a_new_one(rig, tmp_path):
    face = add_face(rig)
    key = face.data.shape_keys
    key.key_blocks["Blink"].value = 0.25
    make_action("Shut", key, {'key_blocks["Blink"].value': {1: 1}})
    make_action("Squint", key, {'key_blocks["Blink"].value': {1: 0.5}})
    load(tmp_path, {"action": "Shut", "priority": 2}, {"action": "Squint", "bones": {"Blink": 3}})

    def lid():
        return evaluated(bpy.data.objects["Face"]).data.vertices[0].co.y

    for name in ("Wink", "Lid"):
        key.key_blocks[2].name = name
        assert lid() == 0.5
    reopen(tmp_path)
    face, rig = bpy.data.objects["Face"], bpy.data.objects["Rig"]
    assert (lid(), inspector.warnings(rig, bpy.context.scene)) == (0.5, [])
    rig.gamekiln_stack.preview = False
    assert lid() == 0.25
    face.shape_key_remove(face.data.shape_keys.key_blocks["Lid"])
    new = face.shape_key_add(name="Frown", from_mix=False)
    new.data[0].co.y, new.value = 1, 0
    rig.gamekiln_stack.preview = True
    assert lid() == 0


def test_a_mesh_that_joins_the_rig_later_gets_its_shape_key_clip(rig, tmp_path):
    face = add_face(rig)
    make_action("Happy", face.data.shape_keys, {'key_blocks["Smile"].value': {1: 1}})
    face.modifiers[0].object = None
    load(tmp_path, {"action": "Happy"})
    assert evaluated(face).data.vertices[0].co.x == 0
    face.modifiers[0].object = rig
    assert evaluated(face).data.vertices[0].co.x == 1


def test_enabling_the_add_on_after_opening_shows_the_stack(rig, tmp_path):
    gamekiln.unregister()
    reopen(tmp_path)
    bpy.context.scene.frame_set(8)
    gamekiln.register()
    rig = bpy.data.objects["Rig"]
    assert (angle(rig, "head"), rig.pose.bones["hips"].location.x) == near((40, 8))
