"""Meshes as lighting sees them."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from .. import colour
from ..lights import Light
from .model import Visibility, light_factor
from .options import LightOptions

_MOST_WEIGHED = 20_000


@dataclass(frozen=True)
class Surface:
    """The points of one mesh that get a colour: its vertices, or its face corners."""

    positions: np.ndarray
    """float32 (n, 3), in the same space as the lights."""
    normals: np.ndarray
    paint: np.ndarray | None = None
    """Display values and alpha (n, 4). None is opaque white."""
    unlit: np.ndarray | None = None
    """True for the points that keep their paint."""
    vertices: np.ndarray | None = None
    """The vertex of each point, when the points are corners."""
    triangles: np.ndarray = field(default_factory=lambda: np.empty((0, 3), np.int32))
    """Points (t, 3), anticlockwise seen from outside. Left out where nothing needs them."""
    bent_normals: bool = False
    """Whether the normals may point away from the geometry's own."""
    two_sided: bool = False
    """Whether each point takes the light of its brighter side."""

    @property
    def domain(self) -> str:
        return "POINT" if self.vertices is None else "CORNER"

    def reversed(self) -> "Surface":
        return replace(self, normals=-self.normals, triangles=self.triangles[:, ::-1])


def joined(surfaces: list[Surface]) -> Surface:
    """Surfaces of one kind, with triangles, as one to cast rays from. It has no paint."""
    if len(surfaces) == 1:
        return surfaces[0]
    starts = np.cumsum([0, *(len(surface.positions) for surface in surfaces)]).tolist()
    triangles, vertices, vertex_count = [], [], 0
    for surface, start in zip(surfaces, starts, strict=False):
        triangles.append(surface.triangles + np.int32(start))
        if surface.vertices is not None:
            vertices.append(surface.vertices + np.int32(vertex_count))
            vertex_count = int(vertices[-1].max()) + 1
    return Surface(
        np.concatenate([surface.positions for surface in surfaces]),
        np.concatenate([surface.normals for surface in surfaces]),
        vertices=np.concatenate(vertices) if vertices else None,
        triangles=np.concatenate(triangles),
        bent_normals=surfaces[0].bent_normals,
    )


def lit_colours(
    surface: Surface,
    lights: list[Light] | None,
    options: LightOptions,
    sides: Sequence[Visibility] = (),
) -> np.ndarray:
    """Display values and alpha (n, 4) of the lit surface. With None for lights, of its paint.

    `sides` are what rays found in front of it and, if it is two-sided, behind it.
    """
    # Whole rows of four multiply several times as fast as three columns out of four.
    factor = np.ones((len(surface.positions), 4), np.float32)
    if lights is None:
        return factor if surface.paint is None else surface.paint
    front, back, *_ = *sides, None, None
    light_factor(lights, surface.positions, surface.normals, options, front, factor[:, :3])
    if surface.two_sided:
        behind = light_factor(lights, surface.positions, -surface.normals, options, back)
        np.maximum(factor[:, :3], behind, out=factor[:, :3])
    if surface.unlit is not None:
        factor[surface.unlit] = 1
    return painted(factor, surface.paint, options)


def painted(factor: np.ndarray, paint: np.ndarray | None, options: LightOptions) -> np.ndarray:
    """Display values and alpha from the model's factor (n, 4), which may be overwritten."""
    if options.model == "EMI":
        return factor if paint is None else np.multiply(factor, paint, out=factor)
    shown = colour.to_display(factor if paint is None else factor * colour.to_linear(paint))
    shown[:, 3] = 1 if paint is None else paint[:, 3]
    return shown


def excerpt(surface: Surface, count: int) -> Surface:
    """So many triangles with corners of their own, each picked as often as its area earns."""
    step = 1 + len(surface.triangles) // _MOST_WEIGHED
    a, b, c = surface.positions[surface.triangles[::step].T]
    areas = np.cumsum(np.linalg.norm(np.cross(b - a, c - a), axis=1), dtype=np.float64)
    picks = np.searchsorted(areas, (np.arange(count) + 0.5) / count * areas[-1])
    points = surface.triangles[step * picks].ravel()
    return Surface(
        surface.positions[points],
        surface.normals[points],
        unlit=None if surface.unlit is None else surface.unlit[points],
        triangles=np.arange(len(points)).reshape(-1, 3),
        two_sided=surface.two_sided,
    )
