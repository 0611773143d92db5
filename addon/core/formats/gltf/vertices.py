"""A geometry's corners as the vertices of a GPU, which have one index for all attributes."""

from dataclasses import dataclass

import numpy as np

from ...model.geometry import Geometry, Layer, unique_rows


@dataclass(frozen=True, eq=False)
class Primitive:
    """The triangles of one material slot."""

    indices: np.ndarray
    count: int
    origins: np.ndarray | None
    """For each vertex, the geometry's that it came from; None where they are the same."""
    corners: np.ndarray | None
    """For each vertex, a corner that has its values; None where no layer needs one."""

    def of_vertices(self, values: np.ndarray) -> np.ndarray:
        return values if self.origins is None else values.take(self.origins, axis=0)

    def of_layer(self, layer: Layer, values: np.ndarray) -> np.ndarray:
        """Each vertex's row of `values`, which stand for the layer's own."""
        if layer.index is None or self.corners is None:
            return self.of_vertices(values)
        return values.take(layer.index.ravel().take(self.corners), axis=0)


def primitives(geometry: Geometry) -> dict[int, Primitive]:
    """By slot. Vertices that no triangle uses go with the first, so that none is lost."""
    whole, slots = _split(geometry), geometry.used_slots()
    if len(slots) == 1:
        return {slots[0]: whole}
    origins, loose = (
        whole.of_vertices(np.arange(len(geometry.positions))),
        np.ones(whole.count, bool),
    )
    loose[whole.indices] = False
    found = {}
    for slot in slots:
        indices = whole.indices.reshape(-1, 3)[geometry.slots == slot].ravel()
        used = loose if slot == slots[0] else np.zeros_like(loose)
        used[indices] = True
        kept = np.flatnonzero(used)
        corners = None if whole.corners is None else whole.corners[kept]
        found[slot] = Primitive((np.cumsum(used) - 1)[indices], len(kept), origins[kept], corners)
    return found


def _split(geometry: Geometry) -> Primitive:
    """Each vertex keeps its number, and the copies that seams need follow."""
    indices, count = geometry.triangles.ravel(), len(geometry.positions)
    layers = [*geometry.layers, *(morph.normals for morph in geometry.morphs)]
    columns = [layer.index.ravel() for layer in layers if layer.index is not None]
    if not columns:
        return Primitive(indices, count, None, None)
    corners = np.zeros(count, np.int32)
    corners[indices] = np.arange(len(indices), dtype=np.int32)
    differs = np.zeros(len(indices), bool)
    for column in columns:
        differs |= column.take(corners).take(indices) != column
    seams = np.flatnonzero(differs)
    if not len(seams):
        return Primitive(indices, count, None, corners)
    rows = np.stack([column[seams] for column in (indices, *columns)], axis=1, dtype=np.int32)
    first, copy = unique_rows(rows)
    order = np.argsort(first)  # neighbours stay close in memory
    added, split = seams[first[order]], indices.copy()
    split[seams] = count + np.argsort(order)[copy]
    origins = np.concatenate([np.arange(count), indices[added]])
    return Primitive(split, len(origins), origins, np.concatenate([corners, added]))
