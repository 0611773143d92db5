"""What of a material reaches the file, and that the rest is named."""

import bpy
import numpy as np
import pytest
from PIL import Image

from gamekiln.addon.core.export.options import ExportOptions
from gamekiln.addon.core.progress import finish
from gamekiln.addon.scene.compat.shaders import set_uses_nodes
from gamekiln.addon.tools.export.verify import verify_files
from support import look_scenes as look
from support.export_scenes import export, key, warned
from support.light_scenes import FULL, bake, grid, light_with, link, paint
from support.look_scenes import RED, feed, linear, mix, node, texture

PIXELS = np.random.default_rng(0).integers(30, 230, (4, 4, 4)) / 255
TINT = linear((1, 0.5, 0.2))


@pytest.fixture
def floor():
    """An object, and the tree, shader and output of its material."""
    obj = grid(2, 2)
    return obj, *look.surface(obj)


def picture(tree, name="Picture", *, is_data=False):
    made = texture(tree, PIXELS, name)
    made.image.alpha_mode, made.image.colorspace_settings.is_data = "CHANNEL_PACKED", is_data
    return made


def tinted(tree):
    return mix(tree, 1, picture(tree).outputs[0], TINT, "MULTIPLY")


def layered(tree):
    mask = texture(tree, [[(0, 0, 0), (1, 1, 1)]], "Mask").outputs[0]
    return mix(tree, mask, picture(tree).outputs[0], texture(tree, RED, "Dirt").outputs[0])


def tiled(tree):
    made = picture(tree)
    uvs = node(tree, "TexCoord").outputs["UV"]
    feed(made, {0: node(tree, "Mapping", {0: uvs, 1: (0.25, 0, 0), 3: (3, 3, 1)}).outputs[0]})
    return made.outputs[0]


def as_data(tree):
    return picture(tree, is_data=True).outputs[0]


@pytest.mark.parametrize("build", [tinted, layered, tiled, as_data])
@pytest.mark.parametrize("glowing", [False, True])
def test_arithmetic_on_images_is_carried_exactly(tmp_path, floor, build, glowing):
    _, tree, shader, _ = floor
    colour = build(tree)
    glow = {0: (0, 0, 0, 1), "Emission Color": colour, "Emission Strength": 1}
    feed(shader, glow if glowing else {0: colour})
    assert export(tmp_path / "a.dae", verify=True).warnings == []
    wanted = look.shown(tmp_path, tree, colour)
    assert look.drawn(tmp_path / "a.dae") == pytest.approx(wanted, abs=0.008)


def test_a_plain_image_is_copied_as_it_is_with_no_warning(tmp_path, floor):
    _, tree, shader, _ = floor
    Image.new("RGB", (4, 4), (200, 50, 50)).save(tmp_path / "brick.jpg")
    image = bpy.data.images.load(str(tmp_path / "brick.jpg"))
    colour, alpha = node(tree, "TexImage", image=image).outputs
    feed(shader, {0: colour, "Alpha": alpha})
    report = export(tmp_path / "out" / "a.dae")
    assert report.warnings == []
    assert [path.read_bytes() for path in report.outputs[1:]] == [
        (tmp_path / "brick.jpg").read_bytes()
    ]
    assert b"<transparent" not in report.outputs[0].read_bytes()


def test_a_grey_mask_becomes_the_alpha(tmp_path, floor):
    _, tree, shader, _ = floor
    mask = texture(tree, PIXELS[..., [3, 3, 3]], "Mask")
    mask.image.colorspace_settings.is_data = True
    feed(shader, {0: texture(tree, PIXELS[..., :3]).outputs[0], "Alpha": mask.outputs[0]})
    assert export(tmp_path / "a.dae").warnings == []
    assert look.drawn(tmp_path / "a.dae") == pytest.approx(PIXELS, abs=0.004)


def test_a_mix_with_a_transparent_shader_is_an_opacity(tmp_path, floor):
    _, tree, shader, output = floor
    sides = {0: 0.3, 1: node(tree, "BsdfTransparent").outputs[0], 2: shader.outputs[0]}
    feed(output, {0: node(tree, "MixShader", sides).outputs[0]})
    assert export(tmp_path / "a.dae").warnings == []
    assert look.drawn(tmp_path / "a.dae")[..., 3] == pytest.approx(0.3)


def test_a_glb_keeps_factors_a_cutoff_and_packed_maps(tmp_path, floor):
    _, tree, shader, _ = floor
    colour = tinted(tree)
    alpha = next(item for item in tree.nodes if item.type == "TEX_IMAGE").outputs[1]
    cut = node(tree, "Math", {0: alpha, 1: 0.3}, operation="GREATER_THAN").outputs[0]
    parts = node(tree, "SeparateColor", {0: picture(tree, is_data=True).outputs[0]}).outputs
    normal = node(tree, "NormalMap", {0: 0.5, 1: picture(tree, is_data=True).outputs[0]})
    feed(shader, {0: colour, "Alpha": cut, "Roughness": parts[0], "Metallic": 0.25})
    feed(shader, {"Normal": normal.outputs[0]})
    assert export(tmp_path / "a.glb", verify=True).warnings == []
    root, images = look.glb(tmp_path / "a.glb")
    (material,) = root["materials"]
    surface = material["pbrMetallicRoughness"]

    def image(info):
        return images[root["textures"][info["index"]]["source"]]

    assert (material["alphaMode"], material["alphaCutoff"]) == ("MASK", pytest.approx(0.3))
    assert surface["baseColorFactor"] == pytest.approx(TINT)
    assert image(surface["baseColorTexture"]) == pytest.approx(PIXELS)
    packed = image(surface["metallicRoughnessTexture"])
    assert packed[..., 1] * surface["roughnessFactor"] == pytest.approx(PIXELS[..., 0])
    assert packed[..., 2] * surface["metallicFactor"] == pytest.approx(0.25)
    assert material["normalTexture"]["scale"] == 0.5
    (warning,) = export(tmp_path / "a.dae").warnings
    assert "Roughness" in warning and ".glb" in warning
    assert look.drawn(tmp_path / "a.dae")[..., 3] == pytest.approx(1.0 * (PIXELS[..., 3] > 0.3))


def test_without_textures_a_material_has_their_mean_colour(tmp_path, floor):
    _, tree, shader, _ = floor
    feed(shader, {0: texture(tree, RED).outputs[0]})
    assert len(export(tmp_path / "a.dae", copy_textures=False).outputs) == 1
    assert look.drawn(tmp_path / "a.dae")[0, 0, :3] == pytest.approx(RED, abs=0.004)


@pytest.mark.parametrize("baked", [False, True])
def test_a_mesh_with_no_material_is_viewed_as_it_is_exported(tmp_path, baked):
    obj = grid(2, 2)
    if baked:
        light_with(FULL)
        bake(obj)
    export(tmp_path / "a.dae")
    drawn = look.drawn(tmp_path / "a.dae")[0, 0, :3]
    assert drawn == pytest.approx(1 if baked else 0.8, abs=0.004)
    assert look.viewed_colour(tmp_path) == pytest.approx(drawn, abs=0.004)


def test_every_principled_input_is_carried_or_named(tmp_path, floor):
    _, _, shader, _ = floor
    path = tmp_path / "a.glb"
    export(path)
    plain = path.read_bytes()
    # These do nothing alone, or are switched on by a weight, which is tried.
    idle = "Subsurface ", "Coat ", "Sheen ", "Anisotropic ", "Thin Film IOR", "Transmission "
    for socket in (item for item in shader.inputs if item.enabled and item.type == "VALUE"):
        if socket.name.endswith("Weight") or not socket.name.startswith(idle):
            before, socket.default_value = socket.default_value, 0.7
            named = warned(export(path), "Finish", socket.name.removesuffix(" Weight"))
            assert named or path.read_bytes() != plain, socket.name
            socket.default_value = before


def test_one_cause_is_one_warning_and_unused_materials_have_none(tmp_path):
    first, second = grid(1), grid(1)
    for name, obj in (("Moss", first), ("Rust", second), ("Spare", second)):
        tree, shader, output = look.surface(obj, name)
        noise = node(tree, "TexNoise").outputs[0]
        feed(shader, {0: node(tree, "ValToRGB", {0: noise}).outputs[0]})
        feed(output, {"Displacement": noise} if name != "Moss" else {})
    colour, displacement = export(tmp_path / "a.dae").warnings
    assert colour.subject == "Material Moss, Rust"
    assert "Base Color from Noise Texture" in colour
    assert displacement.subject == "Material Rust" and "Displacement" in displacement
    group, name = colour.button.operator.split(".")
    getattr(getattr(bpy.ops, group), name)(**colour.button.arguments)
    assert bpy.context.scene.gamekiln_export.bake_materials


def test_animation_inside_a_group_is_named(tmp_path, floor):
    _, tree, shader, _ = floor

    def fading(inner, _):
        value = node(inner, "Value").outputs[0]
        key(value, "default_value", {1: 0, 5: 1})
        return value

    feed(shader, {"Alpha": look.group(tree, fading)})
    assert warned(export(tmp_path / "a.dae"), "Finish", "animation")


def test_the_colours_that_the_material_shows_come_first(tmp_path, floor):
    obj, tree, shader, _ = floor
    paint(obj, (*RED, 1), "Skin")
    paint(obj, (0, 0, 0, 1), "Mask")
    assert warned(export(tmp_path / "a.dae"), obj.name, "multiplies by", "Mask")
    feed(shader, {0: node(tree, "VertexColor", layer_name="Skin").outputs[0]})
    assert export(tmp_path / "a.dae").warnings == []
    assert look.drawn(tmp_path / "a.dae")[0, 0, :3] == pytest.approx(RED, abs=0.004)


def test_only_the_paint_is_dropped_in_silence_after_a_bake(tmp_path):
    obj = grid(1)
    for name in ("Moss", "Paint"):
        paint(obj, (*RED, 1), name)
    bake(obj)
    report = export(tmp_path / "a.dae", preset="EPHENATION")
    assert warned(report, "Moss is left out") and not warned(report, "Paint")


def test_wetness_is_a_colour_set_but_never_the_drawn_one(tmp_path):
    layer = grid(1, 2).data.attributes.new("Wetness", "FLOAT", "FACE")
    layer.data[0].value = 0.25
    export(tmp_path / "a.dae")
    assert 'name="Wetness"' in (tmp_path / "a.dae").read_text()
    assert look.drawn(tmp_path / "a.dae") == pytest.approx(1)


def test_a_uv_map_that_the_mesh_lacks_is_named(tmp_path, floor):
    obj, tree, shader, _ = floor
    made = picture(tree)
    feed(made, {0: node(tree, "UVMap", uv_map="Decal").outputs[0]})
    feed(shader, {0: made.outputs[0]})
    assert warned(export(tmp_path / "a.dae"), obj.name, "Decal")


def test_uvs_that_change_are_named(tmp_path, floor, scene):
    obj, scene.frame_end = floor[0], 5
    warp = obj.modifiers.new("Eyes", "UV_WARP")
    assert export(tmp_path / "a.dae").warnings == []
    key(warp, "offset", {1: (0, 0), 5: (0.5, 0)})
    assert warned(export(tmp_path / "a.dae"), obj.name, "UVs change")


def relit(obj, *_):
    obj.data.color_attributes["Lit"].data[0].color = 1, 0, 0, 1
    return "baked light"


def unwrapped(obj, *_):
    obj.data.uv_layers[0].uv[0].vector.x += 0.01
    return "UVs"


def bent_normals(obj, *_):
    obj.data.normals_split_custom_set_from_vertices([(0.28, 0, 0.96)] * len(obj.data.vertices))
    return "normals"


def roughened(_, tree, shader):
    feed(shader, {"Roughness": 0.9})
    return "material Finish"


def repainted(*_):
    bpy.data.images["Picture"].pixels[0] = 1
    return "material Finish"


@pytest.mark.parametrize("suffix", [".dae", ".glb"])
@pytest.mark.parametrize("change", [relit, unwrapped, bent_normals, roughened, repainted])
def test_verify_notices_a_changed_look(tmp_path, floor, change, suffix):
    obj, tree, shader, _ = floor
    feed(shader, {0: picture(tree).outputs[0]})
    link("Mirrored", obj.data.copy()).scale = -1, 2, 1
    light_with(FULL)
    bake(obj)
    path = tmp_path / f"a{suffix}"
    assert export(path, verify=True).figures["verified"]
    cause = change(obj, tree, shader)
    obj.data.update()
    report = finish(verify_files(bpy.context, [path], ExportOptions()))
    assert not report.figures["verified"]
    assert warned(report, obj.name, cause)


@pytest.mark.parametrize("suffix", [".dae", ".glb"])
def test_images_of_any_kind_are_carried_or_named(tmp_path, suffix):
    Image.new("RGB", (2, 2), (200, 50, 50)).save(tmp_path / "old.tga")
    (tmp_path / "junk.png").write_text("not a picture")
    for name in ("old.tga", "junk.png"):
        tree, shader, _ = look.surface(grid(1))
        image = bpy.data.images.load(str(tmp_path / name))
        feed(shader, {0: node(tree, "TexImage", image=image).outputs[0]})
    report = export(tmp_path / "out" / f"a{suffix}", verify=True)
    assert len(report.warnings) == 1 and warned(report, "junk.png", "unreadable")
    if suffix == ".glb":
        assert look.glb(report.outputs[0])[1][0][0, 0] * 255 == pytest.approx((200, 50, 50))
    else:
        assert report.outputs[1].suffix == ".tga"


def test_a_missing_node_group_is_named(tmp_path, floor):
    _, tree, _, output = floor
    feed(output, {0: look.group(tree, lambda inner, _: node(inner, "BsdfDiffuse").outputs[0])})
    bpy.data.libraries.write(str(tmp_path / "kit.blend"), {*bpy.data.node_groups})
    with bpy.data.libraries.load(str(tmp_path / "kit.blend"), link=True) as (_, wanted):
        wanted.node_groups = ["Group"]
    output.inputs[0].links[0].from_node.node_tree = wanted.node_groups[0]
    assert export(tmp_path / "a.dae").warnings == []
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "a.blend"))
    (tmp_path / "kit.blend").unlink()
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "a.blend"))
    assert warned(export(tmp_path / "a.dae"), "Finish", "missing node group Group")


def test_what_only_a_render_shows_is_named(tmp_path, scene):
    obj, scene.frame_end = grid(1), 1
    obj.is_holdout = True
    obj.modifiers.new("Fur", "PARTICLE_SYSTEM").particle_system.settings.type = "HAIR"
    obj.particle_systems[0].settings.render_type = "PATH"
    link("Lens", bpy.data.cameras.new("Lens")).data.dof.use_dof = True
    link("Panel", bpy.data.lights.new("Panel", "AREA"))
    scene.world = bpy.data.worlds.new("Dusk")
    set_uses_nodes(scene.world, True)
    tree = scene.world.node_tree
    feed(tree.nodes["Background"], {0: node(tree, "TexSky").outputs[0]})
    report = export(tmp_path / "a.dae")
    for words in ("Grid Holdout", "Grid hair", "Lens depth", "Panel area", "Dusk sky"):
        assert warned(report, *words.split())
