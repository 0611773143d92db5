"""What the file holds besides positions, as outside readers see it."""

import re

import bpy
import numpy as np
import pytest
from lxml import etree
from PIL import Image

from gamekiln.addon.scene.lamps import read_lamp
from support import export_scenes as build
from support import shared
from support.export_checks import assert_valid, three
from support.export_random import RandomScene
from support.export_scenes import assimp, export, gap, judged, key, nodes_of, warned

TO_Z_UP = np.array([[1, 0, 0], [0, 0, -1], [0, 1, 0]])


def corners(model, mesh=0):
    """World positions and normals (Z up) at each triangle's corners, at rest."""
    nodes, data = nodes_of(model), model["meshes"][mesh]
    world = next(node["world"] for node in nodes.values() if mesh in node["meshes"])
    if data["bones"]:
        world = nodes[data["bones"][0]["name"]]["world"] @ np.reshape(
            data["bones"][0]["matrix"], (4, 4)
        )
    assert np.linalg.det(world) > 0
    linear = TO_Z_UP @ world[:3, :3]
    normals = np.array(data["normals"]) @ np.linalg.inv(linear)
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    points = np.array(data["positions"]) @ linear.T + TO_Z_UP @ world[:3, 3]
    return points[data["faces"]], normals[data["faces"]]


def find(path, query):
    return etree.parse(path).findall(".//" + "/".join(f"{{*}}{tag}" for tag in query.split("/")))


@pytest.mark.parametrize("scale", [(1, 2, 1), (-1, 2, 1), (-1, -1, -1)])
@pytest.mark.parametrize("skinned", [False, True])
@pytest.mark.parametrize("options", [{}, {"up_axis": "Y"}, {"preset": "EPHENATION"}])
def test_faces_and_normals_point_outward(tmp_path, scene, scale, skinned, options):
    scene.frame_end = 2
    obj = build.arm(last=2)[0] if skinned else build.tube()
    obj.scale, obj.rotation_euler, obj.location = scale, (0.3, 0.5, 0.7), (3, 1, 2)
    export(tmp_path / "a.dae", **options)
    points, normals = corners(assimp(tmp_path / "a.dae"))
    wound = np.cross(points[:, 1] - points[:, 0], points[:, 2] - points[:, 0])
    wound /= np.linalg.norm(wound, axis=1, keepdims=True)
    assert (np.sum(wound * (points.mean(axis=1) - points.mean(axis=(0, 1))), axis=1) > 0).all()
    assert np.allclose(normals, wound[:, None], atol=1e-4)


@pytest.mark.parametrize("seams", [0, 2, 1000])
def test_each_corner_keeps_its_normal_uv_and_colour(tmp_path, seams):
    mesh = build.tube().data
    random = np.random.default_rng(0)
    vertices = [loop.vertex_index for loop in mesh.loops]
    values = random.random((len(mesh.vertices), 9))[vertices]
    values[:seams] = random.random(values[:seams].shape)
    mesh.shade_smooth()
    mesh.normals_split_custom_set(
        [
            n.vector.lerp(v, 0.3).normalized()
            for n, v in zip(mesh.corner_normals, values[:, :3], strict=True)
        ]
    )
    mesh.uv_layers.new().uv.foreach_set("vector", values[:, 3:5].ravel())
    mesh.color_attributes.new("Paint", "FLOAT_COLOR", "CORNER").data.foreach_set(
        "color_srgb", values[:, 5:].ravel()
    )
    export(tmp_path / "a.dae")
    (loaded,) = assimp(tmp_path / "a.dae")["meshes"]
    loops = np.array([triangle.loops for triangle in mesh.loop_triangles])
    normals = np.array([normal.vector for normal in mesh.corner_normals])
    assert np.allclose(np.array(loaded["normals"])[loaded["faces"]], normals[loops], atol=2e-5)
    assert np.allclose(np.array(loaded["uvs"])[loaded["faces"], :2], values[loops, 3:5], atol=2e-6)
    assert np.allclose(np.array(loaded["colors"])[loaded["faces"]], values[loops, 5:], atol=3e-4)


def test_every_uv_and_colour_set_is_written_with_lit_first(tmp_path):
    mesh = build.box().data
    for name in ("Base", "Lightmap", "Detail"):
        mesh.uv_layers.new(name=name)
    mesh.uv_layers["Lightmap"].active_render = True
    for name, value in (("Wet", 0.2), ("Paint", 0.4), ("Lit", 0.6)):
        mesh.color_attributes.new(name, "BYTE_COLOR", "POINT").data.foreach_set(
            "color_srgb", [value] * 32
        )
    mesh.color_attributes.active_color_name = "Paint"
    export(tmp_path / "a.dae")
    names = [source.get("name") for source in find(tmp_path / "a.dae", "mesh/source")][2:]
    assert names == ["Lightmap", "Base", "Detail", "Lit", "Paint", "Wet"]
    assert len(assert_valid(tmp_path / "a.dae").geometries[0].primitives[0].texcoordset) == 3
    assert np.allclose(assimp(tmp_path / "a.dae")["meshes"][0]["colors"], 0.6)
    assert warned(export(tmp_path / "a.dae", preset="THREE"), "2 UV maps", "Detail")


def test_baked_light_arrives_as_assimp_reads_it(tmp_path):
    bpy.ops.wm.open_mainfile(filepath=str(shared("scenes/02_suzanne.blend")))
    suzanne = bpy.data.objects["Suzanne"]
    build.link("Sun", bpy.data.lights.new("Sun", "SUN"))
    suzanne.select_set(True)
    bpy.ops.gamekiln.bake_lighting()
    lit = suzanne.data.color_attributes["Lit"]
    values = np.array([item.color_srgb for item in lit.data])
    where = [t.loops if lit.domain == "CORNER" else t.vertices for t in suzanne.data.loop_triangles]
    export(tmp_path / "a.dae")
    (loaded,) = assimp(tmp_path / "a.dae")["meshes"]
    assert np.ptp(values[:, :3]) > 0.1
    assert np.allclose(
        np.array(loaded["colors"])[loaded["faces"]], values[np.array(where)], atol=1e-5
    )


def painted(name, image=None):
    material = bpy.data.materials.new(name)
    if material.node_tree is None:
        material.use_nodes = True
    tree = material.node_tree
    shader = next(node for node in tree.nodes if node.type == "BSDF_PRINCIPLED")
    if image:
        texture = tree.nodes.new("ShaderNodeTexImage")
        texture.image = image
        tree.links.new(texture.outputs[0], shader.inputs["Base Color"])
    return material, shader


def test_textures_are_copied_beside_the_file_whatever_their_source(tmp_path):
    images = []
    for folder, colour in (("a", (255, 0, 0)), ("b", (0, 255, 0)), ("c", (0, 0, 255))):
        path = tmp_path / folder / "100% é wall.png"
        path.parent.mkdir()
        Image.new("RGB", (2, 2), colour).save(path)
        images.append(bpy.data.images.load(str(path)))
    images[1].pack()
    for folder in "bc":
        (tmp_path / folder / "100% é wall.png").unlink()
    images.append(bpy.data.images.new("Made", 2, 2))
    images[-1].pixels = [1, 1, 0, 1] * 4
    for image in images:
        mesh = build.box().data
        mesh.uv_layers.new()
        mesh.materials.append(painted("Wall", image)[0])
    report = export(tmp_path / "out" / "a.dae")
    assert sorted(report.outputs) == sorted((tmp_path / "out").iterdir())
    paths = [tmp_path / "out" / image.path for image in assert_valid(report.outputs[0]).images]
    colours = {Image.open(path).getpixel((0, 0))[:3] for path in paths}
    assert colours == {(255, 0, 0), (0, 255, 0), (255, 255, 0)}
    assert warned(report, "wall.png", "missing")
    assert images[-1].is_dirty
    assert len(bpy.data.images) == 4
    assert three(report.outputs[0])["textured"] == [True, True, False, True]


def test_materials_follow_slots_and_objects(tmp_path):
    first = build.box("First")
    for name, colour in (("Red", (1, 0, 0, 1)), ("Grey", (0.2140, 0.2140, 0.2140, 1))):
        material, shader = painted(name)
        shader.inputs["Base Color"].default_value, shader.inputs["Alpha"].default_value = (
            colour,
            0.25,
        )
        first.data.materials.append(material)
    first.data.polygons[0].material_index = 1
    second = build.link("Second", first.data)
    second.material_slots[0].link = "OBJECT"
    second.material_slots[0].material = bpy.data.materials["Grey"]
    export(tmp_path / "a.dae")
    loaded = assert_valid(tmp_path / "a.dae")
    assert len(loaded.geometries) == 1
    parts = [
        [(len(p), p.material.name) for p in shape.primitives()]
        for shape in loaded.scene.objects("geometry")
    ]
    assert parts == [[(10, "Red"), (2, "Grey")], [(10, "Grey"), (2, "Grey")]]
    grey = loaded.materials["Grey-material"].effect
    assert (*grey.diffuse, grey.transparency) == pytest.approx((0.5, 0.5, 0.5, 1, 0.25), abs=1e-3)


def scatter(count):
    tree = bpy.data.node_groups.new("Scatter", "GeometryNodeTree")
    tree.interface.new_socket("Geometry", in_out="OUTPUT", socket_type="NodeSocketGeometry")
    kinds = ("MeshLine", "MeshCube", "InstanceOnPoints", "InputSceneTime")
    line, cube, place, time = (tree.nodes.new(f"GeometryNode{kind}") for kind in kinds)
    line.inputs["Count"].default_value = count
    tree.links.new(line.outputs[0], place.inputs["Points"])
    tree.links.new(cube.outputs[0], place.inputs["Instance"])
    tree.links.new(time.outputs["Seconds"], place.inputs["Rotation"])
    tree.links.new(place.outputs[0], tree.nodes.new("NodeGroupOutput").inputs[0])
    build.box("Field").modifiers.new("Scatter", "NODES").node_group = tree


def test_instances_share_their_geometry_and_move(tmp_path, scene):
    scene.frame_end = 10
    scatter(20)
    report, _ = judged(tmp_path)
    assert report.figures["meshes"] == 20
    assert report.warnings == []
    assert len(find(tmp_path / "scene.dae", "geometry")) == 1


@pytest.mark.parametrize("up_axis", ["Z", "Y"])
def test_cameras_and_lamps(tmp_path, scene, up_axis):
    build.box()
    scene.render.resolution_x, scene.render.resolution_y = 200, 100
    camera = build.link("Lens", bpy.data.cameras.new("Lens"), rotation_euler=(np.pi / 2, 0, 0))
    camera.data.lens = camera.data.sensor_width / 4  # the view is twice as high as it is far
    spot = build.link("Spot", bpy.data.lights.new("Spot", "SPOT"), location=(1, 2, 3))
    spot.data.gamekiln_light.near, spot.data.gamekiln_light.far = 2, 7
    build.link("Sky", bpy.data.lights.new("Sky", "SUN")).data.gamekiln_light.ambient = True
    path = tmp_path / "a.dae"
    export(path, up_axis=up_axis)
    assert len(assert_valid(path).lights) == 2
    assert len(find(path, "light/technique_common/ambient")) == 1
    numbers = [float(find(path, f"technique/{tag}")[0].text) for tag in ("near", "far", "penumbra")]
    assert numbers == pytest.approx([2, 7, read_lamp(spot).penumbra])
    nodes = nodes_of(assimp(path))
    assert TO_Z_UP @ nodes["Spot"]["world"][:3, 3] == pytest.approx([1, 2, 3])
    assert TO_Z_UP @ -nodes["Lens"]["world"][:3, 2] == pytest.approx([0, 1, 0], abs=1e-6)
    assert three(path)["cameras"] == [pytest.approx({"fov": 90, "aspect": 2})]


def test_y_up_turns_the_data_itself(tmp_path):
    build.tube()
    export(tmp_path / "a.dae", up_axis="Y")
    model = assimp(tmp_path / "a.dae")
    assert np.allclose(nodes_of(model)["Tube"]["world"], np.eye(4))
    assert np.ptp(model["meshes"][0]["positions"], axis=0)[1] == 2


def test_odd_names_stay_text(tmp_path, scene):
    rig, body = build.arm()
    scene.name = body.name = body.data.name = "<a b='c'>&\x01"
    body.data.materials.append(painted('"]]>')[0])
    rig.data.bones[0].name, rig.data.bones[1].name = "1 😀", "arm.L.001"
    rig.animation_data.action.name = "Rig|mixamo.com|Layer 0"
    report, _ = judged(tmp_path, clips="ACTIONS")
    assert_valid(tmp_path / "scene.dae")
    assert warned(report, "Rig_mixamo.com_Layer_0")


def morphing_arm():
    _, body = build.arm()
    body.shape_key_add()
    for name, values in (("Swell", {1: 0.25, 10: 1}), ("Dent", {3: 0, 5: 1, 7: 0})):
        block = body.shape_key_add(name=name, from_mix=False)
        block.data[len(name)].co.x += 1
        key(block, "value", values)
    body.modifiers.new("Smooth", "SUBSURF")
    body.modifiers.move(1, 0)
    return body


def test_morphs_carry_shape_keys_through_modifiers(tmp_path, scene):
    body, path = morphing_arm(), tmp_path / "a.dae"
    scene.frame_set(4)
    before = [block.value for block in body.data.shape_keys.key_blocks]
    report = export(path, preset="GODOT", morphs=True, verify=True)
    assert report.figures["verified"]
    assert all("Godot" in warning for warning in report.warnings)
    assert [block.value for block in body.data.shape_keys.key_blocks] == before
    targets = [channel.get("target") for channel in find(path, "channel")]
    assert [re.sub(".*weights", "", target) for target in targets] == [
        "lower/transform",
        "(0)",
        "(1)",
    ]
    body.modifiers.remove(body.modifiers["Armature"])
    assert warned(export(path, morphs=True), "Assimp", "morph")
    (morph,) = assert_valid(path).controllers
    assert [weight for _, weight in morph.target_list] == [0.25, 0]


@pytest.mark.parametrize("clips", ["SCENE", "ACTIONS"])
def test_a_clip_may_hold_nothing_but_morph_weights(tmp_path, clips):
    bpy.ops.wm.open_mainfile(filepath=str(shared("scenes/01_morphed_cube.blend")))
    options = {"preset": "GODOT", "clips": clips, "morphs": True, "verify": True}
    figures = export(tmp_path / "a.dae", **options).figures
    assert figures["verified"]
    assert 2 < figures["keys"] < 121
    assert_valid(tmp_path / "a.dae")


@pytest.mark.parametrize("seed", [None, 7])
def test_three_js_plays_as_blender_does(tmp_path, seed):
    if seed is None:
        bpy.ops.wm.open_mainfile(filepath=str(shared("scenes/RobotExpressive.blend")))
        bpy.data.objects["Head"].data.shape_keys.animation_data_clear()
    else:
        RandomScene(seed)
    scene = bpy.context.scene
    export(tmp_path / "a.dae", preset="THREE")
    steps = np.linspace(0, scene.frame_end - scene.frame_start, 5)
    loaded = three(tmp_path / "a.dae", steps * scene.render.fps_base / scene.render.fps)
    assert [clip["name"] for clip in loaded["clips"]] == [scene.name]
    for step, points in zip(steps.tolist(), loaded["poses"], strict=True):
        assert gap(scene.frame_start + step, points) < 1e-3


def test_three_js_keeps_equal_meshes_with_different_skins_apart(tmp_path):
    rig, _ = build.arm()
    build.skin(build.tube(location=(1, 0, 0)), rig, spread=0.6)
    build.tube(location=(2, 0, 0))
    export(tmp_path / "a.dae", preset="THREE")
    assert gap(10, three(tmp_path / "a.dae", [9 / 24])["poses"][0]) < 1e-3


def assert_ephenation_loads(model):
    nodes = nodes_of(model)
    weighted = {
        bone["name"] for mesh in model["meshes"] for bone in mesh["bones"] if bone["weights"]
    }
    for clip in model["animations"]:
        assert sorted(channel["name"] for channel in clip["channels"]) == sorted(weighted)
        assert min(len(channel["rotation"]) for channel in clip["channels"]) >= 2
    assert {nodes[name]["parent"] for name in weighted} - weighted == {"Armature"}
    for mesh in model["meshes"]:
        vertex = np.concatenate([bone["weights"] for bone in mesh["bones"]])[:, 0].astype(int)
        assert set(np.bincount(vertex, minlength=len(mesh["positions"]))) <= {1, 2, 3}
    for node in nodes.values():
        assert not node["meshes"] or np.array_equal(node["matrix"], np.eye(4).ravel())
    return weighted


def test_ephenation_gets_exactly_the_weighted_bones_keyed(tmp_path):
    rig, body = build.arm()
    body.vertex_groups.remove(body.vertex_groups["upper"])
    build.bend(rig, 0)
    key(rig, "location", {1: (0, 0, 0), 10: (1, 0, 0)})
    build.box("Hat", parent=rig, parent_type="BONE", parent_bone="lower")
    build.box("Armature", location=(2, 0, 0))
    slider = build.box("Slider", parent=build.link("Stretch", scale=(1, 2, 3)))
    key(slider, "rotation_euler", {1: (0, 0, 0), 10: (1, 1, 0)})
    _, model = judged(tmp_path, preset="EPHENATION")
    shear = {"Slider-joint", "Slider-joint-turn", "Slider-joint-stretch"}
    assert assert_ephenation_loads(model) == {"lower", "Tube-still", "Still", *shear}


def test_ephenation_gets_a_clip_for_a_still_rig_and_none_for_a_still_mesh(tmp_path):
    build.box(location=(1, 2, 3))
    _, model = judged(tmp_path, preset="EPHENATION")
    assert not model["animations"]
    assert not model["meshes"][0]["bones"]
    build.skin(build.tube(), build.rig())
    _, model = judged(tmp_path, preset="EPHENATION")
    assert len(model["animations"]) == 1
    assert_ephenation_loads(model)


def test_godot_gets_props_outside_the_skeleton_and_a_rest_for_every_joint(tmp_path):
    rig, body = build.arm()
    body.vertex_groups.remove(body.vertex_groups["upper"])
    build.box("Hat", parent=rig, parent_type="BONE", parent_bone="lower")
    _, model = judged(tmp_path, preset="GODOT")
    assert nodes_of(model)["Hat"]["parent"] == "Rig"
    (joints,) = find(tmp_path / "scene.dae", "skin/source/Name_array")
    assert set(joints.text.split()) == {"upper", "lower", "Tube-still"}


def test_broken_preset_limits_are_named(tmp_path, scene):
    scene.frame_end = 2
    build.skin(build.tube(rings=240), build.rig(bones=[f"b{n}" for n in range(120)]))
    bpy.ops.mesh.primitive_grid_add(x_subdivisions=256, y_subdivisions=256)
    report = export(tmp_path / "a.dae", preset="EPHENATION")
    assert warned(report, "Ephenation", "limit of 64")
    assert warned(report, "Ephenation", "limit of 65,536")
    report = export(tmp_path / "a.dae", preset="SECOND_LIFE")
    assert warned(report, "Tube", "limit of 110")
    assert warned(report, "Tube", "avatar lacks")


def test_second_life_gets_a_rest_pose_with_one_uv_set_and_no_colours(tmp_path):
    rig, body = build.arm()
    rig.data.bones[0].name, rig.data.bones[1].name = "mPelvis", "mTorso"
    body.data.uv_layers.new()
    warnings = export(tmp_path / "a.dae", preset="SECOND_LIFE", verify=True).warnings
    assert all("joint positions" in warning for warning in warnings)
    body.data.uv_layers.new()
    body.data.color_attributes.new("Paint", "BYTE_COLOR", "POINT")
    export(tmp_path / "a.dae", preset="SECOND_LIFE")
    inputs = [item.get("semantic") for item in find(tmp_path / "a.dae", "triangles/input")]
    assert inputs == ["VERTEX", "NORMAL", "TEXCOORD"]
    assert not find(tmp_path / "a.dae", "animation")
