"""Lists of numbers, against Python's own `float` and `int`."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gamekiln.addon.core.formats.collada import read_numbers

PADDING = "1 " * 1500  # long lists take another way than short ones


@pytest.mark.parametrize("form", ["{:.0f}", "{:.3f}", "{:.12f}", "{:.9g}", "{:e}", "{!r}"])
def test_floats_in_any_notation_over_several_chunks(form):
    random = np.random.default_rng(1)
    values = (random.normal(size=40_000) * 10.0 ** random.integers(-5, 11, 40_000)).tolist()
    words = [form.format(value) for value in values]
    gaps = [" ", "\n\t", "\r\n", "  "] * 10_000
    text = "".join(word + gap for word, gap in zip(words, gaps, strict=True))
    np.testing.assert_allclose(read_numbers.floats(text.encode()), list(map(float, words)), 1e-15)


@given(st.lists(st.text("0123456789.-+e", min_size=1, max_size=20), min_size=1, max_size=4))
def test_each_word_gives_one_value_however_odd(words):
    def expected(word):
        try:
            return np.clip(float(word), -1e30, 1e30) if np.isfinite(float(word)) else np.nan
        except ValueError:
            return np.nan

    for text in (" ".join(words) + " " + PADDING, PADDING + " ".join(words)):
        wanted = [expected(word) for word in text.split()]
        np.testing.assert_allclose(read_numbers.floats(text.encode()), wanted, 1e-15)


@pytest.mark.parametrize(
    ("text", "values"),
    [
        (" 0,5 -1,25 3", [0.5, -1.25, 3]),
        ("0.5, 1.5,2", [0.5, 1.5, 2]),
        ("1 NaN -1.#IND00 INF 2", [1, np.nan, np.nan, np.nan, 2]),
        ("", []),
    ],
)
def test_what_real_files_hold(text, values):
    np.testing.assert_array_equal(read_numbers.floats(text.encode()), values)


@pytest.mark.parametrize("lead", ["", PADDING])
def test_integers(lead):
    for word in ("0", "007", "99999999", "123456789", "-1"):
        assert read_numbers.integers(f"{lead}{word}".encode())[-1] == int(word)
    for word in ("1.5", "x", "4294967297", "1-2"):
        assert read_numbers.integers(f"{lead}{word}".encode()) is None
