"""The faces and lines of one `<triangles>`, `<polylist>` or the like, as rows of indices."""

from dataclasses import dataclass
from xml.etree.ElementTree import Element

import numpy as np

from ...model import polygons
from ...model.geometry import Polygons
from ...model.weights import ranks
from .read_document import MISCOUNTED, Document, label

FACES = ("triangles", "polylist", "polygons", "tristrips", "trifans")
LINES = ("lines", "linestrips")

_MOST_HOLES = 1_000


@dataclass(frozen=True, eq=False)
class Input:
    semantic: str
    set: int
    offset: int
    source: Element


class Primitive:
    def __init__(
        self, document: Document, element: Element, mesh: Element, positions: np.ndarray
    ) -> None:
        self.element, self._document, self._positions = element, document, positions
        given = element.findall("input")
        offsets = [document.whole(item, "offset", 0) for item in given]
        self._stride = max(offsets, default=0) + 1
        self.inputs: list[Input] = []
        self.vertex_offset = -1
        for item, offset in zip(given, offsets, strict=True):
            members = [item]
            if item.get("semantic") == "VERTEX":
                self.vertex_offset = offset
                members = document.child(mesh, "vertices").findall("input")
            for member in members:
                number = document.whole(member, "set", 0) if member.get("set") != "-1" else 0
                source = document.source(member, mesh)
                self.inputs.append(Input(member.get("semantic", ""), number, offset, source))
        if self.vertex_offset < 0:
            raise document.error(element, "has no VERTEX input")

    def lines(self) -> np.ndarray:
        """(lines, 2) vertices."""
        rows, sizes = self._runs(self.element.findall("p"))
        vertices = self._vertices(rows)
        if self.element.tag == "lines":
            return self._in_groups(vertices, 2)
        joined = ranks(sizes)[1:] > 0
        return np.stack([vertices[:-1][joined], vertices[1:][joined]], axis=1)

    def faces(self) -> tuple[np.ndarray, Polygons | None]:
        """(triangles, 3, offsets) indices, and the faces that they were cut from."""
        element, tag = self.element, self.element.tag
        rows, sizes = self._runs(element.findall("p"))
        if tag == "polylist" and len(rows):
            sizes = self._document.integers(self._document.child(element, "vcount"))
            if sizes.sum(dtype=np.int64) != len(rows) or sizes.min() < 0:
                cause = f"has {len(rows):,} corners, but its <vcount> adds up to {sizes.sum():,}"
                raise self._document.error(element, cause)
        if holed := [self._bridged(face) for face in element.findall("ph")]:
            rows = np.concatenate([rows, *holed])
            sizes = np.append(sizes, [len(ring) for ring in holed])
        vertices = self._vertices(rows)
        if tag in ("tristrips", "trifans"):
            triangles = rows[_strip_corners(sizes, is_fan=tag == "trifans")]
        elif tag == "triangles" or (sizes == 3).all():
            triangles = self._in_groups(rows, 3)
        else:
            corners, faces = polygons.triangulate(self._positions, vertices, sizes.astype(np.int64))
            return rows[corners], faces
        a, b, c = triangles[..., self.vertex_offset].T
        empty = (a == b) | (b == c) | (c == a)
        return triangles[~empty] if empty.any() else triangles, None

    def check(self, indices: np.ndarray, count: int, noun: str) -> None:
        if indices.size and not 0 <= indices.min() <= indices.max() < count:
            wrong = indices.min() if indices.min() < 0 else indices.max()
            raise self._document.error(self.element, f"uses {noun} {wrong}, of only {count:,}")

    def _vertices(self, rows: np.ndarray) -> np.ndarray:
        vertices = rows[:, self.vertex_offset]
        self.check(vertices, len(self._positions), "vertex")
        return vertices

    def _runs(self, lists: list[Element]) -> tuple[np.ndarray, np.ndarray]:
        """The corners in all these lists, and how many each has."""
        document = self._document
        if len(lists) == 1:
            values = document.integers(lists[0])
            counts = np.array([len(values)])
        else:
            texts = [bytes(document.text(item)) for item in lists]
            values = document.integers(self.element, b" ".join(texts))
            counts = np.array([len(text.split()) for text in texts], int)
        if (counts % self._stride).any() or counts.sum() != len(values):
            cause = f"has a list of indices that does not divide into corners of {self._stride}"
            raise document.error(self.element, cause)
        return values.reshape(-1, self._stride), counts // self._stride

    def _in_groups(self, corners: np.ndarray, size: int) -> np.ndarray:
        count = len(corners) // size
        if len(corners) % size:
            raise self._document.error(self.element, f"has corners that do not make up {size}s")
        is_plain = self.element.tag in ("triangles", "lines")
        if is_plain and count < self._document.whole(self.element, "count", count):
            self._document.flaw(MISCOUNTED, label(self.element))
        return corners.reshape(count, size, *corners.shape[1:])

    def _bridged(self, face: Element) -> np.ndarray:
        rows, sizes = self._runs([self._document.child(face, "p"), *face.findall("h")])
        self._document.limit(len(sizes) - 1, _MOST_HOLES, "holes in one face")
        corners = len(rows) + 2 * (len(sizes) - 1)
        self._document.limit(corners, polygons.LARGEST, "corners in a face with holes")
        rim, *holes = np.split(np.arange(len(rows)), np.cumsum(sizes)[:-1])
        points = self._positions[self._vertices(rows)].astype(np.float64)
        return rows[polygons.bridged(points, rim, holes) if len(rim) > 2 else rim]


def _strip_corners(sizes: np.ndarray, *, is_fan: bool) -> np.ndarray:
    counts = np.maximum(sizes - 2, 0)
    start, step = np.repeat(np.cumsum(sizes) - sizes, counts), ranks(counts)
    odd = step % 2  # every other triangle of a strip runs the other way round
    corners = [0 * step, step + 1] if is_fan else [step + odd, step + 1 - odd]
    return start[:, None] + np.stack([*corners, step + 2], axis=1)
