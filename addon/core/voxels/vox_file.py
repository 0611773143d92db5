"""Reading the chunks of a MagicaVoxel file. Every count is checked against the bytes it needs."""

import itertools
import math
import struct
import zlib
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from .. import files
from ..errors import KilnError
from .box import Cell, cell

MOST_BYTES = 256 * 2**20
MOST_CHUNKS = 200_000
MOST_MODEL_SIZE = 2048
_MOST_PACKED = 2**26
_MOST_FIELDS = 2_000_000  # numbers and texts outside the voxel data: this bounds the time taken

Properties = dict[str, str]


@dataclass(frozen=True)
class Model:
    size: Cell
    voxels: np.ndarray
    """Rows of x, y, z and palette index."""


@dataclass(frozen=True)
class Node:
    """A transform has one child and frames; a group has children; a shape has frames and models."""

    properties: Properties
    children: tuple[int, ...] = ()
    frames: tuple[Properties, ...] = ()
    models: tuple[int, ...] = ()
    layer: int = -1


def default_palette() -> np.ndarray:
    """MagicaVoxel's: a 6 x 6 x 6 cube of colours without black, then ramps of R, G, B and grey."""
    cube = list(itertools.product(range(255, -1, -51), repeat=3))[:-1]
    ramp = [17 * level for level in range(14, 0, -1) if level % 3]
    tints = np.array([(1, 0, 0), (0, 1, 0), (0, 0, 1), (1, 1, 1)])
    return np.array([(0, 0, 0), *cube, *(tint * v for tint in tints for v in ramp)], np.uint8)


@dataclass
class VoxFile:
    name: str
    version: int
    models: list[Model] = field(default_factory=list)
    nodes: dict[int, Node] = field(default_factory=dict)
    layers: dict[int, Properties] = field(default_factory=dict)
    materials: dict[int, Properties] = field(default_factory=dict)
    palette: np.ndarray = field(default_factory=default_palette)
    """Display RGB for each palette index, uint8 (256, 3)."""
    shown_as: list[int] = field(default_factory=lambda: list(range(256)))
    """The number that MagicaVoxel shows for each index. IMAP reorders that, not the colours."""


def damaged(name: str, cause: str) -> KilnError:
    return KilnError(name, cause, "Save it again from MagicaVoxel, or restore it from a backup")


def number(properties: Properties, key: str, default: float) -> float:
    """A material's value. One that is missing or unreadable is `default`."""
    try:
        value = float(properties.get(key, default))
    except ValueError:
        return default
    return value if math.isfinite(value) else default


def read(path: Path) -> VoxFile:
    return parse(files.read_bytes(path, MOST_BYTES), str(path))


def parse(data: bytes, name: str) -> VoxFile:
    if data[:4] != b"VOX ":
        cause = "this is not a MagicaVoxel file" if data else "the file is empty"
        raise KilnError(name, cause, "Choose a .vox file saved by MagicaVoxel")
    return _Parser(data, name).parse()


class _Parser:
    def __init__(self, data: bytes, name: str) -> None:
        self.data, self.name = memoryview(data), name
        self.at, self.end, self.fields, self.cells = 4, len(data), 0, 0
        self.problem = "the file is cut off"
        self.file = VoxFile(name, self.integer())
        self.size: Cell | None = None

    def parse(self) -> VoxFile:
        kind, own, children = bytes(self.take(4)), self.integer(), self.integer()
        if kind != b"MAIN":
            raise damaged(self.name, "its first chunk is not MAIN")
        self.take(own)
        start = self.at
        self.take(children)
        # Some writers leave the length of the children at 0.
        self.read_chunks(start, self.at if children else self.end)
        if self.size or not self.file.models:
            cause = "a model has no voxel data" if self.size else "it has no model"
            raise damaged(self.name, cause)
        return self.file

    def read_chunks(self, start: int, stop: int) -> None:
        readers = {
            b"SIZE": self.read_size,
            b"XYZI": self.read_voxels,
            b"TDCZ": self.read_packed_voxels,
            b"RGBA": self.read_palette,
            b"IMAP": self.read_order,
            b"MATL": self.read_material,
            b"MATT": self.read_old_material,
            b"LAYR": self.read_layer,
            b"nTRN": self.read_transform,
            b"nGRP": self.read_group,
            b"nSHP": self.read_shape,
        }
        for _ in range(MOST_CHUNKS + 1):
            if start == stop:
                return
            self.at, self.end = start, stop
            self.problem = f"the chunk at byte {start:,} is cut off or corrupt"
            kind, own, children = bytes(self.take(4)), self.integer(), self.integer()
            content = self.at
            self.take(own)
            self.take(children)
            start, self.at, self.end = self.at, content, content + own
            if kind in readers:
                readers[kind]()
        raise self.too_large(f"{MOST_CHUNKS:,} chunks")

    def too_large(self, limit: str) -> KilnError:
        return KilnError(self.name, f"it is past the limit of {limit}", "Split the scene")

    def take(self, count: int) -> memoryview:
        if not 0 <= count <= self.end - self.at:
            raise damaged(self.name, self.problem)
        self.fields += 1
        if self.fields > _MOST_FIELDS:
            raise self.too_large(f"{_MOST_FIELDS:,} settings")
        self.at += count
        return self.data[self.at - count : self.at]

    def integer(self) -> int:
        return int.from_bytes(self.take(4), "little", signed=True)

    def count(self) -> range:
        """The length of a list whose items take at least four bytes each."""
        length = self.integer()
        if not 0 <= 4 * length <= self.end - self.at:
            raise damaged(self.name, self.problem)
        return range(length)

    def text(self) -> str:
        return bytes(self.take(self.integer())[:256]).decode(errors="replace")

    def properties(self) -> Properties:
        return {self.text(): self.text() for _ in self.count()}

    def read_size(self) -> None:
        size = cell(self.integer() for _ in range(3))
        if self.size or min(size) < 0:
            raise damaged(self.name, self.problem)
        if max(size) > MOST_MODEL_SIZE:
            raise self.too_large(f"{MOST_MODEL_SIZE:,} voxels across one model")
        self.size = size

    def read_voxels(self) -> None:
        if self.size is None:
            raise damaged(self.name, "a model has no size")
        voxels = np.frombuffer(self.take(4 * self.integer()), np.uint8).reshape(-1, 4)
        if len(voxels) and any(int(voxels[:, a].max()) >= self.size[a] for a in range(3)):
            raise damaged(self.name, f"model {len(self.file.models)} has voxels outside its size")
        self.file.models.append(Model(self.size, voxels))
        self.size = None

    def read_packed_voxels(self) -> None:
        """Teardown's: the size again, then every cell's index, X fastest, packed with zlib."""
        self.size = None
        self.read_size()
        assert self.size is not None
        size, self.size = self.size, None
        self.cells += math.prod(size)
        if self.cells > _MOST_PACKED:
            raise self.too_large(f"{_MOST_PACKED:,} compressed voxels")
        try:
            data = zlib.decompressobj().decompress(
                self.take(self.end - self.at), math.prod(size) + 1
            )
        except zlib.error:
            raise damaged(self.name, self.problem) from None
        if len(data) != math.prod(size):
            raise damaged(self.name, self.problem)
        filled = np.flatnonzero(cells := np.frombuffer(data, np.uint8))
        voxels = np.empty((len(filled), 4), np.uint16)
        voxels[:, 3] = cells[filled]
        for axis, length in enumerate(size):
            filled, voxels[:, axis] = np.divmod(filled, length)
        self.file.models.append(Model(size, voxels))

    def read_palette(self) -> None:
        # The first entry is index 1, so a 256th is never used, and some writers leave it out.
        count = min((self.end - self.at) // 4, 255)
        colours = np.frombuffer(self.take(4 * max(count, 1)), np.uint8).reshape(-1, 4)
        self.file.palette[1 : count + 1] = colours[:, :3]

    def read_order(self) -> None:
        for place, index in enumerate(self.take(256)):
            self.file.shown_as[index] = place + 1

    def read_material(self) -> None:
        index = self.integer()
        self.file.materials[index] = self.properties()

    def read_old_material(self) -> None:
        index, kind = self.integer(), self.integer()
        (weight,) = struct.unpack("<f", self.take(4))
        name = {1: "_metal", 2: "_glass", 3: "_emit"}.get(kind, "_diffuse")
        self.file.materials[index] = {"_type": name, "_weight": str(weight)}

    def read_layer(self) -> None:
        index = self.integer()
        self.file.layers[index] = self.properties()

    def read_transform(self) -> None:
        index, properties = self.integer(), self.properties()
        child, _, layer = self.integer(), self.integer(), self.integer()
        frames = tuple(self.properties() for _ in self.count())
        self.add(index, Node(properties, (child,), frames, layer=layer))

    def read_group(self) -> None:
        index, properties = self.integer(), self.properties()
        self.add(index, Node(properties, tuple(self.integer() for _ in self.count())))

    def read_shape(self) -> None:
        index, properties = self.integer(), self.properties()
        keys = [(self.integer(), self.properties()) for _ in self.count()]
        frames, models = tuple(key[1] for key in keys), tuple(key[0] for key in keys)
        self.add(index, Node(properties, frames=frames, models=models))

    def add(self, index: int, node: Node) -> None:
        if self.file.nodes.setdefault(index, node) is not node:
            raise damaged(self.name, f"two nodes of its scene graph have the number {index}")
