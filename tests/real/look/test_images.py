"""Pixels and PNG files, beside Pillow."""

import io

import numpy as np
import pytest
from PIL import Image

from gamekiln.addon.core.images import Pixels, as_bytes, encode_png


@pytest.mark.parametrize("shape", [(1, 1, 3), (5, 7, 3), (7, 2, 4)])
def test_pillow_reads_our_png(shape):
    levels = np.random.default_rng(0).integers(0, 256, shape, np.uint8)
    assert np.array_equal(np.asarray(Image.open(io.BytesIO(encode_png(levels))))[::-1], levels)


@pytest.mark.parametrize("smooth", [False, True])
def test_a_stretched_image_is_as_pillow_has_it(smooth):
    values = np.random.default_rng(0).random((3, 4, 1), np.float32)
    way = Image.Resampling.BILINEAR if smooth else Image.Resampling.NEAREST
    wanted = np.asarray(Image.fromarray(values[..., 0]).resize((16, 9), way))
    rows = Pixels.of(values, is_float=True, is_srgb=False).rows(range(2, 9), (9, 16), smooth=smooth)
    assert rows[..., 1] == pytest.approx(wanted[2:], abs=1e-6)


def test_every_level_survives_being_made_linear():
    levels = np.arange(256).repeat(4).reshape(1, 256, 4)
    pixels = Pixels.of(np.float32(levels / 255), is_float=False, is_srgb=True)
    linear = pixels.rows(range(1), pixels.size, smooth=True)
    assert linear[0, 128] == pytest.approx([0.21586] * 3 + [128 / 255], abs=1e-5)
    assert np.array_equal(as_bytes(linear[..., :3], srgb=True), levels[..., :3])
