"""Decimal text as arrays. Long lists of plain numbers are read eight digits at a time."""

import re
from collections.abc import Iterator

import numpy as np

Text = bytes | memoryview

LARGEST = 1e30
"""Larger numbers are cut down to this, which float32 holds."""

_SHORT = 2_000  # bytes; Python's own `float` is faster up to here
_CHUNK = 1 << 17  # bytes at a time: small enough to stay in the processor's cache
_SPACE = re.compile(rb"\s")
_PARTING_COMMA = re.compile(rb",(?!\d)")
_ZERO, _POINT, _MINUS, _BLANK = b"0.- "
_POWERS = 10.0 ** np.arange(17)
_STEPS = [
    (np.uint64(mask), np.uint64(1 + (10**digits << 8 * digits)), np.uint64(8 * digits))
    for mask, digits in ((0x0F0F0F0F0F0F0F0F, 1), (0x00FF00FF00FF00FF, 2), (0x0000FFFF0000FFFF, 4))
]


def floats(text: Text) -> np.ndarray:
    """The numbers in `text`. A word that is no finite number becomes NaN, and keeps its place."""
    if len(text) < _SHORT:
        return _any_floats(bytes(text))
    parts = []
    for chunk in _chunks(text):
        plain = _plain_floats(chunk)
        parts.append(_any_floats(chunk) if plain is None else plain)
    return np.concatenate(parts)


def integers(text: Text) -> np.ndarray | None:
    """The int32 numbers in `text`, or None if it holds anything else."""
    parts = []
    for chunk in _chunks(text):
        values = _plain_integers(chunk) if len(text) >= _SHORT else None
        if values is None:
            values = floats(chunk)
            if not ((np.abs(values) < 2**31) & (values == np.rint(values))).all():
                return None
        parts.append(values.astype(np.int32))
    return np.concatenate(parts) if parts else np.zeros(0, np.int32)


def _chunks(text: Text) -> Iterator[bytes]:
    """Whole words, with a space before them and eight after."""
    start = 0
    while start < len(text):
        space = _SPACE.search(text, start + _CHUNK)
        end = space.start() if space else len(text)
        yield b"".join([b" ", text[start:end], b" " * 8])
        start = end


def _digit_runs(chunk: bytes) -> tuple[np.ndarray, np.ndarray, int]:
    """Where each run of digits starts and ends, and how many other marks there are."""
    codes = np.frombuffer(chunk, np.uint8)
    digit = codes - np.uint8(_ZERO) < 10
    edges = np.flatnonzero(digit[1:] != digit[:-1])
    marks = np.count_nonzero(codes > _BLANK) - np.count_nonzero(digit)
    return edges[::2] + 1, edges[1::2] + 1, marks


def _values(chunk: bytes, starts: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """Of runs of up to eight digits. Each step joins neighbours: to pairs, fours, then all."""
    words = np.ndarray(len(chunk) - 7, "<u8", chunk, strides=(1,))[starts]
    words <<= (64 - 8 * lengths).astype(np.uint64)
    for mask, factor, shift in _STEPS:
        words &= mask
        words *= factor
        words >>= shift
    return words.view(np.int64)


def _plain_integers(chunk: bytes) -> np.ndarray | None:
    starts, ends, marks = _digit_runs(chunk)
    lengths = ends - starts
    return None if marks or lengths.max(initial=0) > 8 else _values(chunk, starts, lengths)


def _plain_floats(chunk: bytes) -> np.ndarray | None:
    """None unless every word is like `-12.345` or `6`."""
    if b"e" in chunk:
        return None
    starts, ends, marks = _digit_runs(chunk)
    codes, lengths = np.frombuffer(chunk, np.uint8), ends - starts
    before, after = codes.take(starts - 1), codes.take(ends)
    fraction, negative, point = before == _POINT, before == _MINUS, after == _POINT
    if (
        not 0 < lengths.max(initial=0) <= 16
        or marks != np.count_nonzero(fraction | negative)
        or (np.roll(point, 1) != fraction).any()
        or fraction[0]
        or ((point & fraction) | (after == _MINUS)).any()
    ):
        return None
    runs = _values(chunk, starts, np.minimum(lengths, 8)).astype(np.float64)
    if len(long := np.flatnonzero(lengths > 8)):
        rest = lengths[long] - 8
        runs[long] = runs[long] * _POWERS[rest] + _values(chunk, starts[long] + 8, rest)
    runs[:-1] += runs[1:] / _POWERS.take(lengths[1:]) * point[:-1]
    runs *= 1 - 2 * negative.view(np.int8)
    return runs.take(np.flatnonzero(~fraction))


def _any_floats(text: bytes) -> np.ndarray:
    if b"," in text:  # between numbers, or in place of the point
        parted = text.replace(b",", b" ") if b"." in text else _PARTING_COMMA.sub(b" ", text)
        text = parted.replace(b",", b".")
    words = text.split()
    try:
        values = np.array(list(map(float, words)))
    except ValueError:
        values = np.array(list(map(_float, words)))
    if not np.abs(values).max(initial=0) <= LARGEST:
        values = np.where(np.isfinite(values), values.clip(-LARGEST, LARGEST), np.nan)
    return values


def _float(word: bytes) -> float:
    try:
        return float(word)
    except ValueError:
        return np.nan
