"""Which faces a tile's meshes get: its quads as they are, merged, or simplified level by level."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from . import merge
from .lattice import cross, gather, normalise
from .mesher import Quads
from .options import COLLISION, MeshOptions
from .simplify import Simplifier

_FIRST_LOD, _LOD_STEP = 0.3, 2.5  # in blocks, and how much more each level may be off
_FIRST_MERGED_LOD = 1.5  # less leaves the steps, which merging does with fewer faces
_COLLISION_TOLERANCE = 0.4


@dataclass(frozen=True)
class Faces:
    corners: np.ndarray
    """Vertex numbers: (4, n) or (3, n)."""
    quads: np.ndarray | slice
    """The quad that each stands for, and takes its type from."""
    facing: np.ndarray


def levels(
    quads: Quads, options: MeshOptions, pieces: np.ndarray, labels: np.ndarray, shades: np.ndarray
) -> Iterator[tuple[int, Faces]]:
    """Each level and its faces.

    `pieces` numbers the mesh of each own quad, or is -1 for one that is left out. No level changes
    the outline of a mesh's part of the tile. Faces of different `labels` are not joined.
    """
    if options.merge:
        chosen, corners = merge.polygons(quads, pieces, labels, _outline(quads, pieces))
        yield 0, Faces(corners, chosen, quads.facing[:, chosen])
    elif not options.simplify:
        own = slice(quads.faces)
        yield 0, Faces(quads.corners[:, own], own, quads.facing[:, own])
    first = _FIRST_MERGED_LOD if options.merge else max(_FIRST_LOD, 2 * options.simplify)
    tolerances = {level + 1: first * _LOD_STEP**level for level in range(options.lods)}
    if options.simplify and not options.merge:
        tolerances = {0: options.simplify} | tolerances
    if tolerances:
        yield from _simplified(quads, pieces, labels, shades, tolerances)


def collision(quads: Quads, pieces: np.ndarray) -> Faces:
    """A coarse surface that heeds neither materials nor colours."""
    plain = np.zeros(quads.faces, np.uint8), np.zeros((0, quads.vertices), np.float32)
    return next(_simplified(quads, pieces, *plain, {COLLISION: _COLLISION_TOLERANCE}))[1]


def _outline(quads: Quads, pieces: np.ndarray) -> np.ndarray:
    """Which own vertices are shared by two meshes, or with faces beyond the tile."""
    shared, corners = np.zeros(len(quads.places), bool), quads.corners[:, : quads.faces]
    shared[quads.corners[:, quads.faces :]] = True
    if np.ptp(pieces):
        one = np.empty(quads.vertices, pieces.dtype)
        one[corners] = pieces
        shared[corners[gather(one, corners) != pieces]] = True
    return shared[: quads.vertices]


def _on_open_edge(quads: Quads) -> np.ndarray:
    """Which own vertices lie where water or glass ends against the ground."""
    count, following = len(quads.places), np.roll(quads.corners, -1, axis=0)
    edges = np.setdiff1d(quads.corners * count + following, following * count + quads.corners)
    return np.bincount(edges // count, minlength=count)[: quads.vertices] > 0


def _simplified(
    quads: Quads,
    pieces: np.ndarray,
    labels: np.ndarray,
    shades: np.ndarray,
    tolerances: dict[int, float],
) -> Iterator[tuple[int, Faces]]:
    points = np.ascontiguousarray(quads.positions[:, : quads.vertices])
    normals = normalise(np.array([quads.sum_at_vertices(row) for row in quads.facing], np.float32))
    # Quads that are split between their even corners leave the odd ones, half of all, free to go
    # in one pass. A twisted quad keeps its own diagonal.
    odd = quads.lattice[:, : quads.vertices].sum(axis=0) & 1 == 1
    corners, (one, other) = quads.corners[:, : quads.faces], quads.halves[..., : quads.faces]
    finest = min(tolerances.values())
    flat = (one * other).sum(axis=0) >= np.cos(min(1.4 * finest, 0.9)) - 1e-6
    turned = flat & gather(odd, corners[0])
    a, b, c, d = (corners[n] + turned * (corners[n - 1] - corners[n]) for n in range(4))
    halves = np.concatenate([a, a, b, c, c, d]).reshape(3, -1)
    locked = _outline(quads, pieces) | (quads.sheet != 0 and _on_open_edge(quads))
    simplifier = Simplifier(
        points, normals, halves, np.tile(labels, 2), locked, shades, odd, finest
    )
    for level, tolerance in tolerances.items():
        triangles, sources = simplifier.reduce(tolerance)
        a, b, c = (gather(points, row) for row in triangles)
        yield level, Faces(triangles, sources % quads.faces, normalise(cross(b - a, c - a)))
