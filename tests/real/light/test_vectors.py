"""Every reference case, through a lights file, real lamps and the operators."""

import bpy
import numpy as np
import pytest

from gamekiln.addon.core.colour import to_display
from support import reference
from support.light_scenes import bake, lights_file, mesh_object, values

CASES = reference("light_vectors")["cases"]


def facing_triangles(positions, normals):
    """A small flat triangle for each sample, with its first corner on the sample."""
    normals = np.array(normals, float)
    across = np.cross(normals, np.eye(3)[np.abs(normals).argmin(axis=1)])
    across /= np.linalg.norm(across, axis=1, keepdims=True)
    corners = np.stack([0 * across, across, np.cross(normals, across)], axis=1)
    vertices = (np.array(positions)[:, None] + corners / 2).reshape(-1, 3)
    return mesh_object(vertices, np.arange(len(vertices)).reshape(-1, 3))


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_lit_is_the_engines_light_factor(case, tmp_path):
    obj = facing_triangles(case["positions"], case["normals"])
    bpy.ops.gamekiln.load_lights(filepath=lights_file(tmp_path, case["lights"]))
    expected = np.array(case["expected"])
    # Blender's `color_srgb` stops at 0, but the stored value does not.
    assert bake(obj)[::3] == pytest.approx(np.maximum(expected, 0), abs=2e-5)
    layers = obj.data.color_attributes
    stored = to_display(values(layers["Lit"].data, "color", 4)[::3, :3])
    assert stored == pytest.approx(expected, abs=1.5e-4)
    assert layers.active_color.name == "Lit"


@pytest.mark.parametrize("domain", ["AUTO", "VERTEX"])
def test_all_cases_in_one_scene_with_custom_normals(domain, tmp_path):
    for case in CASES:
        obj = facing_triangles(case["positions"], [(0.6, 0, 0.8)] * len(case["normals"]))
        obj.data.shade_smooth()
        obj.data.normals_split_custom_set(np.repeat(case["normals"], 3, axis=0).tolist())
        bpy.ops.gamekiln.load_lights(filepath=lights_file(tmp_path, case["lights"]))
        # Blender keeps a custom normal in two 16-bit numbers, and snaps those near an edge's plane.
        kept = values(obj.data.corner_normals, "vector", 3)[::3]
        drift = np.linalg.norm(kept - case["normals"], axis=1, keepdims=True)
        assert np.median(drift) < 1e-4
        error = np.abs(bake(obj, domain=domain)[::3] - np.maximum(case["expected"], 0))
        assert (error <= 2e-5 + 4 * drift).all(), case["name"]
        assert len(bpy.data.lights) == len(case["lights"])


def test_loose_vertices_are_lit_by_blenders_normals_for_them(tmp_path):
    obj = mesh_object([(0, 0, 2), (3, 0, 4), (0, 0, -1)])
    sun = {"type": "directional", "intensity": 0.4, "direction": [0, 0, 1]}
    bpy.ops.gamekiln.load_lights(filepath=lights_file(tmp_path, [sun]))
    for options in ({}, {"shadows": True, "occlusion": True, "domain": "CORNER"}):
        assert bake(obj, **options)[:, 0] == pytest.approx([0.9, 0.82, 0.5], abs=2e-5)
