"""Measuring meshes, and a plain mesher written straight from the reference table."""

import itertools
from collections import Counter

import numpy as np

from gamekiln.addon.core.progress import finish
from gamekiln.addon.core.voxels.blocks import DEFAULT_TYPES, Palette
from gamekiln.addon.core.voxels.build import build
from gamekiln.addon.core.voxels.caves import cave_world
from gamekiln.addon.core.voxels.options import MeshOptions
from gamekiln.addon.core.voxels.world import array_world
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


def pieces_of(world, options):
    return finish(build(world, options))


def surface_of(blocks, types=DEFAULT_TYPES, **options):
    """The mesh of an array with air around it."""
    blocks = np.array(blocks, np.uint8)
    world = array_world("Blocks", blocks, Palette.choose(types, np.unique(blocks).tolist()))
    return pieces_of(world, MeshOptions(**options))[0].surface


def corners_of(surface, name="position"):
    """A layer's value at each corner of each face."""
    return surface.corners[name] if name in surface.corners else surface.points[name][surface.faces]


def stretch(surface):
    """For each triangle: its area, and the most by which its UVs lengthen any direction."""
    split = [[0, 1, 2], [0, 2, 3]]
    points = corners_of(surface)[:, split].reshape(-1, 3, 3).astype(float)
    uvs = corners_of(surface, "uv")[:, split].reshape(-1, 3, 2).astype(float)
    to_texture = np.linalg.pinv(points[:, 1:] - points[:, :1]) @ (uvs[:, 1:] - uvs[:, :1])
    least = np.linalg.svd(to_texture, compute_uv=False)[:, 1]
    return np.linalg.norm(area_vectors(points), axis=1), 1 / np.maximum(least, 1e-9)


def neighbourhoods():
    """All 65,536 surroundings of a top face, side by side, and which blocks own those faces."""
    bits = np.arange(2**16)[:, None] >> np.arange(16) & 1
    cells = np.zeros((2**16, 18), np.uint8)
    cells[:, [place for place in range(18) if place not in (8, 9)]] = bits
    cells[:, 8] = 1
    blocks = cells.reshape(256, 256, 3, 3, 2).transpose(0, 2, 1, 3, 4).reshape(768, 768, 2)
    centres = np.zeros(blocks.shape, bool)
    centres[1::3, 1::3, 0] = True
    return blocks, centres


def cave_blocks(options):
    """The blocks of the options' region, indexed [x, y, z] from its origin: 0 air, 1 stone."""
    world = cave_world(options)
    return world.sample(world.regions[0])
