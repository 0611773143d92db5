"""Meshes as arrays: the patch that one tile gives, and the surface that patches are welded into."""

from dataclasses import dataclass, replace

import numpy as np

POSITION, NORMAL, UV = "position", "normal", "uv"
PAINT, SKY_LIGHT, WETNESS, WEIGHTS = "Color", "Sky Light", "Wetness", "Weights"
KEY_BITS = 18

_TRIANGLES = np.array([[0, 1, 2], [0, 2, 3]])

Layers = dict[str, np.ndarray]


@dataclass
class Surface:
    faces: np.ndarray
    """Vertex numbers, int32: (n, 3) or (n, 4). Among quads, a triangle repeats its last one."""
    slots: np.ndarray
    """Each face's material."""
    points: Layers
    """Values for each vertex: `POSITION` and colours."""
    corners: Layers
    """Values for each corner of each face: `UV`, and maybe `NORMAL` and `PAINT`."""
    chunks: np.ndarray | None = None
    """Each face's chunk, as `chunks.numbers` gives it, so that an edit finds what it replaces."""
    edges: np.ndarray | None = None
    """Pairs of vertex numbers, for unmerged quads. Blender takes longer to find them."""
    face_edges: np.ndarray | None = None
    """The edge that follows each corner."""


@dataclass(kw_only=True)
class Patch(Surface):
    keys: np.ndarray
    """Each vertex's sheet, x, y and z, packed with `KEY_BITS` for each. They are in order."""
    on_rim: np.ndarray
    """Which vertices another tile may have too."""

    def select(self, chosen: np.ndarray) -> "Patch":
        """Some of the faces, with only the vertices that they use."""
        used, faces = renumbered(self.faces.take(chosen, axis=0), len(self.keys))
        return Patch(
            faces,
            self.slots[chosen],
            taken(self.points, used),
            taken(self.corners, chosen),
            None if self.chunks is None else self.chunks[chosen],
            keys=self.keys[used],
            on_rim=self.on_rim[used],
        )

    def triangulated(self) -> "Patch":
        if self.faces.shape[1] == 3:
            return self

        def split(values: np.ndarray) -> np.ndarray:
            return values.take(_TRIANGLES, axis=1).reshape(-1, 3, *values.shape[2:])

        faces, corners = split(self.faces), {name: split(v) for name, v in self.corners.items()}
        chunks = None if self.chunks is None else self.chunks.repeat(2)
        whole = replace(
            self, faces=faces, slots=self.slots.repeat(2), corners=corners, chunks=chunks
        )
        real = faces[:, 1] != faces[:, 2]
        return whole if real.all() else whole.select(np.flatnonzero(real))

    def lattice_edges(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For faces one block wide: each edge's lower and upper vertex, and each corner's edge.

        An edge leaves its lower vertex along one of three axes, so a table finds it with no search.
        """
        following = np.roll(self.faces, -1, axis=1)
        lower, upper = np.minimum(self.faces, following), np.maximum(self.faces, following)
        step = self.keys.take(upper) - self.keys.take(lower)
        places = lower * 3 + ((step > 1).view(np.uint8) + (step > 2**KEY_BITS).view(np.uint8))
        table = np.zeros(3 * len(self.keys), np.intp)
        table[places] = upper
        used = np.flatnonzero(table != 0)
        ends = table.take(used)
        table[used] = np.arange(len(used))
        return used // 3, ends, table.take(places)


def taken(layers: Layers, rows: np.ndarray) -> Layers:
    return {name: values.take(rows, axis=0) for name, values in layers.items()}


def renumbered(items: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Which numbers below `count` occur in `items`, and the items as places in that list."""
    occurs = np.zeros(count, bool)
    occurs[items] = True
    used, number = np.flatnonzero(occurs), np.empty(count, np.intp)
    number[used] = np.arange(len(used))
    return used, number.take(items)


class Welder:
    """Appends patches to one surface. What two patches share on a rim is kept once."""

    def __init__(self) -> None:
        self._vertices, self._edges = _Numbering(), _Numbering()
        self._structure, self._points, self._corners = _Growing(), _Growing(), _Growing()

    def add(self, patch: Patch, *, with_edges: bool) -> None:
        (rim,) = patch.on_rim.nonzero()
        vertex, new = self._vertices.assign(len(patch.keys), rim, patch.keys[rim])
        self._structure.extend({"faces": vertex.take(patch.faces), "slots": patch.slots})
        if patch.chunks is not None:
            self._structure.extend({"chunks": patch.chunks})
        self._points.extend({name: v.compress(new, axis=0) for name, v in patch.points.items()})
        self._corners.extend(patch.corners)
        if with_edges:
            lower, upper, face_edges = patch.lattice_edges()
            ends = np.stack([vertex.take(lower), vertex.take(upper)], axis=1)
            (rim,) = (patch.on_rim.take(lower) & patch.on_rim.take(upper)).nonzero()
            edge, new = self._edges.assign(len(ends), rim, ends[rim].view(np.int64).ravel())
            edges = {"edges": ends.compress(new, axis=0), "face_edges": edge.take(face_edges)}
            self._structure.extend(edges)

    def surface(self) -> Surface:
        points, corners = self._points.arrays(), self._corners.arrays()
        return Surface(points=points, corners=corners, **self._structure.arrays())


class _Numbering:
    """Gives items running numbers. An item with a key that came before gets that one's number."""

    def __init__(self) -> None:
        self.count = 0
        self.keys = np.array([np.iinfo(np.int64).max])  # sorted, and no search runs off its end
        self.numbers = np.zeros(1, np.int32)

    def assign(
        self, count: int, keyed: np.ndarray, keys: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The numbers of `count` items, of which `keyed` have `keys`; and which items are new."""
        order = np.argsort(keys)
        keyed, keys = keyed[order], keys[order]
        places = np.searchsorted(self.keys, keys)
        known = self.keys[places] == keys
        new = np.ones(count, bool)
        new[keyed[known]] = False
        numbers = np.cumsum(new, dtype=np.int32) + np.int32(self.count - 1)
        numbers[keyed[known]] = self.numbers[places[known]]
        self.count += count - int(known.sum())
        self.keys = np.insert(self.keys, places[~known], keys[~known])
        self.numbers = np.insert(self.numbers, places[~known], numbers[keyed[~known]])
        return numbers, new


class _Growing:
    """Named arrays that grow in place, where concatenating would hold everything twice."""

    def __init__(self) -> None:
        self._data: dict[str, tuple[bytearray, np.dtype, tuple[int, ...]]] = {}

    def extend(self, layers: Layers) -> None:
        for name, values in layers.items():
            data = self._data.setdefault(name, (bytearray(), values.dtype, values.shape[1:]))[0]
            data += values.ravel().data

    def arrays(self) -> Layers:
        return {
            name: np.frombuffer(data, dtype).reshape(-1, *shape)
            for name, (data, dtype, shape) in self._data.items()
        }
