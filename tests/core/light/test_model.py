"""The lighting models, with no Blender."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gamekiln.addon.core import lights
from gamekiln.addon.core.light import patterns
from gamekiln.addon.core.light.lights_file import parse_light
from gamekiln.addon.core.light.model import BLOCK, light_factor
from gamekiln.addon.core.light.options import LightOptions
from gamekiln.addon.core.light.outline import outline
from gamekiln.addon.core.light.surface import Surface, lit_colours
from gamekiln.addon.core.lights import Light
from support import reference

CASES = reference("light_vectors")["cases"]
UP = np.float32([[0, 0, 1]])
LINEAR = LightOptions(model="LINEAR")


def factor_of(case, copies=1):
    scene = [parse_light(entry, "case") for entry in case["lights"]]
    points, normals = (np.tile(np.float32(case[k]), (copies, 1)) for k in ("positions", "normals"))
    return light_factor(scene, points, normals, LightOptions())


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_emi_gives_the_engines_values(case):
    assert factor_of(case) == pytest.approx(np.array(case["expected"]), abs=2e-5)


def test_more_points_than_one_block_get_the_same_values():
    copies = BLOCK // len(CASES[-1]["positions"]) + 2
    assert np.array_equal(factor_of(CASES[-1], copies), np.tile(factor_of(CASES[-1]), (copies, 1)))


def test_an_umbra_wider_than_the_penumbra_is_a_hard_edge():
    spot = Light("spot", intensity=0.25, position=(0, 0, 1), near=9, umbra=1.2, penumbra=0.8)
    points = np.float32([[1, 0, 0], [1.1, 0, 0]])
    factor = light_factor([spot], points, UP.repeat(2, axis=0), LightOptions())
    assert factor[:, 0] == pytest.approx([0.5 + 0.25 / math.sqrt(2), 0.5])


@pytest.mark.parametrize(("level", "mapped"), [(0, 0), (1, 5 / 9), (3, 1), (50, 1), (-1, 0)])
def test_reinhard_saturates_at_the_white_level(level, mapped):
    factor = light_factor([Light("ambient", intensity=level)], UP, UP, LINEAR)
    assert factor[0] == pytest.approx([mapped] * 3, abs=1e-6)


def test_luminance_keeps_the_hue_and_channels_do_not():
    # 0.735357 is the display value of linear 0.5, so the sum is (1, 0.5, 0).
    orange = [Light("ambient", (1, 0.735357, 0))]
    luminance = 0.2126 + 0.7152 / 2
    scale = (1 + luminance / 4) / (1 + luminance)
    by_luminance = light_factor(orange, UP, UP, LightOptions(model="LINEAR", white=2))
    assert by_luminance[0] == pytest.approx([scale, scale / 2, 0], abs=1e-5)
    by_channel = LightOptions(model="LINEAR", white=2, tone_map="CHANNELS")
    assert light_factor(orange, UP, UP, by_channel)[0] == pytest.approx([0.625, 0.375, 0], abs=1e-5)


def test_emi_multiplies_display_values_and_the_linear_model_linear_ones():
    surface = Surface(UP, UP, paint=np.float32([[0.735357, 1, 0, 0.3]]))
    emi = lit_colours(surface, [Light("ambient", intensity=0.5)], LightOptions())
    assert emi[0] == pytest.approx([0.735357 / 2, 0.5, 0, 0.3])
    halving = LightOptions(model="LINEAR", white=1e6)  # a sum of 1 maps to 1/2
    linear = lit_colours(surface, [Light("ambient")], halving)
    assert linear[0] == pytest.approx([0.537099, 0.735357, 0, 0.3], abs=1e-5)


@given(st.floats(0.01, 1e6))
def test_a_stronger_lamp_is_brighter_and_reaches_further(watts):
    assert 0 < lights.intensity_of_watts(watts) < lights.intensity_of_watts(2 * watts) < 0.6
    assert lights.reach_of_watts(watts) < lights.reach_of_watts(2 * watts)
    assert lights.watts_of_reach(lights.reach_of_watts(watts)) == pytest.approx(watts)


@given(st.tuples(*[st.floats(-1, 1)] * 3).filter(lambda axis: math.hypot(*axis) > 0.01))
def test_frames_are_orthonormal(axis):
    axes = np.float32([axis, (-0.36, -0.48, -0.8)]).T
    axes /= np.linalg.norm(axes, axis=0)
    for frame in np.stack([*patterns.frames(axes), axes]).transpose(2, 0, 1):
        assert frame @ frame.T == pytest.approx(np.eye(3), abs=2e-3)


def test_outlines_lie_on_the_ranges_and_the_cone():
    lamp = Light("point", position=(1, 2, 3), near=2, far=5)
    for inner, reach in ((True, 2), (False, 5)):
        assert np.linalg.norm(outline(lamp, inner=inner) - (1, 2, 3), axis=1) == pytest.approx(
            reach
        )
    ends = outline(Light("spot", far=5, penumbra=0.5), inner=False)
    ends = ends[ends.any(axis=1)]
    assert np.arccos(-ends[:, 2] / 5).max() == pytest.approx(0.5, abs=1e-5)
