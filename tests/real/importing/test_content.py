"""What the outside judge cannot see: faces, layers, materials, cameras, lamps and morphs."""

import math
import zipfile

import bpy
import numpy as np
import pytest
from numpy.testing import assert_allclose

from gamekiln.addon.scene import arrays
from gamekiln.addon.scene.lamps import read_lamp
from support import importing_files as dae
from support.importing_files import SQUARE, TRIANGLE, matrix, moved
from support.importing_scene import corner_normals, imported, load, points

ONE = dae.node("n", dae.shown())
WORN = dae.geometry(primitives='<triangles material="m">@<p>0 1 2</p></triangles>')


def shader(name):
    return next(n for n in bpy.data.materials[name].node_tree.nodes if n.type == "BSDF_PRINCIPLED")


@pytest.mark.parametrize(
    ("up", "expected"), [("X", (-2, -3, 1)), ("Y", (1, -3, 2)), ("Z", (1, 2, 3))]
)
def test_units_and_axes_leave_clean_transforms(tmp_path, scene, up, expected):
    scene.unit_settings.scale_length = 0.01
    nodes = dae.node("n", dae.shown(), matrix((1, 2, 0)))
    mesh = dae.geometry(points=[(0, 0, 3), (1, 0, 0), (0, 1, 0)])
    imported(tmp_path, nodes, mesh, up=up, metres=0.0254, options={"scale": 2})
    assert_allclose(points("n")[0], np.multiply(expected, 5.08), atol=1e-5)
    assert_allclose(bpy.data.objects["n"].matrix_world.to_3x3(), np.eye(3), atol=1e-6)


def test_instances_share_a_mesh_and_wear_their_own_materials(tmp_path):
    looks = [dae.material(name, "") for name in ("red", "blue")]
    nodes = dae.node("a", dae.shown(material="red") + dae.shown(material="blue"))
    imported(tmp_path, nodes + dae.node("b", dae.shown(material="red")), WORN, *looks)
    worn = {obj.name: obj.material_slots[0].material.name for obj in bpy.data.objects}
    assert worn == {"a": "red", "g": "blue", "b": "red"}
    assert len(bpy.data.meshes) == 1
    assert bpy.data.objects["g"].parent.name == "a"


@pytest.mark.parametrize("scale", [(1, -2, 1), (-1, -1, -1), (1, 0, 1), (0, 0, 0), "shear"])
def test_mirrored_flat_and_sheared_nodes(tmp_path, scale):
    own = matrix((1, 2, 3), 50, (1, 1, 0), 1 if scale == "shear" else scale)
    own = matrix(scale=(1, 3, 1)) @ own if scale == "shear" else own
    report = imported(tmp_path, dae.node("n", dae.shown(), own), dae.geometry(points=np.eye(3)))
    assert_allclose(points("n"), moved(own, np.eye(3)), atol=2e-4)
    assert bool(report.warnings) == (scale == "shear")


def test_polygons_stay_polygons_and_holes_stay_open(tmp_path):
    corners = [*np.multiply(SQUARE, 3), *np.add(SQUARE, (1, 1, 0)), (9, 9, 9), (-1, 1, 0)]
    faces = """<polygons>@<ph><p>0 1 2 3</p><h>4 5 6 7</h></ph></polygons>
    <polylist>@<vcount>3 4</vcount><p>0 3 9 4 5 6 7</p></polylist><lines>@<p>9 2 0 1</p></lines>"""
    imported(tmp_path, ONE, dae.geometry("g", corners, faces))
    mesh = bpy.data.meshes["g"]
    *holed, triangle, quad = mesh.polygons
    assert (len(holed), sum(face.area for face in holed)) == (2, pytest.approx(8))
    assert (len(triangle.vertices), len(quad.vertices), len(mesh.vertices)) == (3, 4, 9)
    assert sum(edge.is_loose for edge in mesh.edges) == 1


def test_normals_uvs_and_colours_reach_each_corner(tmp_path):
    normals = np.array([(0, 0.6, 0.8), (0.6, 0, 0.8), (0, 0, 1), (0, -0.8, 0.6)])
    uvs, colours = (
        [(0.1, 0.2), (0.3, 0.4), (0.5, 0.6), (7, -8)],
        np.linspace(0, 1, 16).reshape(4, 4),
    )
    sources = dae.source("n", normals, "XYZ") + dae.source("uv", uvs, "ST")
    sources += dae.source("rgba", colours, "RGBA") + dae.source("rgb", colours[:, :3], "RGB")
    layers = [("NORMAL", "n", 1), ("TEXCOORD", "uv", 0), ("TEXCOORD", "uv", 1)]
    layers += [("COLOR", "rgba", 0), ("COLOR", "rgb", 1)]
    given = "".join(
        f'<input semantic="{s}" source="#{name}" offset="{n}" set="{n}"/>' for s, name, n in layers
    )
    faces = f"<polylist>@{given}<vcount>4</vcount><p>0 3 1 2 2 1 3 0</p></polylist>"
    imported(tmp_path, ONE, dae.geometry("g", SQUARE, faces, sources), up="Y")
    mesh = bpy.data.meshes["g"]
    assert_allclose(corner_normals("n"), normals[::-1, [0, 2, 1]] * (1, -1, 1), atol=1e-3)
    assert_allclose([arrays.read(uv.uv, "vector", 2) for uv in mesh.uv_layers], [uvs, uvs[::-1]])
    first, second = (arrays.read(c.data, "color_srgb", 4) for c in mesh.color_attributes)
    assert_allclose(first, colours, atol=1e-3)
    assert_allclose(second, np.column_stack([colours[::-1, :3], np.ones(4)]), atol=1e-3)
    assert shader("Vertex Colours").inputs["Base Color"].links[0].from_node.type == "VERTEX_COLOR"


def test_faces_without_normals_are_flat(tmp_path):
    faces = "<triangles>@<p>0 1 2 0 2 3</p></triangles>"
    imported(tmp_path, ONE, dae.geometry("g", [*TRIANGLE, (0, 0, 1)], faces))
    assert not bpy.data.meshes["g"].has_custom_normals
    assert_allclose(corner_normals("n"), [(0, 0, 1)] * 3 + [(1, 0, 0)] * 3, atol=1e-6)


def test_faces_back_to_back_are_parted_and_keep_their_weights(tmp_path):
    faces = '<polygons material="m">@<p>1 2 3 4</p><p>4 3 2 1</p></polygons>'
    skin = dae.skin("s", "g", {"a": matrix(), "b": matrix()}, [{0: 1}] * 4 + [{1: 1}])
    nodes = dae.joint("a", matrix()) + dae.joint("b", matrix((0, 5, 0)))
    nodes += dae.node("n", dae.shown("s", "paper", "controller"))
    mesh = dae.geometry("g", [(7, 7, 7), *SQUARE], faces)
    report = imported(tmp_path, nodes, mesh, skin, dae.material("paper", ""))
    posed, gap = np.array([*SQUARE[:3], (0, 6, 0)]), (0, 0, 2e-5)
    assert_allclose(points("n"), [*(posed + gap), *(posed - gap)], atol=1e-6)
    assert bpy.data.materials["paper"].use_backface_culling
    assert "back to back" in report.warnings[0]


def test_faces_are_turned_to_agree_with_their_normals(tmp_path):
    given = '<input semantic="NORMAL" source="#n" offset="1"/>'
    faces = f"<polygons>@{given}<p>3 0 2 0 1 0 0 0</p></polygons>"
    report = imported(tmp_path, ONE, dae.geometry("g", SQUARE, faces, dae.source("n", [(0, 0, 1)])))
    assert list(bpy.data.meshes["g"].polygons[0].vertices) == [0, 1, 2, 3]
    assert "turned over" in report.warnings[0]


def test_a_morph_that_nothing_refers_to_belongs_to_its_geometry(tmp_path):
    target = dae.geometry("Wide", np.multiply(TRIANGLE, 3))
    imported(tmp_path, ONE, dae.geometry(), target, dae.morph("m", "g", {"Wide": 0.5}))
    assert_allclose(points("n"), np.multiply(TRIANGLE, 2))


def test_a_plain_material(tmp_path):
    look = """<emission><color>1 0 0 1</color></emission>
    <diffuse><color>0.5 0.5 1 1</color></diffuse>
    <shininess><float>30</float></shininess><transparency><float>0.4</float></transparency>"""
    imported(tmp_path, dae.node("n", dae.shown(material="a")), WORN, dae.material("a", look))
    inputs = shader("a").inputs
    assert_allclose(inputs["Base Color"].default_value, (0.214, 0.214, 1, 1), atol=1e-3)
    assert_allclose(inputs["Emission Color"].default_value, (1, 0, 0, 1))
    assert_allclose([inputs[name].default_value for name in ("Alpha", "Roughness")], (0.4, 0.5))


def test_a_texture_uses_the_uv_set_that_it_is_bound_to(tmp_path):
    (tmp_path / "a.png").write_bytes(dae.png(255, 0, 0))
    given = "".join(f'<input semantic="TEXCOORD" source="#uv" set="{n}"/>' for n in (1, 2))
    faces = f'<triangles material="m">@{given}<p>0 1 2</p></triangles>'
    mesh = dae.geometry(primitives=faces, sources=dae.source("uv", np.eye(3)[:, :2], "ST"))
    bound = '"><bind_vertex_input semantic="UV" input_set="2"/></instance_material>'
    nodes = dae.node("n", dae.shown(material="picture").replace('"/>', bound))
    report = imported(tmp_path, nodes, mesh, dae.textured("a.png"))
    texture = shader("picture").inputs["Base Color"].links[0].from_node
    assert texture.image.pixels[:] == (1, 0, 0, 1)
    assert texture.inputs[0].links[0].from_node.uv_map == bpy.data.meshes["g"].uv_layers[1].name
    assert (report.inputs, report.warnings) == ([tmp_path / "a.png"], [])


def test_a_missing_texture_is_named_and_can_be_found_later(tmp_path):
    nodes = dae.node("n", dae.shown(material="picture"))
    report = imported(tmp_path, nodes, WORN, dae.textured(r"D:\art\lost.png"))
    assert "lost.png" in report.warnings[0]
    (tmp_path / "deep").mkdir()
    (tmp_path / "deep" / "lost.png").write_bytes(dae.png(0, 255, 0))
    bpy.ops.file.find_missing_files(directory=str(tmp_path))
    bpy.data.images["lost.png"].reload()
    assert bpy.data.images["lost.png"].pixels[:] == (0, 1, 0, 1)


def test_an_archives_textures_are_packed_and_saved(tmp_path):
    nodes = dae.node("n", dae.shown(material="picture"))
    with zipfile.ZipFile(tmp_path / "a.zae", "w") as archive:
        archive.writestr("a.dae", dae.document(nodes, WORN, dae.textured("a.png")))
        archive.writestr("a.png", dae.png(0, 0, 255))
    load(tmp_path / "a.zae")
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "a.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "a.blend"))
    assert bpy.data.images["a.png"].pixels[:] == (0, 0, 1, 1)


def test_cameras_and_lamps_look_the_same_way_in_the_scenes_units(tmp_path, scene):
    lens = "<xfov>90</xfov><aspect_ratio>2</aspect_ratio><znear>10</znear><zfar>5000</zfar>"
    spot = """<color>1 0.5 0</color><quadratic_attenuation>0.0002</quadratic_attenuation>
    <falloff_angle>60</falloff_angle>"""
    libraries = f"""<library_cameras><camera id="c"><optics><technique_common><perspective>{lens}
    </perspective></technique_common></optics></camera></library_cameras><library_lights>
    <light id="l"><technique_common><spot>{spot}</spot></technique_common></light>
    </library_lights>"""
    nodes = dae.node(
        "n", '<instance_camera url="#c"/><instance_light url="#l"/>', matrix((0, 0, 500))
    )
    imported(tmp_path, nodes, libraries, up="Y", metres=0.01)
    camera, light = scene.camera, read_lamp(bpy.data.objects["l"])
    assert_allclose(camera.matrix_world, matrix((0, -5, 0), 90, (1, 0, 0)), atol=1e-6)
    lens = camera.data.angle_y, camera.data.clip_start, camera.data.clip_end
    assert_allclose(lens, (2 * math.atan(0.5), 0.1, 50), 1e-6)
    assert (light.type, light.penumbra) == ("spot", pytest.approx(math.radians(30)))
    found = *light.position, *light.direction, *light.color, light.far
    assert_allclose(found, (0, -5, 0, 0, -1, 0, 1, 0.5, 0, 2), atol=1e-5)


@pytest.mark.parametrize("method", ["NORMALIZED", "RELATIVE"])
def test_a_morph_under_a_skin_is_an_animated_shape_key(tmp_path, method):
    lift = np.array([(0, 0, 1), (0, 0, 0), (0, 0, 2)])
    target = dae.geometry("Smile", lift + np.multiply(TRIANGLE, method == "NORMALIZED"))
    skin = dae.skin("s", "m", {"j": np.eye(4)}, [{0: 1}] * 3, matrix(scale=2))
    nodes = dae.joint("j", matrix((5, 0, 0))) + dae.node("n", dae.shown("s", tag="controller"))
    keys = dae.animation("a", "m-weights(0)", {0: 0, 1: 1.5})
    imported(
        tmp_path,
        nodes,
        dae.geometry(),
        target,
        dae.morph("m", "g", {"Smile": 0.5}, method),
        skin,
        keys,
    )
    assert bpy.data.shape_keys[0].key_blocks.keys() == ["Basis", "Smile"]
    for frame, weight in ((1, 0), (13, 0.75), (25, 1.5)):
        assert_allclose(points("n", frame), 2 * (TRIANGLE + weight * lift) + (5, 0, 0), atol=1e-5)
