"""Whatever bends a mesh is played by fitted joints."""

import bpy
import numpy as np
import pytest

from gamekiln.addon.core.export.options import ExportOptions
from gamekiln.addon.core.playback.player import Player
from gamekiln.addon.scene import arrays
from gamekiln.addon.tools.export import views
from gamekiln.addon.tools.export.formats import format_of
from gamekiln.addon.tools.export.run import export_scene
from support import export_scenes as build
from support import judge
from support.export_scenes import assimp, export, gap, judged, key, nodes_of, warned


def shape(obj, name, move):
    if not obj.data.shape_keys:
        obj.shape_key_add(name="Basis")
    block = obj.shape_key_add(name=name, from_mix=False)
    block.value = 0
    for point in block.data:
        point.co = np.add(point.co, move(point.co))
    return block


def shape_keys(rig, body):
    key(shape(body, "Puff", lambda p: (p.x * np.sin(2 * p.z), 0, 0)), "value", {1: 0, 10: 1})


def preserve_volume(rig, body):
    body.modifiers[0].use_deform_preserve_volume = True


def bendy_bones(rig, body):
    rig.data.bones["lower"].bbone_segments = rig.data.bones["upper"].bbone_segments = 6
    key(rig.pose.bones["lower"], "bbone_curveinx", {1: 0, 10: 0.5})


def subdivision(rig, body):
    body.modifiers.new("Smoothing", "SUBSURF")


def a_shape_key_on_a_lattice(rig, body):
    cage = build.link("Cage", bpy.data.lattices.new("Cage"), location=(0, 0, 1), scale=(3, 3, 3))
    body.modifiers.new("Squash", "LATTICE").object = cage
    key(shape(cage, "Squash", lambda p: (0, 0, -0.3 * (p.z > 0))), "value", {1: 0, 10: 1})


def a_mirrored_mesh_with_no_rig(rig, body):
    body.modifiers.clear()
    body.scale.x = -1
    key(body.modifiers.new("Twist", "SIMPLE_DEFORM"), "angle", {1: 0, 10: 1.5})


def a_mesh_that_is_hidden_for_a_while(rig, body):
    shape_keys(rig, body)
    key(body, "hide_viewport", {1: False, 4: True, 7: False})
    build.mesh("Floor", [(0, 0, 0), (1, 0, 0), (0, 1, 0)], [(0, 1, 2)])  # where it shrinks to


def instances_of_a_character(rig, body):
    shape_keys(rig, body)
    group = bpy.data.collections.new("Character")
    for obj in (rig, body):
        group.objects.link(obj)
        bpy.context.scene.collection.objects.unlink(obj)
    for x, scale in ((0, 1), (2, 0.5), (4, -1)):
        placing = build.link("Placing", instance_type="COLLECTION", instance_collection=group)
        placing.location.x, placing.scale.x = x, scale


def a_tiny_imported_rig(rig, body):
    preserve_volume(rig, body)
    rig.scale, rig.rotation_euler = (0.01,) * 3, (1.57, 0, 0)


@pytest.mark.parametrize(
    "bend",
    [
        shape_keys,
        preserve_volume,
        bendy_bones,
        subdivision,
        a_shape_key_on_a_lattice,
        a_mirrored_mesh_with_no_rig,
        a_mesh_that_is_hidden_for_a_while,
        instances_of_a_character,
        a_tiny_imported_rig,
    ],
)
def test_it_plays_as_in_blender(tmp_path, bend):
    bend(*build.arm())
    report, _ = judged(tmp_path, "--live-shapes", up_axis="ZY"[len(bend.__name__) % 2])
    assert report.figures["extra_joints"] > 0


@pytest.mark.parametrize("preset", ["EPHENATION", "THREE"])
def test_a_preset_s_limits_hold(tmp_path, preset):
    subdivision(*build.arm())
    export(tmp_path / "a.dae", preset=preset)
    (node,) = format_of(tmp_path / "a.dae").read(tmp_path / "a.dae").meshes().values()
    assert node.skin.weights.counts(1).max() <= {"EPHENATION": 3, "THREE": 4}[preset]
    assert 2 < len(node.skin.joints) <= {"EPHENATION": 64, "THREE": 66}[preset]


@pytest.mark.parametrize("seed", range(4))
def test_morph_targets_stay_where_joints_are_fitted_as_well(tmp_path, seed):
    rig, body = build.arm()
    shape_keys(rig, body)
    rounding = np.random.default_rng(seed)  # as another processor's would differ
    for point in body.data.shape_keys.key_blocks["Puff"].data:
        point.co = np.add(point.co, rounding.normal(0, 1e-6, 3))
    assert export(tmp_path / "a.glb").figures["extra_joints"] == 0
    preserve_volume(rig, body)
    report = export(tmp_path / "a.glb", verify=True)
    assert report.figures["extra_joints"] > 0 and report.figures["verified"], report.warnings
    assert assimp(tmp_path / "a.glb")["meshes"][0]["morphs"]


def test_a_skin_that_is_right_is_untouched(tmp_path):
    _, body = build.arm()
    body.modifiers.new("Nothing", "DISPLACE").strength = 0
    export(tmp_path / "a.dae"), export(tmp_path / "b.dae", extra_joints=0)
    assert (tmp_path / "a.dae").read_bytes() == (tmp_path / "b.dae").read_bytes()


def test_the_rig_is_kept_and_the_bytes_are_the_same_each_time(tmp_path):
    preserve_volume(*build.arm())
    for name, joints in (("a", 64), ("b", 64), ("plain", 0)):
        export(tmp_path / f"{name}.dae", extra_joints=joints)
    assert (tmp_path / "a.dae").read_bytes() == (tmp_path / "b.dae").read_bytes()
    fitted = nodes_of(assimp(tmp_path / "a.dae"))
    for name, node in nodes_of(assimp(tmp_path / "plain.dae")).items():
        assert fitted[name]["parent"] == node["parent"]
        assert np.allclose(fitted[name]["world"], node["world"])


def test_joints_are_as_few_as_the_tolerance_allows(tmp_path):
    rig, body = build.arm()
    key(shape(body, "Nudge", lambda p: (0.3 * (p.z > 1.7), 0, 0)), "value", {1: 0, 10: 1})
    assert export(tmp_path / "a.dae").figures["extra_joints"] in (1, 2)
    subdivision(rig, body)
    loose, tight, capped = (
        export(tmp_path / "a.dae", tolerance=tolerance, extra_joints=most).figures
        for tolerance, most in ((0.02, 64), (0.001, 64), (0.001, 2))
    )
    assert loose["extra_joints"] < tight["extra_joints"] and capped["extra_joints"] == 2
    assert loose["error"] <= 0.02 and tight["error"] <= 0.001 < capped["error"]


@pytest.mark.parametrize("turn", [(0.6, 1.7, 0), (0, 2.2, 0), (1.5, 0, 0), (0.3, 1.2, 0.5)])
def test_normals_are_no_worse(tmp_path, scene, turn):
    rig, body = build.arm()
    key(rig.pose.bones["lower"], "rotation_euler", {10: turn})
    body.modifiers.new("Round", "SUBSURF").levels = 2
    body.modifiers.move(1, 0)
    body.modifiers[1].use_deform_preserve_volume = True
    body.data.shade_smooth()
    scene.frame_set(10)
    mesh = body.evaluated_get(bpy.context.evaluated_depsgraph_get()).data
    true = arrays.read(mesh.vertex_normals, "vector", 3)

    def slip(joints):
        export(tmp_path / "a.dae", extra_joints=joints)
        model = format_of(tmp_path / "a.dae").read(tmp_path / "a.dae")
        player, node = Player(model), model.meshes()["Tube"]
        player.seek(model.clips[0], 9 / 24)
        return np.linalg.norm(player.normals(node) - true[node.geometry.triangles], axis=2).mean()

    assert slip(64) < slip(0)


@pytest.mark.parametrize("joints", [0, 1])
def test_the_stated_error_is_the_true_one(tmp_path, joints):
    shape_keys(*build.arm())
    report, playback = export(tmp_path / "a.dae", extra_joints=joints), judge.playback()
    model = assimp(tmp_path / "a.dae")
    played = [judge.runtime().pose(model, model["animations"], n / 24) for n in range(10)]
    true = max(playback.farthest(playback.blender_pose(n + 1), played[n]) for n in range(10))
    assert report.figures["error"] == pytest.approx(true, rel=0.3)
    assert warned(report, "Tube", "shape keys")


@pytest.mark.parametrize("metres", [1, 0.01])
def test_a_warning_gives_the_error_in_metres(tmp_path, scene, metres):
    shape_keys(*build.arm())
    scene.unit_settings.scale_length = metres
    report = export(tmp_path / "a.dae", extra_joints=0, tolerance=0.002)
    assert warned(report, f"off by {report.figures['error'] * metres:.3g} m")
    assert warned(report, f"tolerance of {0.002 * metres:.3g} m")


def test_a_smear_on_one_frame_of_many_is_played(tmp_path, scene):
    _, body = build.arm()
    scene.frame_end = 400
    hook = body.modifiers.new("Smear", "HOOK")
    hook.object = build.link("Handle")
    hook.vertex_indices_set(range(28, 36))
    key(hook.object, "location", {300: (0, 0, 0), 301: (1, 0, 0), 302: (0, 0, 0)})
    export(tmp_path / "a.dae")
    model = assimp(tmp_path / "a.dae")
    assert gap(301, judge.runtime().pose(model, model["animations"], 300 / 24)) < 1e-3


def test_a_shape_key_s_action_is_a_clip(tmp_path):
    rig, body = build.arm()
    shape_keys(rig, body)
    build.put_away(body.data.shape_keys, "Smile")
    report = export(tmp_path / "a.dae", clips="ACTIONS", verify=True)
    assert "Smile" in [clip["name"] for clip in report.figures["clips"]]
    assert report.figures["verified"] and report.figures["extra_joints"], report.warnings


def test_the_rest_pose_has_no_driven_bulge(tmp_path):
    rig, body = build.arm()
    build.bend(rig, start=1.0, end=0.0)
    driver = shape(body, "Bulge", lambda p: (p.x, p.y, 0)).driver_add("value").driver
    driver.type, angle = "SUM", driver.variables.new()
    angle.type, target = "TRANSFORMS", angle.targets[0]
    target.id, target.bone_target = rig, "lower"
    target.transform_type, target.transform_space = "ROT_X", "LOCAL_SPACE"
    export(tmp_path / "a.dae", clips="NONE")
    rig.data.pose_position = "REST"
    assert gap(1, judge.runtime().pose(assimp(tmp_path / "a.dae"), [], 0)) < 1e-3


def test_cloth_that_settles_before_the_first_frame_is_played(tmp_path, scene):
    rig, cape = build.arm(last=14)
    key(rig.pose.bones["upper"], "location", {1: (0, 0, 0), 6: (1, 0, 0)})
    cape.vertex_groups.new(name="Pin").add(range(32, 36), 1, "REPLACE")
    cloth = cape.modifiers.new("Cloth", "CLOTH")
    cloth.settings.vertex_group_mass, cloth.point_cache.frame_end = "Pin", 14
    with bpy.context.temp_override(point_cache=cloth.point_cache):
        bpy.ops.ptcache.bake(bake=True)
    scene.frame_start = 8
    judged(tmp_path)


def test_a_fit_shows_progress_and_can_be_cancelled(tmp_path, scene):
    subdivision(*build.arm())
    scene.frame_set(4)
    steps = export_scene(bpy.context, tmp_path / "a.dae", ExportOptions())
    shares = [done for done, _ in zip(steps, range(30), strict=False)]
    steps.close()
    assert shares == sorted(shares) and 0 < shares[-1] < 1
    assert scene.frame_current == 4 and not list(tmp_path.iterdir())


def test_the_error_view_is_red_only_where_the_mesh_strays(scene):
    _, body = build.arm()
    key(shape(body, "Nudge", lambda p: (0.3 * (p.z > 1.7), 0, 0)), "value", {1: 0, 10: 1})
    scene.gamekiln_export.extra_joints = 0
    bpy.ops.gamekiln.show_export_view(view="ERROR")
    is_red = views.shown.colours["Tube"][:, 0] > 0.9
    assert is_red.tolist() == [vertex.co.z > 1.7 for vertex in body.data.vertices]
    views.hide_view()
