"""The runtime view, rendered."""

import bpy
import numpy as np
import pytest
from PIL import Image

from gamekiln.addon.core.lights import Light
from gamekiln.addon.scene.compat.shaders import set_uses_nodes
from support.light_scenes import DARK, bake, evaluated, grid, light_with, link, paint, point, sun

SIZE = 16


@pytest.fixture
def render(scene, tmp_path):
    """Looks straight down on the square from -1 to 1. Gives display values [y, x, channel]."""
    scene.camera = link("Camera", bpy.data.cameras.new("Camera"))
    scene.camera.location.z = 5
    scene.camera.data.type, scene.camera.data.ortho_scale = "ORTHO", 2
    settings = scene.render
    settings.engine, settings.dither_intensity = "CYCLES", 0
    settings.resolution_x = settings.resolution_y = SIZE
    settings.filepath = str(tmp_path / "view.png")
    scene.cycles.samples, scene.cycles.use_denoising, scene.cycles.filter_width = 1, False, 0.01

    def run():
        bpy.ops.render.render(write_still=True)
        return np.asarray(Image.open(settings.filepath).convert("RGB")) / 255

    return run


def textured(obj, display, shader="ShaderNodeBsdfPrincipled"):
    material = bpy.data.materials.new("Textured")
    set_uses_nodes(material, True)
    tree = material.node_tree
    tree.nodes.clear()
    kinds = "ShaderNodeTexImage", shader, "ShaderNodeOutputMaterial"
    texture, surface, output = map(tree.nodes.new, kinds)
    texture.image = bpy.data.images.new("Texture", 1, 1)
    texture.image.pixels = *display, 1
    tree.links.new(texture.outputs[0], surface.inputs[0])
    tree.links.new(surface.outputs[0], output.inputs[0])
    obj.data.materials.append(material)
    return material


@pytest.mark.parametrize("subdivided", [False, True])
def test_it_shows_texture_times_colour_in_display_values(render, subdivided):
    obj = grid(1, 4)
    textured(obj, (0.8, 0.4, 0.2))
    if subdivided:
        obj.modifiers.new("Smooth", "SUBSURF").subdivision_type = "SIMPLE"
    light_with(DARK, sun(color=(0.5, 1, 0.1)))
    bake(obj)
    bpy.ops.gamekiln.toggle_runtime_view()
    assert np.abs(render() - (0.4, 0.4, 0.02)).max() < 1 / 255
    light_with(Light("ambient"))
    bake(obj)
    assert np.abs(render() - (0.8, 0.4, 0.2)).max() < 1 / 255


def test_colours_blend_across_a_face_as_a_runtime_blends_them(render):
    obj = grid(1, 2)
    paint(obj, [(0, 0, 0, 1), (1, 1, 1, 1)] * 2)
    bpy.ops.gamekiln.toggle_runtime_view()
    assert render()[8, :, 0] == pytest.approx((np.arange(SIZE) + 0.5) / SIZE, abs=1 / 255)


def test_a_mesh_with_no_colours_is_its_texture(render):
    textured(grid(1, 2), (0.8, 0.4, 0.2))
    bpy.ops.gamekiln.toggle_runtime_view()
    assert np.abs(render() - (0.8, 0.4, 0.2)).max() < 1 / 255


def test_another_add_ons_material_neither_blackens_the_bake_nor_the_view(render):
    obj = grid(1, 2)
    tree = textured(obj, (0.8, 0.8, 0.8), "ShaderNodeBsdfToon").node_tree
    output = next(node for node in tree.nodes if node.type == "OUTPUT_MATERIAL")
    output.target = "CYCLES"
    assert bake(obj, bounce=True) == pytest.approx(0.5, abs=2e-5)
    bpy.ops.gamekiln.toggle_runtime_view()
    assert render() == pytest.approx(0.4, abs=1 / 255)
    bpy.ops.gamekiln.toggle_runtime_view()
    assert output.target == "CYCLES"


@pytest.mark.parametrize("subdivided", [False, True])
def test_an_animation_render_lights_dynamic_objects_on_each_frame(scene, render, subdivided):
    obj = grid(1, 2)
    if subdivided:
        obj.modifiers.new("Smooth", "SUBSURF").subdivision_type = "SIMPLE"
    light_with(DARK, point((0, 0, 90), name="Lamp"))
    own = bpy.data.lights["Lamp"].gamekiln_light
    for frame, intensity in ((1, 0.2), (2, 0.8)):
        own.intensity = intensity
        own.keyframe_insert("intensity", frame=frame)
    obj.gamekiln_light.mode, scene.frame_end = "DYNAMIC", 2
    bpy.ops.gamekiln.toggle_runtime_view()
    bpy.ops.render.render(animation=True)
    frames = [np.asarray(Image.open(scene.render.frame_path(frame=f)))[8, 8, 0] for f in (1, 2)]
    assert frames == [51, 204]


def state(scene):
    meshes = [evaluated(obj) for obj in scene.objects if obj.type == "MESH"]
    areas = [area for screen in bpy.data.screens for area in screen.areas]
    return {
        "view": (scene.view_settings.view_transform, scene.view_settings.look),
        "exposure": scene.view_settings.exposure,
        "shading": [area.spaces[0].shading.type for area in areas if area.type == "VIEW_3D"],
        "attributes": [sorted(mesh.attributes.keys()) for mesh in meshes],
        "slots": [[slot and slot.name for slot in mesh.materials] for mesh in meshes],
        "nodes": {m.name: (len(m.node_tree.nodes), list(m.keys())) for m in bpy.data.materials},
        "groups": bpy.data.node_groups.keys(),
    }


def test_one_click_puts_everything_back_even_after_a_reload(scene, tmp_path):
    bare, dressed = grid(1), grid(1)
    textured(dressed, (1, 1, 1)).cycles.emission_sampling = "FRONT"
    dressed.data.materials.append(None)
    bare.modifiers.new("Smooth", "SUBSURF")
    scene.view_settings.look, scene.view_settings.exposure = "AgX - Punchy", 1.5
    bake(bare, dressed)
    before = state(scene)
    bpy.ops.gamekiln.toggle_runtime_view()
    assert set(state(scene)["shading"]) == {"MATERIAL"}
    surface = dressed.data.materials[0].node_tree.get_output_node("ALL").inputs[0]
    assert surface.links[0].from_node.type == "BSDF_PRINCIPLED"
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "view.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "view.blend"))
    bpy.ops.gamekiln.toggle_runtime_view()
    assert state(bpy.context.scene) == before
    assert bpy.data.materials["Textured"].cycles.emission_sampling == "FRONT"
