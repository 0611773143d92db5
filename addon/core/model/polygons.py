"""Faces of any shape as triangles, and as simple polygons: no holes, and no vertex twice."""

from collections.abc import Sequence

import numpy as np

from .geometry import Polygons
from .weights import ranks

LARGEST = 10_000
"""A concave face with more corners is cut like a convex one."""

_TRIES = 40  # for each corner, before a face is taken to cross itself

Triangle = tuple[int, int, int]


def triangulate(
    positions: np.ndarray, vertices: np.ndarray, sizes: np.ndarray
) -> tuple[np.ndarray, Polygons | None]:
    """Cut faces of `sizes` corners, which lie on `vertices`. Returns (triangles, 3) corners.

    Faces with fewer than three vertices are dropped. One that comes back to a vertex is split.
    """
    corners, sizes = _simple_faces(positions, vertices, sizes)
    if (sizes == 3).all():
        return corners.reshape(-1, 3), None
    starts, points = np.cumsum(sizes) - sizes, positions.take(vertices[corners], axis=0)
    with np.errstate(over="ignore", invalid="ignore"):
        reflex = _reflex(points, starts, sizes)
    # With one reflex corner at most, a fan from that corner stays inside.
    hub = np.repeat(np.maximum.reduceat(reflex * ranks(sizes), starts), sizes - 2)
    steps = ranks(sizes - 2)[:, None] * [0, 1, 1] + [0, 1, 2] + hub[:, None]
    triangles = steps % np.repeat(sizes, sizes - 2)[:, None] + np.repeat(starts, sizes - 2)[:, None]
    for face in np.flatnonzero((np.add.reduceat(reflex, starts) > 1) & (sizes <= LARGEST)):
        start, size = starts[face], sizes[face]
        ring = points[start : start + size].astype(np.float64)
        first = start - 2 * face
        triangles[first : first + size - 2] = start + np.array(_clip_ears(_flattened(ring, ring)))
    places = np.empty(len(corners), np.int32)
    places[triangles.ravel()] = np.arange(triangles.size)
    return corners[triangles], Polygons(sizes.astype(np.int32), places)


def bridged(points: np.ndarray, rim: np.ndarray, holes: Sequence[np.ndarray]) -> np.ndarray:
    """One ring of `points` that runs round the rim, and to each hole and back along one edge."""
    flat = _flattened(points, points[rim])
    pending = [hole if _area(flat[hole]) < 0 else hole[::-1] for hole in holes if len(hole) > 2]
    pending.sort(key=lambda hole: flat[hole].real.max())
    while pending:
        hole = pending.pop()
        hole = np.roll(hole, -int(flat[hole].real.argmax()))
        at = _in_sight(flat[rim], flat[hole[0]])
        rim = np.concatenate([rim[: at + 1], hole, hole[:1], rim[at:]])
    return rim


def _in_sight(ring: np.ndarray, eye: complex) -> int:
    """The nearest corner to the right of `eye` that no edge hides. No other hole lies that way."""
    rays = ring - eye
    before, after = np.roll(rays, 1), np.roll(rays, -1)
    left_of_in, left_of_out = _cross(before, rays) > 0, _cross(rays, after) > 0
    convex = _cross(rays - before, after - rays) > 0
    faces_eye = np.where(convex, left_of_in & left_of_out, left_of_in | left_of_out)
    order = np.lexsort((np.abs(rays), ~(faces_eye & (rays.real >= 0))))
    for corner in order[: 5 * _TRIES].tolist():
        ray = rays[corner]
        straddles = _cross(ray, rays) * _cross(ray, after) <= 0
        parts = _cross(after - rays, -rays) * _cross(after - rays, ray - rays) < 0
        if not (straddles & parts & (rays != ray) & (after != ray)).any():
            return int(corner)
    return int(order[0])


def _following(sizes: np.ndarray) -> np.ndarray:
    """The next corner round each face. No face is empty."""
    ends = np.cumsum(sizes)
    following = np.arange(1, sizes.sum() + 1)
    following[ends - 1] = ends - sizes
    return following


def _simple_faces(
    positions: np.ndarray, vertices: np.ndarray, sizes: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The corners of each in turn, and their sizes."""
    sizes = sizes[sizes > 0]
    face = np.repeat(np.arange(len(sizes)), sizes)
    kept = vertices != vertices[_following(sizes)]
    sizes = np.bincount(face[kept], minlength=len(sizes))
    corners = np.flatnonzero(kept & (sizes[face] > 2))
    sizes = sizes[sizes > 2]
    face = np.repeat(np.arange(len(sizes)), sizes)
    keys = np.sort(face * len(positions) + vertices[corners], kind="stable")
    returning = np.unique(face[1:][keys[1:] == keys[:-1]])
    if not len(returning):
        return corners, sizes
    plain = np.ones(len(sizes), bool)
    plain[returning] = False
    ends, pieces = np.cumsum(sizes), []
    for number in returning:
        ring = corners[ends[number] - sizes[number] : ends[number]]
        points = positions[vertices[ring]].astype(np.float64)
        triangles = _clip_ears(_flattened(points, points))
        pieces += [ring[piece] for piece in _merged(triangles, vertices[ring].tolist())]
    new_sizes = np.array([len(piece) for piece in pieces], sizes.dtype)
    return np.concatenate([corners[plain[face]], *pieces]), np.append(sizes[plain], new_sizes)


def _reflex(points: np.ndarray, starts: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """1 for each corner that turns against its face."""
    following, reflex = _following(sizes), np.zeros(len(points), int)
    spokes = [axis - np.repeat(axis[starts], sizes) for axis in points.T]
    edges = [axis[following] - axis for axis in spokes]
    onward, turns = [axis[following] for axis in edges], np.zeros(len(points))
    for a, b in ((0, 1), (1, 2), (2, 0)):  # each component of the face's normal and the corner's
        normals = np.add.reduceat(spokes[a] * edges[b] - spokes[b] * edges[a], starts)
        turns += (edges[a] * onward[b] - edges[b] * onward[a]) * np.repeat(normals, sizes)
    reflex[following] = turns < 0
    return reflex


def _flattened(points: np.ndarray, ring: np.ndarray) -> np.ndarray:
    """`points` as complex numbers, seen from where `ring` runs anticlockwise."""
    normal = np.cross(ring - ring[0], np.roll(ring, -1, axis=0) - ring[0]).sum(axis=0)
    axis = int(np.abs(normal).argmax())
    x, y = points[:, (axis + 1) % 3], points[:, (axis + 2) % 3]
    return x + 1j * y if normal[axis] > 0 else y + 1j * x


def _cross(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return a.real * b.imag - a.imag * b.real


def _area(ring: np.ndarray) -> float:
    return float(_cross(ring - ring[0], np.roll(ring, -1) - ring[0]).sum())


def _clip_ears(ring: np.ndarray) -> list[Triangle]:
    count, points = len(ring), ring.tolist()
    before, after = [count - 1, *range(count - 1)], [*range(1, count), 0]
    # Only a corner that is not convex can lie in an ear.
    blocking = _cross(ring - np.roll(ring, 1), np.roll(ring, -1) - ring) <= 0

    def is_ear(corner: int) -> bool:
        a, b, c = points[before[corner]], points[corner], points[after[corner]]
        if _cross(b - a, c - b) <= 0:
            return False
        others = ring[blocking]
        for start, end in ((c, a), (a, b), (b, c)):
            others = others[_cross(end - start, others - start) >= 0]
            if not len(others):
                return True
        return bool(((others == a) | (others == b) | (others == c)).all())

    triangles: list[Triangle] = []
    corner, misses, tries = 0, 0, _TRIES * count if count <= LARGEST else 0
    while len(triangles) < count - 2:
        tries, misses = tries - 1, misses + 1
        if tries < 0 or misses > count - len(triangles) or is_ear(corner):
            first, last = before[corner], after[corner]
            triangles.append((first, corner, last))
            after[first], before[last], blocking[corner], misses = last, first, False, 0
            corner = last
        corner = after[corner]
    return triangles


def _merged(triangles: list[Triangle], vertices: list[int]) -> list[list[int]]:
    """Neighbouring triangles joined into rings, for as long as no vertex comes twice."""
    sound = [corners for corners in triangles if len({vertices[c] for c in corners}) == 3]
    free = {(t[side - 2], t[side - 1]): t[side] for t in sound for side in range(3)}
    rings = []
    for a, b, _ in sound:
        if (a, b) not in free:
            continue
        ring, used, edges = [], {vertices[a], vertices[b]}, [(b, a), (a, b)]
        while edges:
            start, end = edges.pop()
            apex = free.get((start, end))
            if apex is None or vertices[apex] in used:
                ring.append(start)
                continue
            used.add(vertices[apex])
            del free[start, end], free[end, apex], free[apex, start]
            edges += [(apex, end), (start, apex)]
        rings.append(ring[::-1])
    return rings
