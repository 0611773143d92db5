"""Collada as three.js and Godot read it, and the names of levels of detail."""

import math

import bpy
import pytest

from support import export_scenes as build
from support.export_checks import assert_valid, three
from support.export_scenes import export, warned
from support.formats_checks import gltf_json
from support.formats_scenes import mapped_box, painted, textured, with_stand_ins


def test_three_reads_sides_wraps_cameras_and_cones_as_blender_has_them(tmp_path):
    material = painted(mapped_box("A"), "Label")
    textured(material, "Base Color", "EXTEND")
    textured(material, "Normal")
    culled = painted(mapped_box("B", location=(3, 0, 0)), "Brick")
    culled.use_backface_culling = True
    textured(culled, "Base Color")
    camera = build.link("Plan", bpy.data.cameras.new("Plan")).data
    camera.type, camera.ortho_scale = "ORTHO", 16
    build.link("Torch", bpy.data.lights.new("Torch", "SPOT")).data.spot_size = math.radians(50)
    export(tmp_path / "a.dae", preset="THREE")
    assert_valid(tmp_path / "a.dae")
    seen = three(tmp_path / "a.dae")
    looks = [(m["doubleSided"], m["map"]["repeats"], m["normalMap"]) for m in seen["materials"]]
    assert looks == [(True, False, True), (False, True, False)]
    assert seen["cameras"] == [pytest.approx({"right": 8, "top": 4.5})]
    assert seen["lights"][0]["angle"] == pytest.approx(math.radians(25))
    export(tmp_path / "b.dae")
    standard = assert_valid(tmp_path / "b.dae")
    assert (standard.cameras[0].ymag, standard.lights[0].falloff_ang) == pytest.approx((4.5, 50))


@pytest.mark.parametrize(
    ("preset", "losses"),
    [
        (
            "THREE",
            [
                ("Neon", "emission"),
                ("Neon", "mirror"),
                ("Glass", "metal"),
                ("Tube", "vertexColors"),
            ],
        ),
        (
            "GODOT",
            [("Tube", "skin"), ("Tube", "shape keys"), ("Glass", "opaque"), ("Neon", "repeats")],
        ),
    ],
)
def test_what_an_engine_loses_from_collada_is_named_and_a_glb_loses_none(tmp_path, preset, losses):
    _, body = build.arm()
    body.data.color_attributes.new("Paint", "BYTE_COLOR", "POINT")
    body.shape_key_add(name="Basis")
    smile = body.shape_key_add(name="Smile")
    smile.data[0].co.x += 1
    build.key(smile, "value", {1: 0, 10: 1})
    neon = painted(mapped_box("Sign", maps=("First", "Second")), "Neon", Emission_Strength=1)
    textured(neon, "Emission Color", "MIRROR", "Second")
    painted(build.box("Pane"), "Glass", Alpha=0.5, Metallic=1)
    build.link("Sun", bpy.data.lights.new("Sun", "SUN"))
    report = export(tmp_path / "a.dae", preset=preset, morphs=preset == "GODOT")
    for loss in [*losses, ("Neon", "first UV map"), ("Sun", "strength")]:
        assert warned(report, *loss, ".glb"), loss
    assert not warned(export(tmp_path / "a.glb", preset=preset), "Collada")


def test_godot_gets_a_geometry_for_each_set_of_materials_and_its_own_surface_numbers(tmp_path):
    red = painted(build.box("Apple"), "Red", Roughness=0.9)
    build.box("Cherry").data.materials.append(red)
    painted(build.box("Plum"), "Blue", Roughness=0.15, Metallic=0.5)
    export(tmp_path / "a.dae", preset="GODOT")
    file = assert_valid(tmp_path / "a.dae")
    apple, cherry, plum = (node.children[0].geometry for node in file.scene.nodes)
    assert apple is cherry is not plum
    # Godot's own formulas for roughness and metallic.
    seen = [((m.effect.shininess - 1) / 510, max(m.effect.specular[:3])) for m in file.materials]
    assert seen == [pytest.approx((0.9, 0), abs=1e-6), pytest.approx((0.15, 0.5))]


@pytest.mark.parametrize(("preset", "collider"), [("ASSIMP", "_collision"), ("GODOT", "-colonly")])
def test_levels_of_detail_are_siblings_beside_the_collision_mesh(tmp_path, preset, collider):
    with_stand_ins("Rock", 2, location=(1, 2, 3))
    report = export(tmp_path / "a.glb", preset=preset, verify=True)
    assert report.figures["verified"], report.warnings
    assert warned(report, "Rock_LOD1", "Visibility Range") == (preset == "GODOT")
    group, *meshes = gltf_json(tmp_path / "a.glb")["nodes"]
    assert (group["name"], "mesh" in group, len(group["children"])) == ("Rock", False, 4)
    suffixes = {mesh["name"].removeprefix("Rock") for mesh in meshes}
    assert suffixes == {"_LOD0", "_LOD1", "_LOD2", collider}


def test_ephenation_gets_only_the_finest_level(tmp_path):
    with_stand_ins("Rock", 1)
    report = export(tmp_path / "a.dae", preset="EPHENATION", verify=True)
    assert warned(report, "Rock_LOD1", "left out")
    assert report.figures["verified"], report.warnings
    assert len(assert_valid(tmp_path / "a.dae").geometries) == 1


def test_second_life_gets_a_file_for_each_level_with_every_mesh_in_it(tmp_path):
    with_stand_ins("Rock", 2)
    with_stand_ins("Tree", 1, height=3)
    report = export(tmp_path / "a.dae", preset="SECOND_LIFE")
    assert report.warnings == []
    found = {
        file.stem: {g.name: len(g.primitives[0].vertex) // 4 for g in assert_valid(file).geometries}
        for file in report.outputs
    }
    assert found == {
        "a": {"Rock": 9, "Tree": 9},
        "a_LOD2": {"Rock_LOD2": 8, "Tree_LOD2": 8},
        "a_LOD1": {"Rock_LOD1": 7, "Tree_LOD1": 8},
        "a_PHYS": {"Rock_PHYS": 2, "Tree_PHYS": 2},
    }
