"""Occlusion, sky, the World's light and one bounce, which share one set of rays."""

from collections.abc import Sequence

import numpy as np

from ..lights import Light
from ..progress import Steps
from ..transforms import unit
from . import patterns
from .model import Visibility, blocks, columns, emission, in_model_space, strength
from .options import LightOptions
from .ray_origins import RayOrigins
from .scenery import Scenery
from .shadows import SHORT, toward_light
from .tracer import ENDLESS, Hits

_HORIZON_BLUR = 0.2


def gather(
    starts: RayOrigins, lamps: Sequence[Light], scenery: Scenery, options: LightOptions
) -> Steps[Visibility]:
    count, world = len(starts.points), scenery.world if options.world else None
    near, sky = np.zeros((2, count), np.float32)
    bounce = np.zeros((3, count * options.bounce), np.float32)
    outside = np.zeros((3, count * options.world), np.float32)
    pattern = patterns.hemisphere(options.rays).astype(np.float32)
    # Rays differ in the alpha that stops them, so a veil stops its share of them.
    cutoffs = (0.5 + np.arange(options.rays) * 0.754878) % 1
    for part, start, stop in starts.batches(scenery.tracer.batch):
        normals = columns(starts.normals[part])
        first, second = patterns.frames(normals)
        close, upward, escaped = np.zeros((3, len(part)), np.float32)
        offered, let_in = np.zeros((2, 3, len(part) * options.world), np.float32)
        points = starts.points[part]
        for rays in blocks(options.rays, max(scenery.tracer.batch // len(part), 1)):
            u, v, w = pattern[rays].T[..., None]
            directions = u * first[:, None] + v * second[:, None] + w * normals[:, None]
            origins, rows = np.tile(points, (len(u), 1)), directions.reshape(3, -1).T
            hit, distance = _cast(scenery, origins, rows, cutoffs[rays], options)
            missed = (hit < 0).reshape(len(u), -1)
            close += (~missed & (distance <= options.occlusion_distance).reshape(len(u), -1)).sum(0)
            if options.sky:
                weight = np.clip(0.5 + directions[2] / _HORIZON_BLUR, 1e-6, 1)
                upward += weight.sum(axis=0)
                escaped += (weight * missed).sum(axis=0)
            if world:
                radiance = world.radiance(directions) + 1e-9
                offered += radiance.sum(axis=1)
                let_in += (radiance * missed).sum(axis=1)
            if options.bounce:
                struck, back = np.flatnonzero(hit >= 0), np.zeros((3, len(hit)), np.float32)
                along, far = rows[struck], distance[struck, None]
                spots = origins[struck] + along * far
                albedo = columns(scenery.occluders.albedo(hit[struck], spots))
                facing = unit(scenery.occluders.facing(hit[struck]))
                facing *= -np.sign(np.einsum("ij,ij->i", facing, along))[:, None]
                spots += facing * np.maximum(starts.offset, 1e-5 * far)
                falling = _falling(spots, facing, lamps, scenery, options)
                back[:, struck] = falling * in_model_space(albedo, options)
                bounce[:, part] += back.reshape(directions.shape).sum(axis=1)
            yield start + (stop - start) * rays.start / options.rays
        near[part] = close
        # An open surface's share is known exactly, so rays need only find how much is blocked.
        if options.sky:
            sky[part] = (1 + normals[2]) / 2 * escaped / upward
        if world:
            outside[:, part] = world.irradiance(normals) * let_in / offered
    return Visibility(
        open=1 - near / options.rays if options.occlusion else None,
        sky=sky if options.sky else None,
        bounce=bounce / options.rays if options.bounce else None,
        world=outside if options.world else None,
    )


def _cast(
    scenery: Scenery,
    origins: np.ndarray,
    directions: np.ndarray,
    cutoffs: np.ndarray,
    options: LightOptions,
) -> Hits:
    """As `Scenery.nearest`, but with triangle 0 at distance 0 where any hit will do."""
    far = options.sky or options.world or options.bounce
    limits = np.full(len(origins), ENDLESS if far else options.occlusion_distance, np.float32)
    if options.bounce or (far and options.occlusion) or not scenery.is_opaque:
        return scenery.nearest(
            origins, directions, limits, cutoffs.repeat(len(origins) // len(cutoffs))
        )
    blocked = scenery.tracer.blocked(origins, directions, limits)
    return blocked.astype(np.int8) - 1, np.zeros_like(limits)


def _falling(
    spots: np.ndarray,
    facing: np.ndarray,
    lamps: Sequence[Light],
    scenery: Scenery,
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
            toward, limits = toward_light(light, spots[reached])
            share[reached] *= scenery.transmitted(
                spots[reached], toward.T, limits * SHORT, light.name
            )
        total += emission(light, options) * share
    return total
