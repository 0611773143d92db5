"""Triangle meshes, with each attribute stored as compactly as Collada allows."""

from dataclasses import dataclass, field, replace

import numpy as np

from ..transforms import transform_normals, transform_points, unit

_UNWRITTEN = 4e-7  # a difference too small to show in the file's digits
_CHUNK = 1 << 14  # corners: few enough to stay in the processor's cache
_MIXER = np.uint64(0x9E3779B97F4A7C15)
# The 13 axes through the faces, edges and corners of a cube.
_AXES = np.array([axis for axis in np.ndindex(3, 3, 3) if axis > (1, 1, 1)], np.float32) - 1
PROBES = 2 * len(_AXES)


@dataclass(frozen=True, eq=False)
class Layer:
    name: str
    values: np.ndarray
    index: np.ndarray | None = None
    """(triangles, 3) rows of `values`; None where there is one value for each vertex."""


@dataclass(frozen=True, eq=False)
class Morph:
    name: str
    positions: np.ndarray
    normals: Layer
    track: int
    """Which of the sampled shape-key values is its weight."""


@dataclass(frozen=True, eq=False)
class Polygons:
    """The faces that a geometry's triangles were cut from, in the same order."""

    sizes: np.ndarray
    corners: np.ndarray
    """Each face's corners in turn, as places in the flattened triangles."""


@dataclass(frozen=True, eq=False)
class Geometry:
    name: str
    positions: np.ndarray
    triangles: np.ndarray
    slots: np.ndarray
    """Each triangle's material slot."""
    normals: Layer
    uvs: list[Layer] = field(default_factory=list)
    colours: list[Layer] = field(default_factory=list)
    morphs: list[Morph] = field(default_factory=list)
    polygons: Polygons | None = None
    """None where the faces are the triangles, as in every export."""
    lines: np.ndarray | None = None
    """(lines, 2) vertices. An export has none."""

    @property
    def layers(self) -> list[Layer]:
        return [self.normals, *self.uvs, *self.colours]

    def used_slots(self) -> list[int]:
        return np.flatnonzero(np.bincount(self.slots)).tolist()

    def index_of(self, layer: Layer) -> np.ndarray:
        """(triangles, 3) rows of the layer's values."""
        return self.triangles if layer.index is None else layer.index


def corner_layer(
    name: str, values: np.ndarray, corner_vertices: np.ndarray, corners: np.ndarray, vertices: int
) -> Layer:
    """A layer from one float32 value for each face corner. `corners` are those of each triangle."""
    rows = _rows(values)
    by_vertex = np.full(vertices, rows[0])
    by_vertex[corner_vertices] = rows
    shared = by_vertex.view(np.float32).reshape(vertices, -1)
    apart = np.empty(values.shape, bool)
    for start in range(0, len(values), _CHUNK):
        some = slice(start, start + _CHUNK)
        slip = shared.take(corner_vertices[some], axis=0) - values[some]
        np.greater(np.abs(slip, out=slip), _UNWRITTEN, out=apart[some])
    if not apart.any():
        return Layer(name, shared)
    # A few seams leave most corners with their vertex's value, and only the others need sorting.
    on_seam = np.flatnonzero(np.logical_or.reduce(list(apart.T)))
    if len(on_seam) > len(values) / 8:
        first, index = unique_rows(values)
        return Layer(name, values[first], index.astype(np.int32)[corners])
    first, extra = unique_rows(values[on_seam])
    index = corner_vertices.copy()
    index[on_seam] = vertices + extra
    return Layer(name, np.concatenate([shared, values[on_seam[first]]]), index[corners])


def _rows(values: np.ndarray) -> np.ndarray:
    """Each row as one item, which numpy moves much faster than a row."""
    return np.ascontiguousarray(values).view(f"V{values.shape[1] * values.itemsize}").ravel()


def unique_rows(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """One index for each distinct row of 32-bit numbers, and each row's place among those."""
    bits = np.ascontiguousarray(values).view(np.uint32)
    keys = np.zeros(len(bits), np.uint64)
    for column in bits.T:
        keys = (keys ^ (keys >> np.uint64(29)) ^ column) * _MIXER
    distinct, inverse = np.unique(keys, return_inverse=True)
    chosen = np.empty(len(distinct), np.int64)
    chosen[inverse] = np.arange(len(keys))
    if not np.array_equal(bits[chosen][inverse], bits):  # two rows shared a key
        _, chosen, inverse = np.unique(bits, axis=0, return_index=True, return_inverse=True)
    return chosen, inverse.ravel()


def transformed(geometry: Geometry, matrix: np.ndarray) -> Geometry:
    """`geometry` under `matrix`. A mirror reverses the winding, so faces still point outward."""
    if np.array_equal(matrix, np.eye(4)):
        return geometry

    def turned(normals: Layer) -> Layer:
        return replace(normals, values=transform_normals(matrix, normals.values).astype(np.float32))

    def moved(positions: np.ndarray) -> np.ndarray:
        return transform_points(matrix, positions).astype(np.float32)

    result = replace(
        geometry,
        positions=moved(geometry.positions),
        normals=turned(geometry.normals),
        morphs=[
            replace(morph, positions=moved(morph.positions), normals=turned(morph.normals))
            for morph in geometry.morphs
        ],
    )
    return turned_over(result) if np.linalg.det(matrix) < 0 else result


def turned_over(geometry: Geometry) -> Geometry:
    """With each face's corners in reverse order. Its normals stay."""

    def wound(layer: Layer) -> Layer:
        return layer if layer.index is None else replace(layer, index=layer.index[:, ::-1])

    if polygons := geometry.polygons:
        backwards = np.repeat(2 * np.cumsum(polygons.sizes) - polygons.sizes - 1, polygons.sizes)
        corners = polygons.corners[backwards - np.arange(len(backwards))]
        polygons = Polygons(polygons.sizes, corners + 2 - 2 * (corners % 3))
    return replace(
        geometry,
        triangles=geometry.triangles[:, ::-1],
        normals=wound(geometry.normals),
        uvs=[wound(layer) for layer in geometry.uvs],
        colours=[wound(layer) for layer in geometry.colours],
        morphs=[replace(morph, normals=wound(morph.normals)) for morph in geometry.morphs],
        polygons=polygons,
    )


def face_normals(
    positions: np.ndarray, triangles: np.ndarray, polygons: Polygons | None
) -> tuple[np.ndarray, np.ndarray]:
    """Each face's unit normal, and each triangle's face."""
    a, b, c = (positions.take(column, axis=0).astype(np.float64) for column in triangles.T)
    normals, faces = np.cross(b - a, c - a), np.arange(len(triangles))
    if polygons:
        counts = polygons.sizes - 2
        normals = np.add.reduceat(normals, np.cumsum(counts) - counts)
        faces = np.repeat(np.arange(len(counts)), counts)
    return unit(normals).astype(np.float32), faces


def same_shape(a: Geometry, b: Geometry) -> bool:
    """Whether one can stand for the other in the file."""

    def arrays(geometry: Geometry) -> list[np.ndarray]:
        layers = [(layer.values, layer.index) for layer in geometry.layers]
        parts = [array for pair in layers for array in pair if array is not None]
        return [geometry.positions, geometry.triangles, geometry.slots, *parts]

    first, second = arrays(a), arrays(b)
    if a.morphs or b.morphs or len(first) != len(second):
        return False
    return all(map(np.array_equal, first, second))


def runtime_vertices(geometry: Geometry) -> int:
    """How many vertices a GPU needs: one for each distinct mix of position, attributes and slot."""
    indices = [layer.index for layer in geometry.layers if layer.index is not None]
    columns = [geometry.triangles, np.repeat(geometry.slots, 3), *indices]
    corners = np.stack([column.ravel().astype(np.int32) for column in columns], axis=1)
    return len(unique_rows(corners)[0])


def extremes(points: np.ndarray) -> np.ndarray:
    """The `PROBES` points that lie farthest out. A transform's error peaks near one of them."""
    heights = _AXES @ points.T.astype(np.float32)
    return points[np.concatenate([heights.argmin(axis=1), heights.argmax(axis=1)])]
