"""How much of a lamp each point sees."""

import math
from dataclasses import dataclass

import numpy as np

from ..lights import Light
from ..progress import Steps, portion
from . import patterns
from .model import column, columns, dot, strength
from .options import LightOptions
from .ray_origins import RayOrigins
from .scenery import Scenery
from .tracer import endless

# A lamp's centre and a square around it. Where all five agree, the point is in no soft edge.
_SCOUTS = np.array([(0, 0), (1.3, 0), (0, 1.3), (-1.3, 0), (0, -1.3)])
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
    for part, _, done in starts.batches(scenery.tracer.batch):
        normals = columns(starts.normals[part])
        reached = np.flatnonzero(strength(light, columns(starts.positions[part]), normals) > 0)
        origins = starts.points[part[reached]]
        toward, distance = toward_light(light, origins)
        if starts.bulge is not None:
            grazing = np.maximum(1 - dot(toward, normals[:, reached]) / _GRAZING, 0)
            origins = origins + starts.bulge[part[reached]] * np.minimum(2 * grazing, 1)[:, None]
        if light.is_local:
            # A lamp made wider than it is must not poke through the ceiling that it hangs from.
            width = np.maximum(light.radius / distance, np.minimum(least, room / distance))
        else:
            width = np.full_like(distance, max(least, math.tan(min(light.radius, 1.5))))
        disc = _LampDisc(scenery, light.name, origins, normals[:, reached], toward, distance, width)
        seen[part[reached]] = yield from portion(disc.share_seen(options.shadow_rays), done, done)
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

    def share_seen(self, rays: int) -> Steps[np.ndarray]:
        if rays <= len(_SCOUTS) or not self.width.any():
            pattern = patterns.disc(rays if self.width.any() else 1)
            return (yield from self._sample(slice(None), pattern))
        share = yield from self._sample(slice(None), _SCOUTS)
        unsure = np.flatnonzero(((share > 0) & (share < 1)) | (self.width > _WIDEST_SCOUTED))
        share[unsure] = yield from self._sample(unsure, patterns.disc(rays))
        return share

    def _sample(self, chosen: slice | np.ndarray, pattern: np.ndarray) -> Steps[np.ndarray]:
        """The share of the pattern that is seen, of the part of it above each horizon."""
        origins, width = self.origins[chosen], self.width[chosen]
        toward, normals = self.toward[:, chosen], self.normals[:, chosen]
        limits = self.distance[chosen] * SHORT
        first, second = (axis * width for axis in patterns.frames(toward))
        seen, counted = np.zeros((2, len(origins)), np.float32)
        for u, v in pattern.tolist() if len(origins) else ():
            length = np.sqrt(1 + (u * u + v * v) * width * width)
            directions = (toward + u * first + v * second) / length
            # The model has dimmed the light for the horizon already, so that must not count twice.
            weight = np.maximum(dot(directions, normals), 1e-6)
            seen += weight * self.scenery.transmitted(
                origins, directions.T, limits * length, self.name
            )
            counted += weight
            yield 0.0
        return seen / counted


def toward_light(light: Light, origins: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Unit columns from each origin to the light, and the distances."""
    if not light.is_local:
        return np.repeat(column(light.direction), len(origins), axis=1), endless(len(origins))
    toward = column(light.position) - columns(origins)
    distance = np.maximum(np.sqrt(dot(toward, toward)), 1e-9)
    return toward / distance, distance
