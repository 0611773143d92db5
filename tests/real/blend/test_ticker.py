"""The preview on a rig so large that it is posed without being copied, against a plain Action."""

import bpy
import numpy as np
import pytest

import gamekiln
from gamekiln.addon.scene.compat import actions
from support.blend_rigs import add_empty, evaluated, film, load, make_action, make_rig, matrices

FRAMES = [1, 2, 3, 9, 9, 4.5, 20, 7]


@pytest.fixture
def rig(scene, tmp_path):
    """An IK chain that reaches for a control of its own, and a bone driven by a keyed property."""
    names = ["upper", "lower", "control", "driven", *(f"extra{n}" for n in range(60))]
    rig, scene.frame_end = make_rig(names, parents=[-1, 0, -1, -1] + [-1] * 60), 20
    bones = rig.pose.bones
    reach = bones["lower"].constraints.new("IK")
    reach.target, reach.subtarget = rig, "control"
    bones["control"]["stretch"] = 0.0
    driver = bones["driven"].driver_add("scale", 1).driver
    driver.type, target = "SUM", driver.variables.new().targets[0]
    target.id, target.data_path = rig, 'pose.bones["control"]["stretch"]'
    tracks = {
        ("control", "location"): {1: (0.2, -0.3, 0.4), 20: (1, -1.5, 0.2)},
        ("control", '["stretch"]'): {3: 1.0, 8: 2.0},
        **{(f"extra{n}", "scale"): {1: (1, None, None), 20: (n, None, None)} for n in range(9)},
    }
    make_action("Reach", rig, tracks)
    return rig


@pytest.fixture
def wanted(rig, tmp_path):
    """What Blender shows on `FRAMES`. Afterwards the stack plays the Action."""
    actions.assign(rig, bpy.data.actions["Reach"])
    poses = film(rig, FRAMES)
    actions.assign(rig, None)
    load(tmp_path, {"action": "Reach"})
    return pytest.approx(poses, abs=1e-4)


def drivers(rig):
    return [curve.data_path for curve in rig.animation_data.drivers]


def test_it_plays_as_the_action_does_and_is_not_copied(rig, wanted):
    assert film(rig, FRAMES) == wanted
    bone = evaluated(rig, 10).pose.bones["extra0"]
    bone.path_resolve("custom_shape_translation", False).foreach_set([7.0] * 3)  # the copy's only
    assert evaluated(rig, 11).pose.bones["extra0"].custom_shape_translation.x == 7
    shown = matrices(rig)
    rig.update_tag()
    assert matrices(rig) == pytest.approx(shown)


def test_it_outlasts_renames_undo_and_the_loss_of_its_driver(rig, wanted):
    bpy.ops.ed.undo_push(message="start")
    film(rig, [5, 6])
    rig.data.bones["control"].name = "goal"
    assert film(rig, FRAMES) == wanted
    bpy.ops.ed.undo_push(message="rename")
    bpy.ops.ed.undo()
    rig = bpy.data.objects["Rig"]
    assert film(rig, FRAMES) == wanted
    rig.animation_data.drivers.remove(rig.animation_data.drivers[-1])
    assert film(rig, FRAMES) == wanted


def test_a_bone_posed_by_hand_goes_back_although_its_keys_stand_still(rig, wanted):
    bpy.ops.object.mode_set(mode="POSE")
    film(rig, [30, 31, 32])
    rig.pose.bones["control"].location.x = 5
    assert evaluated(rig).pose.bones["control"].location.x == 5
    assert evaluated(rig, 33).pose.bones["control"].location.x == 1


def test_a_driver_wins_over_the_stack_as_it_does_over_keys(rig, wanted):
    film(rig, [5, 6])
    rig.pose.bones["control"].driver_add("location", 0).driver.expression = "0.75"
    seen = [evaluated(rig, frame).pose.bones["control"].location.x for frame in FRAMES]
    assert seen == [0.75] * len(FRAMES)


def test_every_view_layer_sees_the_pose(rig, wanted, scene):
    film(rig, [5, 6])
    other = scene.view_layers.new("Other")
    with bpy.context.temp_override(view_layer=other):
        other.update()
    poses = []
    for frame in FRAMES:
        evaluated(rig, frame)
        poses.append([b.matrix.copy() for b in rig.evaluated_get(other.depsgraph).pose.bones])
    assert np.array(poses) == wanted


def test_an_exporter_with_a_depsgraph_of_its_own_sees_the_pose(rig, wanted, tmp_path):
    follower = add_empty("Follower", (0, 0, 0))
    copy = follower.constraints.new("COPY_LOCATION")
    copy.target, copy.subtarget = rig, "control"
    places = [evaluated(follower, frame).matrix_world.translation[:] for frame in (2, 9, 20)]
    path = str(tmp_path / "scene.abc")
    bpy.ops.wm.alembic_export(filepath=path, evaluation_mode="VIEWPORT", as_background_job=False)
    bpy.ops.wm.read_homefile(use_empty=True)
    bpy.ops.wm.alembic_import(filepath=path, as_background_job=False)
    follower = bpy.data.objects["Follower"]
    found = [evaluated(follower, frame).matrix_world.translation[:] for frame in (2, 9, 20)]
    assert len(set(places)) == 3
    assert np.array(found) == pytest.approx(np.array(places), abs=1e-4)


@pytest.mark.parametrize("ending", ["off", "bake", "disable"])
def test_the_rig_is_left_with_its_own_drivers(rig, wanted, ending):
    film(rig, [5, 6])
    if ending == "off":
        rig.gamekiln_stack.preview = False
    elif ending == "bake":
        bpy.ops.gamekiln.bake_blend()
    else:
        gamekiln.unregister()
    assert drivers(rig) == ['pose.bones["driven"].scale']


def test_a_saved_file_has_only_the_rigs_own_drivers_and_an_override_plays_it(rig, wanted, tmp_path):
    path = str(tmp_path / "library.blend")
    bpy.ops.wm.save_as_mainfile(filepath=path)
    assert film(rig, FRAMES) == wanted
    bpy.ops.wm.read_homefile(use_empty=True)
    with bpy.data.libraries.load(path, link=True) as (_, linked):
        linked.objects = ["Rig"]
    rig, context = linked.objects[0], bpy.context
    assert drivers(rig) == ['pose.bones["driven"].scale']
    context.scene.collection.objects.link(rig)
    assert film(rig, FRAMES) == wanted
    rig = rig.override_hierarchy_create(context.scene, context.view_layer, do_fully_editable=True)
    assert film(rig, FRAMES) == wanted
    bpy.ops.ed.undo_push(message="override")
    assert film(rig, FRAMES) == wanted
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "shot.blend"))
    gamekiln.unregister()
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "shot.blend"))
    rig = bpy.data.objects["Rig", None]
    assert drivers(rig) == ['pose.bones["driven"].scale']
    gamekiln.register()
    assert film(rig, FRAMES) == wanted
