"""Shadows, occlusion, sky and one bounce: what each point of a surface can see."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..lights import AMBIENT, Light
from ..progress import Steps, portion
from ..transforms import unit
from . import patterns
from .blur import Blur
from .model import Visibility, column, columns, dot, emission, in_model_space, strength
from .options import LightOptions
from .ray_origins import RayOrigins, place_origins
from .surface import Surface
from .tracer import ENDLESS, Tracer, endless

# A lamp's centre and a square around it. Where all five agree, the point is in no soft edge.
_SCOUTS = np.array([(0, 0), (1.3, 0), (0, 1.3), (-1.3, 0), (0, -1.3)])
# Beyond this tangent of a lamp's half-angle, whole objects fit between the scouts.
_WIDEST_SCOUTED = 0.12
_CLEARANCE_RAYS = 128
_HORIZON_BLUR = 0.2


def trace(
    surface: Surface,
    lights: Sequence[Light],
    tracer: Tracer,
    options: LightOptions,
    offset: float,
    known: Visibility | None = None,
) -> Steps[Visibility]:
    """Cast the rays that `options` ask for, but for those whose outcome is `known`.

    Each light needs a name of its own. `offset` is the surface's `fitted_offset`.
    """
    known = known or Visibility()
    lamps = [light for light in lights if light.enabled and light.type != AMBIENT]
    casting = [light for light in lamps if light.shadow and options.shadows]
    casting = [light for light in casting if light.name not in known.shadows]
    gathers = options.gathers and known.open is None and known.sky is None
    if not (casting or gathers):
        return known
    gathered = gathers * options.rays * (1 + options.bounce * len(lamps) / 4)
    work = np.cumsum([4, gathered, *[6] * len(casting)])
    marks = (work / work[-1]).tolist()
    starts = yield from portion(place_origins(surface, tracer, offset), 0, marks[0])
    seen, soften = Visibility(), Blur(starts, options.blur)
    if gathers:
        seen = yield from portion(_gather(starts, lamps, tracer, options), marks[0], marks[1])
        maps = seen.open, seen.sky, seen.bounce
        seen = Visibility({}, *(None if found is None else soften(found) for found in maps))
    for light, start, stop in zip(casting, marks[1:], marks[2:], strict=False):
        share = yield from portion(_shadow(starts, light, tracer, options), start, stop)
        # Where a lamp does not reach, it may yet be dragged before the next rays are cast.
        seen.shadows[light.name] = np.nan_to_num(soften(share), nan=1)
    if starts.of_point is not None:
        seen = seen.take(starts.of_point)
    return replace(seen if gathers else known, shadows=known.shadows | seen.shadows)


def still_true(seen: Visibility, before: Sequence[Light], now: Sequence[Light]) -> Visibility:
    """The part of `seen` that holds after the lights, and nothing else, have changed."""

    def shapes(lights: Sequence[Light]) -> set[Light]:
        return {replace(light, color=Light.color, intensity=1.0) for light in lights}

    same = {light.name for light in shapes(before) & shapes(now)}
    shadows = {name: share for name, share in seen.shadows.items() if name in same}
    # The bounce shares its rays with occlusion and sky, so they are cast again together.
    return replace(seen, shadows=shadows) if seen.bounce is None else Visibility(shadows)


def _shadow(
    starts: RayOrigins, light: Light, tracer: Tracer, options: LightOptions
) -> Steps[np.ndarray]:
    """The share of one lamp that each origin sees; NaN where the lamp does not reach."""
    seen = np.full(len(starts.points), np.nan, np.float16)
    least = math.tan(math.radians(options.shadow_softness) / 2)
    room = _clearance(light, tracer) if light.is_local else 0.0
    for part, _, done in starts.batches(tracer.batch):
        normals = columns(starts.normals[part])
        reached = np.flatnonzero(strength(light, columns(starts.positions[part]), normals) > 0)
        origins = starts.points[part[reached]]
        toward, distance = _toward(light, origins)
        if light.is_local:
            # A lamp made wider than it is must not poke through the ceiling that it hangs from.
            width = np.maximum(light.radius / distance, np.minimum(least, room / distance))
        else:
            width = np.full_like(distance, max(least, math.tan(min(light.radius, 1.5))))
        disc = _LampDisc(tracer, origins, normals[:, reached], toward, distance, width)
        seen[part[reached]] = yield from portion(disc.share_seen(options.shadow_rays), done, done)
    return seen


@dataclass
class _LampDisc:
    """A lamp as a disc that faces each origin. `width` is its radius over its distance."""

    tracer: Tracer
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
        limits = self.distance[chosen] * np.float32(1 - 1e-4)  # a lamp may sit in a surface
        first, second = (axis * width for axis in patterns.frames(toward))
        seen, counted = np.zeros((2, len(origins)), np.float32)
        for u, v in pattern.tolist() if len(origins) else ():
            length = np.sqrt(1 + (u * u + v * v) * width * width)
            directions = (toward + u * first + v * second) / length
            # The model has dimmed the light for the horizon already, so that must not count twice.
            weight = np.maximum(dot(directions, normals), 1e-6)
            seen += weight * ~self.tracer.blocked(origins, directions.T, limits * length)
            counted += weight
            yield 0.0
        return seen / counted


def _toward(light: Light, origins: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Unit columns from each origin to the light, and the distances."""
    if not light.is_local:
        return np.repeat(column(light.direction), len(origins), axis=1), endless(len(origins))
    toward = column(light.position) - columns(origins)
    distance = np.maximum(np.sqrt(dot(toward, toward)), 1e-9)
    return toward / distance, distance


def _clearance(light: Light, tracer: Tracer) -> float:
    """The radius of a ball about the lamp that touches nothing."""
    directions = patterns.sphere(_CLEARANCE_RAYS)
    origins = np.tile(np.array(light.position, np.float32), (len(directions), 1))
    _, distances = tracer.nearest(origins, directions, endless(len(origins)))
    return min(0.7 * float(distances.min()), 1e9)


def _gather(
    starts: RayOrigins, lamps: Sequence[Light], tracer: Tracer, options: LightOptions
) -> Steps[Visibility]:
    """Occlusion, sky and bounce, which share one set of rays over each hemisphere."""
    count = len(starts.points)
    near, sky = np.zeros((2, count), np.float32)
    bounce = np.zeros((3, count if options.bounce else 0), np.float32)
    pattern = patterns.hemisphere(options.rays).tolist()
    for part, start, stop in starts.batches(tracer.batch):
        origins, normals = starts.points[part], columns(starts.normals[part])
        first, second = patterns.frames(normals)
        close, upward, escaped = np.zeros((3, len(origins)), np.float32)
        for number, (u, v, w) in enumerate(pattern):
            directions = u * first + v * second + w * normals
            hit, distance = _cast(tracer, origins, directions.T, options)
            close += (hit >= 0) & (distance <= options.occlusion_distance)
            if options.sky:
                weight = np.clip(0.5 + directions[2] / _HORIZON_BLUR, 1e-6, 1)
                upward += weight
                escaped += weight * (hit < 0)
            if options.bounce:
                struck = np.flatnonzero(hit >= 0)
                along, far = directions.T[struck], distance[struck, None]
                facing = unit(tracer.occluders.facing(hit[struck]))
                facing *= -np.sign(np.einsum("ij,ij->i", facing, along))[:, None]
                spots = (
                    origins[struck] + along * far + facing * np.maximum(starts.offset, 1e-5 * far)
                )
                albedo = in_model_space(columns(tracer.occluders.albedo[hit[struck]]), options)
                bounce[:, part[struck]] += _falling(spots, facing, lamps, tracer, options) * albedo
            yield start + (stop - start) * number / len(pattern)
        near[part] = close
        if options.sky:
            # An open surface's share is known exactly, so rays need only find how much is blocked.
            sky[part] = (1 + normals[2]) / 2 * escaped / upward
    return Visibility(
        open=1 - near / options.rays if options.occlusion else None,
        sky=sky if options.sky else None,
        bounce=bounce / options.rays if options.bounce else None,
    )


def _cast(
    tracer: Tracer, origins: np.ndarray, directions: np.ndarray, options: LightOptions
) -> tuple[np.ndarray, np.ndarray]:
    """As `Tracer.nearest`, but with triangle 0 at distance 0 where any hit will do."""
    if options.bounce or (options.sky and options.occlusion):
        return tracer.nearest(origins, directions, endless(len(origins)))
    limits = np.full(len(origins), ENDLESS if options.sky else options.occlusion_distance, "f4")
    return tracer.blocked(origins, directions, limits).astype(np.int8) - 1, np.zeros_like(limits)


def _falling(
    spots: np.ndarray,
    facing: np.ndarray,
    lamps: Sequence[Light],
    tracer: Tracer,
    options: LightOptions,
) -> np.ndarray:
    """Columns of the lamps' light on the spots that bounce rays struck.

    It is worked out at the very spot, so a wall of four vertices bounces as well as a dense one.
    """
    points, normals = columns(spots), columns(facing)
    total = np.zeros_like(points)
    for light in lamps:
        share = strength(light, points, normals)
        if light.shadow:
            reached = np.flatnonzero(share > 0)
            toward, limits = _toward(light, spots[reached])
            share[reached] *= ~tracer.blocked(spots[reached], toward.T, limits * (1 - 1e-4))
        total += emission(light, options) * share
    return total
