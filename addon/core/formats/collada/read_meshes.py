"""`<geometry>`: its primitives joined into one mesh."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from xml.etree.ElementTree import Element

import numpy as np

from ...model.geometry import Geometry, Layer, Polygons, face_normals
from .read_document import UNSUPPORTED, Document, title
from .read_primitives import FACES, LINES, Input, Primitive

_MOST_SETS = 64
_BLANKS = {"NORMAL": (0.0, 0.0, 0.0), "TEXCOORD": (0.0, 0.0), "COLOR": (1.0, 1.0, 1.0, 1.0)}
"""What a corner has where its primitive gives nothing."""


@dataclass(frozen=True, eq=False)
class Shape:
    """A geometry, and what an instance needs to bind materials to it."""

    geometry: Geometry
    symbols: list[str] = field(default_factory=list)
    """Of each material slot."""
    uv_sets: list[dict[int, str]] = field(default_factory=list)
    """For each slot, the names of the UV layers that its faces have, by set number."""


@dataclass(frozen=True, eq=False)
class _Part:
    primitive: Primitive
    indices: np.ndarray
    polygons: Polygons | None

    @property
    def symbol(self) -> str:
        return self.primitive.element.get("material", "")

    def inputs(self, semantic: str) -> dict[int, Input]:
        """By set number. Of two with one number, the second takes the next."""
        found: dict[int, Input] = {}
        for item in self.primitive.inputs:
            if item.semantic == semantic:
                found[max(found) + 1 if item.set in found else item.set] = item
        return found


def read_shape(document: Document, element: Element, *, surfaces: bool) -> Shape | None:
    mesh = element.find("mesh")
    if mesh is None:
        kinds = [item.tag for item in element if item.tag not in ("asset", "extra")]
        document.flaw(UNSUPPORTED, f"the {kinds[0] if kinds else 'empty mesh'} {title(element)}")
        return None
    source = document.sources(document.child(mesh, "vertices"), mesh, "POSITION")["POSITION"]
    positions = _columns(document.table(source, 3, np.float32), (0.0, 0.0, 0.0))
    parts, lines = [], []
    for item in mesh if surfaces else ():
        if item.tag in FACES + LINES and any(child.tag in ("p", "ph") for child in item):
            document.limit(len(item.findall("input")), _MOST_SETS, "inputs in a primitive")
            primitive = Primitive(document, item, mesh, positions)
            if item.tag in LINES:
                lines.append(primitive.lines())
            elif len((part := _Part(primitive, *primitive.faces())).indices):
                parts.append(part)
    triangles = _joined([part.indices[..., part.primitive.vertex_offset] for part in parts])
    slots = {symbol: slot for slot, symbol in enumerate(dict.fromkeys(p.symbol for p in parts))}
    counts = [len(part.indices) for part in parts]
    polygons = _polygons(parts)
    uvs = _layers(document, parts, "TEXCOORD", "UVMap", len(positions))
    uv_sets: list[dict[int, str]] = [{} for _ in slots]
    for part in parts:
        uv_sets[slots[part.symbol]] |= {n: uvs[n].name for n in part.inputs("TEXCOORD")}
    normals = [next(iter(part.inputs("NORMAL").values()), None) for part in parts]
    layer = _layer(document, parts, normals, "", "NORMAL", len(positions))
    geometry = Geometry(
        title(element),
        positions,
        triangles,
        np.repeat(np.array([slots[part.symbol] for part in parts], np.int32), counts),
        layer if all(normals) else _with_flat_faces(layer, positions, triangles, polygons),
        list(uvs.values()),
        list(_layers(document, parts, "COLOR", "Colour", len(positions)).values()),
        polygons=polygons,
        lines=np.concatenate(lines) if lines else None,
    )
    return Shape(geometry, list(slots), uv_sets)


def _joined(indices: Sequence[np.ndarray]) -> np.ndarray:
    return np.concatenate([np.zeros((0, 3), np.int32), *indices])


def _columns(values: np.ndarray, blank: tuple[float, ...]) -> np.ndarray:
    """`values` cut or filled to the width of `blank`."""
    if values.shape[1] >= len(blank):
        return np.ascontiguousarray(values[:, : len(blank)])
    filled = np.tile(np.array(blank, np.float32), (len(values), 1))
    filled[:, : values.shape[1]] = values
    return filled


def _polygons(parts: list[_Part]) -> Polygons | None:
    if not any(part.polygons for part in parts):
        return None
    sizes, corners, start = [], [], 0
    for part in parts:
        count = len(part.indices)
        own = part.polygons or Polygons(np.full(count, 3), np.arange(3 * count))
        sizes.append(own.sizes)
        corners.append(own.corners + start)
        start += 3 * count
    return Polygons(np.concatenate(sizes), np.concatenate(corners))


def _layers(
    document: Document, parts: list[_Part], semantic: str, stem: str, vertices: int
) -> dict[int, Layer]:
    """By set number."""
    inputs = [part.inputs(semantic) for part in parts]
    numbers = sorted({number for own in inputs for number in own})
    document.limit(len(numbers), _MOST_SETS, "UV or colour sets in a mesh")
    layers: dict[int, Layer] = {}
    for number in numbers:
        given = [own.get(number) for own in inputs]
        source = next(item for item in given if item).source
        name = source.findtext("technique/name") or source.get("name") or stem
        while any(layer.name == name for layer in layers.values()):
            name += f".{len(layers):03}"
        layers[number] = _layer(document, parts, given, name, semantic, vertices)
    return layers


def _layer(
    document: Document,
    parts: list[_Part],
    given: list[Input | None],
    name: str,
    semantic: str,
    vertices: int,
) -> Layer:
    """From each part's input. The blank value, if it is needed, comes last."""
    blank = _BLANKS[semantic]
    tables, starts, total = {}, {}, 0
    for source in dict.fromkeys(item.source for item in given if item):
        tables[source] = _columns(document.table(source, min(len(blank), 3), np.float32), blank)
        starts[source], total = total, total + len(tables[source])
    by_vertex = len(tables) == 1 and total == vertices
    pairs = list(zip(parts, given, strict=True))
    if by_vertex and all(item and item.offset == p.primitive.vertex_offset for p, item in pairs):
        return Layer(name, *tables.values())
    indices = []
    for part, item in pairs:
        if item and len(tables[item.source]):
            own = np.ascontiguousarray(part.indices[..., item.offset])
            absent = own == -1  # as the FBX exporter marks a corner without a value
            part.primitive.check(own[~absent], len(tables[item.source]), semantic)
            indices.append(np.where(absent, np.int32(total), own + starts[item.source]))
        else:
            indices.append(np.full((len(part.indices), 3), total, np.int32))
    index = _joined(indices)
    needed = int(index.max(initial=-1) == total)
    values = [*tables.values(), np.tile(np.array(blank, np.float32), (needed, 1))]
    return Layer(name, np.concatenate(values), index)


def _with_flat_faces(
    normals: Layer, positions: np.ndarray, triangles: np.ndarray, polygons: Polygons | None
) -> Layer:
    """Gives the corners that have the blank normal that of their face."""
    assert normals.index is not None
    flat, faces = face_normals(positions, triangles, polygons)
    blank = len(normals.values) - 1
    index = np.where(normals.index == blank, blank + faces[:, None], normals.index)
    return Layer("", np.concatenate([normals.values[:blank], flat]), index.astype(np.int32))
