"""The two lighting models: from lights and what each point can see of them to a light factor.

Vectors here are *columns*, float32 (3, n), so that numpy runs along whole rows.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from .. import colour
from ..lights import AMBIENT, SPOT, Light
from .options import LightOptions

DEFAULT_AMBIENT = 0.5
"""The display value that EMI adds when no ambient light is on."""
BLOCK = 16384
"""Points handled at once: few enough for the temporary arrays to stay in the cache."""

_LUMINANCE = np.array([0.2126, 0.7152, 0.0722], np.float32)[:, None]
_TINY = 1e-30


@dataclass
class Visibility:
    """What rays found, for each point. Anything left out counts as unblocked."""

    shadows: dict[str, np.ndarray] = field(default_factory=dict)
    """By the light's name: the share of it that is seen."""
    open: np.ndarray | None = None
    """The cosine-weighted share of the hemisphere with nothing within the occlusion distance."""
    sky: np.ndarray | None = None
    """The cosine-weighted share of the hemisphere that is sky above the horizon."""
    bounce: np.ndarray | None = None
    """Columns of bounced light, in the model's own colour space."""

    world: np.ndarray | None = None
    """Columns of the World's light, linear."""
    glow: np.ndarray | None = None
    """Columns of emissive materials' light, linear."""

    def mapped(self, change: Callable[[np.ndarray], np.ndarray]) -> "Visibility":
        rest = self.open, self.sky, self.bounce, self.world, self.glow
        shadows = {name: change(seen) for name, seen in self.shadows.items()}
        return Visibility(shadows, *(None if found is None else change(found) for found in rest))

    def take(self, index: slice | np.ndarray) -> "Visibility":
        return self.mapped(lambda found: found[..., index])


def light_factor(
    lights: Sequence[Light],
    positions: np.ndarray,
    normals: np.ndarray,
    options: LightOptions,
    visibility: Visibility | None = None,
    out: np.ndarray | None = None,
) -> np.ndarray:
    """The factor (n, 3) for points (n, 3). It multiplies display values in the EMI model, and
    linear ones in the linear model."""
    lit = [light for light in lights if light.enabled]
    lamps = [(light, emission(light, options)) for light in lit if light.type != AMBIENT]
    ambient = _ambient(lit, options)
    factor = np.empty((len(positions), 3), np.float32) if out is None else out
    for part in blocks(len(positions)):
        seen = visibility.take(part) if visibility else Visibility()
        points, facing = columns(positions[part]), columns(normals[part])
        total, added = np.zeros_like(points), np.empty_like(points)
        for light, emitted in lamps:
            share = strength(light, points, facing)
            if light.name in seen.shadows:
                share *= seen.shadows[light.name]
            total += np.multiply(emitted, share, out=added)
        _add_surroundings(total, ambient, seen, options)
        shown = _normalised(total) if options.model == "EMI" else _mapped(total, options)
        for channel, values in enumerate(shown):  # three times as fast as one transposed copy
            factor[part, channel] = values
    return factor


def strength(light: Light, points: np.ndarray, normals: np.ndarray) -> np.ndarray:
    """How much of a light that is not ambient falls on each point, shadows aside."""
    if not light.is_local:
        return np.maximum(dot(column(light.direction), normals), 0)
    toward = column(light.position) - points
    distance = np.sqrt(dot(toward, toward))
    inverse = 1 / np.maximum(distance, _TINY)
    share = np.maximum(dot(toward, normals), 0)
    share *= inverse
    share *= _fade(distance, light.near, light.far)
    if light.type == SPOT:
        share *= _cone(light, dot(column(light.direction), toward) * inverse)
    return share


def emission(light: Light, options: LightOptions) -> np.ndarray:
    """Colour times intensity, as one column in the model's colour space."""
    return column(in_model_space(np.array(light.color), options) * light.intensity)


def in_model_space(display: np.ndarray, options: LightOptions) -> np.ndarray:
    return display if options.model == "EMI" else colour.to_linear(display)


def blocks(count: int, size: int = BLOCK) -> Iterator[slice]:
    return (slice(start, min(start + size, count)) for start in range(0, count, size))


def column(vector: Sequence[float] | np.ndarray) -> np.ndarray:
    return np.array(vector, np.float32)[:, None]


def columns(rows: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(rows.T, np.float32)


def dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.einsum("i...,i...->...", a, b)


def _cone(light: Light, cosine: np.ndarray) -> np.ndarray:
    # An arccos costs more than all the rest of a light, so points well outside are spared it.
    edge = max(0.0, math.cos(min(light.penumbra, math.pi)) - 1e-4)
    inside = np.flatnonzero(cosine >= edge)
    factor = np.zeros_like(cosine)
    angle = np.arccos(np.minimum(cosine[inside], 1))
    factor[inside] = _fade(angle, light.umbra, light.penumbra)
    return factor


def _fade(value: np.ndarray, full: float, gone: float) -> np.ndarray:
    """1 up to `full` and 0 above `gone`, which wins; a straight line between them."""
    start, end = np.float32(full), np.float32(gone)
    if end - start < 1e-20:
        return value <= end
    share = end - value
    share /= end - start
    return share.clip(0, 1, out=share)


def _ambient(lights: Sequence[Light], options: LightOptions) -> np.ndarray:
    own = [light for light in lights if light.type == AMBIENT]
    default = Light(AMBIENT, (DEFAULT_AMBIENT,) * 3, intensity=float(not options.world))
    return np.sum([emission(light, options) for light in own or [default]], axis=0)


def _add_surroundings(
    total: np.ndarray, ambient: np.ndarray, seen: Visibility, options: LightOptions
) -> None:
    """Add all other light to the lamps' `total`."""
    if seen.open is not None:
        lost = options.occlusion_strength * (1 - seen.open)
        total *= 1 - options.occlusion_direct * lost
        ambient = ambient * (1 - lost)
    if seen.sky is not None:
        ambient = ambient * (1 - options.sky_strength * (1 - seen.sky))
    total += ambient
    if seen.bounce is not None:
        total += options.bounce_strength * seen.bounce
    for linear, gain in (
        (seen.world, options.world_strength),
        (seen.glow, options.emission_strength),
    ):
        if linear is not None:
            total += colour.to_display(gain * linear) if options.model == "EMI" else gain * linear


def _normalised(total: np.ndarray) -> np.ndarray:
    return total / np.maximum(total.max(axis=0), 1)


def _mapped(total: np.ndarray, options: LightOptions) -> np.ndarray:
    """Reinhard's operator with a white level, cut off at what a display can show."""
    total = np.maximum(total, 0)
    level = total if options.tone_map == "CHANNELS" else dot(_LUMINANCE, total)
    return np.minimum(total * ((1 + level / options.white**2) / (1 + level)), 1)
