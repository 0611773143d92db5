"""Edits that move nothing and yet change a bake. A second bake shows that each one does."""

from functools import partial

import bpy
import numpy as np
import pytest

from gamekiln.addon.core.images import encode_png
from gamekiln.addon.scene.compat.shaders import set_uses_nodes
from gamekiln.addon.scene.nodes import add, out
from gamekiln.addon.tools.light import refresh
from support.light_checks import skinned
from support.light_scenes import (
    DARK,
    bake,
    bake_all,
    cube,
    light_with,
    link,
    lit,
    paint,
    point,
    principled,
    sheet,
    sun,
    texture,
)
from support.look_scenes import mix, node

GREY, HOLED = [[(0.5, 0.5, 0.5, 1)] * 2], [[(0.5, 0.5, 0.5, 1), (0.5, 0.5, 0.5, 0)]]


@pytest.fixture
def floor():
    light_with(DARK, sun(name="Sun", intensity=0.3), point((0, 0, 0.5), intensity=0.3, name="Bulb"))
    sheet(3, 2, (0, 0, 1), "Roof")
    return sheet(cuts=6)


def outdated():
    return [name for name, _ in refresh.outdated(bpy.context)]


def textured(roof, socket, pixels=GREY):
    tree, shader = principled(roof, Emission_Strength=float(socket == "Emission Color"))
    picture = texture(tree, pixels)
    tree.links.new(picture.outputs[socket == "Alpha"], shader.inputs[socket])
    return picture.image


def painting(image, colour=(1, 0, 0, 0)):
    return partial(setattr, image, "pixels", colour * 2)


def world_with(build):
    world = bpy.context.scene.world = bpy.data.worlds.new("World")
    set_uses_nodes(world, True)
    tree = world.node_tree
    made = build(tree)
    tree.links.new(made.outputs[0], tree.nodes["Background"].inputs[0])
    return made


def hdri(_):
    image = bpy.data.images.new("Sky", 2, 1, float_buffer=True)
    image.pixels = (0.2, 0.2, 0.2, 1) * 2
    world_with(lambda tree: node(tree, "TexEnvironment", image=image))
    return painting(image, (0.6, 0, 0, 1))


def world_ramp(_):
    stop = world_with(lambda tree: node(tree, "ValToRGB")).color_ramp.elements[1]
    return partial(setattr, stop, "color", (1, 0, 0, 1))


def world_colour_node(_):
    colour = world_with(lambda tree: node(tree, "RGB")).outputs[0]
    return partial(setattr, colour, "default_value", (1, 0, 0, 1))


def colour_space(roof):
    return partial(setattr, textured(roof, "Base Color").colorspace_settings, "name", "Non-Color")


def mix_of_images(roof):
    tree, shader = principled(roof)
    images = (texture(tree, [[colour]]).outputs[0] for colour in ((1, 0, 0, 1), (0, 1, 0, 1)))
    mixed = mix(tree, 0.2, *images)
    tree.links.new(mixed, shader.inputs["Base Color"])
    return partial(setattr, mixed.node.inputs[0], "default_value", 0.8)


def face_material(roof):
    principled(roof)
    principled(roof, Alpha=0)
    return lambda: setattr(roof.data.polygons[0], "material_index", 1)


def painted_alpha(roof):
    paint(roof, (1, 1, 1, 1))
    tree, shader = principled(roof)
    tree.links.new(node(tree, "VertexColor", layer_name="Paint").outputs[1], shader.inputs["Alpha"])
    return lambda: setattr(roof.data.color_attributes["Paint"].data[4], "color", (1, 1, 1, 0))


def rendered_uv_map(roof):
    textured(roof, "Alpha", HOLED)
    other = roof.data.uv_layers.new(name="Other")
    other.uv.foreach_set("vector", np.full(2 * len(other.uv), 0.2, np.float32))
    return lambda: setattr(roof.data.uv_layers["Other"], "active_render", True)


def uv_modifier(roof):
    textured(roof, "Alpha", HOLED)
    return partial(setattr, roof.modifiers.new("Slide", "UV_WARP"), "offset", (0.5, 0))


EDITS = {
    "cut-out": ("shadows", lambda roof: painting(textured(roof, "Alpha"))),
    "bounce": ("bounce", lambda roof: painting(textured(roof, "Base Color"), (1, 0, 0, 1))),
    "glow": ("emission", lambda roof: painting(textured(roof, "Emission Color"), (1, 0, 0, 1))),
    "HDRI": ("world", hdri),
    "ramp": ("world", world_ramp),
    "colour node": ("world", world_colour_node),
    "colour space": ("bounce", colour_space),
    "mix": ("bounce", mix_of_images),
    "face's material": ("shadows", face_material),
    "painted alpha": ("shadows", painted_alpha),
    "UV map": ("shadows", rendered_uv_map),
    "UV modifier": ("shadows", uv_modifier),
}


@pytest.mark.parametrize("name", EDITS)
def test_an_edit_to_what_rays_meet_is_listed(floor, name):
    option, prepare = EDITS[name]
    edit = prepare(bpy.data.objects["Roof"])
    before = bake(floor, **{option: True})
    assert not outdated()
    edit()
    assert outdated() == ["Floor"]
    bpy.ops.gamekiln.refresh_lighting()
    assert not outdated() and np.abs(lit(floor) - before).max() > 0.01


def test_saving_an_image_is_no_edit_but_reloading_another_is(floor, tmp_path):
    file = tmp_path / "leaves.png"
    file.write_bytes(encode_png(np.full((1, 2, 4), 99, np.uint8)))
    image = bpy.data.images.load(str(file))
    textured(bpy.data.objects["Roof"], "Alpha").user_remap(image)
    image.pixels = np.ravel(HOLED)
    bake(floor, shadows=True)
    image.save()
    image.name = "Leaves"
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "lit.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "lit.blend"))
    assert not outdated()
    file.write_bytes(encode_png(np.zeros((1, 2, 4), np.uint8)))
    bpy.data.images["Leaves"].reload()
    assert outdated() == ["Floor"]


def test_painting_what_the_bake_did_not_use_is_no_edit(floor):
    leaves, bark = textured(bpy.data.objects["Roof"], "Alpha"), textured(floor, "Base Color")
    bake(floor, shadows=True)
    painting(leaves, (1, 0, 0, 1))()
    painting(bark)()
    assert not outdated()


def test_one_weight_of_a_large_refined_mesh_is_listed():
    light_with(DARK, point((0.01, 0.01, 0.02), 0, 0.1))
    ground = sheet(cuts=75)
    group = ground.vertex_groups.new(name="Wind")
    bake(ground, refine=True, max_triangles=11_400)
    assert ground.modifiers and not outdated()
    group.add([1], 0.5, "REPLACE")
    assert outdated() == ["Floor"]


def test_a_modifier_in_a_kit_is_listed(floor):
    kit, crate, place = bpy.data.collections.new("Kit"), cube(), link("Place", None)
    crate.users_collection[0].objects.unlink(crate)
    kit.objects.link(crate)
    place.instance_type, place.instance_collection = "COLLECTION", kit
    bevel = crate.modifiers.new("Edges", "BEVEL")
    bake_all()
    bevel.show_expanded = False
    assert not outdated()
    bevel.width = 0.3
    assert outdated() == ["Place"]


def test_an_input_of_geometry_nodes_that_paints_is_listed(floor):
    tree = bpy.data.node_groups.new("Tint", "GeometryNodeTree")
    for side in ("INPUT", "OUTPUT"):
        tree.interface.new_socket("Geometry", in_out=side, socket_type="NodeSocketGeometry")
    key = tree.interface.new_socket("Colour", socket_type="NodeSocketColor").identifier
    given = add(tree, "NodeGroupInput").outputs
    inputs = {0: given[0], "Name": "Tint", "Value": given[1]}
    store = add(tree, "GeometryNodeStoreNamedAttribute", inputs, data_type="FLOAT_COLOR")
    add(tree, "NodeGroupOutput", {0: out(store)})
    modifier = floor.modifiers.new("Tint", "NODES")
    modifier.node_group = tree
    bake(floor, refine=True, max_triangles=200)
    assert not outdated()
    if hasattr(modifier, "properties"):
        getattr(modifier.properties.inputs, key).value = 1, 0, 0, 1
    else:
        modifier[key] = 1.0, 0.0, 0.0, 1.0
    floor.update_tag()
    assert outdated() == ["Floor"]


@pytest.mark.parametrize("edited", ["image", "Roof", "Sun", "Floor"])
def test_animation_does_not_hide_an_edit_to_something_still(floor, scene, edited):
    image = textured(bpy.data.objects["Roof"], "Alpha")
    for obj in (cube(0.5), bpy.data.objects["Bulb"]):
        for frame in (9, 1):
            obj.location.x = frame
            obj.keyframe_insert("location", frame=frame)
    bake(floor, shadows=True)
    scene.frame_set(5)
    assert not outdated()
    if edited == "image":
        painting(image)()
    else:
        bpy.data.objects[edited].rotation_euler.x = 0.3
    assert outdated() == ["Floor"]


def test_an_animated_material_is_no_edit(floor, scene):
    alpha = principled(bpy.data.objects["Roof"])[1].inputs["Alpha"]
    for frame in (9, 1):
        alpha.default_value = 1 / frame
        alpha.keyframe_insert("default_value", frame=frame)
    bake(floor, shadows=True)
    scene.frame_set(5)
    assert not outdated()


def test_a_pose_that_a_stack_plays_is_no_edit(floor, scene):
    rig = skinned(floor)
    for frame in (9, 1):
        rig.pose.bones[0].location.x = frame
        rig.pose.bones[0].keyframe_insert("location", frame=frame)
    rig.gamekiln_stack.clips.add().action = rig.animation_data.action
    rig.animation_data_clear()
    rig.gamekiln_stack.preview = True
    bake(floor)
    scene.frame_set(5)
    assert rig.pose.bones[0].location.x > 2 and not outdated()
