"""Faces that other programs draw well and Blender would not."""

from dataclasses import dataclass, replace

import numpy as np

from ..model.geometry import Geometry, Layer, face_normals, turned_over
from ..model.weights import Weights, ranks
from ..transforms import unit

GAP = 2e-5
"""Of a mesh's size: how far each side of a two-sided face moves out."""

_SAMPLES = 1_000
_MIXERS = np.array([0x9E3779B97F4A7C15, 0xC2B2AE3D27D4EB4F, 0x165667B19E3779F9], np.uint64)


@dataclass(frozen=True, eq=False)
class MeshData:
    geometry: Geometry
    weights: Weights | None
    was_inside_out: bool = False
    has_backs: bool = False
    """Some faces have another lying against their back, as SketchUp writes them."""
    is_one_sided: bool = False
    """All have, so no face should be seen from behind."""


def mended(mesh: MeshData) -> MeshData:
    if not len(mesh.geometry.triangles):
        return mesh
    if _is_inside_out(mesh.geometry):
        mesh = replace(mesh, geometry=turned_over(mesh.geometry), was_inside_out=True)
    return _parted(mesh)


def without_loose_vertices(mesh: MeshData) -> MeshData:
    """Meshes may share one list of positions. One with no face or line keeps its points."""
    geometry = mesh.geometry
    used = np.zeros(len(geometry.positions), bool)
    used[geometry.triangles] = True
    if geometry.lines is not None:
        used[geometry.lines] = True
    if used.all() or not used.any():
        return mesh
    place = (np.cumsum(used) - 1).astype(np.int32)
    lines = None if geometry.lines is None else place[geometry.lines]
    renumbered = replace(geometry, triangles=place[geometry.triangles], lines=lines)
    return _with_vertices(replace(mesh, geometry=renumbered), np.flatnonzero(used))


def _with_vertices(mesh: MeshData, sources: np.ndarray) -> MeshData:
    """Each new vertex takes all that belongs to an old one."""
    geometry, weights = mesh.geometry, mesh.weights

    def taken(layer: Layer) -> Layer:
        return replace(layer, values=layer.values[sources]) if layer.index is None else layer

    if weights:
        counts = weights.counts(len(geometry.positions))
        own = counts[sources]
        weights = weights.where(np.repeat((np.cumsum(counts) - counts)[sources], own) + ranks(own))
        weights = replace(weights, vertex=np.repeat(np.arange(len(sources)), own))
    geometry = replace(
        geometry,
        positions=geometry.positions[sources],
        normals=taken(geometry.normals),
        uvs=[taken(layer) for layer in geometry.uvs],
        colours=[taken(layer) for layer in geometry.colours],
        morphs=[
            replace(morph, positions=morph.positions[sources], normals=taken(morph.normals))
            for morph in geometry.morphs
        ],
    )
    return replace(mesh, geometry=geometry, weights=weights)


def _is_inside_out(geometry: Geometry) -> bool:
    """Whether the faces run the wrong way round for their normals, which Cycles renders black."""
    some = slice(None, None, len(geometry.triangles) // _SAMPLES + 1)
    own, _ = face_normals(geometry.positions, geometry.triangles[some], None)
    given = unit(geometry.normals.values[geometry.index_of(geometry.normals)[some]].sum(axis=1))
    cosines = (own * given).sum(axis=1)
    return bool(cosines.max() <= 0 and cosines.min() < -0.5)


def _twins(geometry: Geometry) -> tuple[np.ndarray, np.ndarray] | None:
    """For each face: a number that it shares with those in the same place, and its rank in them."""
    bits = (geometry.positions + np.float32(0)).view(np.uint32)  # adding zero turns -0 into 0
    hashes = np.zeros(len(bits), np.uint64)
    for column, mixer in zip(bits.T, _MIXERS, strict=True):
        hashes = (hashes ^ column) * mixer
        hashes ^= hashes >> np.uint64(31)
    at_corners = hashes.take(geometry.triangles)
    if polygons := geometry.polygons:
        starts = np.cumsum(polygons.sizes) - polygons.sizes
        keys = np.add.reduceat(at_corners.ravel()[polygons.corners], starts)
    else:
        keys = at_corners[:, 0] + at_corners[:, 1] + at_corners[:, 2]
    if np.diff(np.sort(keys)).all():
        return None
    _, place, counts = np.unique(keys, return_inverse=True, return_counts=True)
    rank = np.empty(len(keys), int)
    rank[np.argsort(place, kind="stable")] = ranks(counts)
    return place, rank


def _parted(mesh: MeshData) -> MeshData:
    """Blender allows no two faces on the same vertices, and two in one place shadow each other."""
    if (twins := _twins(mesh.geometry)) is None:
        return mesh
    (place, rank), geometry = twins, mesh.geometry
    normals, faces = face_normals(geometry.positions, geometry.triangles, geometry.polygons)
    count, layer = len(geometry.positions), rank[faces, None]
    lowest = np.full(count, rank.max())
    np.minimum.at(lowest, geometry.triangles, np.broadcast_to(layer, geometry.triangles.shape))
    # A vertex stays with its faces of the lowest rank. Each higher rank gets a copy.
    copied = layer > lowest[geometry.triangles]
    copies, number = np.unique((layer * count + geometry.triangles)[copied], return_inverse=True)
    triangles = geometry.triangles.copy()
    triangles[copied] = count + number
    mesh = replace(mesh, geometry=replace(geometry, triangles=triangles))
    mesh = _with_vertices(mesh, np.append(np.arange(count), copies % count))

    together = _sums(place, normals, place.max() + 1)[place]
    backed = (np.linalg.norm(together, axis=1) < 0.1) & normals.any(axis=1)
    if not backed.any():
        return mesh
    geometry, pushes = mesh.geometry, np.repeat((normals * backed[:, None])[faces], 3, axis=0)
    moves = unit(_sums(triangles.ravel(), pushes, len(geometry.positions))).astype(np.float32)
    moves *= GAP * np.ptp(geometry.positions, axis=0).max()
    morphs = [replace(morph, positions=morph.positions + moves) for morph in geometry.morphs]
    geometry = replace(geometry, positions=geometry.positions + moves, morphs=morphs)
    return replace(mesh, geometry=geometry, has_backs=True, is_one_sided=bool(backed.all()))


def _sums(groups: np.ndarray, vectors: np.ndarray, count: int) -> np.ndarray:
    return np.column_stack([np.bincount(groups, axis, count) for axis in vectors.T])
