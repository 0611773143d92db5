"""Merged normals: the unit normals of the triangles around a vertex, averaged."""

import numpy as np

from .blocks import Palette
from .faces import Faces
from .lattice import dot, gather, normalise, squared, sum_by_group
from .mesher import Quads

_CANCELLED = 1e-6  # the squared length of a sum that has no direction left


def corner_normals(
    quads: Quads, faces: Faces, palette: Palette, *, per_material: bool
) -> np.ndarray:
    """The normal at each corner of `faces`, float32 (n, corners, 3).

    Faces of types that are not smooth keep their own. So do corners where the normals cancel, or
    where their mean points behind the face, as it can where blocks touch only by an edge or corner.
    """
    smooth = gather(palette.smooth, quads.types)
    groups, wanted, count = quads.corners, faces.corners, len(quads.places)
    if per_material and len(palette.materials) > 1:
        keys, groups = np.unique(groups * 256 + palette.slot[quads.types], return_inverse=True)
        groups, count = groups.reshape(4, -1), len(keys)
        wanted = np.searchsorted(keys, wanted * 256 + palette.slot[quads.types[faces.quads]])
    merged = _sums(quads.halves if smooth.all() else quads.halves * smooth, groups, count)
    merged *= squared(merged) >= _CANCELLED
    normalise(merged)
    facing, flat = faces.facing, ~smooth[faces.quads]
    normals = np.empty((len(flat), len(wanted), 3), np.float32)
    for corner, row in enumerate(wanted):
        x, y, z = found = gather(merged, row)
        normals[:, corner, 0], normals[:, corner, 1], normals[:, corner, 2] = x, y, z
        own = np.flatnonzero(flat | (dot(found, facing) <= 0))
        normals[own, corner] = facing[:, own].T
    return normals


def _sums(halves: np.ndarray, groups: np.ndarray, count: int) -> np.ndarray:
    # Summing in float64 makes the float32 result independent of the order of the faces.
    sums = np.empty((3, count), np.float32)
    for axis in range(3):
        first, second = halves[:, axis].astype(np.float64)
        both = first + second
        sums[axis] = sum_by_group(groups, (both, first, both, second), count)
    return sums
