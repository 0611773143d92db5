"""The noise against Ephenation's output, and the fast search against plain evaluation."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gamekiln.addon.core.voxels import bands, caves, noise
from gamekiln.addon.core.voxels.box import Box
from gamekiln.addon.core.voxels.options import CaveOptions
from support import reference

POINTS = np.random.default_rng(0).uniform(-300, 300, (3, 100_000))


def plain(recipe, box):
    return np.all([band.holds(*np.ix_(*box.axes())) for band in recipe], axis=0)


@pytest.mark.parametrize("name", ["noise2", "noise3"])
def test_the_classic_form_gives_ephenations_values(name):
    vectors = reference("simplex_vectors")
    *coordinates, expected = np.array(vectors[name]).T
    assert noise.PERMUTATION.tolist() == vectors["permutation"]
    assert noise.classic(*coordinates) == pytest.approx(expected, abs=1e-12)


def test_the_seeded_form_has_no_jumps_where_the_classic_one_has():
    line = np.linspace(0, 20, 200_001) * np.array([[0.8], [0.53], [0.28]]) + 0.1
    assert np.abs(np.diff(noise.classic(*line), 2)).max() > 1e-3
    assert np.abs(np.diff(noise.seeded(0, *line), 2)).max() < 1e-6


def test_the_seeded_form_spreads_like_the_classic_one_and_does_not_repeat():
    values = noise.seeded(0, *POINTS)
    assert values.std() == pytest.approx(noise.classic(*POINTS).std(), rel=0.03)
    for other in (noise.seeded(1, *POINTS), noise.seeded(0, *(POINTS + 256))):
        assert abs(np.corrcoef(values, other)[0, 1]) < 0.02


def test_no_choice_of_gradients_curves_more_than_the_stated_bound():
    form = noise.SEEDED[3]
    skewed = np.indices((40, 40, 40)).reshape(3, -1) / 39
    worst = 0
    for corner in np.ndindex(2, 2, 2):
        offset = skewed - np.array(corner)[:, None]
        offset -= offset.sum(axis=0) * form.unskew

        def kernel(d):
            return np.maximum(0.5 - (d * d).sum(axis=0), 0) ** 4 * (form.slopes.T @ d)

        along = np.array([[1e-4], [0], [0]])
        bend = kernel(offset + along) - 2 * kernel(offset) + kernel(offset - along)
        worst += np.abs(bend).max(axis=0) / 1e-8
    assert 0.9 * noise.CURVATURE < worst.max() * form.gain < 0.99 * noise.CURVATURE


def test_summing_kernels_on_a_grid_equals_single_points():
    axes = [np.linspace(2e7, 2e7 + 3, 20), np.linspace(1, -4, 30), np.linspace(-2, 9, 7)]
    expected = noise.seeded(5, *np.ix_(*axes))
    assert noise.seeded_grid(5, axes) == pytest.approx(expected, abs=1e-5)


@given(
    st.builds(
        CaveOptions,
        seed=st.integers(-(2**31) + 1, 2**31 - 1),
        recipe=st.sampled_from(["TUNNELS", "TUNNELS", "LOOPS", "CAVERNS", "CHAMBERS"]),
        scale=st.sampled_from([8, 23.5, 45, 60, 90, 100, 181, 400]),
        squash=st.floats(0.25, 4),
        band_width=st.floats(0.05, 0.5),
        crags=st.sampled_from([0, 1, 2]),
        origin=st.tuples(*[st.integers(-(2**31) + 1, 2**31 - 1)] * 3),
    )
)
def test_fast_equals_plain_block_for_block(options):
    box, recipe = Box.at(options.origin, (45, 38, 31)), caves.recipe(options)
    assert np.array_equal(bands.fast(recipe, box), plain(recipe, box))


@pytest.mark.parametrize("seed", range(4))
def test_fast_equals_plain_for_the_default_recipe_and_with_a_lift(seed):
    box, recipe = (
        Box.at((-6455808, 2408, 1920960), (90, 90, 40)),
        caves.recipe(CaveOptions(seed=seed)),
    )
    lifted = [replace(recipe[0], high=np.inf, lift=lambda z: np.sin(z / 3) / 5)]
    for bounds in (recipe, lifted):
        expected = plain(bounds, box)
        assert 0 < expected.mean() < 1
        assert np.array_equal(bands.fast(bounds, box), expected)
