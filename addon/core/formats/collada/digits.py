"""Arrays as decimal text, several times as fast as `%`.

Each number becomes a row of four-byte words taken from tables of digits. The tables hold zero bytes
in place of leading and trailing zeros, and deleting those bytes closes the gaps.
"""

import math
from collections.abc import Iterator
from functools import cache

import numpy as np

_CHUNK = 1 << 15  # numbers at a time: small enough to stay in the processor's cache
_ZERO = np.uint8(ord("0"))
_MOST_DECIMALS = 15  # Assimp reads no more
_LARGEST = 2**62  # what int64 holds, with room to spare


def integers(values: np.ndarray) -> Iterator[bytes]:
    """Whole numbers with a space between them."""
    return decimals(values, 0)


def decimals(values: np.ndarray, places: int) -> Iterator[bytes]:
    """Finite numbers, rounded to `places` after the point, with a space between them."""
    if not values.size:
        return
    places, flat = max(places, 0), values.ravel()
    low, high = (round(end.item() * 10**places) for end in (flat.min(), flat.max()))
    if places > _MOST_DECIMALS or max(-low, high) > _LARGEST:
        yield significant(flat).encode()
        return
    kind = np.int32 if max(-low, high) < 2**31 and places < 8 else np.int64
    # Normals and colours repeat a few values, which are then spelled only once.
    repeats = high - low < len(flat) / 10
    table = _spelled(np.arange(low, high + 1, dtype=kind), places) if repeats else None
    for start in range(0, len(flat), _CHUNK):
        chunk = flat[start : start + _CHUNK]
        if places or chunk.dtype.kind == "f":
            scaled = np.multiply(chunk, 10.0**places, dtype=np.float64)
            chunk = np.rint(scaled, out=scaled).astype(kind)
        rows = _spelled(chunk, places) if table is None else table.take(chunk - low, axis=0)
        text = rows.tobytes().translate(None, b"\0")
        yield text if start else text[1:]


def each(arrays: np.ndarray, places: int) -> list[bytes]:
    """The `decimals` of each of several small arrays, for the cost of one call."""
    text = b"".join(decimals(arrays, places))
    ends = np.flatnonzero(np.frombuffer(text, np.uint8) == ord(" "))[
        arrays[0].size - 1 :: arrays[0].size
    ].tolist()
    return [text[a + 1 : b] for a, b in zip([-1, *ends], [*ends, None], strict=True)]


def significant(values: object) -> str:
    """A few numbers, each with all the digits that a 32-bit float holds."""
    numbers = (np.asarray(values, np.float64).ravel() + 0.0).tolist()  # adding zero turns -0 into 0
    return (" %.9g" * len(numbers) % tuple(numbers))[1:]


def places_for(size: float, digits: int = 7) -> int:
    """How many decimals give a number of this size so many significant digits."""
    return digits - 1 - math.floor(math.log10(size)) if size > 0 else digits


def _spelled(rounded: np.ndarray, places: int) -> np.ndarray:
    """A row of words for each number, which is given in units of its last place."""
    negative = rounded < 0 if rounded.min() < 0 else None
    size = rounded if negative is None else np.abs(rounded)
    whole = size // 10**places if places else size
    words = _whole_words(whole, negative)
    if places:
        groups = places // 4 + 1  # the first holds the point and three digits
        fraction = (size - whole * 10**places) * 10 ** (4 * groups - 1 - places)
        words += _fraction_words(fraction, groups)
    return np.stack(words, axis=1)


def _whole_words(whole: np.ndarray, negative: np.ndarray | None) -> list[np.ndarray]:
    """The space, the sign and the digits before the point."""
    top_size = 1000 if negative is None else 100
    words: list[np.ndarray] = []
    while whole.max() >= top_size:
        higher = whole // 10_000
        table = _inner_table(last=not words)
        words.append(table.take(whole - higher * 10_000 + (higher > 0) * np.int16(10_000)))
        whole = higher
    top = _top_table(top_size, last=not words)
    words.append(top.take(whole if negative is None else whole + negative * np.int16(top_size)))
    return words[::-1]


def _fraction_words(fraction: np.ndarray, groups: int) -> list[np.ndarray]:
    words: list[np.ndarray] = []
    for after in reversed(range(groups)):
        own = fraction // 10_000**after if after else fraction
        if after:
            fraction = fraction - own * 10_000**after
            own += (fraction > 0) * np.int16(10_000)
        words.append(_fraction_table(first=not words).take(own))
    return words


def _words(texts: list[str]) -> np.ndarray:
    return np.array(texts, "S4").view(np.uint32)


@cache
def _top_table(size: int, *, last: bool) -> np.ndarray:
    signs = ("", "-") if size == 100 else ("",)
    return _words([f" {sign}{n if n or last else ''}" for sign in signs for n in range(size)])


@cache
def _inner_table(*, last: bool) -> np.ndarray:
    """Four digits without their leading zeros, then the same with them."""
    padded = _four_digits()
    kept = np.logical_or.accumulate(padded != _ZERO, axis=1)
    kept[0, -1] = last
    return np.concatenate([padded * kept, padded]).view(np.uint32).ravel()


@cache
def _fraction_table(*, first: bool) -> np.ndarray:
    """Four characters without their trailing zeros, then the same with them."""
    padded = _four_digits()
    if first:
        padded[:, 0] = _ZERO
    kept = np.logical_or.accumulate(padded[:, ::-1] != _ZERO, axis=1)[:, ::-1]
    if first:
        padded[:, 0] = ord(".")
    return np.concatenate([padded * kept, padded]).view(np.uint32).ravel()


def _four_digits() -> np.ndarray:
    """The characters of 0000 to 9999."""
    return np.indices((10,) * 4, np.uint8).reshape(4, -1).T.copy() + _ZERO
