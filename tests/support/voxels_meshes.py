"""Measuring meshes, and a plain mesher written straight from the reference table."""

import itertools
from collections import Counter

import numpy as np

from support import reference


def triangles_of(faces):
    return faces if faces.shape[1] == 3 else faces[:, [[0, 1, 2], [0, 2, 3]]].reshape(-1, 3)


def area_vectors(corners):
    """For triangles given as (n, 3, 3)."""
    return np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]) / 2


def volume(corners):
    corners = corners.astype(float) - corners[0, 0]
    return float((corners[:, 0] * area_vectors(corners)).sum() / 3)


def is_watertight(faces):
    """Whether each edge is walked as often one way as the other."""
    start, stop = faces.astype(np.int64), np.roll(faces, -1, axis=1).astype(np.int64)
    return np.array_equal(np.sort(start << 32 | stop, None), np.sort(stop << 32 | start, None))


def cycles(corners):
    """Faces given as (n, sides, values), counted so that their order and first corner are lost."""
    faces = [list(map(tuple, face)) for face in corners.tolist()]
    return Counter(min(tuple(f[i:] + f[:i]) for i in range(len(f))) for f in faces)


def table_quads(blocks, step=0.125, water=6, rigid=(7, 8), clear=(6, 8)):
    """The corners of each visible face of an array with air around it, one block at a time."""
    steps, padded = np.array(reference("delta_table")["steps"]), np.pad(blocks, 1)

    def moved(x, y, z):
        around = padded[x : x + 2, y : y + 2, z : z + 2].ravel("F").tolist()
        pattern = sum(1 << bit for bit, kind in enumerate(around) if kind not in (0, *clear))
        free = np.array([1, 1, water not in around]) * (not set(around) & set(rigid))
        return np.array([x, y, z]) + steps[pattern] * free * step

    quads = []
    for block, axis, out in itertools.product(np.argwhere(blocks), range(3), (-1, 1)):
        along, u, v = np.roll(np.eye(3, dtype=int), -axis, axis=0)
        front = padded[tuple(block + 1 + out * along)]
        if front in (0, *clear) and front != blocks[tuple(block)]:
            first = block + along * (out > 0)
            quads.append([moved(*first + corner) for corner in (0 * u, u, u + v, v)[::out]])
    return np.array(quads)
