"""The mesher's shapes and normals, against the reference table and closed forms."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gamekiln.addon.core.errors import KilnError
from gamekiln.addon.core.voxels import build, lattice, mesher, noise, smoothing, world
from gamekiln.addon.core.voxels.blocks import (
    BRICK,
    DEFAULT_TYPES,
    GLASS,
    SAND,
    SOIL,
    STONE,
    WATER,
    BlockType,
    Palette,
)
from gamekiln.addon.core.voxels.box import Box
from support import reference
from support.voxels_meshes import (
    area_vectors,
    corners_of,
    cycles,
    is_watertight,
    neighbourhoods,
    surface_of,
    table_quads,
    triangles_of,
    volume,
)

SEEDS = st.integers(0, 10**6)


def scatter(seed, kinds, shape=(6, 5, 4)):
    blocks = np.random.default_rng(seed).choice(kinds, shape)
    blocks[0, 0, 0] = STONE
    return blocks


def triangle_points(surface):
    return surface.points["position"][triangles_of(surface.faces)].astype(float)


def stairs(kind=STONE):
    x, _, z = np.indices((10, 6, 10))
    return (z <= x) * kind


def middle(surface):
    """The faces of `stairs` that are well away from its rim."""
    x, y, z = corners_of(surface).mean(axis=1).T
    return (np.abs(y - 3) < 1) & (np.abs(x - 5) < 2) & (z > 1)


def test_the_rule_gives_the_reference_table():
    # Pattern 255 is a corner deep in the rock, which no face has.
    assert smoothing.steps()[:255].tolist() == reference("delta_table")["steps"][:255]


@settings(max_examples=15)
@given(SEEDS)
def test_all_block_types_follow_the_table(seed):
    blocks = scatter(seed, [0] * 8 + [STONE] * 6 + [SAND, WATER, WATER, BRICK, GLASS], (4, 4, 3))
    assert cycles(corners_of(surface_of(blocks))) == cycles(table_quads(blocks))


@settings(max_examples=15)
@given(SEEDS, st.sampled_from([0, 0.06, 0.125]), st.sampled_from([0, 1]), st.booleans())
def test_solids_are_watertight_and_face_outward(seed, step, roughness, triangulate):
    blocks = scatter(seed, [0, STONE, SOIL])
    surface = surface_of(blocks, smoothing=step, roughness=roughness, triangulate=triangulate)
    assert is_watertight(surface.faces)
    assert volume(triangle_points(surface)) > 0
    if not step and not roughness:
        assert volume(triangle_points(surface)) == pytest.approx(np.count_nonzero(blocks))


def test_no_face_folds_in_any_neighbourhood():
    blocks, centres = neighbourhoods()
    padded = np.pad(blocks, mesher.MARGIN)
    stone = Palette.choose(DEFAULT_TYPES, [STONE])
    (quads,) = mesher.mesh_tile(padded, Box.at((0, 0, 0), padded.shape), stone, 0.125, 0)
    tops = (quads.sides == 5) & np.pad(centres, mesher.MARGIN).take(quads.blocks)
    corners = quads.positions.T[quads.corners[:, tops].T]

    def halves(a, b, c, d):
        return area_vectors(corners[:, [a, b, c]]), area_vectors(corners[:, [a, c, d]])

    assert len(corners) == 2**16
    one, two = halves(0, 1, 2, 3)
    assert min((one * two).sum(axis=1).min(), one[:, 2].min(), two[:, 2].min()) > 0
    one, two = halves(1, 2, 3, 0)
    assert ((one * two).sum(axis=1) < 0).sum() == 2 * 44  # as many for either fixed diagonal


def test_stairs_become_a_plane_at_45_degrees():
    surface = surface_of(stairs())
    normals = corners_of(surface, "normal")[middle(surface)].reshape(-1, 3)
    assert len(normals) > 40
    assert np.abs(normals - np.array([-1, 0, 1]) / np.sqrt(2)).max() < 1e-6


@pytest.mark.parametrize("quick", [True, False])
def test_groups_are_summed_on_old_and_new_numpy(quick, monkeypatch):
    monkeypatch.setattr(lattice, "_QUICK_ADD_AT", quick)
    groups, values = np.array([[0, 2, 2], [2, 0, 1]]), np.array([[1.0, 2, 4], [8, 16, 32]])
    assert lattice.sum_by_group(groups, values, 4).tolist() == [17, 32, 14, 0]


def test_roughness_is_ephenations_height_noise():
    plain, rough = (surface_of(stairs(), roughness=r).points["position"] for r in (0, 1))
    x, y = np.round(plain[:, :2]).T.astype(float)
    assert np.array_equal(rough[:, :2], plain[:, :2])
    assert rough[:, 2] - plain[:, 2] == pytest.approx(noise.classic(x / 4.3, y / 4.3) / 6, abs=2e-4)


def test_water_stays_level_and_brick_stays_a_cube_under_roughness():
    blocks = stairs()
    blocks[:, :, :4][blocks[:, :, :4] == 0] = WATER
    blocks[6, 3, 7] = BRICK
    surface = surface_of(blocks, roughness=2)
    water, brick = (corners_of(surface)[surface.slots == slot] for slot in (1, 2))
    assert np.unique(water[:, :, 2]).tolist() == [1, 2, 3, 4]
    assert np.array_equal(brick, np.round(brick))
    normals = corners_of(surface, "normal")[surface.slots == 2]
    assert np.abs(normals - 2 * area_vectors(brick[:, :3])[:, None]).max() < 1e-6


def test_soil_that_faces_up_becomes_grass():
    surface = surface_of(stairs(SOIL))
    assert set(surface.slots[middle(surface)]) == {1}
    assert set(surface.slots[corners_of(surface)[:, :, 2].max(axis=1) < 0.3]) == {0}


@pytest.mark.parametrize("mode", ["ACROSS", "PER_MATERIAL"])
def test_normals_are_the_mean_of_the_unit_triangle_normals(mode):
    blocks = scatter(3, [0, STONE, STONE, SAND])
    surface = surface_of(blocks, normals=mode, roughness=1, triangulate=True)
    units = area_vectors(triangle_points(surface))
    units /= np.linalg.norm(units, axis=1, keepdims=True)
    groups = surface.faces * 2 + surface.slots[:, None] * (mode == "PER_MATERIAL")
    sums = np.zeros((groups.max() + 1, 3))
    np.add.at(sums, groups, units[:, None])
    expected = sums[groups] / np.linalg.norm(sums[groups], axis=2, keepdims=True)
    # A mean that points behind its quad gives way to the quad's own normal.
    quads = area_vectors(triangle_points(surface)).reshape(-1, 2, 3).sum(axis=1).repeat(2, axis=0)
    own = (quads / np.linalg.norm(quads, axis=1, keepdims=True))[:, None]
    behind = (expected * own).sum(axis=2, keepdims=True) <= 0
    assert 0 < behind.mean() < 0.2
    assert np.abs(surface.corners["normal"] - np.where(behind, own, expected)).max() < 1e-4


def test_normals_that_cancel_are_left_to_their_faces():
    blocks = np.zeros((2, 2, 2))
    blocks[0, 0, 0] = blocks[1, 1, 1] = STONE
    surface = surface_of(blocks)
    facing = area_vectors(corners_of(surface)[:, :3])
    assert np.linalg.norm(surface.corners["normal"], axis=2) == pytest.approx(1)
    assert ((surface.corners["normal"] * facing[:, None]).sum(axis=2) > 0).all()


def test_edges_are_those_of_the_faces_once_each(monkeypatch):
    monkeypatch.setattr(build, "TILE", (4, 4, 4))
    surface = surface_of(scatter(1, [0, STONE, WATER], (9, 9, 9)))
    ends = np.stack([surface.faces, np.roll(surface.faces, -1, axis=1)], axis=2)
    assert np.array_equal(np.sort(surface.edges[surface.face_edges]), np.sort(ends))
    assert len(np.unique(np.sort(ends).reshape(-1, 2), axis=0)) == len(surface.edges)


def test_a_box_merges_into_six_faces():
    surface = surface_of(np.ones((9, 4, 7)), merge=True)
    assert (len(surface.faces), len(surface.points["position"])) == (6, 8)
    assert is_watertight(surface.faces)


@settings(max_examples=15)
@given(SEEDS)
def test_merging_keeps_the_volume_and_each_types_area(seed):
    blocks = scatter(seed, [0, STONE, STONE, SAND]).repeat(2, axis=0).repeat(3, axis=2)
    merged, plain = surface_of(blocks, merge=True), surface_of(blocks, smoothing=0)
    areas = [
        np.bincount(s.slots.repeat(2), np.linalg.norm(area_vectors(triangle_points(s)), axis=1))
        for s in (merged, plain)
    ]
    assert areas[0] == pytest.approx(areas[1])
    assert volume(triangle_points(merged)) == pytest.approx(np.count_nonzero(blocks))
    assert len(merged.faces) < len(plain.faces)
    triangles = surface_of(blocks, merge=True, triangulate=True)
    assert is_watertight(triangles.faces)
    assert np.linalg.norm(area_vectors(triangle_points(triangles)), axis=1).min() >= 0.5


def test_too_many_faces_are_refused(monkeypatch):
    monkeypatch.setattr(world, "MOST_FACES", 100)
    with pytest.raises(KilnError, match="limit of 100 faces"):
        surface_of(stairs())


def test_a_list_of_types_may_repeat_a_name_but_not_a_number():
    twin = BlockType(9, "Stone", (1, 0, 0))
    palette = Palette.choose([*DEFAULT_TYPES, twin], [1, 9, 40])
    assert [kind.name for kind in palette.materials] == ["Stone", "Stone 9", "Block 40"]
    with pytest.raises(KilnError, match=r"'Moss'.*'Stone'"):
        Palette.choose([*DEFAULT_TYPES, BlockType(1, "Moss", (0, 1, 0))], [1])
