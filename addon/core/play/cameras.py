"""Viewpoints: the file's camera, one that frames a model, and the sun's."""

import math
from dataclasses import dataclass

import numpy as np

from ..model.scene_graph import Camera
from ..transforms import transform_points, unit

MOST_CASCADES = 4
SHADOW_TEXELS = 1024

_UPRIGHT = {
    "X": [[0, 0, 1], [-1, 0, 0], [0, -1, 0]],
    "Y": [[1, 0, 0], [0, 0, 1], [0, -1, 0]],
    "Z": [[1, 0, 0], [0, 1, 0], [0, 0, 1]],
}
_CUBE = np.array(list(np.ndindex(2, 2, 2)), bool)
_TOWARD_VIEWER, _FRAMING_DEGREES, _FRAMING_MARGIN = (0.5, -1.0, 0.4), 30.0, 1.08
_FINEST_METRES = 6.0  # half the width of the cascade around the viewer


@dataclass(frozen=True)
class Viewpoint:
    world: np.ndarray
    """The camera's matrix, without scale. It looks down its -Z."""
    projection: np.ndarray

    @property
    def matrix(self) -> np.ndarray:
        """From the world to clip space."""
        return self.projection @ np.linalg.inv(self.world)

    @property
    def eye(self) -> np.ndarray:
        return self.world[:3, 3]

    @property
    def forward(self) -> np.ndarray:
        return -self.world[:3, 2]

    @property
    def is_perspective(self) -> bool:
        return not self.projection[3, 3]


def upright(up_axis: str) -> np.ndarray:
    """The rotation from Blender's axes to a file's."""
    return np.array(_UPRIGHT[up_axis], float)


def box_corners(low: np.ndarray, high: np.ndarray) -> np.ndarray:
    return np.where(_CUBE, high[..., None, :], low[..., None, :])


def facing(back: np.ndarray, up: np.ndarray) -> np.ndarray:
    """The matrix at the origin whose +Z is `back`."""
    z = unit(back)
    x = unit(np.cross(up if abs(z @ up) < 0.999 else np.roll(up, 1), z))
    world = np.eye(4)
    world[:3, :3] = np.c_[x, np.cross(z, x), z]
    return world


def through(camera: Camera, world: np.ndarray, aspect: float) -> Viewpoint:
    """The camera at `world`, with its vertical field of view kept."""
    placed = facing(world[:3, 2], unit(world[:3, 1]))
    placed[:3, 3] = world[:3, 3]
    near, far = camera.near, camera.far
    projection = np.zeros((4, 4))
    if camera.perspective:
        half = math.tan(math.radians(camera.height) / 2)
        projection[2:, 2:] = [(near + far) / (near - far), 2 * near * far / (near - far)], [-1, 0]
    else:
        half = camera.height
        projection[2:, 2:] = [2 / (near - far), (near + far) / (near - far)], [0, 1]
    projection[0, 0], projection[1, 1] = 1 / (half * aspect), 1 / half
    return Viewpoint(placed, projection)


def framing(points: np.ndarray, axes: np.ndarray, aspect: float) -> Viewpoint:
    """From the front, a little above and to the right, with all of `points` in view."""
    world = facing(axes @ _TOWARD_VIEWER, axes[:, 2])
    seen = points @ world[:3, :3]
    middle = (seen.min(axis=0) + seen.max(axis=0)) / 2
    seen -= middle
    size = float(np.abs(seen).max()) or 1.0
    slopes = np.array([aspect, 1]) * math.tan(math.radians(_FRAMING_DEGREES) / 2) / _FRAMING_MARGIN
    distance = float(((np.abs(seen[:, :2]) / slopes).max(axis=1) + seen[:, 2]).max()) + size / 50
    world[:3, 3] = world[:3, :3] @ (middle + np.array([0, 0, distance]))
    camera = Camera("", True, _FRAMING_DEGREES, aspect, size / 100, distance + 4 * size)
    return through(camera, world, aspect)


def cascades(
    toward_sun: np.ndarray, points: np.ndarray, viewer: Viewpoint, metres: float
) -> np.ndarray:
    """The sun's matrices: the finest lies before the viewer, and the last holds all `points`."""
    view = facing(toward_sun, np.array([0.0, 0.0, 1.0])).T
    seen = transform_points(view, points)
    low, high = seen.min(axis=0), seen.max(axis=0)
    middle, half = (low + high) / 2, np.maximum((high - low) * 0.55, 1e-6)
    widest, finest = half[:2].max(), _FINEST_METRES / metres
    count = int(np.clip(1 + np.ceil(math.log(widest / finest / 1.5, 4)), 1, MOST_CASCADES))
    matrices = []
    for radius in np.geomspace(widest, finest, count)[::-1]:
        centre = middle.copy()
        if radius < widest * 0.999:
            ahead = view[:2, :3] @ (viewer.eye + viewer.forward * radius * 0.7)
            texel = 2 * radius / SHADOW_TEXELS  # in whole texels, edges do not crawl
            centre[:2] = np.round(ahead.clip(low[:2], high[:2]) / texel) * texel
        scale = 1 / np.array([radius, radius, -half[2] - radius / 10])
        projection = np.diag([*scale, 1])
        projection[:3, 3] = -centre * scale
        matrices.append(projection @ view)
    return np.array(matrices)


def covered_rectangles(centres: np.ndarray, radii: np.ndarray, viewer: Viewpoint) -> np.ndarray:
    """Left, bottom, right and top (n, 4), from -1 to 1, of what each sphere can cover."""
    seen = transform_points(np.linalg.inv(viewer.world), centres)
    corners = box_corners(seen - radii[:, None], seen + radii[:, None])
    if viewer.is_perspective:  # what is behind the eye is pressed against it
        corners[..., 2] = np.minimum(corners[..., 2], -1e-9)
    clip = corners @ viewer.projection[:, :3].T + viewer.projection[:, 3]
    places = (clip[..., :2] / clip[..., 3:]).clip(-1, 1)
    rectangles = np.c_[places.min(axis=1), places.max(axis=1)]
    return rectangles * (~(viewer.is_perspective & (seen[:, 2] > radii)))[:, None]
