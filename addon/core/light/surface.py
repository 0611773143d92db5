"""Meshes as lighting sees them."""

from dataclasses import dataclass

import numpy as np

from .. import colour
from ..lights import Light
from .model import Visibility, light_factor
from .options import LightOptions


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
    triangles: np.ndarray | None = None
    """Points (t, 3), anticlockwise seen from outside. Only rays need them."""
    bent_normals: bool = False
    """Whether the normals may point away from the geometry's own."""

    @property
    def domain(self) -> str:
        return "POINT" if self.vertices is None else "CORNER"


@dataclass(frozen=True)
class Occluders:
    """Everything that blocks light, as one mesh."""

    vertices: np.ndarray
    triangles: np.ndarray
    """int32 (t, 3), anticlockwise seen from outside."""
    albedo: np.ndarray
    """Display values (t, 3), or none at all: only the bounce needs them."""

    def facing(self, hit: np.ndarray) -> np.ndarray:
        """Normals (n, 3) of some triangles, not of unit length."""
        a, b, c = self.vertices[self.triangles[hit].T]
        return np.cross(b - a, c - a)


def joined(surfaces: list[Surface]) -> Surface:
    """Surfaces of one kind, with triangles, as one to cast rays from. It has no paint."""
    if len(surfaces) == 1:
        return surfaces[0]
    starts = np.cumsum([0, *(len(surface.positions) for surface in surfaces)]).tolist()
    triangles, vertices, vertex_count = [], [], 0
    for surface, start in zip(surfaces, starts, strict=False):
        if surface.triangles is not None:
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
    visibility: Visibility | None = None,
) -> np.ndarray:
    """Display values and alpha (n, 4) of the lit surface. With None for lights, of its paint."""
    paint = surface.paint
    # Whole rows of four multiply several times as fast as three columns out of four.
    factor = np.ones((len(surface.positions), 4), np.float32)
    if lights is None:
        return factor if paint is None else paint
    light_factor(lights, surface.positions, surface.normals, options, visibility, factor[:, :3])
    if surface.unlit is not None:
        factor[surface.unlit] = 1
    if options.model == "EMI":
        return factor if paint is None else np.multiply(factor, paint, out=factor)
    shown = colour.to_display(factor if paint is None else factor * colour.to_linear(paint))
    shown[:, 3] = 1 if paint is None else paint[:, 3]
    return shown
