"""What a file cannot carry is named, with or without Verify."""

import bpy
import pytest
from mathutils import Matrix

from gamekiln.addon.core.errors import KilnError
from support import export_scenes as build
from support.export_scenes import assimp, export, key, warned


def preserve_volume(rig, body):
    body.modifiers[0].use_deform_preserve_volume = True
    return "Preserve Volume"


def bendy_bones(rig, body):
    rig.data.bones["lower"].bbone_segments = rig.data.bones["upper"].bbone_segments = 6
    key(rig.pose.bones["lower"], "bbone_curveinx", {1: 0, 10: 0.5})
    return "bendy bones"


def subdivision_after_the_armature(rig, body):
    body.modifiers.new("Smoothing", "SUBSURF")
    return "Smoothing (after the Armature)"


def a_brief_ripple(rig, body):
    body.modifiers.clear()
    key(body.modifiers.new("Ripple", "DISPLACE"), "strength", {4: 0, 5: 1, 6: 0})
    return "Ripple"


def changing_topology(rig, body):
    body.modifiers.new("Build", "BUILD").frame_duration = 10
    return "changing topology"


def one_weight(rig, body):
    bpy.context.scene.gamekiln_export.max_weights = 1
    return "trimmed"


def a_mesh_at_zero_scale(rig, body):
    key(body, "scale", {1: (1, 1, 1), 5: (0, 0, 0), 9: (1, 1, 1)})
    return "scale of 0 on frame 5"


def a_flattened_rig(rig, body):
    key(rig, "scale", {1: (1, 1, 1), 5: (1, 0, 1), 9: (1, 1, 1)})
    return "scale of 0 on frame 5"


def a_vanishing_rig_that_holds_no_weight(rig, body):
    body.parent = None
    body.vertex_groups.clear()
    key(rig, "scale", {1: (1, 1, 1), 5: (0, 0, 0), 9: (1, 1, 1)})
    return "on frame 5"


@pytest.mark.parametrize(
    "spoil",
    [
        preserve_volume,
        bendy_bones,
        subdivision_after_the_armature,
        a_brief_ripple,
        changing_topology,
        one_weight,
        a_mesh_at_zero_scale,
        a_flattened_rig,
        a_vanishing_rig_that_holds_no_weight,
    ],
)
def test_what_cannot_be_carried_is_named_even_without_verify(tmp_path, scene, spoil):
    cause = spoil(*build.arm())
    options = {"max_weights": scene.gamekiln_export.max_weights, "extra_joints": 0}
    report = export(tmp_path / "a.dae", **options)
    assert warned(report, cause), report.warnings
    assert warned(report, "off by") or warned(report, "topology")
    assert not export(tmp_path / "a.dae", verify=True, **options).figures["verified"]


@pytest.mark.parametrize("least", [0, 0.001])
def test_a_character_may_shrink_to_a_point_with_its_rig(tmp_path, least):
    rig, _ = build.arm()
    key(rig, "scale", {1: (1, 1, 1), 5: (least,) * 3, 9: (1, 1, 1)})
    report = export(tmp_path / "a.dae", verify=True)
    assert report.figures["verified"] and not warned(report, "scale of 0")


def test_a_transform_that_is_not_a_number_is_named_and_not_written(tmp_path):
    build.arm()
    broken = build.box("Broken")
    broken.matrix_parent_inverse = Matrix.Diagonal((float("nan"), 1, 1, 1))
    broken.parent = build.link("Parent")
    broken.matrix_parent_inverse[0][3] = float("nan")
    build.box("Torn").data.vertices[0].co.x = float("nan")
    report = export(tmp_path / "a.dae", verify=True)
    assert warned(report, "Broken", "finite")
    assert warned(report, "Torn", "finite")
    assert assimp(tmp_path / "a.dae")["meshes"]


def test_a_huge_frame_range_is_refused_at_once(tmp_path, scene):
    build.arm()
    scene.frame_end = 1_000_000
    with pytest.raises(KilnError, match="limit of 100,000"):
        export(tmp_path / "a.dae")
