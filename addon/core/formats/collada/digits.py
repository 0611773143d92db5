"""Arrays as decimal text, several times as fast as `%`.

Each number becomes a row of four-byte words taken from tables of digits. The tables hold zero bytes
in place of leading and trailing zeros, and deleting those bytes closes the gaps.
"""

from collections.abc import Iterator
from functools import cache

import numpy as np

_CHUNK = 1 << 15  # numbers at a time: small enough to stay in the processor's cache
_ZERO = np.uint8(ord("0"))
_MOST_DECIMALS = 15  # Assimp reads no more
_LARGEST = 1e18  # what int64 holds, with room to spare


def integers(values: np.ndarray) -> Iterator[bytes]:
    """Whole numbers, none below zero, with a space between them."""
    for number, chunk in enumerate(_chunks(values)):
        yield _joined(_whole_words(chunk, None), first=number == 0)


def decimals(values: np.ndarray, places: int) -> Iterator[bytes]:
    """Finite numbers, rounded to `places` after the point, with a space between them."""
    places = max(places, 0)
    groups = places // 4 + 1  # the first holds the point and three digits
    written = 4 * groups - 1
    for number, chunk in enumerate(_chunks(values)):
        if places > _MOST_DECIMALS or float(np.abs(chunk).max()) * 10.0**written > _LARGEST:
            yield b" " * (number > 0) + significant(chunk).encode()
            continue
        rounded = np.rint(chunk.astype(np.float64) * 10.0**places).astype(np.int64)
        size = np.abs(rounded) * 10 ** (written - places)
        whole = size // 10**written
        fraction = _fraction_words(size - whole * 10**written, groups)
        yield _joined(_whole_words(whole, rounded < 0) + fraction, first=number == 0)


def significant(values: object) -> str:
    """A few numbers, each with all the digits that a 32-bit float holds."""
    numbers = (np.asarray(values, np.float64).ravel() + 0.0).tolist()  # adding zero turns -0 into 0
    return " ".join([f"{number:.9g}" for number in numbers])


def places_for(size: float, digits: int = 7) -> int:
    """How many decimals give a number of this size so many significant digits."""
    return digits - 1 - int(np.floor(np.log10(size))) if size > 0 else digits


def _chunks(values: np.ndarray) -> Iterator[np.ndarray]:
    flat = values.ravel()
    return (flat[start : start + _CHUNK] for start in range(0, len(flat), _CHUNK))


def _whole_words(whole: np.ndarray, negative: np.ndarray | None) -> list[np.ndarray]:
    """The space, the sign and the digits before the point."""
    top_size = 1000 if negative is None else 100
    words: list[np.ndarray] = []
    while whole.max() >= top_size:
        higher = whole // 10_000
        table = _inner_table(last=not words)
        words.append(table.take(whole - higher * 10_000 + (higher > 0) * 10_000))
        whole = higher
    top = _top_table(top_size, last=not words)
    words.append(top.take(whole if negative is None else whole + negative * top_size))
    return words[::-1]


def _fraction_words(fraction: np.ndarray, groups: int) -> list[np.ndarray]:
    words = []
    followed = np.zeros(len(fraction), bool)
    for group in reversed(range(groups)):
        higher = fraction // 10_000
        own = fraction - higher * 10_000
        words.append(_fraction_table(first=group == 0).take(own + followed * 10_000))
        followed |= own > 0
        fraction = higher
    return words[::-1]


def _joined(words: list[np.ndarray], *, first: bool) -> bytes:
    text = np.stack(words, axis=1).tobytes().translate(None, b"\0")
    return text[1:] if first else text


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
