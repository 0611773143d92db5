"""How much of a lamp each point sees."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..lights import Light
from ..progress import Steps, portion
from . import patterns
from .model import blocks, column, columns, dot, strength
from .options import LightOptions
from .ray_origins import RayOrigins
from .scenery import Scenery
from .tracer import endless

# A lamp's centre and a square around it. Where all five agree, the point is in no soft edge.
_SCOUTS = np.array([(0, 0), (1.3, 0), (0, 1.3), (-1.3, 0), (0, -1.3)], np.float32)
# Beyond this tangent of a lamp's half-angle, whole objects fit between the scouts.
_WIDEST_SCOUTED = 0.12
_GRAZING = 0.4  # the cosine below which a ray starts to rise by the surface's bulge
SHORT = np.float32(1 - 1e-4)
"""The share of the way to a lamp that a ray goes, as a lamp may sit in a surface."""


def shadow(
    starts: RayOrigins, light: Light, scenery: Scenery, options: LightOptions
) -> Steps[np.ndarray]:
    """The share of one lamp that each origin sees; NaN where the lamp does not reach."""
    seen = np.full(len(starts.points), np.nan, np.float16)
    least = math.tan(math.radians(options.shadow_softness) / 2)
    room = min(0.7 * float(scenery.survey(light)[1].min()), 1e9) if light.is_local else 0.0
    reached = np.flatnonzero(strength(light, *starts.columns) > 0)
    numbers = reached if starts.order is None else starts.order[reached]

    def disc(chosen: slice | np.ndarray) -> _LampDisc:
        origins = starts.points.take(numbers[chosen], axis=0)
        normals = starts.columns[1].take(reached[chosen], axis=1)
        toward, distance = toward_light(light, origins)
        if starts.bulge is not None:
            grazing = np.maximum(1 - dot(toward, normals) / _GRAZING, 0)
            origins = origins + starts.bulge[numbers[chosen]] * np.minimum(2 * grazing, 1)[:, None]
        if light.is_local:
            # A lamp made wider than it is must not poke through the ceiling that it hangs from.
            width = np.maximum(light.radius / distance, np.minimum(least, room / distance))
        else:
            width = np.full_like(distance, max(least, math.tan(min(light.radius, 1.5))))
        return _LampDisc(scenery, light.name, origins, normals, toward, distance, width)

    def scout(part: slice) -> np.ndarray:
        return disc(part).scout(options.shadow_rays)

    for block in blocks(len(reached), scenery.tracer.batch):
        done = block.stop / len(reached)
        share = np.concatenate(scenery.shared_out(scout, block))
        yield done
        if len(unsure := np.flatnonzero(np.isnan(share))):
            steps = disc(block.start + unsure).sample(patterns.disc(options.shadow_rays))
            share[unsure] = yield from portion(steps, done, done)
        seen[numbers[block]] = share
    return seen


@dataclass
class _LampDisc:
    """A lamp as a disc that faces each origin. `width` is its radius over its distance."""

    scenery: Scenery
    name: str
    origins: np.ndarray
    normals: np.ndarray
    toward: np.ndarray
    distance: np.ndarray
    width: np.ndarray

    def scout(self, rays: int) -> np.ndarray:
        """The share that each origin sees; NaN where it takes all the `rays` to tell."""
        if not self.width.any():
            return self._cast(_SCOUTS[:1])[0][0]
        if rays <= len(_SCOUTS):
            return np.full_like(self.width, np.nan)
        shares = self._cast(_SCOUTS)[0]
        unsure = (shares != shares[0]).any(axis=0) | (self.width > _WIDEST_SCOUTED)
        return np.where(unsure, np.float32(np.nan), shares[0])

    @cached_property
    def _axes(self) -> list[np.ndarray]:
        return [axis * self.width for axis in patterns.frames(self.toward)]

    def sample(self, pattern: np.ndarray) -> Steps[np.ndarray]:
        """The share of the pattern that is seen, of the part of it above each horizon."""
        seen, counted = np.zeros((2, len(self.origins)), np.float32)
        at_once = 1 + 4 * self.scenery.tracer.batch // len(seen)
        for part in blocks(len(pattern), at_once):
            shares, directions = self._cast(pattern[part])
            # The model has dimmed the light for the horizon already, so that must not count twice.
            weights = np.maximum(dot(directions, self.normals[:, None]), 1e-6)
            seen += (weights * shares).sum(axis=0)
            counted += weights.sum(axis=0)
            yield 0.0
        return seen / counted

    def _cast(self, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """To k places (k, 2) on the disc. Returns shares (k, n) and directions."""
        u, v = places.T[..., None].astype(np.float32)
        directions, length = self.toward[:, None], np.ones((1, len(self.width)), np.float32)
        if u.any() or v.any():
            first, second = self._axes
            length = np.sqrt(1 + (u * u + v * v) * self.width**2)
            directions = (directions + u * first[:, None] + v * second[:, None]) / length
        # Rays from one origin go in a row: they then take the same way through the tree.
        count, limits = len(length), length * (self.distance * SHORT)
        rows, reach = (np.empty((len(self.width), count, *tail), "f4") for tail in ((3,), ()))
        for ray in range(count):
            reach[:, ray] = limits[ray]
            for axis in range(3):
                rows[:, ray, axis] = directions[axis, ray]
        rays = self.origins.repeat(count, axis=0), rows.reshape(-1, 3), reach.ravel()
        shares = self.scenery.transmitted(*rays, self.name).reshape(-1, count)
        return columns(shares), directions


def toward_light(light: Light, origins: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Unit columns from each origin to the light, and the distances."""
    if not light.is_local:
        return np.repeat(column(light.direction), len(origins), axis=1), endless(len(origins))
    toward = column(light.position) - columns(origins)
    distance = np.maximum(np.sqrt(dot(toward, toward)), 1e-9)
    return toward / distance, distance
