"""A file's stacks, played from the file alone, against the preview's vertices."""

import bpy
import numpy as np
import pytest

from gamekiln.addon.core.blend.runtime import LayerPlayer
from gamekiln.addon.core.errors import KilnError
from gamekiln.addon.core.playback.player import Player
from gamekiln.addon.live import status
from gamekiln.addon.scene import arrays
from gamekiln.addon.scene.compat import actions
from gamekiln.addon.tools.export.formats import format_of
from support import importing_scene
from support.blend_rigs import (
    add_body,
    add_empty,
    add_face,
    evaluated,
    every_kind,
    load,
    make_action,
    make_biped,
    make_gait,
    make_pose,
    turn,
)

ops = bpy.ops.gamekiln
FRAMES = (1, 7, 14.5, 22, 41, 58)
WALK = {"action": "Walk", "loop": True}


@pytest.fixture
def rig(scene):
    scene.render.fps, scene.frame_end = 24, 60
    rig = make_biped(roll=0.7)
    make_gait("Walk", rig, 24, 30, stride=2, sway=6)
    add_body(rig)
    return rig


def points(obj, frame):
    seen = evaluated(obj, frame)
    world = np.array(seen.matrix_world)
    return arrays.positions(seen.data) @ world[:3, :3].T + world[:3, 3]


def exported(path, **options):
    export = ops.export_gltf if path.suffix == ".glb" else ops.export_collada
    export(filepath=str(path), clips="ACTIONS", **options)
    return format_of(path).read(path)


def error(model, name="Body"):
    """The farthest that a vertex of Blender's is from any of the file's."""
    layers, player = LayerPlayer(model), Player(model, bpy.context.scene.unit_settings.scale_length)
    worst = 0
    for frame in FRAMES:
        player.pose(*layers.pose((frame - 1) / 24))
        theirs = player.vertices(model.meshes()[name])
        gaps = np.linalg.norm(points(bpy.data.objects[name], frame)[:, None] - theirs, axis=2)
        worst = max(worst, gaps.min(axis=1).max())
    return worst


def differences():
    return [text for text in status.reports["export"].warnings if "differ from" in text]


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("a.dae", {}),
        ("a.dae", {"up_axis": "Y"}),
        ("a.dae", {"preset": "EPHENATION"}),
        ("a.glb", {}),
    ],
)
def test_every_kind_of_clip_plays_from_the_file(rig, scene, name, options, tmp_path):
    rig.location, rig.rotation_euler.z, rig.scale = (1, 2, 0), 0.8, (1.5, 1.5, 1.5)
    scene.unit_settings.scale_length = 0.5
    rig.pose.bones["hand.L"].rotation_quaternion = turn(25)
    tracking = {"target": "Ball", "bone": "head"}
    load(tmp_path, *every_kind(rig), root_motion="hips", tracking=tracking)
    assert error(exported(tmp_path / name, **options)) < 0.005
    assert not differences()


def test_a_head_that_no_clip_keys_is_turned_once(rig, tmp_path):
    add_empty("Ball", (5, -5, 2))
    load(tmp_path, WALK, tracking={"target": "Ball", "bone": "head"})
    assert error(exported(tmp_path / "a.dae")) < 0.005


def test_a_clip_lists_only_what_it_keys_with_or_without_a_stack(rig, tmp_path):
    make_action("Duck", rig, {("hips", "location"): {1: (None, 0, None), 5: (None, -1, None)}})
    keyed = {c.source.name: c.extras["layers"]["keyed"] for c in exported(tmp_path / "a.dae").clips}
    assert keyed["Duck"] == {"Rig": {"hips": ["location.y"]}}
    assert set(keyed["Walk"]["Rig"]) == {"hips", "thigh.L", "thigh.R"}
    with pytest.raises(KilnError, match="holds no clip stack"):
        LayerPlayer(exported(tmp_path / "a.dae"))


def test_the_rigs_own_path_and_its_shape_keys_play_along(rig, tmp_path):
    face = add_face(rig)
    keys = face.data.shape_keys
    make_action("Smile", keys, {'key_blocks["Smile"].value': {1: 0, 20: 1}})
    actions.assign(rig, make_action("Path", rig, {"location": {1: (0, 0, 0), 60: (5, 0, 1)}}))
    load(tmp_path, WALK, {"action": "Smile", "start": 5, "weight": 0.6, "hold": True})
    assert error(exported(tmp_path / "a.glb"), "Face") < 0.005
    rig.gamekiln_stack.preview = False
    model = exported(tmp_path / "a.glb")
    rig.gamekiln_stack.preview = True
    assert error(model, "Face") < 0.005


def test_export_says_how_far_constraints_take_the_layers_from_the_preview(rig, tmp_path):
    reach = rig.pose.bones["hand.L"].constraints.new("IK")
    reach.target, reach.subtarget, reach.chain_count = rig, "head", 2
    make_action("Shift", rig, {("head", "location"): {1: (0.5, -0.4, 0.3), 30: (0.3, 0, 0.4)}})
    load(tmp_path, WALK, {"action": "Shift", "priority": 1, "hold": True})
    assert error(exported(tmp_path / "a.dae")) < 0.005 and not differences()
    rig.gamekiln_stack.clips[1].weight = 0.5
    measured = error(exported(tmp_path / "a.dae"))
    (text,) = differences()
    assert "constraints" in text
    assert float(text.split("up to ")[1].split()[0]) == pytest.approx(measured, rel=0.5)


def test_an_unbaked_stack_and_a_missing_clip_are_named(rig, tmp_path):
    make_pose("Aim", rig, spine=20)
    load(tmp_path, WALK, {"action": "Aim"})
    exported(tmp_path / "a.dae", actions="Walk")
    said = " ".join(status.reports["export"].warnings)
    assert "not baked" in said and "plays Aim, which the file lacks" in said


@pytest.mark.parametrize("fps", [24, 48])
def test_an_import_restores_the_stack(rig, fps, tmp_path):
    tracking = {"target": "Ball", "bone": "head"}
    load(tmp_path, *every_kind(rig), root_motion="hips", tracking=tracking)
    actions.assign(
        bpy.data.objects["Ball"],
        make_action(
            "Fly", bpy.data.objects["Ball"], {"location": {1: (3, -6, 2), 60: (-4, -8, 0)}}
        ),
    )
    frames = (1, 7, 14, 22, 41, 58)
    wanted = [points(bpy.data.objects["Body"], frame) for frame in frames]
    exported(tmp_path / "a.dae", up_axis="Y")
    bpy.ops.wm.read_homefile(use_empty=True)
    bpy.context.scene.render.fps = fps
    importing_scene.load(tmp_path / "a.dae")
    bpy.data.objects["Rig"].gamekiln_stack.preview = True
    bpy.context.scene.frame_end = 120
    for frame, theirs in zip(frames, wanted, strict=True):
        ours = points(bpy.data.objects["Body"], 1 + (frame - 1) * fps / 24)
        assert np.linalg.norm(ours[:, None] - theirs, axis=2).min(axis=1).max() < 0.01
