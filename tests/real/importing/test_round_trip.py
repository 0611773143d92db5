"""Our own exports, imported again, and then mutated."""

import os
import random
import re

import bpy
import numpy as np
import pytest
from numpy.testing import assert_allclose

from gamekiln.addon.core.blend.stack import Clip, Stack
from gamekiln.addon.core.errors import KilnError
from gamekiln.addon.scene import arrays
from gamekiln.addon.scene.compat import actions
from gamekiln.addon.scene.compat.shaders import set_uses_nodes
from gamekiln.addon.scene.lamps import read_lamp
from gamekiln.addon.tools.blend.stacks import put_stack
from support import export_scenes as build
from support import importing_files as dae
from support.importing_scene import contents, corner_normals, load, points

MUTATIONS = int(os.environ.get("GAMEKILN_MUTATIONS", "80"))


def character(folder):
    """A lit, textured arm with a shape key and two stacked clips, a spot lamp and a camera."""
    rig, body = build.rig(bones=("upper arm", "hand.L.001"), location=(1, 0, 0)), build.tube()
    build.skin(body, rig)
    for name, bone in (("Lean", 0), ("Wave Hello", 1)):
        build.bend(rig, bone, last=9)
        build.put_away(rig, name)
    for bone in rig.pose.bones:
        bone.rotation_euler = 0, 0, 0
    body.shape_key_add(name="Basis")
    body.shape_key_add(name="Bulge").data[3].co.x += 0.3
    body.data.shape_keys.key_blocks["Bulge"].value = 0.5
    body.data.uv_layers.new(name="Skin UV")
    (folder / "skin.png").write_bytes(dae.png(200, 100, 50))
    material = bpy.data.materials.new("Old Skin")
    set_uses_nodes(material, True)
    texture = material.node_tree.nodes.new("ShaderNodeTexImage")
    texture.image = bpy.data.images.load(str(folder / "skin.png"))
    material.node_tree.links.new(
        texture.outputs[0], material.node_tree.nodes["Principled BSDF"].inputs[0]
    )
    body.data.materials.append(material)
    lamp = build.link("Torch", bpy.data.lights.new("Torch", "SPOT"), location=(1, 0, 4))
    lamp.data.energy, lamp.data.color = 80, (1, 0.5, 0.2)
    lamp.data.gamekiln_light.near, lamp.data.gamekiln_light.far = 1.5, 7
    build.link("Eye", bpy.data.cameras.new("Eye"), location=(0, -5, 1), rotation_euler=(1.5, 0, 0))
    lit = body.data.color_attributes.new("Lit", "FLOAT_COLOR", "CORNER")
    arrays.write(lit.data, "color", np.random.default_rng(1).random((len(lit.data), 4)))
    put_stack(bpy.context, rig, Stack((Clip("Lean"), Clip("Wave Hello", start=3))), live=False)
    return rig


def again(path, **options):
    build.export(path, **options)
    bpy.ops.wm.read_homefile(use_empty=True)
    assert not load(path).warnings


def poses():
    found = []
    for name in ("Lean", "Wave Hello"):
        for bone in bpy.data.objects["Rig"].pose.bones:
            bone.matrix_basis.identity()
        actions.assign(bpy.data.objects["Rig"], bpy.data.actions[name])
        found += [points("Tube", frame) for frame in (1, 2.5, 6, 9)]
    return found


def skeleton():
    bones = bpy.data.objects["Rig"].data.bones
    return {bone.name: [*np.ravel(bone.matrix_local), bone.length] for bone in bones}


def lit():
    mesh = bpy.data.objects["Tube"].data
    colours = arrays.read(mesh.color_attributes["Lit"].data, "color_srgb", 4)
    return colours[arrays.triangle_corners(mesh)]


@pytest.mark.parametrize("up_axis", ["Z", "Y"])
def test_a_character_comes_back(tmp_path, up_axis):
    character(tmp_path)
    bones, colours, light = skeleton(), lit(), read_lamp(bpy.data.objects["Torch"])
    played, view = poses(), bpy.data.objects["Eye"].matrix_world.copy()
    bpy.data.objects["Rig"].animation_data.action = None
    again(tmp_path / "a.dae", clips="ACTIONS", morphs=True, up_axis=up_axis)
    stack = bpy.data.objects["Rig"].gamekiln_stack
    assert [(c.action.name, c.start) for c in stack.clips] == [("Lean", 1), ("Wave Hello", 3)]
    assert_allclose(poses(), played, atol=2e-3)
    assert list(skeleton()) == list(bones)
    assert_allclose(list(skeleton().values()), list(bones.values()), atol=1e-5)
    assert_allclose(lit(), colours, atol=2e-5)
    assert_allclose(bpy.data.objects["Eye"].matrix_world, view, atol=1e-5)
    back = read_lamp(bpy.data.objects["Torch"])
    for field in (
        "color",
        "intensity",
        "position",
        "direction",
        "near",
        "far",
        "umbra",
        "penumbra",
    ):
        assert getattr(back, field) == pytest.approx(getattr(light, field), abs=1e-4)
    body = bpy.data.objects["Tube"].data
    assert (body.uv_layers.keys(), body.materials.keys()) == (["Skin UV"], ["Old Skin"])
    assert (bpy.data.lights["Torch"].energy, body.shape_keys.key_blocks["Bulge"].value) == (80, 0.5)


def test_smooth_and_sharp_shading_come_back(tmp_path):
    bpy.ops.mesh.primitive_cylinder_add(vertices=12, rotation=(1, 0, 0))
    mesh = bpy.context.object.data
    mesh.shade_smooth()
    mesh.set_sharp_from_angle(angle=1)
    normals = corner_normals("Cylinder")[arrays.triangle_corners(mesh).ravel()]
    again(tmp_path / "a.dae")
    assert_allclose(corner_normals("Cylinder"), normals, atol=1e-2)


def mutated(text, chance):
    """`text` with one of its numbers, attributes, tags or lines changed."""
    pattern, options = chance.choice(
        [
            (
                r"(?<=[ >])-?\d[\d.e-]*",
                ["", "0", "-1", "7", "1e30", "-1e-30", "NaN", "99999999999"],
            ),
            (
                r'(?<==")[^"]*',
                ["", "0", "-1", "3", "999999999", "#", "x" * 300, *re.findall('="(.*?)"', text)],
            ),
            (r' \w+="[^"]*"', [""]),
            (
                r"(?<=>)[^<\n]+(?=<)",
                ["", "0", "x", "0 " * 16, "{}", "[1]", '{"layers":{"stacks":[1]}}'],
            ),
            (r"(?s)<(\w+)[^>]*(?<!/)>.*?</\1>(?=\n)|<[^>]*/>", [""]),
            (r"(?m)^ *<(\w+)[^>]*(/>|>.*</\1>)$", ["", r"\g<0>\g<0>"]),
            (r"LINEAR", ["STEP", "BEZIER", "HERMITE", "BSPLINE"]),
        ]
    )
    found = list(re.compile(pattern).finditer(text, chance.randrange(len(text) // 2)))
    if not found:
        return text[: chance.randrange(len(text))]
    match = chance.choice(found)
    return text[: match.start()] + match.expand(chance.choice(options)) + text[match.end() :]


@pytest.mark.filterwarnings("error")
def test_a_mutated_export_is_imported_or_refused_by_name(tmp_path):
    character(tmp_path)
    path, outcomes = tmp_path / "a.dae", []
    build.export(path, clips="ACTIONS", morphs=True)
    text = path.read_text()
    for seed in range(MUTATIONS):
        if seed % 20 == 0:
            bpy.ops.wm.read_homefile(use_empty=True)
        chance, changed, before = random.Random(seed), text, contents()
        for _ in range(chance.choice([1, 1, 3])):
            changed = mutated(changed, chance)
        path.write_text(changed)
        try:
            outcomes.append(bool(load(path)))
        except KilnError as error:
            outcomes.append(False)
            assert ("a.dae" in str(error), contents()) == (True, before)
        except Exception as error:
            error.add_note(f"seed {seed}")
            raise
    assert 0.2 < np.mean(outcomes) < 0.9
