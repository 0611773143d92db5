"""Bake Materials, beside Cycles' own picture."""

import bpy
import numpy as np
import pytest

from support import export_scenes as build
from support import look_scenes as look
from support.export_scenes import export, warned
from support.light_scenes import FULL, bake, grid, light_with, link, paint
from support.look_scenes import GREEN, RED, feed, linear, mix, node

BAKE = {"bake_materials": True, "bake_size": 96}


def clouds(tree, place="Object"):
    return node(tree, "TexNoise", {0: coordinates(tree, place), "Scale": 1, "Detail": 0}).outputs[1]


def coordinates(tree, place):
    if place == "Position":
        return node(tree, "NewGeometry").outputs[place]
    return node(tree, "TexCoord").outputs[place]


@pytest.mark.parametrize("uvs", ["good", "none", "stacked", "tiled"])
def test_a_procedural_colour_is_baked_whatever_the_uvs(tmp_path, uvs):
    obj = grid(2, 2)
    layer = obj.data.uv_layers[0]
    for number, corner in enumerate(layer.uv):
        stacked = np.array([(0, 0), (1, 0), (1, 1), (0, 1)][number % 4]) * 0.45
        corner.vector = {"stacked": stacked, "tiled": corner.vector * 2}.get(uvs, corner.vector)
    if uvs == "none":
        obj.data.uv_layers.remove(layer)
    tree, shader, _ = look.surface(obj)
    colour = clouds(tree, "UV" if uvs == "tiled" else "Generated")
    feed(shader, {0: colour, "Metallic": 1})
    assert export(tmp_path / "a.dae", verify=True, **BAKE).warnings == []
    wanted = look.shown(tmp_path, tree, colour)
    assert np.ptp(wanted[..., 0]) > 0.1
    assert look.drawn(tmp_path / "a.dae") == pytest.approx(wanted, abs=0.02)


def state():
    kinds = "scenes", "objects", "meshes", "materials", "images", "node_groups"
    obj = bpy.context.object
    nodes = [len(tree.nodes) for tree in (obj.active_material.node_tree, *bpy.data.node_groups)]
    blocks = [getattr(bpy.data, kind).keys() for kind in kinds]
    return blocks, nodes, obj.name, obj.mode, obj.data.attributes.keys(), obj.select_get()


@pytest.mark.parametrize("viewing", [False, True])
def test_a_bake_repeats_itself_and_leaves_the_scene_alone(tmp_path, viewing):
    bpy.ops.mesh.primitive_monkey_add(calc_uvs=False)
    bpy.context.object.shape_key_add()
    tree, _, output = look.surface(bpy.context.object)
    inner = look.group(tree, lambda t, _: node(t, "BsdfDiffuse", {0: clouds(t)}).outputs[0])
    feed(output, {0: inner})
    first = [path.read_bytes() for path in export(tmp_path / "a.dae", **BAKE).outputs]
    if viewing:
        bpy.ops.gamekiln.toggle_runtime_view()
    before = state()
    assert [path.read_bytes() for path in export(tmp_path / "a.dae", **BAKE).outputs] == first
    assert len(first) == 2
    assert state() == before


@pytest.mark.parametrize("lit", [False, True])
def test_paint_is_counted_once(tmp_path, lit):
    obj = grid(2, 2)
    paint(obj, (0.9, 0.8, 0.7, 1))
    tree, shader, _ = look.surface(obj)
    colour = mix(tree, 1, clouds(tree), node(tree, "VertexColor").outputs[0], "MULTIPLY")
    feed(shader, {0: colour})
    if lit:
        light_with(FULL)
        bake(obj)
    assert export(tmp_path / "a.dae", **BAKE).warnings == []
    wanted = look.shown(tmp_path, tree, colour)
    assert look.drawn(tmp_path / "a.dae") == pytest.approx(wanted, abs=0.03)


def test_shaders_mixed_by_a_pattern_and_a_second_material(tmp_path):
    obj = grid(2, 2)
    tree, shader, output = look.surface(obj)
    feed(shader, {0: linear(RED)})
    checks = node(tree, "TexChecker", {0: coordinates(tree, "Generated"), "Scale": 4}).outputs[1]
    glow = node(tree, "Emission", {0: linear(GREEN)}).outputs[0]
    feed(
        output, {0: node(tree, "MixShader", {0: checks, 1: shader.outputs[0], 2: glow}).outputs[0]}
    )
    tree, shader, _ = look.surface(obj, "Plain")
    feed(shader, {0: look.texture(tree, [[(0, 0, 0), (0, 0, 1)]]).outputs[0]})
    obj.data.polygons[3].material_index, obj.data.polygons[0].hide = 1, True
    for corner in obj.data.uv_layers[0].uv:
        corner.vector.y *= 3  # so that it needs new UVs, also on the hidden face
    assert export(tmp_path / "a.dae", **BAKE).warnings == []
    drawn = look.drawn(tmp_path / "a.dae")[..., :3]
    assert drawn[2:, 2:] == pytest.approx(np.tile((0, 0, 1), (2, 2, 1)))
    assert np.sort(drawn[0, :2], axis=0) == pytest.approx(np.sort([RED, GREEN], axis=0), abs=0.01)


def test_a_procedural_cut_out(tmp_path):
    tree, shader, _ = look.surface(grid(2, 2))
    checks = node(tree, "TexChecker", {0: coordinates(tree, "Generated"), "Scale": 4}).outputs[1]
    feed(shader, {0: clouds(tree), "Alpha": checks})
    export(tmp_path / "a.dae", **BAKE)
    drawn = look.drawn(tmp_path / "a.dae")
    assert drawn[..., 3] == pytest.approx(look.rendered(tmp_path)[..., 3])
    assert drawn[..., :3].min() > 0.3
    export(tmp_path / "a.glb", **BAKE)
    assert look.glb(tmp_path / "a.glb")[0]["materials"][0]["alphaMode"] == "MASK"


@pytest.mark.parametrize("turned", [False, True])
def test_a_bump_becomes_a_normal_map_for_the_uvs_in_the_file(tmp_path, turned):
    """The height rises by a half along X, so the normal leans to -X."""
    obj = grid(1, 2)
    for corner in obj.data.uv_layers[0].uv if turned else ():
        corner.vector = -3 * corner.vector.y, 3 * corner.vector.x
    tree, shader, _ = look.surface(obj)
    height = node(tree, "SeparateXYZ", {0: coordinates(tree, "Object")}).outputs[0]
    feed(shader, {"Normal": node(tree, "Bump", {"Height": height, "Distance": 0.5}).outputs[0]})
    export(tmp_path / "a.dae", **BAKE)
    (mesh,) = build.assimp(tmp_path / "a.dae")["meshes"]
    along = np.linalg.lstsq(np.array(mesh["uvs"])[:, :2] - 0.5, mesh["positions"], rcond=None)[0]
    frame = np.array([*(along / np.linalg.norm(along, axis=1, keepdims=True)), (0, 0, 1)])
    (file,) = tmp_path.glob("*.png")
    local = np.array(look.Image.open(file).getpixel((48, 48))[:3]) / 127.5 - 1
    assert local @ frame == pytest.approx((-0.447, 0, 0.894), abs=0.02)


def test_a_pattern_in_the_world_is_baked_for_each_object(tmp_path):
    obj = grid(1, 2)
    tree, shader, _ = look.surface(obj)
    feed(shader, {0: clouds(tree)})
    link("Other", obj.data).location.x = 5
    assert len(export(tmp_path / "a.dae", **BAKE).outputs) == 2
    feed(shader, {0: clouds(tree, "Position")})
    assert len(export(tmp_path / "a.dae", **BAKE).outputs) == 3


def test_what_depends_on_the_view_is_named_and_no_bake_is_offered(tmp_path):
    tree, shader, _ = look.surface(grid(1))
    feed(shader, {0: node(tree, "LayerWeight").outputs[1]})
    assert export(tmp_path / "a.dae").warnings[0].button is None
    assert warned(export(tmp_path / "a.dae", **BAKE), "Base Color from Layer Weight")


def test_a_skinned_mesh_is_baked_and_still_plays(tmp_path):
    tree, shader, _ = look.surface(build.arm()[1])
    feed(shader, {0: clouds(tree)})
    report = export(tmp_path / "a.dae", verify=True, **BAKE)
    assert report.figures["verified"] and len(report.outputs) == 2


def test_repeating_images_are_baked_as_one_tile(tmp_path):
    """Each repeat is 0.5 m wide, and its height rises by 0.25 m along X."""
    obj = grid(2, 2)
    tree, shader, _ = look.surface(obj)
    moved = {0: coordinates(tree, "UV"), 1: (0.1, 0.1, 0), 3: (4, 4, 1)}
    place = node(tree, "Mapping", moved).outputs[0]
    colour = look.texture(tree, [[RED, GREEN]])
    height = look.texture(tree, np.linspace(0, 1, 256).repeat(3).reshape(1, -1, 3), "Height")
    height.interpolation, height.image.colorspace_settings.is_data = "Linear", True
    for image in (colour, height):
        feed(image, {0: place})
    bump = node(tree, "Bump", {"Height": height.outputs[0], "Distance": 0.25})
    feed(shader, {0: colour.outputs[0], "Normal": bump.outputs[0]})
    assert export(tmp_path / "a.dae", verify=True, **BAKE).warnings == []
    wanted = look.shown(tmp_path, tree, colour.outputs[0], 13)
    assert look.drawn(tmp_path / "a.dae", 13) == pytest.approx(wanted, abs=0.01)
    assert np.ptp(build.assimp(tmp_path / "a.dae")["meshes"][0]["uvs"]) > 3.9
    (file,) = tmp_path.glob("*normal*.png")
    normal = np.array(look.Image.open(file).getpixel((48, 48))[:3]) / 127.5 - 1
    assert normal == pytest.approx((-0.447, 0, 0.894), abs=0.03)


def test_text_and_instances_from_a_library_are_baked(tmp_path):
    text = link("Sign", bpy.data.curves.new("Sign", "FONT"))
    text.data.body, kit = "A", bpy.data.collections.new("Kit")
    tree, shader, _ = look.surface(text)
    feed(shader, {0: clouds(tree, "Position")})
    kit.objects.link(text)
    bpy.data.libraries.write(str(tmp_path / "kit.blend"), {kit})
    with bpy.data.libraries.load(str(tmp_path / "kit.blend"), link=True) as (_, wanted):
        wanted.collections = ["Kit"]
    for x in (2, 4):
        values = {"instance_type": "COLLECTION", "instance_collection": wanted.collections[0]}
        build.link("Place", location=(x, 0, 0), **values)
    report = export(tmp_path / "a.dae", verify=True, **BAKE)
    assert len(report.outputs) == 3 and report.figures["verified"]
    assert len(report.warnings) == 1 and warned(report, "Sign", "share one bake")
