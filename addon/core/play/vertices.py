"""A geometry as a GPU wants it: one row of attributes for each distinct corner."""

import numpy as np

from .. import colour
from ..model.geometry import Geometry, Layer, unique_rows
from ..model.scene_graph import Skin
from .lighting import LIT, SKY_LIGHT, UNLIT_FACES, WETNESS, colour_set, paint_of


class Vertices:
    def __init__(self, geometry: Geometry) -> None:
        self._geometry = geometry
        layers = [*geometry.layers, *(morph.normals for morph in geometry.morphs)]
        columns = [geometry.triangles, *(each.index for each in layers if each.index is not None)]
        corners = np.stack([column.ravel() for column in columns], axis=1).astype(np.int32)
        self._corners, index = unique_rows(corners)
        # In the order of their first use, neighbours stay together in the GPU's vertex cache.
        order = np.argsort(self._corners)
        self._corners, place = self._corners[order], np.argsort(order)
        self._triangles = place[index].reshape(-1, 3).astype(np.int32)
        self._vertex = geometry.triangles.ravel()[self._corners]

    def __len__(self) -> int:
        return len(self._vertex)

    def triangles(self, slot: int) -> np.ndarray:
        return self._triangles[self._geometry.slots == slot]

    def shape(self, weights: np.ndarray) -> dict[str, np.ndarray]:
        """Positions and normals, with each morph at the weight of its track."""
        geometry = self._geometry
        rest = np.stack([geometry.positions[self._vertex], self._values(geometry.normals)])
        shape = rest.copy()
        for morph in geometry.morphs:
            if weights[morph.track]:
                target = np.stack([morph.positions[self._vertex], self._values(morph.normals)])
                shape += (target - rest) * weights[morph.track]
        return {"position": shape[0], "normal": shape[1]}

    def colours(self, paint: str) -> dict[str, np.ndarray]:
        """`baked` and `paint` are display values; `marks` are wetness, sky light and unlit."""
        geometry = self._geometry
        plain = paint_of(geometry, paint)
        marks = np.tile(np.array([0, 1, 0], np.float32), (len(self), 1))
        for column, name in enumerate((WETNESS, SKY_LIGHT, UNLIT_FACES)):
            if layer := colour_set(geometry, name):
                marks[:, column] = colour.to_linear(self._values(layer)[:, 0].clip(0, 1))
        baked, painted = (
            self._values(layer).clip(0, 1) if layer else np.ones((len(self), 4))
            for layer in (colour_set(geometry, LIT) or plain, plain)
        )
        return {"baked": baked, "paint": painted, "marks": marks}

    def uvs(self, name: str) -> np.ndarray:
        """The UV set of that name, or else the first."""
        sets = self._geometry.uvs
        if not sets:
            return np.zeros((len(self), 2))
        return self._values(next((uv for uv in sets if uv.name == name), sets[0]))

    def influences(self, skin: Skin, start: int) -> np.ndarray:
        """Each vertex's first row and count of rows, where the skin's rows begin at `start`."""
        counts = skin.weights.counts(len(self._geometry.positions))
        return np.c_[start + np.cumsum(counts) - counts, counts][self._vertex]

    def _values(self, layer: Layer) -> np.ndarray:
        return layer.values[self._geometry.index_of(layer).ravel()[self._corners]]
