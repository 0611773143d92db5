"""What the reader makes of nodes, beside what Cycles renders of them."""

import bpy
import numpy as np
import pytest

from gamekiln.addon.scene.materials import MeshLook, read_shading, shown_attribute
from support import look_scenes as look
from support.light_scenes import FULL, bake, grid, light_with, paint
from support.look_scenes import feed, linear, mix, node

TINT = linear((0.9, 0.5, 0.3))


def noisy(tree, seed=0):
    return look.texture(tree, np.random.default_rng(seed).uniform(0.1, 0.9, (4, 4, 3))).outputs[0]


def first(tree, kind, *inputs, **settings):
    return node(tree, kind, enumerate(inputs), **settings).outputs[0]


def blend(mode):
    return lambda tree: mix(tree, 0.7, noisy(tree), noisy(tree, 1), mode)


def maths(operation):
    return lambda tree: first(tree, "Math", noisy(tree), 0.3, 0.1, operation=operation)


def ramp(tree):
    made = node(tree, "ValToRGB", {0: noisy(tree)})
    made.color_ramp.elements.new(0.3).color = TINT
    return made.outputs[0]


def curves(tree):
    made = node(tree, "RGBCurve", {1: noisy(tree)})
    made.mapping.curves[1].points.new(0.3, 0.6)
    made.mapping.curves[3].points.new(0.5, 0.3)
    made.mapping.update()
    return made.outputs[0]


def swapped(tree):
    red, green, _ = node(tree, "SeparateColor", {0: noisy(tree)}).outputs
    return first(tree, "CombineColor", green, 0.2, red)


def mapped(kind):
    def build(tree):
        uvs = node(tree, "TexCoord").outputs["UV"]
        move = (0.27, 0.41, 0), (0, 0, 1), (3, 0.7, 1)
        moved = first(tree, "Mapping", uvs, *move, vector_type=kind)
        picture = look.texture(tree, np.random.default_rng(0).random((2, 2, 3)))
        feed(picture, {0: moved})
        return picture.outputs[0]

    return build


def muted_node(tree):
    inverted = first(tree, "Invert", 1, noisy(tree))
    inverted.node.mute = True
    return rerouted(tree, inverted)


def rerouted(tree, socket):
    reroute = tree.nodes.new("NodeReroute")
    feed(reroute, {0: socket})
    return reroute.outputs[0]


def nested(tree):
    def tinted(inner, given):
        return mix(inner, 1, given[0], given[1], "MULTIPLY")

    def outer(inner, given):
        return look.group(inner, tinted, [given[0], TINT])

    return look.group(tree, outer, [noisy(tree)])


def smooth(extension):
    def build(tree):
        colour = mapped("POINT")(tree)
        colour.node.interpolation, colour.node.extension = "Linear", extension
        return colour

    return build


BLENDS = (
    "MIX MULTIPLY ADD SUBTRACT DARKEN LIGHTEN DIFFERENCE SCREEN OVERLAY SOFT_LIGHT LINEAR_LIGHT"
)
MATHS = "ADD SUBTRACT MULTIPLY DIVIDE MULTIPLY_ADD POWER SQRT MINIMUM GREATER_THAN ROUND SINE"
GRAPHS = {
    **{mode: blend(mode) for mode in BLENDS.split()},
    **{f"math {operation}": maths(operation) for operation in MATHS.split()},
    **{way: smooth(way) for way in ("REPEAT", "EXTEND", "MIRROR", "CLIP")},
    "constants": lambda t: mix(t, first(t, "Math", 0.1, 0.2), first(t, "RGB"), TINT),
    "mask": lambda tree: mix(tree, noisy(tree, 2), noisy(tree), TINT),
    "old mix": lambda tree: first(tree, "MixRGB", 0.5, noisy(tree), TINT, blend_type="MULTIPLY"),
    "invert": lambda tree: first(tree, "Invert", 0.8, noisy(tree)),
    "gamma": lambda tree: first(tree, "Gamma", noisy(tree), 1.7),
    "contrast": lambda tree: first(tree, "BrightContrast", noisy(tree), 0.1, 0.4),
    "hue": lambda tree: first(tree, "HueSaturation", 0.3, 1.2, 0.8, 0.9, noisy(tree)),
    "range": lambda tree: first(tree, "MapRange", noisy(tree), 0.1, 0.4, 0.9, 0.2),
    "grey": lambda tree: first(tree, "RGBToBW", noisy(tree)),
    "point": mapped("POINT"),
    "texture": mapped("TEXTURE"),
    **{build.__name__: build for build in (ramp, curves, swapped, muted_node, nested)},
}


@pytest.mark.parametrize("name", GRAPHS)
def test_the_reader_and_the_runtime_view_agree_with_cycles(tmp_path, name):
    obj = grid(1, 2)
    tree, _, output = look.surface(obj)
    feed(output, {0: first(tree, "Emission", GRAPHS[name](tree))})
    wanted = look.rendered(tmp_path)[..., :3]
    assert not read_shading(obj.active_material).emission.unread
    found = MeshLook(obj.data, obj.data.materials).emission(*look.pixel_places(obj))
    assert look.display(found).reshape(4, 4, 3) == pytest.approx(wanted, abs=0.012)
    bpy.ops.gamekiln.toggle_runtime_view()
    assert look.rendered(tmp_path)[..., :3] == pytest.approx(wanted, abs=0.012)


def test_the_view_removes_the_images_that_it_computed():
    tree, shader, _ = look.surface(grid(1))
    feed(shader, {0: ramp(tree)})
    for count in (2, 1):
        bpy.ops.gamekiln.toggle_runtime_view()
        assert len(bpy.data.images) == count


@pytest.mark.parametrize("way", ["input", "shader", "reversed", "threshold", "gltf"])
def test_alpha_is_as_cycles_has_it(tmp_path, way):
    obj = grid(1, 2)
    tree, shader, output = look.surface(obj)
    mask = look.texture(tree, np.random.default_rng(0).random((4, 4, 4))).outputs[1]
    if way in ("shader", "reversed"):
        sides = [first(tree, "BsdfTransparent"), shader.outputs[0]][:: 1 if way == "shader" else -1]
        feed(output, {0: first(tree, "MixShader", mask, *sides)})
    elif way == "gltf":
        below = first(tree, "Math", mask, 0.3, operation="LESS_THAN")
        feed(shader, {"Alpha": first(tree, "Math", 1, below, operation="SUBTRACT")})
    else:
        cut = first(tree, "Math", mask, 0.3, operation="GREATER_THAN")
        feed(shader, {"Alpha": cut if way == "threshold" else mask})
    wanted = look.rendered(tmp_path, samples=256)[..., 3]
    found = MeshLook(obj.data, obj.data.materials).alpha(*look.pixel_places(obj))
    assert found.reshape(4, 4) == pytest.approx(wanted, abs=0.03)
    cutoff = read_shading(obj.active_material).cutoff
    assert cutoff == (pytest.approx(0.3) if way in ("threshold", "gltf") else None)
    bpy.ops.gamekiln.toggle_runtime_view()
    assert look.rendered(tmp_path, samples=256)[..., 3] == pytest.approx(wanted, abs=0.03)


def test_a_glow_is_added_to_the_lit_colour(tmp_path):
    obj = grid(1, 2)
    paint(obj, (0.5, 0.5, 0.5, 1))
    glow = {"Emission Color": linear((0.5, 0.2, 0)), "Emission Strength": 1}
    feed(look.surface(obj)[1], {0: linear((0, 0.4, 0.8)), **glow})
    assert look.viewed_colour(tmp_path) == pytest.approx((0.5, 0.4, 0.4), abs=0.01)


def test_the_attribute_that_a_material_shows_is_found():
    obj = grid(1)
    for name in ("Skin", "Mask"):
        paint(obj, (1, 1, 1, 1), name)
    tree, shader, _ = look.surface(obj)
    assert shown_attribute(obj.data) == ""
    skin = first(tree, "VertexColor", layer_name="Skin")
    feed(shader, {0: mix(tree, 1, noisy(tree), skin, "MULTIPLY")})
    assert shown_attribute(obj.data) == "Skin"


def test_every_node_is_understood_or_named():
    """Also those that a later Blender adds."""
    obj = grid(1)
    tree, shader, output = look.surface(obj)
    for kind in (name for name in dir(bpy.types) if name.startswith("ShaderNode")):
        try:
            made = tree.nodes.new(kind)
        except RuntimeError:
            continue
        for socket in (socket for socket in made.outputs if socket.enabled):
            feed(output, {0: socket if socket.type == "SHADER" else shader.outputs[0]})
            feed(shader, {} if socket.type == "SHADER" else {0: socket})
            found = read_shading(obj.active_material)
            if made.type.startswith("TEX_"):
                assert found.base.unread, kind
            elif socket.type == "SHADER" and kind[10:] not in PLAIN_SHADERS:
                assert found.ignored, kind
        tree.nodes.remove(made)


PLAIN_SHADERS = ("BsdfPrincipled", "BsdfDiffuse", "BsdfAnisotropic", "BsdfTransparent", "Emission")
PLAIN_SHADERS += ("Background", "MixShader", "AddShader")


def test_a_very_long_chain_is_named():
    obj = grid(1)
    tree, shader, _ = look.surface(obj)
    socket = noisy(tree)
    for _ in range(120):
        socket = first(tree, "Invert", 1, socket)
    feed(shader, {0: socket})
    assert read_shading(obj.active_material).base.unread == ("a chain of over 100 nodes",)


def test_a_bake_brings_an_edited_material_into_the_view(tmp_path):
    obj = grid(1, 2)
    tree, shader, _ = look.surface(obj)
    feed(shader, {0: ramp(tree)})
    bpy.ops.gamekiln.toggle_runtime_view()
    feed(shader, {0: look.texture(tree, look.GREEN).outputs[0]})
    light_with(FULL)
    bake(obj)
    assert look.rendered(tmp_path)[0, 0, :3] == pytest.approx(look.GREEN, abs=0.01)
    assert len(bpy.data.images) == 3  # the two pictures and the render
