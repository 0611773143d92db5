"""The export's arithmetic and text, without Blender."""

from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from lxml import etree

from gamekiln.addon.core import matrices, transforms
from gamekiln.addon.core.export import influence_limit, keys
from gamekiln.addon.core.export.interpolation_error import ErrorEstimator
from gamekiln.addon.core.export.probes import Probes
from gamekiln.addon.core.export.samples import ClipSamples, Sample, SampledNode
from gamekiln.addon.core.formats.collada import digits
from gamekiln.addon.core.formats.collada.names import Names
from gamekiln.addon.core.model import geometry, weights
from gamekiln.addon.core.model.scene_graph import ClipRange, Skin

seeds = st.integers(0, 2**32 - 1).map(np.random.default_rng)
NAME_SCHEMA = etree.XMLSchema(
    etree.XML(
        '<schema xmlns="http://www.w3.org/2001/XMLSchema">'
        '<element name="a" type="NCName"/></schema>'
    )
)


def text(chunks):
    return b"".join(chunks).decode()


@given(st.lists(st.integers(0, 2**62), min_size=1))
def test_whole_numbers_read_as_python_prints_them(numbers):
    assert text(digits.integers(np.array(numbers))) == " ".join(map(str, numbers))


@given(st.lists(st.floats(-1e20, 1e20), min_size=1), st.integers(-2, 17))
def test_decimals_read_back_within_their_rounding(numbers, places):
    written = [
        float(Decimal(word)) for word in text(digits.decimals(np.array(numbers), places)).split(" ")
    ]
    assert written == pytest.approx(numbers, rel=1e-8, abs=0.5001 * 10.0 ** -max(places, 0))


def test_decimals_are_as_short_as_they_can_be():
    values = np.array([0, -0.0, -1e-9, 1, -0.5, 10, 100.25, -10000.0001, 0.0012, 0.9999999])
    assert text(digits.decimals(values, 5)) == "0 0 0 1 -0.5 10 100.25 -10000.0001 0.0012 1"


def test_long_arrays_lose_no_space_between_chunks():
    numbers = np.arange(100_000)
    assert (
        text(digits.decimals(numbers, 3))
        == text(digits.integers(numbers))
        == " ".join(map(str, range(100_000)))
    )


@given(st.lists(st.text() | st.sampled_from(["a", "a_2", "a b", "a_b", "a.b.c"]), max_size=8))
def test_ids_are_unique_and_valid_with_one_dot_at_most(wanted):
    ids = Names().claim_all(wanted)
    assert len(set(ids)) == len(wanted)
    for name in ids:
        assert name.count(".") <= 1
        NAME_SCHEMA.assertValid(etree.XML(f"<a>{name}</a>"))


def test_a_valid_name_is_never_taken_by_a_changed_one():
    assert Names().claim_all(["a b", "a_b", "épaule.L", "肩"]) == ["a_b_2", "a_b", "épaule.L", "肩"]


def affine(random, *shape):
    result = random.normal(size=(*shape, 4, 4))
    result[..., 3, :] = 0, 0, 0, 1
    return result


@given(seeds)
def test_any_matrix_is_the_product_of_three_without_shear(random):
    whole = affine(random, 5, 2)
    parts = matrices.split(whole)
    turn, stretch, back = parts.three_nodes(1)
    assert np.allclose(turn @ stretch @ back, whole[:, 1], atol=1e-4)
    assert np.allclose(parts.matrices(), whole, atol=1e-4)
    assert matrices.skew(np.array([turn, stretch, back])).max() < 1e-9
    assert np.allclose(matrices.inverse(whole), np.linalg.inv(whole))


@given(seeds)
def test_a_zero_scale_borrows_the_nearest_rotation(random):
    turn = transforms.unit(random.normal(size=4))
    scales = np.array([[0, 0, 0], [1, 1, 1], [1, 0, 1.0]])
    flat = transforms.compose(np.ones(3), np.tile(turn, (3, 1)), scales)[:, None]
    sound = matrices.inflated(flat)
    assert np.allclose(sound, flat, atol=1e-4)
    assert np.abs(matrices.split(sound).rotation @ turn) == pytest.approx(1)


@given(seeds)
def test_a_layer_gives_each_corner_its_value_back(random):
    vertices = random.integers(0, 30, 90).astype(np.int32)
    values = random.random((30, 2), np.float32)[vertices]
    values[: random.choice([0, 3, 80])] += 1
    corners = np.arange(90).reshape(-1, 3)
    layer = geometry.corner_layer("", values, vertices, corners, 30)
    index = vertices[corners] if layer.index is None else layer.index
    assert np.array_equal(layer.values[index], values[corners])


def test_trimming_keeps_the_strongest_and_normalises():
    table = weights.Weights(
        np.array([1, 0, 0, 0]), np.array([3, 0, 1, 2]), np.array([1, 0.2, 0.5, 0.3])
    )
    kept, lost = weights.trimmed(table, 2, 2)
    assert (kept.vertex.tolist(), kept.joint.tolist()) == ([0, 0, 1], [1, 2, 3])
    assert kept.weight == pytest.approx([0.625, 0.375, 1])
    assert lost == pytest.approx([0.2, 0])


def sampled(worlds, frames):
    samples = [Sample(row.astype(np.float32), np.zeros(0)) for row in worlds]
    clip = ClipSamples("", samples[0])
    for frame, sample in zip(frames, samples, strict=True):
        clip.add([float(frame)], [sample])
    return clip.poses()


def test_fitted_weights_make_up_for_the_bone_that_is_dropped():
    """Three bones slide by 0, 1 and 2, so any two can do the work of the third."""
    worlds = np.tile(np.eye(4), (5, 3, 1, 1))
    worlds[..., 0, 3] = np.outer(range(5), range(3))
    joints = [SampledNode(str(number), product=(number,)) for number in range(3)]
    table = weights.Weights(np.zeros(3, int), np.array([1, 0, 2]), np.array([0.5, 0.3, 0.2]))
    skin = Skin(joints, np.tile(np.eye(4), (3, 1, 1)), table, np.eye(4))
    fitted = influence_limit.limit_influences(
        skin, np.zeros((1, 3)), 2, [sampled(worlds, range(5))], 1e-3
    ).skin
    slides = np.array([int(joint.name) for joint in fitted.joints])[fitted.weights.joint]
    assert len(slides) == 2
    assert slides @ fitted.weights.weight == pytest.approx(0.5 + 2 * 0.2, abs=1e-3)


@given(seeds, st.sampled_from([3, 40, 400]))
def test_keys_keep_the_tolerance_and_none_is_spare(random, count):
    frames, tolerance = np.arange(count) / 2, 0.05
    path = np.cumsum(np.cumsum(random.normal(0, 0.01, count)))
    worlds = np.tile(np.eye(4), (count, 1, 1, 1))
    worlds[:, 0, 0, 3] = path
    nodes = [SampledNode("", product=(0,))]
    estimator = ErrorEstimator(nodes, Probes(nodes), sampled(worlds, frames), "SLERP", tolerance)
    kept, _ = keys.choose_keys(estimator, estimator.limits)

    def error(chosen):
        return np.abs(np.interp(frames, frames[chosen], path[chosen]) - path).max()

    assert error(kept) <= tolerance
    assert all(error(np.delete(kept, n)) > 0.89 * tolerance for n in range(1, len(kept) - 1))


@given(st.integers(2, 100_000), st.sampled_from([24, 30 / 1.001, 240]))
def test_a_step_s_keys_stay_apart_in_float32(last, fps):
    clip = ClipRange("", 0, last)
    frames = np.array([0, last - 1 - keys.finest_step(clip), last - 1, last])
    times = keys.key_times(frames, clip, fps).astype(np.float32).astype(float)
    assert (np.diff(times) > 0).all()
    assert frames[1] / fps < times[1] < times[2] < frames[2] / fps
