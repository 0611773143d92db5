"""Cutting faces: the pieces must cover the face's area, and none may be turned over."""

import numpy as np
import pytest

from gamekiln.addon.core.model import polygons
from support.importing_files import matrix, moved


def area(points):
    x, y = np.asarray(points)[:, :2].T
    return (x @ np.roll(y, -1) - y @ np.roll(x, -1)) / 2


def star(random, corners, radii, centre=(0, 0)):
    angles = (np.arange(corners) + random.uniform(0, 0.4, corners)) * 2 * np.pi / corners
    flat = random.uniform(*radii, (corners, 1)) * np.column_stack([np.cos(angles), np.sin(angles)])
    return np.column_stack([flat + centre, np.zeros(corners)])


def check(points, ring, expected, random):
    tilted = moved(matrix((3, 1, 2), random.uniform(0, 360), random.normal(size=3)), points)
    corners, faces = polygons.triangulate(tilted, ring, np.array([len(ring)]))
    areas = [area(points[triangle]) for triangle in ring[corners]]
    assert min(areas) > -1e-9
    assert sum(areas) == pytest.approx(expected)
    rings = np.split(ring[corners.ravel()[faces.corners]], np.cumsum(faces.sizes)[:-1])
    assert all(len(set(own)) == len(own) for own in rings)
    assert sum(abs(area(points[own])) for own in rings) == pytest.approx(expected)
    return rings


@pytest.mark.parametrize("seed", range(10))
def test_a_concave_face_stays_one_face(seed):
    random = np.random.default_rng(seed)
    for corners in (4, 5, 9, 60):
        points = star(random, corners, (0.2, 3))
        (ring,) = check(points, np.arange(corners), area(points), random)
        assert ring.tolist() == list(range(corners))


@pytest.mark.parametrize("seed", range(20))
def test_holes_stay_open(seed):
    random = np.random.default_rng(seed)
    places = random.permutation([(x, y) for x in (-2, 0, 2) for y in (-2, 0, 2)])[: seed % 9 + 1]
    rings = [star(random, 16, (5, 9)), *(star(random, 7, (0.3, 0.9), at) for at in places)]
    expected = area(rings[0]) - sum(map(area, rings[1:]))
    points = np.concatenate(rings)
    rim, *holes = np.split(np.arange(len(points)), np.cumsum([len(ring) for ring in rings])[:-1])
    holes = [hole[:: random.choice([1, -1])] for hole in holes]
    check(points, polygons.bridged(points, rim, holes), expected, random)


def test_a_wall_with_windows_in_rows():
    def box(x, y, width, height):
        return [(x, y, 0), (x + width, y, 0), (x + width, y + height, 0), (x, y + height, 0)]

    windows = [box(1 + 2 * x, 1 + 2 * y, 1, 1) for x in range(6) for y in range(4)]
    points = np.array([box(0, 0, 13, 9), *windows], float).reshape(-1, 3)
    rim, *holes = np.arange(len(points)).reshape(-1, 4)
    ring = polygons.bridged(points, rim, holes)
    for seed in range(5):
        check(points, ring, 13 * 9 - 24, np.random.default_rng(seed))


def test_faces_without_three_vertices_are_dropped():
    points = np.array([(0, 0, 0), (1, 0, 0), (0, 1, 0)], float)
    vertices, sizes = np.array([0, 1, 0, 1, 2, 2, 1, 0, 1, 1, 0]), np.array([2, 0, 4, 1, 4])
    corners, faces = polygons.triangulate(points, vertices, sizes)
    assert (vertices[corners].tolist(), faces) == ([[0, 1, 2]], None)
