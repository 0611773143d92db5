"""The colours of both looks, against Blender's own colours and the formulas of the manual."""

import bpy
import numpy as np
import pytest
from mathutils.interpolate import poly_3d_calc
from PIL import Image

from support import export_scenes as scenes
from support.play_pictures import (
    assert_same_surface,
    camera,
    cast,
    exported,
    floor,
    lamp,
    overlap,
    paint,
    picture,
    seen,
)

STEP = 1.5 / 255


def display(linear):
    return np.where(linear < 0.0031308, linear * 12.92, 1.055 * np.abs(linear) ** (1 / 2.4) - 0.055)


def linear(shown):
    return np.where(shown < 0.04045, shown / 12.92, ((shown + 0.055) / 1.055) ** 2.4)


def ball():
    bpy.ops.mesh.primitive_ico_sphere_add(subdivisions=2)
    obj = bpy.context.object
    obj.data.shade_smooth()
    return paint(obj, np.random.default_rng(1).uniform(0.3, 1, (len(obj.data.vertices), 3)))


def shaded(obj, colour=(1, 1, 1), alpha=1.0):
    """Give it a material. Returns that and its shader node."""
    material = bpy.data.materials.new("Material")
    material.use_nodes = True
    obj.data.materials.append(material)
    node = material.node_tree.nodes["Principled BSDF"]
    node.inputs["Base Color"].default_value = *colour, 1
    node.inputs["Alpha"].default_value = alpha
    return material, node


def assert_shows_lit(drawn, obj, truth):
    evaluated = obj.evaluated_get(bpy.context.evaluated_depsgraph_get())
    mesh, errors = evaluated.data, []
    lit = mesh.color_attributes["Lit"]
    for pixel in zip(*np.nonzero((truth.names == obj.name) & (drawn[..., 3] == 1)), strict=True):
        face = mesh.polygons[truth.faces[pixel]]
        corners = [evaluated.matrix_world @ mesh.vertices[n].co for n in face.vertices]
        places = face.vertices if lit.domain == "POINT" else face.loop_indices
        colours = [lit.data[n].color_srgb[:3] for n in places]
        errors.append(
            np.dot(poly_3d_calc(corners, truth.points[pixel]), colours) - drawn[pixel][:3]
        )
    assert len(errors) > 500
    assert np.quantile(np.abs(errors).max(axis=1), 0.99) < STEP


def test_the_vertex_look_shows_baked_colours(tmp_path):
    camera((0, -5, 1), (0, 0, 0))
    lamp("POINT", (1, 0.5, 0.2), (2, -2, 1))
    obj = ball()
    bpy.ops.gamekiln.bake_scene_lighting(occlusion=True)
    assert_shows_lit(picture(exported(tmp_path)), obj, seen())


@pytest.mark.parametrize(
    ("model", "tone_map", "name"),
    [
        ("EMI", "LUMINANCE", "a.dae"),
        ("LINEAR", "LUMINANCE", "a.glb"),
        ("LINEAR", "CHANNELS", "a.dae"),
    ],
)
def test_a_dynamic_object_is_lit_again_as_blender_lights_it(tmp_path, scene, model, tone_map, name):
    scene.frame_end, scene.gamekiln_light.model, scene.gamekiln_light.tone_map = 9, model, tone_map
    camera((0, -5, 1), (0, 0, 0))
    moving = lamp("POINT", (1, 0.5, 0.2), intensity=1.5, near=1.0, far=4.0)
    scenes.key(moving, "location", {1: (2, -2, 1), 9: (-2, -1, 0)})
    reaching = [
        moving,
        lamp("SPOT", (0.1, 1, 0.3), (0, -4, 0), (1.5, 0, 0), umbra=0.05, penumbra=0.25, far=9.0),
        lamp("SUN", (0.2, 0.2, 1), rotation=(0, 1, 0)),
    ]
    lamp("POINT", location=(0, -3, 0))
    obj = ball()
    scenes.key(obj, "rotation_euler", {1: (0, 0, 0), 9: (0.5, 0, 1)})
    unlit = obj.data.attributes.new("gamekiln_unlit", "BOOLEAN", "FACE")
    unlit.data.foreach_set("value", [face.index % 5 == 0 for face in obj.data.polygons])
    own = obj.gamekiln_light
    own.mode, own.use_list = "DYNAMIC", True
    own.lamps.clear()
    for each in reaching:
        own.lamps.add().lamp = each
    assert_shows_lit(picture(exported(tmp_path, name), time=6 / 24), obj, seen(7))


def test_an_export_says_what_a_game_cannot_light_again(tmp_path, scene):
    lamp("POINT", location=(0, -3, 0))
    ball().gamekiln_light.mode, scene.gamekiln_light.shadows = "DYNAMIC", True
    report = scenes.export(tmp_path / "a.dae", preset="EPHENATION")
    assert scenes.warned(report, "Icosphere", "without shadows")
    assert scenes.warned(report, "Icosphere", "no room for its paint")


@pytest.mark.parametrize("wrap", ["REPEAT", "MIRROR", "EXTEND"])
def test_a_texture_is_upright_wraps_and_multiplies_the_paint(tmp_path, wrap):
    camera((0, 0, 5), (0, 0, 0), type="ORTHO", ortho_scale=3)
    ground = paint(floor(), (1, 0.5, 1))
    uvs = ground.data.uv_layers.new().uv
    for loop in ground.data.loops:
        uvs[loop.index].vector = ground.data.vertices[loop.vertex_index].co.xy
    y, x = np.indices((10, 10)) + 0.5
    ramps = np.stack([x / 10, 1 - y / 10, x * 0 + 0.2], -1)
    Image.fromarray(np.uint8(ramps * 255 + 0.5)).save(tmp_path / "ramps.png")
    material, node = shaded(ground)
    image = material.node_tree.nodes.new("ShaderNodeTexImage")
    image.image, image.extension = bpy.data.images.load(str(tmp_path / "ramps.png")), wrap
    material.node_tree.links.new(image.outputs[0], node.inputs["Base Color"])
    uv = seen().points[..., :2]
    uv = {"REPEAT": uv % 1, "MIRROR": 1 - np.abs(uv % 2 - 1), "EXTEND": uv.clip(0.05, 0.95)}[wrap]
    inside = (np.abs(uv - 0.5) < 0.4501).all(axis=-1)
    drawn = picture(exported(tmp_path))
    assert drawn[inside][:, :2] == pytest.approx(uv[inside] * (1, 0.5), abs=STEP)


def pictured(material, pixels, *, is_data=False):
    """An image node of these pixels (height, width, 4), bottom row first."""
    node = material.node_tree.nodes.new("ShaderNodeTexImage")
    node.image = bpy.data.images.new("Picture", *pixels.shape[1::-1], alpha=True, is_data=is_data)
    node.image.pixels.foreach_set(np.float32(pixels).ravel())
    return node


@pytest.mark.parametrize("mirror", [1, -1])
def test_a_normal_map_tilts_normals_along_the_uvs(tmp_path, mirror):
    camera((1, -2, 5), (0, 0, 0))
    bpy.ops.mesh.primitive_plane_add(size=9, rotation=(0, 0, np.pi / 2))
    bpy.context.object.scale.x = mirror
    material, shader = shaded(bpy.context.object)
    tree, slope = material.node_tree, np.array([0.48, 0.6, 0.64])
    image = pictured(material, np.tile([*slope / 2 + 0.5, 1], (4, 4, 1)), is_data=True)
    bump = tree.nodes.new("ShaderNodeNormalMap")
    tree.links.new(image.outputs[0], bump.inputs["Color"])
    tree.links.new(bump.outputs[0], shader.inputs["Normal"])
    normal = picture(exported(tmp_path), view="NORMAL")[32, 48, :3]
    assert normal == pytest.approx((-0.6, 0.48 * mirror, 0.64), abs=0.01)


@pytest.mark.parametrize("name", ["a.dae", "a.glb"])
def test_a_cut_out_has_holes_and_so_has_its_shadow(tmp_path, name):
    camera((0, 0, 9), (0, 0, 0), type="ORTHO", ortho_scale=9)
    paint(floor(), (0, 1, 0))
    bpy.ops.mesh.primitive_plane_add(location=(0, 1.5, 3))
    material, shader = shaded(bpy.context.object, (1, 0, 0))
    tree, pixels = material.node_tree, np.ones((16, 16, 4))
    pixels[:, :8, 3] = 0.2
    rounded = tree.nodes.new("ShaderNodeMath")
    rounded.operation = "ROUND"
    tree.links.new(pictured(material, pixels).outputs["Alpha"], rounded.inputs[0])
    tree.links.new(rounded.outputs[0], shader.inputs["Alpha"])
    lamp("SUN", rotation=(-np.pi / 4, 0, 0))
    model = exported(tmp_path, name)
    assert picture(model)[16, [43, 53], :3] == pytest.approx(
        np.array([(0, 1, 0), (1, 0, 0)]), abs=STEP
    )
    assert picture(model, view="SHADOW")[48, [43, 53], 0] == pytest.approx((1, 0), abs=STEP)


def test_an_unlit_mesh_keeps_its_paint_in_the_deferred_look(tmp_path):
    camera((0, 0, 5), (0, 0, 0))
    lamp("POINT", location=(0, 0, 1))
    paint(floor(), (0.9, 0.6, 0.2)).gamekiln_light.mode = "UNLIT"
    drawn = picture(exported(tmp_path), look="DEFERRED")
    assert np.abs(drawn - (0.9, 0.6, 0.2, 1)).max() < STEP


def test_any_number_of_coloured_lamps_fall_off_in_a_straight_line(tmp_path):
    camera((0, -4, 1.5), (0, 0, 0), lens=24)
    paint(floor(), (0.9, 0.7, 0.5))
    lamp("AMBIENT", intensity=0.1)
    truth, random = seen(), np.random.default_rng(2)
    light = np.full((*truth.hit.shape, 3), 0.1)
    for number in range(70):  # some are behind the camera, or reach around it
        colour, place, far = random.random(3), random.uniform((-5, -6, 0.2), (5, 5, 2)), 2.5
        is_spot = number % 4 == 0
        cone = {"umbra": 0.3, "penumbra": 0.8}
        lamp(
            "SPOT" if is_spot else "POINT", colour, place, intensity=1.0, near=0.0, far=far, **cone
        )
        distance = np.linalg.norm(place - truth.points, axis=-1)
        share = place[2] / distance * np.maximum(1 - distance / far, 0)
        if is_spot:
            share *= np.clip((0.8 - np.arccos(place[2] / distance)) / 0.5, 0, 1)
        light += colour * share[..., None]
    model = exported(tmp_path)
    drawn = picture(model, view="LIGHT")
    both = truth.hit & (drawn[..., 3] == 1)
    assert drawn[both][:, :3] == pytest.approx(light[both], rel=0.02, abs=0.003)
    lit = light[both] * linear(np.array([0.9, 0.7, 0.5]))
    for tone_map, level in ("CHANNELS", lit), ("LUMINANCE", lit @ [[0.2126], [0.7152], [0.0722]]):
        expected = display(np.minimum(lit * (1 + level / 4) / (1 + level), 1))
        final = picture(model, look="DEFERRED", tone_map=tone_map, white=2.0)
        assert final[both][:, :3] == pytest.approx(expected, abs=STEP)


@pytest.mark.parametrize("half", [4, 500])
def test_the_suns_shadow_is_where_rays_to_it_are_blocked_however_large_the_ground(tmp_path, half):
    camera((0, -5, 4), (0, 0, 0))
    floor(half)
    scenes.tube(scale=(3, 3, 0.6), location=(0.5, 0, 0.3))
    sun = lamp("SUN", rotation=(0.2, 0.9, 0))
    truth = seen()
    on_floor = truth.names == "Floor"
    blocked = cast(np.add(truth.points, (0, 0, 1e-3)), np.array(sun.matrix_world)[:3, 2]).hit
    dark = picture(exported(tmp_path), view="SHADOW")[..., 0] < 0.5
    assert overlap(dark & on_floor, blocked & on_floor) > 0.92


def test_glass_is_laid_over_what_is_behind_it_and_hidden_by_what_is_before_it(tmp_path):
    camera((0, 0, 9), (0, 0, 0))
    paint(floor(), (0, 1, 0))
    shaded(floor(1.0, "High", location=(0.8, 0, 2)), (1, 0, 0), 0.5)
    shaded(floor(1.0, "Low", location=(-0.8, 0, 1)), (0, 0, 1), 0.25)
    paint(floor(0.3, "Lid", location=(1, 0, 3)), (1, 1, 1))
    model = exported(tmp_path)
    final, names = picture(model), seen().names
    assert final[32, 48, :3] == pytest.approx((0.5, 0.375, 0.125), abs=STEP)
    assert np.median(final[names == "Low"], axis=0) == pytest.approx((0, 0.75, 0.25, 1), abs=STEP)
    assert np.median(final[names == "Lid"], axis=0) == pytest.approx(1, abs=STEP)
    assert (
        overlap(picture(model, view="TRANSPARENT")[..., 3] == 1, np.isin(names, ("High", "Low")))
        > 0.97
    )
    assert_same_surface(picture(model, view="POSITION"), seen())


def test_fog_is_light_under_the_sky_and_dark_underground(tmp_path):
    camera((0, -4, 1), (0, 4, 0))
    ground = paint(floor(50), (0.5, 0.5, 0.5))
    lamp("AMBIENT", intensity=0.5)
    away = seen().points[..., 1]

    def far_and_near():
        drawn = picture(exported(tmp_path), look="DEFERRED", fog=30.0)[..., 1]
        return np.median(drawn[away > 28]), np.median(drawn[(away > 1) & (away < 3)])

    far, near = far_and_near()
    assert far > 0.7 and near == pytest.approx(display(0.107 * (1 + 0.107 / 9) / 1.107), abs=STEP)
    paint(ground, (0, 0, 0), "Sky Light")
    assert far_and_near()[0] < 0.3


def test_the_ring_lies_around_what_it_follows(tmp_path):
    camera((0, -3, 6), (0, 0, 0))
    floor()
    scenes.link("Goal", location=(0.5, 0, 0))
    chosen = {"marker_on": "Goal", "marker_at": (0.0, 0.3, 0.0), "marker_radius": 1.2}
    drawn = picture(exported(tmp_path), marker="RING", **chosen)
    distance = np.linalg.norm(seen().points - (0.5, 0.3, 0), axis=-1) / 1.2
    assert overlap(drawn[..., 1] < 0.5, np.abs(distance - 0.9) < 0.08) > 0.9
