"""The kinds of thing that other programs write, read into the model and played."""

import zipfile

import numpy as np
import pytest
from numpy.testing import assert_allclose

from gamekiln.addon.core.formats.collada.reader import read_model
from gamekiln.addon.core.playback.player import Player
from gamekiln.addon.core.report import Report
from support import importing_files as dae
from support.importing_files import SQUARE, TRIANGLE, matrix, moved

WORN = dae.geometry(primitives='<triangles material="m">@<p>0 1 2</p></triangles>')


def read(folder, *parts, **details):
    report = Report()
    return read_model(dae.saved(folder, *parts, **details), report), " ".join(report.warnings)


def shape(folder, points, primitives, sources=""):
    model, warnings = read(
        folder, dae.node("n", dae.shown()), dae.geometry("g", points, primitives, sources)
    )
    assert not warnings
    return model.geometries()[0]


def at(model, seconds, clip=0):
    player = Player(model)
    player.seek(model.clips[clip], seconds)
    return player


def test_strips_fans_and_lines_in_one_mesh(tmp_path):
    primitives = """<tristrips material="a">@<p>0 1 3 2 2 0</p><p>0 1</p></tristrips>
    <trifans material="b">@<p>0 1 2 3</p></trifans><triangles count="0"/>
    <linestrips>@<p>0 1 2</p><p>3 0</p></linestrips><lines>@<p>0 2</p></lines>"""
    found = shape(tmp_path, SQUARE, primitives)
    assert found.triangles.tolist() == [[0, 1, 3], [3, 1, 2], [0, 1, 2], [0, 2, 3]]
    assert found.slots.tolist() == [0, 0, 1, 1]
    assert found.lines.tolist() == [[0, 1], [1, 2], [3, 0], [0, 2]]
    assert_allclose(found.normals.values[found.index_of(found.normals)], [[[0, 0, 1]] * 3] * 4)


def test_an_accessor_has_its_own_offset_stride_and_skipped_columns(tmp_path):
    uvs = """<source id="uv"><float_array>9 1 9 2 3 9 4 5 9 6</float_array><technique_common>
    <accessor count="3" offset="1" stride="3"><param name="S"/><param/><param name="T"/></accessor>
    </technique_common></source>"""
    given = '<input semantic="TEXCOORD" source="#uv" offset="2" set="1"/>'
    faces = f"<triangles>@{given}<p>0 7 2 1 7 1 2 7 -1</p></triangles>"
    found = shape(tmp_path, TRIANGLE, faces + "<triangles>@<p>2 1 0</p></triangles>", uvs)
    (layer,) = found.uvs
    assert layer.values[layer.index].tolist() == [[[5, 6], [3, 4], [0, 0]], [[0, 0]] * 3]


def test_transforms_multiply_in_order(tmp_path):
    stack = "<translate>1 2 3</translate><rotate>0 0 2 90</rotate><scale>2 1 -1</scale>"
    nodes = [stack, "<lookat>5 0 0 0 0 0 0 0 1</lookat>", "<skew>45 0 1 0 1 0 0</skew>"]
    model, _ = read(tmp_path, "".join(dae.node(f"n{n}", item) for n, item in enumerate(nodes)))
    points = [moved(node.matrix, (1, 1, -1)) for node in model.nodes]
    assert_allclose(points, [(0, 4, 4), (4, 1, 1), (2, 1, -1)], atol=1e-12)


def test_a_bad_number_does_not_shift_the_rest(tmp_path):
    mesh = dae.geometry().replace("0 0 0 1 0 0", "0 -1.#IND00 0 1 NaN 0")
    model, warnings = read(tmp_path, dae.node("n", dae.shown()), mesh)
    assert_allclose(model.geometries()[0].positions, TRIANGLE)
    assert "g-positions-array" in warnings


def test_whatever_is_left_out_is_named(tmp_path):
    curve = '<library_geometries><geometry id="rail"><spline/></geometry></library_geometries>'
    others = '<library_physics_models><physics_model id="p"/></library_physics_models>'
    nodes = dae.node("n", dae.shown("rail") + '<instance_node url="http://localhost/x.dae#far"/>')
    fade = dae.animation("a", "n/visibility", {0: 1, 1: 0})
    _, warnings = read(tmp_path, nodes, curve, others, fade)
    assert all(word in warnings for word in ("rail", "x.dae#far", "physics", "n/visibility"))


@pytest.mark.parametrize(
    ("shader", "tool", "opacity"),
    [
        ("<transparency><float>0.25</float></transparency>", "", 0.25),
        ("<transparent><color>0 0 0 0.5</color></transparent>", "", 0.5),
        ('<transparent opaque="RGB_ZERO"><color>0.2 0.2 0.2 1</color></transparent>', "", 0.8),
        ('<transparent opaque="RGB_ZERO"><color>0 0 0 1</color></transparent>', "", 1),
        ("<transparency><float>0.25</float></transparency>", "FBX COLLADA exporter", 0.75),
        ("<transparency><float>0</float></transparency>", "", 1),
    ],
)
def test_transparency(tmp_path, shader, tool, opacity):
    nodes = dae.node("n", dae.shown(material="glass"))
    model, _ = read(tmp_path, nodes, WORN, dae.material("glass", shader), tool=tool)
    assert model.materials()[0].opacity == pytest.approx(opacity, abs=1e-5)


@pytest.mark.parametrize(
    ("address", "place"),
    [
        ("old%20wood.png", "meshes/old wood.png"),
        ("100%25.png", "meshes/100%25.png"),
        (r".\Maps2\WOOD.PNG", "meshes/maps2/wood.png"),
        ("file:///C:/Users/someone/wood.png", "meshes/textures/wood.png"),
        ("wood.png", "materials/textures/wood.png"),
        ("http://localhost/art/wood.png", "meshes/wood.png"),
        ("file://FOLDER/far/wood.png", "far/wood.png"),
    ],
)
def test_textures_are_found(tmp_path, address, place):
    (tmp_path / place).parent.mkdir(parents=True)
    (tmp_path / place).write_bytes(dae.png(1, 2, 3))
    picture = dae.textured(address.replace("FOLDER", str(tmp_path)))
    nodes = dae.node("n", dae.shown(material="picture"))
    model, warnings = read(tmp_path, nodes, WORN, picture, name="meshes/a.dae")
    assert (model.images()[0].content, warnings) == (tmp_path / place, "")


def test_version_1_5_in_an_archive_with_a_manifest(tmp_path):
    image = '<image id="i"><init_from><ref>../art/wood.png</ref></init_from></image>'
    sampler = """<newparam sid="s"><sampler2D><instance_image url="#i"/><wrap_s>CLAMP</wrap_s>
    </sampler2D></newparam>"""
    look = dae.material("wood", '<diffuse><texture texture="s"/></diffuse>', sampler)
    nodes, images = (
        dae.node("n", dae.shown(material="wood")),
        f"<library_images>{image}</library_images>",
    )
    with zipfile.ZipFile(tmp_path / "a.zae", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("decoy.dae", "")
        archive.writestr("manifest.xml", "<dae_root>./the%20model/a.dae#scene</dae_root>")
        text = dae.document(nodes, WORN, images, look).replace("2005/11", "2008/03")
        archive.writestr("the model/a.dae", text)
        archive.writestr("art/wood.png", b"picture")
    texture = read_model(tmp_path / "a.zae").materials()[0].textures["diffuse"]
    assert (texture.image.content, texture.wrap) == (b"picture", "EXTEND")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_any_encoding_gives_the_same_names(tmp_path, encoding):
    text = "\r\n" + dae.document(dae.node("Café")).replace("\n", "\r\n")
    (tmp_path / "a.dae").write_bytes(text.encode(encoding))
    assert read_model(tmp_path / "a.dae").nodes[0].name == "Café"


def slide(folder, *arguments, **tangents):
    nodes = dae.node("n", '<translate sid="t">0 7 0</translate>')
    model, warnings = read(folder, nodes, dae.animation("a", "n/t.X", *arguments, **tangents))
    assert not warnings
    return lambda *times: [at(model, time).worlds[0, 0, 3] for time in times]


def test_one_sampler_mixes_steps_lines_and_curves(tmp_path):
    keys, modes = {0: 0, 1: 2, 2: 4, 3: 8}, ["STEP", "LINEAR", "BEZIER", "BEZIER"]
    leaving, arriving = [(0, 0), (0, 0), (2.5, 4), (0, 0)], [(0, 0), (0, 0), (0, 0), (2.9, 9)]
    x = slide(tmp_path, keys, modes, OUT_TANGENT=leaving, IN_TANGENT=arriving)
    assert_allclose(x(-1, 0.99, 1, 1.5, 9), [0, 0, 2, 3, 8], atol=1e-6)
    t = np.linspace(0, 1, 12)[:, None]
    shares = np.hstack([(1 - t) ** 3, 3 * t * (1 - t) ** 2, 3 * t * t * (1 - t), t**3])
    times, values = (shares @ [(2, 4), (2.5, 4), (2.9, 9), (3, 8)]).T
    assert_allclose(x(*times), values, atol=4e-3)


def test_hermite_tangents(tmp_path):
    x = slide(tmp_path, {0: 0, 2: 1}, ["HERMITE"] * 2, OUT_TANGENT=[0, 0], IN_TANGENT=[3, 3])
    assert_allclose(x(0.5, 1, 1.7), np.array([0.25, 0.5, 0.85]) ** 3, atol=1e-3)


@pytest.mark.parametrize("member", [".ANGLE", "(3)"])
def test_whole_turns_between_two_keys(tmp_path, member):
    nodes = dae.node("n", '<rotate sid="r">0 0 1 0</rotate><translate>2 0 0</translate>')
    model, _ = read(tmp_path, nodes, dae.animation("a", f"n/r{member}", {0: 0, 1: 720}))
    for time in (0.1, 0.25, 0.6):
        assert_allclose(
            at(model, time).worlds[0], matrix(turn=720 * time) @ matrix((2, 0, 0)), atol=2e-3
        )


@pytest.mark.parametrize("cell", ["(3)(1)", "(1)(3)", "(7)"])
def test_a_matrix_cell_in_either_order(tmp_path, cell):
    keys = dae.animation("a", f"n/transform{cell}", {0: 0, 1: 4})
    model, _ = read(tmp_path, dae.node("n", matrix=np.eye(4)), keys)
    assert_allclose(at(model, 0.5).worlds[0], matrix((0, 2, 0)), atol=1e-9)


def test_two_animations_of_one_target_are_two_clips(tmp_path):
    walk = dae.animation("Walk", "n/t", {0: (0, 0, 0), 1: (1, 0, 0)})
    jump = dae.animation("Jump", "n/t", {0: (0, 0, 0), 1: (0, 0, 1)})
    model, _ = read(tmp_path, dae.node("n", '<translate sid="t">0 0 0</translate>'), walk, jump)
    assert [clip.source.name for clip in model.clips] == ["Walk", "Jump"]
    assert_allclose(at(model, 1, clip=1).worlds[0, :3, 3], (0, 0, 1))


def test_each_copy_of_a_rig_moves_its_own_skin(tmp_path):
    body = dae.shown("s", tag="controller", inner="<skeleton>#j</skeleton>")
    rig = dae.node("rig", dae.joint("j", matrix((0, 0, 1))) + dae.node("body", body))
    copies = [dae.node(f"c{x}", '<instance_node url="#rig"/>', matrix((x, 0, 0))) for x in (3, 6)]
    skin = dae.skin("s", "g", {"j": np.eye(4)}, [{0: 2.0}] * 3)
    library = f"<library_nodes>{rig}</library_nodes>"
    model, _ = read(tmp_path, "".join(copies), dae.geometry(), skin, library)
    found = [Player(model).vertices(node) for node in model.meshes().values()]
    assert_allclose(found, [np.add(TRIANGLE, (x, 0, 1)) for x in (3, 6)])


def test_skinned_normals_follow_the_surface(tmp_path):
    pose = matrix((1, 2, 3), 40, (1, 2, 0), (1, 3, 0.5))
    nodes = dae.joint("j", pose) + dae.node("body", dae.shown("s", tag="controller"))
    skin = dae.skin("s", "g", {"j": np.eye(4)}, [{0: 1}] * 3)
    model, _ = read(tmp_path, nodes, dae.geometry(points=np.eye(3)), skin)
    a, b, c = moved(pose, np.eye(3))
    normal = np.cross(b - a, c - a)
    found = Player(model).normals(model.meshes()["body"])
    assert_allclose(found, [[normal / np.linalg.norm(normal)] * 3], atol=1e-6)
