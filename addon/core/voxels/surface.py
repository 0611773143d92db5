"""Meshes as arrays: the patch that one tile gives, and the surface that patches are welded into."""

from dataclasses import dataclass, replace

import numpy as np

from .lattice import gather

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

    def copy(self) -> "Surface":
        """With the same arrays."""
        return replace(self, points=dict(self.points), corners=dict(self.corners))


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
        start = self.faces.astype(np.int32).ravel()
        stop = _following(start)
        # The parities of a vertex's X and Y tell the axis: 0 for Z, 1 for Y and 2 for X.
        odd = (self.keys >> KEY_BITS & 1 | self.keys >> 2 * KEY_BITS - 1 & 2).astype(np.uint8)
        odd = gather(odd, self.faces).ravel()
        axes = odd ^ _following(odd)
        places = (np.minimum(start, stop) * 3 + axes).astype(np.intp)
        table = np.zeros(3 * len(self.keys), np.int32)
        table[places] = np.maximum(start, stop)
        used = np.flatnonzero(table != 0)
        ends = gather(table, used).astype(np.intp)
        table[used] = np.arange(len(used), dtype=np.int32)
        return used // 3, ends, gather(table, places).reshape(-1, 4)


def _following(corners: np.ndarray) -> np.ndarray:
    """For the corners of quads in one row, the value at the next one."""
    values = np.roll(corners, -1)
    values[3::4] = corners[::4]
    return values


def taken(layers: Layers, rows: np.ndarray) -> Layers:
    return {name: values.take(rows, axis=0, mode="wrap") for name, values in layers.items()}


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

    def add(self, patch: Patch, share: float, *, with_edges: bool) -> None:
        """`share` is how much of the surface is thought to be there with this patch."""
        (rim,) = patch.on_rim.nonzero()
        vertex, new = self._vertices.assign(len(patch.keys), rim, patch.keys[rim])
        structure = {"faces": gather(vertex, patch.faces), "slots": patch.slots}
        self._points.extend(taken(patch.points, np.flatnonzero(new)), share)
        self._corners.extend(patch.corners, share)
        if patch.chunks is not None:
            structure["chunks"] = patch.chunks
        if with_edges:
            lower, upper, face_edges = patch.lattice_edges()
            ends = np.stack([gather(vertex, lower), gather(vertex, upper)], axis=1)
            (rim,) = (gather(patch.on_rim, lower) & gather(patch.on_rim, upper)).nonzero()
            edge, new = self._edges.assign(len(ends), rim, ends.view(np.int64).ravel()[rim])
            structure |= {
                "edges": ends.compress(new, axis=0),
                "face_edges": gather(edge, face_edges),
            }
        self._structure.extend(structure, share)

    def surface(self) -> Surface:
        points, corners = self._points.arrays(), self._corners.arrays()
        return Surface(points=points, corners=corners, **self._structure.arrays())


class _Numbering:
    """Gives items running numbers. An item with a key that came before gets that one's number."""

    def __init__(self) -> None:
        self.count = 0
        self._lists: list[tuple[np.ndarray, np.ndarray]] = []
        """Sorted keys and their numbers. Each list is under half as long as the one before, so
        they are few, and a key is not copied for every patch that follows it."""

    def assign(
        self, count: int, keyed: np.ndarray, keys: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The numbers of `count` items, of which `keyed` have `keys`; and which items are new."""
        order = np.argsort(keys)
        keyed, keys = keyed[order], keys[order]
        earlier = np.full(len(keys), -1, np.int32)
        for listed, numbers in self._lists:
            places = np.searchsorted(listed, keys)
            np.copyto(earlier, gather(numbers, places), where=gather(listed, places) == keys)
        known, new = earlier >= 0, np.ones(count, bool)
        new[keyed[known]] = False
        numbers = np.cumsum(new, dtype=np.int32) + np.int32(self.count - 1)
        numbers[keyed[known]] = earlier[known]
        self.count += count - int(known.sum())
        self._note(keys[~known], numbers[keyed[~known]])
        return numbers, new

    def _note(self, keys: np.ndarray, numbers: np.ndarray) -> None:
        while self._lists and len(self._lists[-1][0]) <= 2 * len(keys):
            keys, numbers = map(
                np.concatenate, zip(self._lists.pop(), (keys, numbers), strict=True)
            )
            order = np.argsort(keys, kind="stable")
            keys, numbers = gather(keys, order), gather(numbers, order)
        if len(keys):
            self._lists.append((keys, numbers))


class _Growing:
    """Named arrays that grow, where concatenating would hold everything twice.

    Room is taken for all that is expected, as fresh memory is quicker in few, large blocks. The
    system does not hand out the part that is never written.
    """

    def __init__(self) -> None:
        self._data: dict[str, tuple[np.ndarray, int]] = {}

    def extend(self, layers: Layers, share: float) -> None:
        for name, values in layers.items():
            data, start = self._data.get(name, (values[:0], 0))
            stop = start + len(values)
            if stop > len(data):
                room = int(stop / share * (1.4 if start or share < 1 else 1))
                old, data = data, np.empty((room, *values.shape[1:]), values.dtype)
                data[:start] = old[:start]
            data[start:stop] = values
            self._data[name] = data, stop

    def arrays(self) -> Layers:
        return {name: data[:stop] for name, (data, stop) in self._data.items()}
