"""Shader values in the one form that a runtime can carry: a factor, a picture and a paint."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import bpy
import numpy as np


@dataclass(frozen=True)
class Placement:
    """Where an image lies on a mesh."""

    uv_map: str = ""
    """Empty for the map that renders use."""
    matrix: tuple[float, ...] = (1.0, 0.0, 0.0, 0.0, 1.0, 0.0)
    """Two rows of three, which act on (u, v, 1)."""

    @property
    def is_plain(self) -> bool:
        return self.matrix == Placement.matrix

    def moved(self, uvs: np.ndarray) -> np.ndarray:
        matrix = np.reshape(self.matrix, (2, 3)).astype(np.float32)
        return uvs if self.is_plain else uvs @ matrix[:, :2].T + matrix[:, 2]


@dataclass(frozen=True)
class Lookup:
    """One output of an Image Texture node."""

    image: bpy.types.Image
    is_alpha: bool = False
    placement: Placement = field(default_factory=Placement)
    wrap: str = "REPEAT"
    smooth: bool = True

    @property
    def lookups(self) -> tuple["Lookup", ...]:
        return (self,)


@dataclass(frozen=True, eq=False)
class Formula:
    """Arithmetic on images that lie alike, so that the result is an image too."""

    name: str
    function: Callable[..., np.ndarray]
    arguments: tuple["Signal", ...]

    @cached_property
    def lookups(self) -> tuple[Lookup, ...]:
        return tuple(dict.fromkeys(found for item in self.arguments for found in item.lookups))


@dataclass(frozen=True)
class Paint:
    name: str
    """A colour attribute's; empty for the one that renders use."""
    is_alpha: bool = False


@dataclass(frozen=True, eq=False)
class Signal:
    """The product of its first three parts. Its last axis has one number, or three."""

    factor: np.ndarray = field(default_factory=lambda: np.ones(1, np.float32))
    picture: Lookup | Formula | None = None
    paint: Paint | None = None
    unread: tuple[str, ...] = ()
    """The nodes that were not understood. With any, the rest only stands in for the true value."""

    @property
    def varies(self) -> bool:
        return bool(self.picture or self.paint)

    @property
    def is_constant(self) -> bool:
        return not (self.varies or self.unread)

    @property
    def is_unknown(self) -> bool:
        """Nothing stands in for it."""
        return bool(self.unread) and not self.varies

    @property
    def lookups(self) -> tuple[Lookup, ...]:
        return self.picture.lookups if self.picture else ()

    @property
    def rgb(self) -> tuple[float, float, float]:
        red, green, blue = np.broadcast_to(self.factor, 3).tolist()
        return red, green, blue

    @property
    def number(self) -> float:
        return float(self.factor[0])

    def equals(self, value: float) -> bool:
        return self.is_constant and set(self.factor.tolist()) == {value}

    def values(self, fetch: Callable[[Lookup], np.ndarray]) -> np.ndarray:
        """The factor times the picture, given each image's values at the same places."""
        known: dict[Lookup | Formula | None, Any] = {None: np.float32(1)}

        def of(signal: Signal) -> np.ndarray:
            picture = signal.picture
            if isinstance(picture, Formula) and picture not in known:
                known[picture] = _applied(picture.function, map(of, picture.arguments))
            elif isinstance(picture, Lookup) and picture not in known:
                known[picture] = fetch(picture)
            return known[picture] * signal.factor

        return of(self)


def constant(value: object) -> Signal:
    """A number, or the first three of several."""
    return Signal(_finite(np.array(value, np.float32, ndmin=1)[:3]))


def stand_in(name: str, arguments: Iterable[Signal]) -> Signal:
    """For a node that is not understood: the first of its arguments that has a picture or paint."""
    arguments = list(arguments)
    chosen = next((item for item in arguments if item.varies), Signal())
    return replace(chosen, unread=_unread(arguments) or (name,))


def computed(name: str, function: Callable[..., np.ndarray], *arguments: Signal) -> Signal:
    """`function` of the arguments, of which the first is the best stand-in."""
    if all(item.is_constant for item in arguments):
        return Signal(_applied(function, (item.factor for item in arguments)))
    places = {(found.placement, found.wrap) for item in arguments for found in item.lookups}
    if len(places) > 1 or any(item.paint or item.unread for item in arguments):
        return stand_in(name, arguments)
    return Signal(picture=Formula(name, function, arguments))


def product(a: Signal, b: Signal, name: str = "Multiply") -> Signal:
    if a.equals(0) or b.equals(0):
        return constant(0)
    picture, unread = a.picture or b.picture, _unread([a, b])
    if a.picture and b.picture:
        both = computed(name, np.multiply, Signal(picture=a.picture), Signal(picture=b.picture))
        picture, unread = both.picture, unread or both.unread
    if a.paint and b.paint:
        unread = unread or (name,)
    return Signal(a.factor * b.factor, picture, a.paint or b.paint, unread)


def mixed(a: Signal, b: Signal, share: Signal, name: str = "Mix") -> Signal:
    """From `a` at a share of 0 to `b` at 1."""
    if share.equals(0) or (a.is_constant and b.is_constant and a.rgb == b.rgb):
        return a
    if share.equals(1):
        return b
    if a.equals(0):
        return product(b, share, name)
    if a.paint == b.paint and a.paint:
        unpainted = mixed(replace(a, paint=None), replace(b, paint=None), share, name)
        return replace(unpainted, paint=a.paint)
    return masked(name, lambda x, y, t: x + (y - x) * t, a, b, share)


def masked(
    name: str, function: Callable[..., np.ndarray], a: Signal, b: Signal, mask: Signal
) -> Signal:
    """As `computed`, but a mask never stands in for what it mixes."""
    result = computed(name, function, a, b, mask)
    return replace(stand_in(name, [a, b]), unread=result.unread) if result.unread else result


def _unread(signals: Iterable[Signal]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(name for item in signals for name in item.unread))


def _applied(function: Callable[..., np.ndarray], arguments: Iterable[np.ndarray]) -> np.ndarray:
    with np.errstate(all="ignore"):
        return _finite(np.asarray(function(*arguments), np.float32))


def _finite(values: np.ndarray) -> np.ndarray:
    """Blender's nodes give 0 where the arithmetic has no answer."""
    return values if np.isfinite(values).all() else np.nan_to_num(values, posinf=0, neginf=0)
