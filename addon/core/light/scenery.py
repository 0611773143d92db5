"""What rays meet: the scene's triangles with their materials, and the world behind them."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..lights import Light
from . import patterns
from .occluders import SEE_THROUGH, Occluders
from .tracer import Hits, T, Tracer, endless
from .world import World

_MOST_LAYERS = 32
_SURVEY_RAYS = 128


@dataclass(frozen=True)
class Emitters:
    """Patches that stand for all the emissive surfaces. Each shines from both its sides."""

    positions: np.ndarray
    normals: np.ndarray
    areas: np.ndarray
    radiance: np.ndarray
    """Linear colours (n, 3)."""


@dataclass
class Scenery:
    """Casts rays that pass through clear materials."""

    occluders: Occluders
    tracer: Tracer
    world: World | None = None
    emitters: Emitters | None = None
    _surveys: dict[tuple[float, ...], Hits] = field(default_factory=dict)

    @cached_property
    def is_opaque(self) -> bool:
        return not (self.occluders.traits & SEE_THROUGH).any()

    def shared_out(self, work: Callable[[slice], T], origins: slice) -> list[T]:
        """As `Tracer.shared_out`, but in one piece if a ray may have to read Blender's images."""
        return self.tracer.shared_out(work, origins) if self.is_opaque else [work(origins)]

    def transmitted(
        self, origins: np.ndarray, directions: np.ndarray, limits: np.ndarray, light: str = ""
    ) -> np.ndarray:
        """The share of light, or of the one that is named, that gets along each ray."""
        blocked = self.tracer.blocked(origins, directions, limits)
        unblocking = self.occluders.unblocking.get(light)
        if self.is_opaque and unblocking is None:
            return ~blocked
        share = np.ones(len(origins), np.float32)

        def goes_on(rays: np.ndarray, hit: np.ndarray, alpha: np.ndarray) -> np.ndarray:
            if unblocking is not None:
                alpha = alpha * ~unblocking[self.occluders.run_of(hit)]
            share[rays] *= 1 - alpha
            return share[rays] > 0

        self._walk(np.flatnonzero(blocked), origins, directions, limits, goes_on)
        return share

    def nearest(
        self,
        origins: np.ndarray,
        directions: np.ndarray,
        limits: np.ndarray,
        cutoff: np.ndarray | float = 0.5,
    ) -> Hits:
        """As `Tracer.nearest`, through whatever has an alpha below `cutoff`."""
        if self.is_opaque:
            return self.tracer.nearest(origins, directions, limits)
        least = np.broadcast_to(cutoff, len(origins))

        def goes_on(rays: np.ndarray, _: np.ndarray, alpha: np.ndarray) -> np.ndarray:
            return alpha < least[rays]

        return self._walk(np.arange(len(origins)), origins, directions, limits, goes_on)

    def survey(self, light: Light) -> Hits:
        """What a lamp sees all around it."""
        if light.position not in self._surveys:
            origins = np.tile(np.array(light.position, np.float32), (_SURVEY_RAYS, 1))
            rays = origins, patterns.sphere(_SURVEY_RAYS), endless(_SURVEY_RAYS)
            self._surveys[light.position] = self.nearest(*rays)
        return self._surveys[light.position]

    def enclosure(self, light: Light) -> int | None:
        """The run of triangles whose inside is all that a lamp sees, if there is one."""
        hit, _ = self.survey(light)
        if (hit < 0).any():
            return None
        outward = np.einsum("ij,ij->i", self.occluders.facing(hit), patterns.sphere(len(hit))) > 0
        counts = np.bincount(self.occluders.run_of(hit[outward]), minlength=1)
        return int(counts.argmax()) if counts.max() > len(hit) / 3 else None

    def _walk(
        self,
        rays: np.ndarray,
        origins: np.ndarray,
        directions: np.ndarray,
        limits: np.ndarray,
        goes_on: Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray],
    ) -> Hits:
        """Follow `rays` from hit to hit, for as long as `goes_on(rays, triangles, alphas)`."""
        stops, travel = np.full(len(origins), -1, np.int32), np.zeros(len(origins), np.float32)
        for _ in range(_MOST_LAYERS):
            if not len(rays):
                break
            along = directions[rays]
            here = origins[rays] + along * travel[rays, None]
            hit, step = self.tracer.nearest(here, along, np.maximum(limits[rays] - travel[rays], 0))
            stops[rays], struck = hit, hit >= 0
            rays, hit, step = rays[struck], hit[struck], step[struck]
            spots = here[struck] + along[struck] * step[:, None]
            # Far enough for rounding not to bring the ray back to the same triangle.
            travel[rays] += step + 1e-5 * (np.abs(spots).max(axis=1) + travel[rays] + step)
            rays = rays[goes_on(rays, hit, self.occluders.alpha(hit, spots))]
        return stops, np.where(stops < 0, limits, travel)
