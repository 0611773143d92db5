"""Soft shadows on dense meshes, which tempt one to save rays, are as exact as the first release's.

Each `RELEASED` pair is the mean and the worst error that commit 0133cf0 makes on the same scene.
"""

import math

import numpy as np

from gamekiln.addon.core.light import shadows
from support.light_scenes import (
    DARK,
    bake,
    grid,
    light_with,
    mesh_object,
    point,
    segment_share,
    sun,
    values,
)

RELEASED_ON_HILLS = 0.0001496, 0.02554
RELEASED_UNDER_WIRES = 0.003486, 0.0988
ROUNDING = 1.01


def assert_no_worse(shades, truth, released):
    error = np.abs(shades - truth)
    assert error.mean() <= ROUNDING * released[0] and error.max() <= ROUNDING * released[1]


def test_on_a_quarter_of_the_benchmarks_hills(monkeypatch):
    places = [(7 * math.cos(0.8 * number), 7 * math.sin(0.8 * number), 3) for number in (3, 4)]
    light_with(DARK, *(point(place, 1.2, 9.4, intensity=0.5) for place in places))
    ground = grid(158, 10)
    points = values(ground.data.vertices, "co", 3) - np.float32([5, 0, 0])
    x, y, z = points.T
    z += np.cos(0.9 * y) * np.sin(1.3 * x) + np.sin(3.7 * y + 5.1 * x) / 5
    ground.data.vertices.foreach_set("co", points.ravel())
    ground.data.update()
    shades = bake(ground, shadows=True)
    monkeypatch.setattr(shadows, "_WIDEST_SCOUTED", 0)  # so that every vertex casts every ray
    assert_no_worse(shades, bake(ground, shadows=True, shadow_rays=128), RELEASED_ON_HILLS)


def test_under_wires_thinner_than_the_mesh():
    half_angle, across = 0.05, np.array([math.cos(0.3), math.sin(0.3), 0])
    light_with(DARK, sun(radius=half_angle))
    ground, along = grid(150, 6), 9 * np.cross(across, (0, 0, 1))
    offsets = values(ground.data.vertices, "co", 3) @ across
    truth = np.ones(len(offsets))
    for middle, height in zip(np.linspace(-2.5, 2.5, 12), np.geomspace(0.05, 1, 12), strict=True):
        blur = height * math.tan(half_angle)
        left, right = middle - 0.7 * blur, middle + 0.7 * blur
        a, b = (side * across + (0, 0, height) for side in (left, right))
        mesh_object([a - along, b - along, b + along, a + along], [(0, 1, 2, 3)], "Wire")
        truth -= segment_share((right - offsets) / blur) - segment_share((left - offsets) / blur)
    shades = bake(ground, shadows=True, ray_offset=0)[:, 0]
    assert_no_worse(shades, truth, RELEASED_UNDER_WIRES)
