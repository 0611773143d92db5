"""The Relaxed surface, against the shapes that the blocks were cut from."""

from dataclasses import replace

import numpy as np
import pytest

from gamekiln.addon.core.voxels.blocks import BRICK, STONE, WATER
from gamekiln.addon.core.voxels.caves import cave_world
from gamekiln.addon.core.voxels.options import CaveOptions, TerrainOptions
from gamekiln.addon.core.voxels.terrain import terrain_world
from support.voxels_meshes import (
    area_vectors,
    corners_of,
    cycles,
    is_watertight,
    pieces_of,
    surface_of,
    triangles_of,
    volume,
)

CAVES = CaveOptions(size=(48, 40, 24), scale=40, surface="RELAXED")
SHORE = TerrainOptions(size=(48, 40, 24), origin=(60, 20, -10), surface="RELAXED")


def triangles(surface):
    return surface.points["position"][triangles_of(surface.faces)].astype(float)


@pytest.mark.parametrize("slope", [(0.03, 0), (0.05, 0), (0.07, 0.02), (0.2, 0.1), (0.45, 0.1)])
def test_a_gentle_slope_lies_within_two_degrees_of_its_plane(slope):
    x, y, z = np.indices((64, 64, 44)) + 0.5
    corners = triangles(surface_of(z < 4 + slope[0] * x + slope[1] * y, surface="RELAXED"))
    centres = corners.mean(axis=1)
    areas = area_vectors(corners[(np.abs(centres[:, :2] - 32) < 24).all(1) & (centres[:, 2] > 2)])
    normal = np.array([-slope[0], -slope[1], 1])
    cosines = areas @ normal / np.linalg.norm(areas, axis=1) / np.linalg.norm(normal)
    assert np.degrees(np.sqrt(np.mean(np.arccos(cosines.clip(-1, 1)) ** 2))) < 2


@pytest.mark.parametrize(
    "shape",
    [(1, 8, 8), (20, 1, 6), (30, 30, 1), (1, 1, 12), (4, 4, 1), (3, 1, 3), (1, 2, 2), (2, 1, 1)],
)
def test_a_wall_one_block_thick_keeps_most_of_its_volume(shape):
    surface = surface_of(np.ones(shape), surface="RELAXED")
    assert is_watertight(surface.faces)
    assert volume(triangles(surface)) > 0.6 * np.prod(shape)


def test_a_lone_block_on_the_ground_is_flattened():
    blocks = np.zeros((21, 21, 4))
    blocks[..., :3] = blocks[10, 10] = STONE
    assert surface_of(blocks, surface="RELAXED").points["position"][:, 2].max() < 3.7


def test_corners_stay_in_their_cells_bricks_are_cubes_and_water_is_level():
    blocks = np.random.default_rng(0).integers(0, 2, (14, 14, 8)) * STONE
    blocks[2:5, 2:5, 3:6] = BRICK
    blocks[7:, 7:, :4][blocks[7:, 7:, :4] == 0] = WATER
    relaxed = surface_of(blocks, surface="RELAXED", roughness=2)
    points, cubes = (s.points["position"] for s in (relaxed, surface_of(blocks, smoothing=0)))
    assert 0.4 < np.abs(points - cubes).max() < 0.5
    brick, water = (relaxed.faces[relaxed.slots == slot] for slot in (2, 1))
    assert np.array_equal(points[brick], cubes[brick])
    assert np.ptp(points[water[(cubes[water][..., 2] == 4).all(axis=1)], 2]) == 0


@pytest.mark.parametrize(("make", "whole"), [(cave_world, CAVES), (terrain_world, SHORE)])
def test_regions_made_apart_join_exactly(make, whole):
    def faces(start, size):
        options = replace(whole, origin=tuple(np.add(whole.origin, start).tolist()), size=size)
        surface = pieces_of(make(options), options)[0].surface
        layers = [corners_of(surface) + start, corners_of(surface, "normal")]
        return cycles(np.dstack([*layers, corners_of(surface, "Color")]))

    low = faces((0, 0, 0), (19, 40, 11)) + faces((19, 0, 0), (29, 40, 11))
    assert low + faces((0, 0, 11), (48, 40, 13)) == faces((0, 0, 0), whole.size)


@pytest.mark.parametrize("seed", range(3))
def test_the_heights_of_gentle_hills_do_not_gather_on_whole_blocks(seed):
    plain = {"caves": False, "islands": False, "water": False}
    options = TerrainOptions(size=(96, 96, 64), seed=seed, surface="RELAXED", **plain)
    corners = triangles(pieces_of(terrain_world(options), options)[0].surface)
    ground, heights = area_vectors(corners)[:, 2], corners[..., 2].mean(axis=1)
    assert abs(np.average(np.exp(2j * np.pi * heights), weights=ground)) < 0.25
