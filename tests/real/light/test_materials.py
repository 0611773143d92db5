"""What materials and the World do to a bake."""

import math

import bpy
import numpy as np
import pytest

from gamekiln.addon.core.colour import to_display
from gamekiln.addon.scene.compat.shaders import set_uses_nodes
from support.light_checks import stale_warnings, warnings
from support.light_scenes import (
    DARK,
    bake,
    ball,
    level_at,
    light_at,
    light_with,
    lit_points,
    paint,
    principled,
    sheet,
    sun,
    texture,
)

RED, GREEN, CLEAR = (1, 0, 0, 1), (0, 1, 0, 1), (0, 0, 0, 0)


def test_veils_multiply_and_glass_lets_light_through():
    light_with(DARK, sun())
    for height in (1, 2):
        principled(sheet(1, at=(1, 0, height)), Alpha=0.25)
    principled(sheet(1, at=(-1, 0, 1)), Transmission_Weight=1)
    bake(sheet(cuts=8), shadows=True)
    assert level_at((1, 0, 0), (-1, 0, 0)) == pytest.approx((0.75**2, 1), abs=0.002)


def test_a_veil_occludes_by_its_alpha():
    light_with()
    principled(sheet(1000, at=(0, 0, 0.01)), Alpha=0.25)
    assert bake(sheet(), occlusion=True) == pytest.approx(0.5 * 0.75, abs=0.02)


@pytest.mark.parametrize("mirror", [1, -1])
def test_a_cut_out_casts_the_shadow_of_its_picture(mirror):
    light_with(DARK, sun())
    card = sheet(at=(0, 0, 1))
    card.scale.x = mirror
    tree, shader = principled(card)
    tree.links.new(
        texture(tree, [[CLEAR, GREEN], [GREEN, GREEN]]).outputs[1], shader.inputs["Alpha"]
    )
    bake(sheet(cuts=8), shadows=True)
    quarters = [(x * mirror, y, 0) for x in (-1, 1) for y in (-1, 1)]
    assert level_at(*quarters) == pytest.approx((1, 0, 0, 0), abs=0.002)


def test_bounce_takes_the_colour_under_the_hit():
    light_with(DARK, sun((-1, 0, 0)))
    wall = sheet(40, at=(1, 0, 20))
    wall.rotation_euler.y = -math.pi / 2
    tree, shader = principled(wall)
    tree.links.new(texture(tree, [[RED], [GREEN]]).outputs[0], shader.inputs["Base Color"])
    floor = sheet(cuts=2, at=(-1.1, 0, 0))
    floor.scale.y = 4
    bake(floor, bounce=True, rays=128)
    assert light_at((0.9, -8, 0), (0.9, 8, 0)) == pytest.approx(np.eye(2, 3) / 2, abs=0.03)


def test_a_glowing_ball_lights_by_its_form_factor_and_casts_shadows():
    light_with(DARK)
    principled(ball(0.5, location=(0, 0, 2)), Emission_Color=RED, Emission_Strength=4)
    floor = sheet(cuts=4)
    assert not bake(floor, bounce=True).any() and "Sphere: its material glows" in warnings()
    shown = bake(floor, emission=True)
    distances = np.linalg.norm(lit_points(floor)[0] - (0, 0, 2), axis=1)
    assert shown[:, 0] == pytest.approx(to_display(4 * 0.25 * 2 / distances**3), abs=0.03)
    assert not shown[:, 1:].any()
    sheet(9, at=(0, 0, 1))
    assert not bake(floor, emission=True).any()


@pytest.fixture
def world(scene):
    light_with()
    scene.world = bpy.data.worlds.new("Dusk")
    set_uses_nodes(scene.world, True)
    return scene.world.node_tree.nodes["Background"]


def test_the_worlds_colour_is_offered_and_lights_what_is_open(world):
    world.inputs[0].default_value = 0.5, 0.1, 0, 1
    floor = sheet()
    bake(floor, sky=True)
    assert "Dusk: the World's colour" in warnings()
    assert np.abs(bake(floor, world=True) - to_display(np.array([0.5, 0.1, 0]))).max() < 0.005
    world.inputs[1].default_value = 2
    assert "surrounds" in stale_warnings(floor)
    sheet(1000, at=(0, 0, 1))
    assert bake(floor, world=True).max() < 0.01


def test_an_hdri_lights_from_where_it_is_bright(world):
    """Its left half lies toward +Y, and its middle toward +X."""
    tree = world.id_data
    node = tree.nodes.new("ShaderNodeTexEnvironment")
    pixels = np.zeros((32, 64, 4))
    pixels[:, :32, 0] = pixels[:, 16:48, 1] = pixels[16:, :, 2] = pixels[..., 3] = 1
    node.image = bpy.data.images.new("Sky", 64, 32, float_buffer=True)
    node.image.pixels = pixels.ravel()
    tree.links.new(node.outputs[0], world.inputs[0])
    obj = ball(segments=8)
    blocks = set(bpy.data.user_map())
    shown = bake(obj, world=True, model="LINEAR", tone_map="CHANNELS", white=1)
    wanted = to_display((1 + lit_points(obj)[1][:, [1, 0, 2]]) / 2)
    assert np.abs(shown - wanted)[wanted > 0.3].max() < 0.03
    assert set(bpy.data.user_map()) == blocks and not stale_warnings(obj)


def test_the_paint_is_the_attribute_that_the_material_shows():
    light_with()
    obj = sheet()
    paint(obj, RED, "Colour")
    paint(obj, GREEN, "Mask")
    tree, shader = principled(obj)
    node = tree.nodes.new("ShaderNodeVertexColor")
    tree.links.new(node.outputs[0], shader.inputs["Base Color"])
    for _ in range(2):
        assert bake(obj)[0] == pytest.approx((0.5, 0, 0), abs=0.001)
    assert obj.data.color_attributes.default_color_name == "Colour"


def test_other_exporters_get_lit_until_it_is_cleared():
    light_with()
    obj = sheet()
    paint(obj, RED)
    obj.data.color_attributes.default_color_name = "Paint"
    bake(obj)
    assert obj.data.color_attributes.default_color_name == "Lit"
    bpy.ops.gamekiln.clear_lighting()
    assert obj.data.color_attributes.default_color_name == "Paint"
