"""The light of emissive materials, from a few patches that stand for all their surface."""

import heapq
import math

import numpy as np

from ..progress import Steps
from ..transforms import unit
from . import patterns
from .model import column, columns, dot
from .occluders import GLOWING, Occluders
from .ray_origins import RayOrigins
from .scenery import Emitters, Scenery

_SAMPLES = 2**15
_PATCHES_A_RAY = 2
_PATCHES_AN_OBJECT = 2
_MOST_PATCHES = 4096
_FAINTEST = 1e-3  # all the patches that are not worth a ray add less than this together


def find_emitters(occluders: Occluders, rays: int) -> Emitters | None:
    triangles = np.flatnonzero(occluders.traits & GLOWING)
    areas = np.linalg.norm(occluders.facing(triangles), axis=1) / 2
    if not areas.sum():
        return None
    counts = 1 + (_SAMPLES * areas / areas.sum()).astype(np.int64)
    owners, weights = patterns.scattered(counts, np.random.default_rng(0))
    hit, areas = triangles[owners], (areas / counts)[owners]
    spots = np.einsum("nc,ncj->nj", weights, occluders.vertices[occluders.triangles[hit]])
    power = occluders.emission(hit, spots) * areas[:, None]
    runs, strength = occluders.run_of(hit), power.sum(axis=1)
    if not strength.any():
        return None
    wanted = _PATCHES_A_RAY * rays + _PATCHES_AN_OBJECT * len(np.unique(runs[strength > 0]))
    patches = _clusters(spots, strength, min(wanted, _MOST_PATCHES))
    middles = np.array([_middle(spots, strength, own) for own in patches])
    sizes = np.array([areas[own].sum() for own in patches])
    radiance = np.array([power[own].sum(axis=0) for own in patches]) / sizes[:, None]
    return Emitters(spots[middles], unit(occluders.facing(hit[middles])), sizes, radiance)


def glow(starts: RayOrigins, scenery: Scenery) -> Steps[np.ndarray]:
    """Columns of the linear light that a white surface reflects."""
    total, emitters = np.zeros((3, len(starts.points)), np.float32), scenery.emitters
    if emitters is None:
        return total
    count = len(emitters.areas)
    for part, start, stop in starts.batches(scenery.tracer.batch):
        origins, normals = starts.points[part], columns(starts.normals[part])
        points, found = columns(origins), np.zeros_like(normals)
        for patch, (area, radiance) in enumerate(
            zip(emitters.areas, emitters.radiance, strict=True)
        ):
            toward = column(emitters.positions[patch]) - points
            distance = np.maximum(np.sqrt(dot(toward, toward)), 1e-9)
            toward /= distance
            slant = np.abs(dot(toward, column(emitters.normals[patch])))
            # The form factor of a disc, which unlike a point's stays finite close up.
            share = dot(toward, normals) * slant * area / (np.pi * distance**2 + area)
            lit = np.flatnonzero(share * radiance.max() > _FAINTEST / count)
            limits = np.maximum(distance[lit] - starts.offset / np.maximum(slant[lit], 0.05), 0)
            seen = scenery.transmitted(origins[lit], toward.T[lit], limits)
            found[:, lit] += column(radiance) * share[lit] * seen
            yield start + (stop - start) * patch / count
        total[:, part] = found
    return total


def _clusters(spots: np.ndarray, strength: np.ndarray, count: int) -> list[np.ndarray]:
    """Groups of nearby samples, made by halving the one that is widest for its light."""

    def entry(own: np.ndarray) -> tuple[float, int, np.ndarray]:
        return -np.ptp(spots[own], axis=0).max() * math.sqrt(strength[own].sum()), own[0], own

    heap = [entry(np.flatnonzero(strength))]
    while len(heap) < count and heap[0][0] < 0:
        own = heapq.heappop(heap)[2]
        along = spots[own, np.ptp(spots[own], axis=0).argmax()]
        lower = along < (along.min() + along.max()) / 2
        for half in own[lower], own[~lower]:
            heapq.heappush(heap, entry(half))
    return [own for *_, own in heap]


def _middle(spots: np.ndarray, strength: np.ndarray, own: np.ndarray) -> int:
    centre = np.average(spots[own], axis=0, weights=strength[own])
    return own[np.linalg.norm(spots[own] - centre, axis=1).argmin()]
