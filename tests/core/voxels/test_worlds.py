"""Caves and terrain: what they hold, and that regions, chunks and tiles join exactly."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from gamekiln.addon.core.errors import KilnError
from gamekiln.addon.core.progress import finish
from gamekiln.addon.core.voxels import blocks as kinds
from gamekiln.addon.core.voxels import build
from gamekiln.addon.core.voxels.box import Box
from gamekiln.addon.core.voxels.caves import cave_world
from gamekiln.addon.core.voxels.options import CaveOptions, TerrainOptions
from gamekiln.addon.core.voxels.survey import Survey
from gamekiln.addon.core.voxels.terrain import terrain_blocks, terrain_world
from support.voxels_meshes import (
    cave_blocks,
    corners_of,
    cycles,
    is_watertight,
    pieces_of,
    triangles_of,
    volume,
)

FAR = (-6455808, 2408, 1920960)
CAVES = CaveOptions(size=(44, 36, 24), origin=FAR, scale=40)
SHORE = TerrainOptions(size=(44, 36, 24), origin=(60, 20, -10))
LAND = Box.at((-64, -64, -40), (320, 320, 120))


def pieces(options):
    world = (cave_world if isinstance(options, CaveOptions) else terrain_world)(options)
    return pieces_of(world, options)


def faces(*regions):
    """Every face with its world positions, normals, colours and material."""
    found = Counter()
    for options in regions:
        for surface in (piece.surface for piece in pieces(options)):
            names = sorted({*surface.points, *surface.corners} - {"position", "uv"})
            layers = [corners_of(surface).astype(float) + options.origin]
            layers += [corners_of(surface, name) for name in names]
            found += cycles(np.dstack([*layers, surface.slots[:, None].repeat(4, axis=1)]))
    assert len(found) > 500
    return found


def halves(options, axis):
    step = np.eye(3, dtype=int)[axis]
    first = np.where(step, 13, options.size)
    second = replace(
        options, origin=tuple(options.origin + 13 * step), size=options.size - 13 * step
    )
    return replace(options, size=tuple(first)), second


@pytest.mark.parametrize(
    ("options", "axis"),
    [
        (CAVES, 0),
        (CAVES, 2),
        (replace(CAVES, show="TUNNELS", smoothing=0.1), 1),
        (replace(CAVES, min_pocket=60), 0),
        (SHORE, 0),
        (replace(SHORE, normals="PER_MATERIAL"), 2),
    ],
)
def test_regions_made_apart_are_the_whole_bit_for_bit(options, axis):
    assert faces(*halves(options, axis)) == faces(options)


@pytest.mark.parametrize("options", [CAVES, SHORE])
def test_chunks_and_tiles_change_nothing(options, monkeypatch):
    whole, vertices = faces(options), len(pieces(options)[0].surface.points["position"])
    assert faces(replace(options, chunks=True)) == whole
    monkeypatch.setattr(build, "TILE", (16, 16, 16))
    monkeypatch.setattr(build, "SLAB", (32, 32, 16))
    assert faces(options) == whole
    assert len(pieces(options)[0].surface.points["position"]) == vertices


def test_chunks_lie_on_the_worlds_grid():
    found = pieces(replace(SHORE, chunks=True, smoothing=0, roughness=0))
    assert len(found) > 6
    for piece in found:
        points = piece.surface.points["position"] + SHORE.origin
        inside = points - 32 * np.array(piece.name.split(), int)
        assert 0 <= inside.min() <= inside.max() <= 32


def test_textures_join_across_far_regions():
    def uvs(*regions):
        surfaces = [(pieces(options)[0].surface, options.origin) for options in regions]
        places = np.concatenate([corners_of(s).astype(float).mean(axis=1) + o for s, o in surfaces])
        return np.concatenate([s.corners["uv"] for s, _ in surfaces])[np.lexsort(places.T)]

    whole = uvs(CAVES)
    difference = uvs(*halves(CAVES, 0)) - whole
    assert np.abs(whole).max() < 100
    assert np.abs(difference - np.round(difference)).max() < 1e-4


@pytest.mark.parametrize(
    ("show", "edges", "sign"),
    [
        ("WALLS", "CAPPED", 1),
        ("TUNNELS", "CAPPED", 1),
        ("TUNNELS", "SEALED", 1),
        ("WALLS", "SEALED", -1),
    ],
)
def test_closed_edges_give_closed_surfaces(show, edges, sign):
    options = replace(CAVES, show=show, edges=edges, smoothing=0, roughness=0)
    surface, blocks = pieces(options)[0].surface, cave_blocks(options)
    assert is_watertight(surface.faces)
    enclosed = volume(surface.points["position"][triangles_of(surface.faces)])
    assert enclosed == pytest.approx(blocks.sum() if sign > 0 else -(blocks == 0).sum())


def test_tunnels_are_the_inverse_of_walls_and_a_seed_changes_them():
    assert np.array_equal(cave_blocks(replace(CAVES, show="TUNNELS")), 1 - cave_blocks(CAVES))
    assert not np.array_equal(cave_blocks(replace(CAVES, seed=1)), cave_blocks(CAVES))


@pytest.mark.parametrize(
    ("recipe", "share"),
    [("CHAMBERS", 0.049), ("CAVERNS", 0.181), ("LOOPS", 0.012), ("TUNNELS", 0.035)],
)
def test_each_recipe_gives_about_the_air_of_the_classic_noise(recipe, share):
    options = CaveOptions(size=(128, 128, 64), recipe=recipe, scale=25, crags=0)
    assert share / 2 < 1 - cave_blocks(options).mean() < share * 1.4


def flooded(air):
    """The parts of `air` as sets of blocks, largest first."""
    left, parts = set(map(tuple, np.argwhere(air).tolist())), []
    while left:
        part = [left.pop()]
        for x, y, z in part:
            around = {(x + d, y, z) for d in (-1, 1)} | {(x, y + d, z) for d in (-1, 1)}
            around = left & (around | {(x, y, z + d) for d in (-1, 1)})
            left -= around
            part += around
        parts.append(set(part))
    return sorted(parts, key=len, reverse=True)


@pytest.mark.parametrize(("share", "tile"), [(0.2, 4), (0.33, 5), (0.33, 64), (0.6, 1)])
def test_the_survey_equals_a_flood_fill(share, tile):
    region = Box.at((-3, 5, 100), (11, 9, 8) if tile > 1 else (4, 4, 5))
    outer = region.grown(1)
    around = np.random.default_rng(tile).random(outer.shape) < share
    survey, air = Survey(region), around[region.within(outer)]
    for box in region.tiles((tile,) * 3):
        survey.add(box, around, outer)
    parts, padded = flooded(air), np.pad(air, ((0, 0), (0, 0), (1, 1)))
    assert survey.figures() == {
        "air_share": air.mean(),
        "parts": len(parts),
        "largest_part_share": len(parts[0]) / air.sum(),
        "player_fit_share": (air & (padded[:, :, 2:] | padded[:, :, :-2])).sum() / air.sum(),
    }
    x, y, z = np.subtract(survey.standing_place(), region.low)
    assert air[x, y, z - 1 : z + 2].tolist() == [False, True, True]
    assert (x, y, z) in parts[0]


def test_small_pockets_are_filled_and_nothing_else():
    options = replace(CAVES, edges="SEALED")
    parts = flooded(cave_blocks(options) == 0)
    assert len(parts[-1]) < 20 <= len(parts[0])
    kept = flooded(cave_blocks(replace(options, min_pocket=20)) == 0)
    assert set().union(*kept) == set().union(*(part for part in parts if len(part) >= 20))


@pytest.fixture(scope="module")
def land():
    return terrain_blocks(TerrainOptions(), LAND)


@pytest.mark.parametrize("switch", ["soil", "sand", "snow", "water"])
def test_a_switch_removes_its_block_type(land, switch):
    kind = getattr(kinds, switch.upper())
    assert (land == kind).any()
    assert not (terrain_blocks(TerrainOptions(**{switch: False}), LAND) == kind).any()


def test_layers_lie_at_their_heights(land):
    def heights(kind):
        return np.flatnonzero((land == kind).any(axis=(0, 1))) + LAND.low[2]

    assert heights(kinds.WATER).max() == 0
    assert heights(kinds.SAND).tolist() == [0]
    assert heights(kinds.SOIL).min() == 1
    assert heights(kinds.SNOW).min() == 25


def test_without_caves_and_islands_nothing_overhangs(land):
    def overhangs(blocks):
        return ((blocks[:, :, 1:] != 0) & (blocks[:, :, :-1] == 0)).any(axis=(0, 1))

    no_caves = terrain_blocks(TerrainOptions(caves=False), LAND)
    assert np.flatnonzero(overhangs(land)).min() + LAND.low[2] < -30
    assert np.flatnonzero(overhangs(no_caves)).min() + LAND.low[2] > 30
    assert np.array_equal(no_caves == kinds.WATER, land == kinds.WATER)
    bare = TerrainOptions(caves=False, islands=False)
    assert not overhangs(terrain_blocks(bare, LAND)).any()
    flat = terrain_blocks(replace(bare, hills=False, soil=False), LAND)
    assert (flat == flat[0, 0]).all()


@pytest.mark.parametrize("size", [(5000, 1, 1), (1024, 1024, 1024), (2**31 - 1,) * 3])
def test_a_size_past_the_limit_is_refused(size):
    with pytest.raises(KilnError, match="past the limit"):
        cave_world(CaveOptions(size=size))
    with pytest.raises(KilnError, match="past the limit"):
        terrain_world(TerrainOptions(size=size))


def test_caves_that_would_pass_the_face_limit_are_refused_after_one_tile(monkeypatch):
    monkeypatch.setattr(build, "TILE", (32, 32, 32))
    monkeypatch.setattr(build, "SLAB", (32, 32, 32))
    options, tiles = CaveOptions(size=(1024, 1024, 256), scale=8, recipe="CAVERNS"), []
    with pytest.raises(KilnError, match="16,000,000 faces"):
        finish(build.build(cave_world(options), options, lambda *seen: tiles.append(seen)))
    assert len(tiles) == 1
