"""Export, bounce light, the runtime view and voxelizing all see one colour in a material."""

import bpy
import pytest

from support import look_scenes as look
from support.light_scenes import DARK, bake, cube, grid, light_with, select, sun
from support.look_scenes import BLUE, GREEN, RED, feed, linear, node, texture
from support.voxels_scene import corner_colours, meshes


def masked(tree, shader, _):
    mask, picture = texture(tree, (0, 0, 0), "Mask"), texture(tree, RED)
    feed(shader, {0: look.mix(tree, mask.outputs[0], picture.outputs[0], linear(BLUE))})


def muted(tree, shader, _):
    feed(shader, {0: linear(RED)})
    tree.links.new(texture(tree, GREEN).outputs[0], shader.inputs[0]).is_muted = True


def grouped(tree, shader, _):
    feed(shader, {0: look.group(tree, lambda inner, _: texture(inner, RED).outputs[0])})


def behind_a_transparent_shader(tree, _, output):
    clear = node(tree, "BsdfTransparent", {0: linear(GREEN)})
    solid = node(tree, "BsdfDiffuse", {0: linear(RED)})
    mixed = node(tree, "MixShader", {0: 1, 1: clear.outputs[0], 2: solid.outputs[0]})
    feed(output, {0: mixed.outputs[0]})


def bounced_colour(_):
    """What a small square gets from a wide, fully lit floor that it faces."""
    bpy.context.object.scale = 500, 500, 1
    light_with(DARK, sun())
    probe = grid(1, 0.01, location=(0, 0, 1.2), rotation=(3.14159, 0, 0))
    return bake(probe, bounce=True, bounce_strength=1, rays=64).mean(axis=0)


def voxel_colour(_):
    select(bpy.context.object)
    bpy.ops.gamekiln.voxelize()
    found = corner_colours(meshes()[0], "Color")[..., :3].mean(axis=(0, 1))
    return 1.055 * found ** (1 / 2.4) - 0.055


@pytest.mark.parametrize(
    "colour", [look.exported_colour, bounced_colour, look.viewed_colour, voxel_colour]
)
@pytest.mark.parametrize("build", [masked, muted, grouped, behind_a_transparent_shader])
def test_every_tool_finds_the_colour_that_blender_shows(tmp_path, build, colour):
    build(*look.surface(cube()))
    assert colour(tmp_path) == pytest.approx(RED, abs=0.02)
