"""A .glb file: its JSON, and the arrays in its one buffer."""

import json
import struct
from typing import Any, BinaryIO

import numpy as np

from ...errors import KilnError

Json = dict[str, Any]

OURS = "gamekiln"
"""The key of our own data in any `extras`."""
VERTICES, INDICES = 34962, 34963

_COMPONENTS = {"u1": 5121, "u2": 5123, "u4": 5125, "f4": 5126}
_WIDTHS = {"SCALAR": 1, "VEC2": 2, "VEC3": 3, "VEC4": 4, "MAT4": 16}
_TYPES = {width: name for name, width in _WIDTHS.items()}
_DTYPES = {code: np.dtype("<" + name) for name, code in _COMPONENTS.items()}
_HEADER = struct.Struct("<4sIII4s")  # the file's, and its JSON chunk's
_CHUNK = struct.Struct("<I4s")


def notes(**values: object) -> Json:
    """An `extras` property with those of our values that say something."""
    said = {key: value for key, value in values.items() if value}
    return {"extras": {OURS: said}} if said else {}


def notes_of(item: Json) -> Json:
    return item.get("extras", {}).get(OURS, {})


def as_indices(values: np.ndarray, count: int) -> np.ndarray:
    """Numbers below `count`, in the smallest type that every GPU takes. 65,535 is reserved."""
    return values.astype(np.uint16 if count < 1 << 16 else np.uint32).ravel()


class GlbWriter:
    def __init__(self) -> None:
        self.root: Json = {"asset": {"version": "2.0", "generator": "Gamekiln"}}
        self._pieces: list[memoryview] = []
        self._length = 0

    def add(self, library: str, item: Json) -> int:
        items = self.root.setdefault(library, [])
        items.append(item)
        return len(items) - 1

    def extension(self, name: str, content: Json) -> Json:
        """An `extensions` entry, declared as used."""
        if name not in self.root.setdefault("extensionsUsed", []):
            self.root["extensionsUsed"].append(name)
        return {name: content}

    def view(self, data: bytes | np.ndarray, target: int | None = None) -> int:
        piece = memoryview(data if isinstance(data, bytes) else data.ravel().data).cast("B")
        view = {"buffer": 0, "byteOffset": self._length, "byteLength": len(piece)}
        padding = memoryview(bytes(-len(piece) % 4))
        self._pieces += [piece, padding]
        self._length += len(piece) + len(padding)
        return self.add("bufferViews", view | ({"target": target} if target else {}))

    def accessor(self, values: np.ndarray, target: int | None = None, **more: object) -> int:
        place = {"bufferView": self.view(values, target)}
        return self.add("accessors", place | _described(values) | more)

    def accessors(self, arrays: np.ndarray) -> range:
        """An accessor for each of these equal arrays, all in one view."""
        if not len(arrays):
            return range(0)
        alike = {"bufferView": self.view(arrays)} | _described(arrays[0])
        listed, size = self.root.setdefault("accessors", []), arrays[0].nbytes
        listed += [alike | {"byteOffset": number * size} for number in range(len(arrays))]
        return range(len(listed) - len(arrays), len(listed))

    def sparse(self, values: np.ndarray, **more: object) -> int:
        """A vertex attribute, of which only the rows that are not zero are stored if few."""
        rows = np.flatnonzero(np.logical_or.reduce([column != 0 for column in values.T]))
        if len(rows) > len(values) / 2:
            return self.accessor(values, VERTICES, **more)
        rows = as_indices(rows if len(rows) else np.zeros(1), len(values))
        indices = {"bufferView": self.view(rows), "componentType": _COMPONENTS[rows.dtype.str[1:]]}
        stored = {"bufferView": self.view(values[rows])}
        sparse = {"count": len(rows), "indices": indices, "values": stored}
        return self.add("accessors", _described(values) | {"sparse": sparse} | more)

    def write(self, file: BinaryIO) -> None:
        if self._length:
            self.root["buffers"] = [{"byteLength": self._length}]
        text = json.dumps(self.root, separators=(",", ":"), allow_nan=False).encode()
        text += b" " * (-len(text) % 4)
        total = _HEADER.size + len(text) + (self._length and _CHUNK.size + self._length)
        if total >= 1 << 32:
            raise KilnError("Scene", "a .glb file cannot be larger than 4 GB", "Export it in parts")
        file.write(_HEADER.pack(b"glTF", 2, total, len(text), b"JSON") + text)
        if self._length:
            file.write(_CHUNK.pack(self._length, b"BIN\0"))
            file.writelines(self._pieces)


def bounds(values: np.ndarray) -> Json:
    columns = values.reshape(len(values), -1).T
    return {"min": [float(c.min()) for c in columns], "max": [float(c.max()) for c in columns]}


def _described(values: np.ndarray) -> Json:
    component, kind = _COMPONENTS[values.dtype.str[1:]], _TYPES[values[0].size]
    return {"componentType": component, "type": kind, "count": len(values)}


class GlbReader:
    """Raises ValueError, KeyError and the like where the file is damaged."""

    def __init__(self, data: bytes) -> None:
        magic, version, total, length, _ = _HEADER.unpack(data[: _HEADER.size].ljust(_HEADER.size))
        if (magic, version) != (b"glTF", 2):
            raise ValueError("it is not binary glTF 2.0")
        if total != len(data):
            raise ValueError("it is cut off")
        self.root: Json = json.loads(data[_HEADER.size : _HEADER.size + length])
        self._buffer = memoryview(data)[_HEADER.size + length + _CHUNK.size :]

    def view(self, number: int) -> memoryview:
        view = self.root["bufferViews"][number]
        return self._buffer[view["byteOffset"] :][: view["byteLength"]]

    def array(self, number: int) -> np.ndarray:
        """An accessor's values, as (count, width)."""
        item = self.root["accessors"][number]
        count, width = item["count"], _WIDTHS[item["type"]]
        if sparse := item.get("sparse"):
            values = np.zeros((count, width), np.float32)
            rows = self._rows(sparse["indices"], sparse["count"], 1)[:, 0]
            values[rows] = self._rows(item | sparse["values"], len(rows), width)
        else:
            values = self._rows(item, count, width)
        if item.get("normalized"):
            return values / np.float32(256**values.itemsize - 1)
        if not np.isfinite(values).all():
            raise ValueError("a number is not finite")
        return values

    def _rows(self, item: Json, count: int, width: int) -> np.ndarray:
        data, dtype = self.view(item["bufferView"]), _DTYPES[item["componentType"]]
        values = np.frombuffer(data, dtype, count * width, item.get("byteOffset", 0))
        return values.reshape(count, width)
