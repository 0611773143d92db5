"""Meshes, with the vertices that were split for the GPU joined again."""

from collections.abc import Sequence

import numpy as np

from ...colour import to_display
from ...model.geometry import Geometry, Layer, Morph
from ...model.weights import Weights
from .container import GlbReader, Json, notes_of


class _Primitives:
    """All primitives of a mesh as one."""

    def __init__(self, file: GlbReader, mesh: Json) -> None:
        self._file, self.parts = file, mesh["primitives"]
        self.attributes = [part["attributes"] for part in self.parts]
        own = [notes_of(part)["origins"] for part in self.parts if notes_of(part)]
        self.origins = self.values(own)[:, 0].astype(np.int32) if own else None

    def values(self, accessors: Sequence[int]) -> np.ndarray:
        return np.concatenate([self._file.array(accessor) for accessor in accessors])

    def attribute(self, name: str) -> np.ndarray:
        return self.values([attributes[name] for attributes in self.attributes])

    def joined(self, values: np.ndarray) -> np.ndarray:
        """One row for each vertex that the geometry had."""
        if self.origins is None:
            return values
        rows = np.zeros(self.origins.max() + 1, np.int32)
        rows[self.origins] = np.arange(len(values))
        return values.take(rows, axis=0)

    def triangles(self) -> tuple[np.ndarray, np.ndarray]:
        """Their rows of `values`, and their slots."""
        found, start = [], 0
        for part in self.parts:
            count = self._file.root["accessors"][part["attributes"]["POSITION"]]["count"]
            indices = self._file.array(part["indices"]).reshape(-1, 3)
            if indices.max() >= count:
                raise ValueError("a triangle names no vertex")
            found.append(indices.astype(np.int32) + start)
            start += count
        return np.concatenate(found), np.repeat(np.arange(len(found)), [len(f) for f in found])


def read_geometry(file: GlbReader, mesh: Json, first_track: int, *, surfaces: bool) -> Geometry:
    whole, own = _Primitives(file, mesh), notes_of(mesh)
    nothing = np.zeros((0, 3), np.int32), np.zeros(0, np.int32)
    corners, slots = whole.triangles() if surfaces else nothing
    index = None if whole.origins is None else corners
    triangles = corners if whole.origins is None else whole.origins[corners]
    positions, normals = whole.joined(whole.attribute("POSITION")), whole.attribute("NORMAL")
    geometry = Geometry(own["name"], positions, triangles, slots, Layer("", normals, index))
    for number, name in enumerate(mesh["extras"].get("targetNames", [])):
        targets = [part["targets"][number] for part in whole.parts]
        moves, turns = (whole.values([t[key] for t in targets]) for key in ("POSITION", "NORMAL"))
        shape = positions + whole.joined(moves), Layer("", normals + turns, index)
        geometry.morphs.append(Morph(name, *shape, first_track + number))
    if not surfaces:
        return geometry
    for number, name in enumerate(own.get("uvs", [])):
        uvs = whole.attribute(f"TEXCOORD_{number}")
        uvs[:, 1] = 1 - uvs[:, 1]
        geometry.uvs.append(Layer(name, uvs, index))
    names = own.get("colours", [])
    # The named sets are the last: another may stand before them, to be drawn.
    sets = [[a[key] for key in a if key.startswith("COLOR_")] for a in whole.attributes]
    for number, name in enumerate(names, start=-len(names)):
        colours = whole.values([accessors[number] for accessors in sets])
        colours[:, :3] = to_display(colours[:, :3])
        geometry.colours.append(Layer(name, colours, index))
    return geometry


def read_weights(file: GlbReader, mesh: Json) -> Weights:
    whole = _Primitives(file, mesh)
    fours = range(sum(key.startswith("JOINTS_") for key in whole.attributes[0]))
    joints, shares = (
        whole.joined(np.hstack([whole.attribute(f"{name}_{number}") for number in fours]))
        for name in ("JOINTS", "WEIGHTS")
    )
    used = shares > 0
    return Weights(used.nonzero()[0], joints[used].astype(int), shares[used].astype(np.float64))
