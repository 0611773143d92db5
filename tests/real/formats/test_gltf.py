"""Binary glTF, as Assimp, three.js, Khronos's validator and Blender's own importer see it."""

import math

import bpy
import numpy as np
import pytest

from support import export_scenes as build
from support import shared
from support.export_checks import three
from support.export_random import RandomScene
from support.export_scenes import export, gap, verdict, warned
from support.formats_checks import assert_valid_glb, gltf_json
from support.formats_scenes import mapped_box, painted, textured


def assert_plays(blend, model):
    result = verdict(blend, model, "--live-shapes", "--samples", "5")
    assert result["ok"], (blend, result)


def test_the_outside_scenes_play_with_live_shape_keys(tmp_path):
    blends = sorted(shared("scenes").glob("*.blend"))
    assert len(blends) == 22
    for blend in blends:
        bpy.ops.wm.open_mainfile(filepath=str(blend))
        model = tmp_path / f"{blend.stem}.glb"
        assert bpy.ops.gamekiln.export_gltf(filepath=str(model)) == {"FINISHED"}
        assert_plays(blend, model)
    assert_valid_glb(*tmp_path.glob("*.glb"))


def test_random_scenes_play_as_in_blender(tmp_path):
    blend = tmp_path / "scene.blend"
    for seed in range(6):
        bpy.ops.wm.read_homefile(use_empty=True)
        RandomScene(seed)
        bpy.ops.wm.save_as_mainfile(filepath=str(blend), copy=True)
        report = export(tmp_path / f"{seed}.glb", verify=True, deform_only=seed % 3 == 0)
        assert report.figures["verified"], (seed, report.warnings)
        assert_plays(blend, tmp_path / f"{seed}.glb")
    assert_valid_glb(*tmp_path.glob("*.glb"))


def test_three_plays_a_skin_over_morph_targets_in_metres(tmp_path, scene):
    scene.unit_settings.scale_length = 0.01
    rig, body = build.arm()
    rig.location = 1, 2, 3
    body.shape_key_add(name="Basis")
    for name, point in (("Wide", 30), ("Held", 5)):
        body.shape_key_add(name=name, from_mix=False).data[point].co.x += 1
    wide, held = body.data.shape_keys.key_blocks[1:]
    held.value = 0.5
    build.key(wide, "value", {1: 0, 10: 1})
    path, frames = tmp_path / "a.glb", (1, 4.5, 10)
    assert export(path, verify=True).figures["verified"]
    seen = three(path, [(frame - 1) / 24 for frame in frames])
    assert seen["morphs"] == [["Wide", "Held"]]
    assert max(map(gap, frames, seen["poses"])) < 1e-3
    assert_valid_glb(path)


def test_a_mesh_on_two_rigs_has_one_node_above_its_joints(tmp_path):
    _, body = build.arm()
    other = build.rig("Other", bones=("a", "b"))
    build.bend(other, 0)
    build.skin(body, other, parent=False)
    report = export(tmp_path / "a.glb", verify=True)
    assert report.figures["verified"], report.warnings
    assert_valid_glb(tmp_path / "a.glb")


def test_more_than_four_weights_are_kept_and_named(tmp_path, scene):
    scene.frame_end = 3
    rig = build.rig(bones=[f"b{n}" for n in range(8)])
    build.skin(build.tube(), rig, spread=4)
    build.bend(rig, 4, last=3)
    report = export(tmp_path / "a.glb", verify=True)
    assert report.figures["verified"]
    assert warned(report, "Tube", "three.js reads only 4")
    assert "JOINTS_1" in gltf_json(tmp_path / "a.glb")["meshes"][0]["primitives"][0]["attributes"]
    assert not warned(export(tmp_path / "b.glb", preset="THREE"), "three.js reads only 4")
    assert_valid_glb(tmp_path / "a.glb", tmp_path / "b.glb")


def test_each_action_is_an_animation_under_its_own_name(tmp_path):
    rig, _ = build.arm()
    build.put_away(rig, "Walk fast")
    build.bend(rig, 0, last=25)
    build.put_away(rig, "Épée")
    report = export(tmp_path / "a.glb", clips="ACTIONS", verify=True)
    assert report.figures["verified"]
    clips = {clip["name"]: clip["duration"] for clip in three(tmp_path / "a.glb")["clips"]}
    assert clips == pytest.approx({"Walk fast": 9 / 24, "Épée": 1})


def test_a_bake_shows_unaided_in_three_and_its_material_stays_lit_elsewhere(tmp_path):
    baked = build.box("Baked")
    material = painted(baked, "Stone", Base_Color=(0.5, 0.25, 1, 1))
    build.link("Sun", bpy.data.lights.new("Sun", "SUN"))
    bpy.ops.gamekiln.bake_scene_lighting()
    build.box("Plain", location=(3, 0, 0)).data.materials.append(material)
    export(tmp_path / "a.glb")
    seen = three(tmp_path / "a.glb")
    unlit, lit = seen["materials"]
    assert (unlit["type"], unlit["vertexColors"]) == ("MeshBasicMaterial", True)
    assert (lit["type"], lit["vertexColors"]) == ("MeshStandardMaterial", False)
    assert unlit["colour"] == pytest.approx([0.5, 0.25, 1])
    mesh = baked.evaluated_get(bpy.context.evaluated_depsgraph_get()).data
    colours = np.array([value.color[:3] for value in mesh.color_attributes["Lit"].data])
    assert np.abs(colours - seen["colours"][0]).max(axis=1).min() < 1e-3
    assert_valid_glb(tmp_path / "a.glb")


def test_three_gets_materials_with_their_textures_inside_the_file(tmp_path):
    box = mapped_box(maps=("First", "Second"))
    glow = {"Emission_Color": (1, 0.5, 0, 1), "Emission_Strength": 4}
    material = painted(box, "Brass", Roughness=0.3, Metallic=1, Alpha=0.5, **glow)
    textured(material, "Base Color", "EXTEND", "Second")
    textured(material, "Normal")
    build.box("Empty slot", location=(3, 0, 0))
    export(tmp_path / "a.glb")
    assert [file.name for file in tmp_path.iterdir()] == ["a.glb"]
    brass, plain = three(tmp_path / "a.glb")["materials"]
    assert (brass["roughness"], brass["metalness"], plain["metalness"]) == pytest.approx(
        (0.3, 1, 0)
    )
    assert brass["glow"] == pytest.approx([4, 2, 0])
    assert brass["colour"] == [1, 1, 1]
    assert brass["map"] == {"repeats": False, "channel": 1}
    assert brass["normalMap"] and brass["transparent"] and brass["doubleSided"]
    assert_valid_glb(tmp_path / "a.glb")


def test_blenders_importer_finds_every_corner_with_its_normal_and_uv(tmp_path):
    def corners(obj):
        mesh, turn = obj.data, obj.matrix_world.to_3x3()
        rows = [
            (
                *(obj.matrix_world @ mesh.vertices[mesh.loops[n].vertex_index].co),
                *(turn @ mesh.corner_normals[n].vector),
                *mesh.uv_layers[0].uv[n].vector,
                int(mesh.materials[triangle.material_index].name.startswith("B")),
            )
            for triangle in mesh.loop_triangles
            for n in triangle.loops
        ]
        return np.array(rows)

    bpy.ops.mesh.primitive_cylinder_add(vertices=7, location=(1, 2, 3), rotation=(0.3, 0.2, 1))
    obj = bpy.context.object
    painted(obj, "A"), painted(obj, "B")
    for face in obj.data.polygons:
        face.material_index, face.use_smooth = face.index % 3 == 0, len(face.vertices) == 4
    export(tmp_path / "a.glb")
    before = corners(obj)
    bpy.ops.wm.read_homefile(use_empty=True)
    bpy.ops.import_scene.gltf(filepath=str(tmp_path / "a.glb"))
    after = corners(bpy.data.objects["Cylinder"])
    assert len(after) == len(before)
    assert np.abs(before[:, None] - after).max(axis=2).min(axis=1).max() < 2e-3


def test_three_gets_cameras_and_lamps(tmp_path, scene):
    scene.render.resolution_x, scene.render.resolution_y = 200, 100
    build.box()
    build.link("A", bpy.data.cameras.new("A")).data.lens = 9
    plan = build.link("B", bpy.data.cameras.new("B")).data
    plan.type, plan.ortho_scale = "ORTHO", 16
    torch = build.link("C", bpy.data.lights.new("C", "SPOT")).data
    torch.energy, torch.spot_size, torch.spot_blend = 400 * math.pi, 1.0, 0
    torch.use_custom_distance, torch.cutoff_distance = True, 7
    build.link("D", bpy.data.lights.new("D", "SUN")).data.energy = 2
    build.link("Sky", bpy.data.lights.new("Sky", "POINT")).data.gamekiln_light.ambient = True
    assert warned(export(tmp_path / "a.glb"), "Sky", "no ambient light")
    seen = three(tmp_path / "a.glb")
    assert seen["cameras"] == [pytest.approx({"fov": 90, "aspect": 2}), {"right": 8, "top": 4}]
    spot, sun = seen["lights"]
    assert (spot["intensity"], spot["distance"], spot["angle"]) == pytest.approx((100, 7, 0.5))
    assert sun == {"type": "DirectionalLight", "intensity": 2}
    assert_valid_glb(tmp_path / "a.glb")


def test_every_preset_gives_a_valid_file_and_the_same_bytes_again(tmp_path):
    rig, _ = build.arm()
    build.box("Hat", parent=rig, parent_type="BONE", parent_bone="lower")
    for preset in ("ASSIMP", "EPHENATION", "THREE", "GODOT", "SECOND_LIFE"):
        report = export(tmp_path / f"{preset}.glb", preset=preset, verify=True)
        assert report.figures["verified"], report.warnings
        assert bool(report.warnings) == (preset in ("EPHENATION", "SECOND_LIFE"))
    export(tmp_path / "again.glb")
    assert (tmp_path / "again.glb").read_bytes() == (tmp_path / "ASSIMP.glb").read_bytes()
    assert_valid_glb(*tmp_path.glob("*.glb"))
