"""UVs, blend weights, sky light and wetness."""

import itertools

import numpy as np
import pytest

from gamekiln.addon.core.voxels.blocks import BRICK, SAND, SNOW, STONE, WATER
from gamekiln.addon.core.voxels.caves import cave_world
from gamekiln.addon.core.voxels.options import CaveOptions
from support.voxels_meshes import area_vectors, corners_of, pieces_of, stretch, surface_of


@pytest.mark.parametrize(("projection", "expected"), [("SLOPE", 1), ("AXIS", 2**0.5)])
def test_the_stretch_on_stairs(projection, expected):
    x, _, z = np.indices((12, 12, 12))
    surface = surface_of(z <= x, projection=projection)
    centres = corners_of(surface).mean(axis=1).repeat(2, axis=0)
    inner = (np.abs(centres - 6) < 3).all(axis=1)
    assert inner.sum() > 100
    assert stretch(surface)[1][inner] == pytest.approx(expected, abs=1e-4)


def test_the_stretch_in_default_caves_is_as_documented():
    measured = {}
    for projection in ("SLOPE", "AXIS"):
        options = CaveOptions(size=(96, 96, 48), projection=projection)
        area, factor = stretch(pieces_of(cave_world(options), options)[0].surface)
        over = area[factor > 1.25].sum() / area.sum()
        measured[projection] = np.average(factor, weights=area), over
    assert measured == {
        "SLOPE": pytest.approx((1.05, 0.01), abs=0.01),
        "AXIS": pytest.approx((1.37, 0.44), abs=0.01),
    }


def test_textures_run_on_across_faces_and_are_not_mirrored():
    surface = surface_of(np.ones((3, 4, 5)), smoothing=0, texture_size=2)
    uvs, sides = surface.corners["uv"], area_vectors(corners_of(surface)[:, :3])
    (a, b), (c, d) = (uvs[:, 1] - uvs[:, 0]).T, (uvs[:, 2] - uvs[:, 0]).T
    assert a * d - b * c == pytest.approx(0.25)
    top = sides[:, 2] > 0
    assert np.array_equal(uvs[top], corners_of(surface)[top][:, :, :2] / 2)


def test_the_axis_projection_is_ephenations():
    surface = surface_of(np.ones((1, 1, 1)), projection="AXIS")
    for quad, uv in zip(corners_of(surface), surface.corners["uv"], strict=True):
        (x, y, z), normal = quad.T, np.sign(area_vectors(quad[None, :3])[0])
        expected = (y, z) if normal[0] else (-normal[1] * x, z) if normal[1] else (x, -y)
        assert np.array_equal(uv.T, expected)


def test_types_fade_by_weights_that_sum_to_one():
    blocks = np.full((6, 4, 1), SAND)
    blocks[3:], blocks[0, 0] = SNOW, STONE
    surface = surface_of(blocks, smoothing=0)
    weights, (x, y, z) = surface.points["Weights 1"][:, :3], surface.points["position"].T
    assert weights.sum(axis=1) == pytest.approx(1)
    along = (y == 2) & (z == 1)
    assert weights[along][np.argsort(x[along]), 2].tolist() == [0, 0, 0, 0.5, 1, 1, 1]
    red, _, blue, _ = surface.points["Color"][along & (x == 3)][0]
    assert red / blue == pytest.approx((0.68 + 0.82) / (0.31 + 0.9))


def test_rigid_types_keep_a_crisp_colour():
    surface = surface_of([[[SAND]], [[BRICK]]])
    colours = surface.corners["Color"]
    assert np.abs(colours[surface.slots == 1] - (0.42, 0.12, 0.07, 1)).max() < 1e-6
    sand = colours[surface.slots == 0]
    assert sand[..., 0] / sand[..., 2] == pytest.approx(0.68 / 0.31)


def first_hit(blocks, start, ray, reach):
    for step in range(1, reach + 1):
        cell = start + step * np.array(ray)
        if (
            (cell >= 0).all()
            and (cell < blocks.shape).all()
            and blocks[tuple(cell)] not in (0, WATER)
        ):
            return blocks[tuple(cell)]
    return 0


@pytest.mark.parametrize("kinds", [[STONE], [STONE, STONE, STONE, SAND, WATER]])
def test_sky_light_and_wetness_equal_rays_walked_block_by_block(kinds):
    random = np.random.default_rng(2)
    blocks = random.choice(kinds, (6, 5, 7)) * (random.random((6, 5, 7)) < 0.6)
    surface = surface_of(blocks, smoothing=0)
    quads = corners_of(surface)
    fronts = np.floor(quads.mean(axis=1) + area_vectors(quads[:, :3])).astype(int)
    rays = [(x, y, 1) for x, y in itertools.product((-1, 0, 1), repeat=2)]
    hits = np.array([[first_hit(blocks, front, ray, 8) for ray in rays] for front in fronts])
    expected = {"Sky Light": (hits == 0).mean(axis=1), "Wetness": (hits == STONE).sum(axis=1) >= 6}
    for name, values in expected.items():
        vertices = surface.faces.ravel()
        means = np.bincount(vertices, values.repeat(4)) / np.bincount(vertices)
        assert means.std() > 0.05
        assert surface.points[name][:, 0] == pytest.approx(means)


@pytest.mark.parametrize(("gap", "sky", "wet"), [(20, 0, 1), (21, 0, 0), (64, 0, 0), (65, 1, 0)])
def test_a_roof_wets_within_20_blocks_and_shades_within_64(gap, sky, wet):
    blocks = np.zeros((140, 140, gap + 2))
    blocks[70, 70, 0] = blocks[:, :, -1] = STONE
    surface = surface_of(blocks, smoothing=0)
    # Of the three faces at a top corner of the lone block, the top is one block nearer the roof.
    corner = (surface.points["position"] == (70, 70, 1)).all(axis=1)
    sides_sky = gap >= 64
    assert surface.points["Sky Light"][corner, 0] == pytest.approx((sky + 2 * sides_sky) / 3)
    assert surface.points["Wetness"][corner, 0] == pytest.approx(wet / 3)
