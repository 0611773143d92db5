"""`Lit` as it arrives in an exported file, read by Assimp."""

import bpy
import numpy as np
import pytest

from gamekiln.addon.live import status
from support import judge, shared
from support.light_scenes import (
    DARK,
    bake,
    cube,
    light_with,
    link,
    lit,
    lit_points,
    paint,
    point,
    sun,
)


def exported(folder, **options):
    """Each of Assimp's meshes as positions and colours."""
    path = folder / "lit.dae"
    assert bpy.ops.gamekiln.export_collada(filepath=str(path), **options) == {"FINISHED"}
    meshes = judge.runtime().load(path)["meshes"]
    return [(np.array(mesh["positions"]), np.array(mesh["colors"])) for mesh in meshes]


def furthest(wanted, found):
    """How far the worst row of `found` is from every row of `wanted`."""
    return max(np.abs(wanted - row).max(axis=1).min() for row in found)


@pytest.mark.parametrize("view", [False, True])
@pytest.mark.parametrize("subdivided", [False, True])
def test_suzannes_light_arrives_at_each_vertex(tmp_path, subdivided, view):
    bpy.ops.wm.open_mainfile(filepath=str(shared("scenes/02_suzanne.blend")))
    head = next(obj for obj in bpy.context.scene.objects if obj.type == "MESH")
    if subdivided:
        head.modifiers.new("Smooth", "SUBSURF")
    light_with(point((3, -4, 3), color=(1, 0.6, 0.2), intensity=0.5))
    colours = bake(head, shadows=True, occlusion=True)
    if view:
        bpy.ops.gamekiln.toggle_runtime_view()
    ((places, arrived),) = exported(tmp_path, verify=True)
    own = (lit_points(head)[0] - head.location) @ np.array(head.matrix_world)[:3, :3]
    assert colours.std() > 0.1
    assert furthest(np.c_[own, colours], np.c_[places, arrived[:, :3]][::23]) < 1e-3
    assert "Bake the lighting" not in " ".join(status.reports["export"].warnings)


@pytest.mark.parametrize("duplicates", ["COPY", "MODIFIER"])
def test_linked_duplicates_arrive_in_their_own_light_with_their_alpha(tmp_path, duplicates):
    light_with(DARK, sun(color=(1, 0, 0)), sun((0, 0, -1), color=(0, 0, 1)))
    first = cube()
    paint(first, (1, 1, 1, 0.25))
    second = link("Second", first.data)
    second.rotation_euler.x = np.pi / 3
    bake(first, second, duplicates=duplicates)
    meshes = [colours for _, colours in exported(tmp_path)]
    assert sorted(colours[:, 0].max() for colours in meshes) == pytest.approx([0.866, 1], abs=1e-3)
    assert all(colours[:, 3] == pytest.approx(0.25, abs=1e-3) for colours in meshes)


def test_a_skinned_subdivided_dynamic_mesh_keeps_its_skin_and_its_light(tmp_path):
    bpy.ops.wm.open_mainfile(filepath=str(shared("scenes/03_skinned_cylinder.blend")))
    scene = bpy.context.scene
    body = next(obj for obj in scene.objects if obj.type == "MESH")
    body.modifiers.new("Cuts", "SUBSURF")
    body.modifiers.move(len(body.modifiers) - 1, 0)
    body.gamekiln_light.mode = "DYNAMIC"
    light_with(sun((1, 0, 1), intensity=0.5))
    scene.frame_set(scene.frame_start)
    first = bake(body)
    scene.frame_set(scene.frame_end // 2)
    before = lit(body)
    ((_, arrived),) = exported(tmp_path, verify=True)
    assert furthest(first, arrived[::7, :3]) < 1e-3
    assert status.reports["export"].figures["verified"]
    assert np.array_equal(lit(body), before)


def test_export_says_when_the_light_is_stale(tmp_path):
    light_with(point((0, 0, 5), name="Lamp"))
    bake(cube())
    bpy.data.objects["Lamp"].location.x = 3
    exported(tmp_path)
    assert "Cube: its lamps" in " ".join(status.reports["export"].warnings)
