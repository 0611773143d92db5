"""The light at any point of some meshes' faces, not only at their vertices."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..colour import to_display
from ..lights import Light
from ..progress import Steps
from ..transforms import unit
from . import patterns
from .model import blocks, columns, light_factor
from .options import LightOptions
from .ray_origins import RayOrigins, fitted_offset, nodes_of, places_of, summed
from .scenery import Scenery
from .surface import Surface, joined
from .tracer import endless
from .visibility import look_around

_BLOCK = 2**15
# Along the normal, and then low all round, in a surface's own frame.
_BURIAL_RAYS = ((0, 0, 1), (0.96, 0, 0.28), (-0.96, 0, 0.28), (0, 0.96, 0.28), (0, -0.96, 0.28))


class LightField:
    """A point is a triangle's number, counted through all the surfaces, and three weights."""

    def __init__(
        self,
        surfaces: Sequence[Surface],
        lights: Sequence[Sequence[Light] | None],
        scenery: Scenery | None,
        options: LightOptions,
    ) -> None:
        self._scenery, self._options = scenery, options
        whole = joined([replace(surface, vertices=None) for surface in surfaces])
        self.corners = whole.positions[whole.triangles].astype(np.float64)
        """(t, 3, 3), like `normals`."""
        self.normals = whole.normals[whole.triangles]
        across = np.cross(*(self.corners[:, 1:] - self.corners[:, :1]).transpose(1, 0, 2))
        self.areas, self._up = np.linalg.norm(across, axis=1) / 2, unit(across)
        self.offset = fitted_offset(options.ray_offset, whole.positions)
        self.places = places_of(whole.positions)[whole.triangles]
        """Equal for corners at one position, also in different meshes."""
        kinds: dict[tuple[tuple[Light, ...], bool], int] = {}
        numbers = []
        for surface, own in zip(surfaces, lights, strict=True):
            kind = kinds.setdefault((tuple(own or ()), surface.two_sided), len(kinds))
            unlit = np.full(len(surface.triangles), own is None)
            if surface.unlit is not None:
                unlit |= surface.unlit[surface.triangles].all(axis=1)
            numbers.append(np.where(unlit, -1, kind))
        self.kinds, self._lighting = np.concatenate(numbers), list(kinds)
        """Equal for triangles that take the same lights in the same way; -1 for unlit ones."""
        self._insets = self._steps_in()
        lamps = {light for own in lights for light in own or () if light.is_local}
        self._rooms = [scenery.enclosure(light) for light in lamps] if scenery else []

    def at(self, triangles: np.ndarray, weights: np.ndarray) -> Steps[np.ndarray]:
        """The display values (n, 3) that white paint would get."""
        values, kinds = np.ones((len(triangles), 3), np.float32), self.kinds[triangles]
        for kind, (lights, two_sided) in enumerate(self._lighting):
            own = np.flatnonzero(kinds == kind)
            for part in (own[block] for block in blocks(len(own), _BLOCK)):
                values[part] = yield from self._side(triangles[part], weights[part], lights, 1)
                if two_sided:
                    back = yield from self._side(triangles[part], weights[part], lights, -1)
                    values[part] = np.maximum(values[part], back)
        return values if self._options.model == "EMI" else to_display(values)

    def shows(self, triangles: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """False for points inside another mesh, unless that is a room with a lamp in it."""
        shown = np.ones(len(triangles), bool)
        if self._scenery is None:
            return shown
        occluders, up = self._scenery.occluders, self._up[triangles]
        origins = blend(weights, self.corners[triangles]) + self.offset / 2 * up
        suspects, rooms = np.arange(len(up)), [run for run in self._rooms if run is not None]
        for u, v, w in _BURIAL_RAYS:
            directions = up[suspects]
            if w < 1:
                first, second = patterns.frames(columns(directions))
                directions = (u * first + v * second).T + w * directions
            hit, _ = self._scenery.nearest(origins[suspects], directions, endless(len(suspects)))
            suspects, directions, hit = (part[hit >= 0] for part in (suspects, directions, hit))
            behind = np.einsum("ij,ij->i", occluders.facing(hit), directions) > 0
            suspects = suspects[behind & ~np.isin(occluders.run_of(hit), rooms)]
        shown[suspects] = False
        return shown

    def _side(
        self, triangles: np.ndarray, weights: np.ndarray, lights: Sequence[Light], side: int
    ) -> Steps[np.ndarray]:
        weights = weights.astype(np.float32)
        corners = self.corners[triangles].astype(np.float32)
        leaning = self.normals[triangles] * np.float32(side)
        positions, normals, seen = blend(weights, corners), unit(blend(weights, leaning)), None
        if self._scenery:
            up = self._up[triangles].astype(np.float32) * np.float32(side)
            points = positions + self.offset / 2 * (up + blend(weights, self._insets[triangles]))
            # How far the smooth surface that the normals suggest lies above the flat one.
            heights = np.einsum("ncj,ncj->nc", corners - positions[:, None], leaning).clip(0)
            bulge = up * np.einsum("nc,nc->n", weights, heights)[:, None]
            starts = RayOrigins(positions, normals, points, self.offset, bulge=bulge)
            seen = yield from look_around(starts, lights, self._scenery, self._options)
            seen = seen.mapped(np.nan_to_num)
        return light_factor(lights, positions, normals, self._options, seen)

    def _steps_in(self) -> np.ndarray:
        """A way from each corner onto its own side of a border, where a wall may stand."""
        nodes = nodes_of(self.places.ravel(), self.normals.reshape(-1, 3))
        sides = unit(np.roll(self.corners, -1, axis=1) - self.corners)
        # The inward normals of the sides at a vertex cancel, but for those on a border.
        inward = np.cross(self._up[:, None], sides + np.roll(sides, 1, axis=1)).reshape(-1, 3)
        return summed(nodes, inward, 0)[nodes].reshape(-1, 3, 3) / 2


def blend(weights: np.ndarray, corners: np.ndarray) -> np.ndarray:
    """Values (n, 3, k) at each triangle's corners, mixed by weights (n, 3)."""
    return np.einsum("nc,ncj->nj", weights, corners)
