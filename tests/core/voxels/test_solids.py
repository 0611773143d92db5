"""Closed meshes to blocks, against shapes whose inside is known."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gamekiln.addon.core.errors import KilnError
from gamekiln.addon.core.progress import finish
from gamekiln.addon.core.voxels.blocks import DEFAULT_TYPES, Palette
from gamekiln.addon.core.voxels.box import Box
from gamekiln.addon.core.voxels.solids import solid_world
from support.voxels_meshes import surface_of, triangles_of

ROCK = Palette.choose(DEFAULT_TYPES, [1])
SPACE = Box.at((-12,) * 3, (24,) * 3)
CENTRES = np.moveaxis(np.indices(SPACE.shape), 0, -1) - 11.5


def octahedron(radius, centre=(0, 0, 0)):
    """As loose triangles, which face outward."""
    signs = itertools.product((-1, 1), repeat=3)
    return np.array([np.diag(s)[:: np.prod(s)] for s in signs]) * float(radius) + centre


def filled(corners, **options):
    points = corners.reshape(-1, 3)
    triangles = np.arange(len(points)).reshape(-1, 3)
    return finish(solid_world("Shape", points, triangles, ROCK, 1, **options)).sample(SPACE) == 1


def test_columns_through_vertices_and_edges_count_once():
    expected = np.abs(CENTRES - (0.5, 0.5, 0.25)).sum(axis=3) < 7
    assert np.array_equal(filled(octahedron(7, (0.5, 0.5, 0.25))), expected)


@given(st.integers(0, 10**6))
def test_a_turned_or_mirrored_solid_fills_the_blocks_whose_centres_it_holds(seed):
    turn = np.linalg.qr(np.random.default_rng(seed).normal(size=(3, 3)))[0] * (1, 1, (-1) ** seed)
    distance = np.abs(CENTRES @ turn.T).sum(axis=3) - 10
    clear = np.abs(distance) > 1e-4
    assert np.array_equal(filled(octahedron(10) @ turn)[clear], (distance < 0)[clear])


def test_overlapping_shells_join_and_an_inward_shell_is_a_hollow():
    def inside(radius, centre=0):
        return np.abs(CENTRES - centre).sum(axis=3) < radius

    pair = np.concatenate([octahedron(6), octahedron(6, (3, 0, 0))])
    assert np.array_equal(filled(pair), inside(6) | inside(6, (3, 0, 0)))
    hollow = np.concatenate([octahedron(9), octahedron(4)[:, ::-1]])
    assert np.array_equal(filled(hollow), inside(9) & ~inside(4))


def test_lids_close_each_hole_and_leave_a_closed_mesh_alone():
    pair = np.concatenate([octahedron(6), octahedron(6, (3, 1, 0))])
    assert np.array_equal(filled(pair[1:-1], close_holes=True), filled(pair))
    assert np.array_equal(filled(pair, close_holes=True), filled(pair))


def test_flipped_faces_do_not_matter():
    corners = octahedron(8)
    corners[:3] = corners[:3, ::-1]
    assert np.array_equal(filled(corners), filled(octahedron(8)))


def test_cubes_come_back_as_their_blocks():
    blocks = np.random.default_rng(0).random(SPACE.shape) < 0.4
    surface = surface_of(blocks, smoothing=0)
    corners = surface.points["position"][triangles_of(surface.faces)].astype(float) - 12
    assert np.array_equal(filled(corners), blocks)


@pytest.mark.parametrize(
    ("corners", "cause"),
    [
        (octahedron(5)[1:], "3 open edges"),
        (octahedron(5)[:0], "no faces"),
        (octahedron(5000), "past the limit"),
        (octahedron(5, (np.nan, 0, 0)), "too far"),
    ],
)
def test_what_cannot_be_filled_is_refused(corners, cause):
    with pytest.raises(KilnError, match=cause):
        filled(corners)
