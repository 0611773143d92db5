"""Streaming XML, and the `<source>` arrays that Collada is made of."""

import json
import re
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from io import BytesIO
from typing import BinaryIO
from xml.sax.saxutils import escape

import numpy as np

from ...files import as_text
from . import digits
from .names import PROFILE, Names, renamed, xml_name

_PLAIN = re.compile(r"[-\w .#/]*", re.ASCII)
_DEEPEST_INDENT = 24


class Markup:
    def __init__(self, file: BinaryIO, names: Names) -> None:
        self.names = names
        self._file = file
        self._open: list[tuple[str, str]] = []
        self._indent = ""
        self._repeats: dict[tuple[Hashable, str], bytes] = {}

    def end(self) -> None:
        self._indent, tag = self._open.pop()
        self._file.write(f"{self._indent}</{tag}>\n".encode())

    def element(self, tag: str, **attributes: object) -> "Markup":
        """Start an element, which a `with` statement ends."""
        self._file.write(f"{self._indent}<{tag}{_attributes(**attributes)}>\n".encode())
        self._open.append((self._indent, tag))
        self._indent = (self._indent + " ")[:_DEEPEST_INDENT]
        return self

    def __enter__(self) -> None:
        pass

    def __exit__(self, *_: object) -> None:
        self.end()

    def leaf(self, tag: str, text: str = "", /, **attributes: object) -> None:
        content = f">{_escaped(text)}</{tag}>" if text else "/>"
        self._file.write(f"{self._indent}<{tag}{_attributes(**attributes)}{content}\n".encode())

    def repeated(self, key: Hashable, write: Callable[[], None]) -> None:
        """Call `write`, which claims no id, or repeat what it wrote for `key` at this depth."""
        if (key, self._indent) not in self._repeats:
            file, self._file = self._file, BytesIO()
            write()
            self._repeats[key, self._indent], self._file = self._file.getvalue(), file
        self._file.write(self._repeats[key, self._indent])

    def numbers(self, tag: str, values: object, /, **attributes: object) -> None:
        self.stream(tag, [digits.significant(values).encode()], **attributes)

    def stream(self, tag: str, chunks: Iterable[bytes], /, **attributes: object) -> None:
        self._file.write(f"{self._indent}<{tag}{_attributes(**attributes)}>".encode())
        self._file.writelines(chunks)
        self._file.write(f"</{tag}>\n".encode())

    def input(self, semantic: str, source: str, **attributes: object) -> None:
        self.leaf("input", semantic=semantic, source=f"#{source}", **attributes)

    @contextmanager
    def extra(self, profile: str) -> Iterator[None]:
        with self.element("extra"), self.element("technique", profile=profile):
            yield

    def notes(self, **values: object) -> None:
        """An `<extra>` of our own profile, with those of the values that say something."""
        said = {tag: v for tag, v in values.items() if v is not None and v != {} and v is not False}
        if not said:
            return
        with self.element("extra"), self.element("technique", profile=PROFILE):
            for tag, value in said.items():
                if isinstance(value, dict):
                    self.leaf(tag, json.dumps(value, separators=(",", ":")))
                else:
                    self.leaf(tag, value if isinstance(value, str) else digits.significant(value))

    def floats(
        self,
        name: str,
        values: np.ndarray,
        fields: Sequence[str],
        places: int | None,
        title: str = "",
    ) -> str:
        """Write a source with a row for each of `values`, and return its id.

        Numbers get `places` decimals, or else every digit of a float32.
        """
        if places is None:
            return self.source(name, values, fields, [digits.significant(values).encode()], title)
        return self.source(name, values, fields, digits.decimals(values, places), title)

    def source(
        self,
        name: str,
        values: np.ndarray,
        fields: Sequence[str],
        text: Iterable[bytes],
        title: str = "",
    ) -> str:
        """As `floats`, for values that are already spelled."""
        source, array = self.names.claim(name), self.names.claim(f"{name}-array")
        kind, stride = ("float4x4", 16) if values.ndim == 3 else ("float", len(fields))
        with self.element("source", id=source, name=xml_name(title) if title else None):
            self.stream("float_array", text, id=array, count=values.size)
            self._accessor(array, len(values), stride, fields, kind)
            if title and renamed(title):
                with self.element("technique", profile=PROFILE):
                    self.leaf("name", title)
        return source

    def words(self, name: str, words: Sequence[str], field: str, kind: str = "Name") -> str:
        source, array = self.names.claim(name), self.names.claim(f"{name}-array")
        with self.element("source", id=source):
            self.leaf(f"{kind}_array", " ".join(words), id=array, count=len(words))
            self._accessor(array, len(words), 1, [field], "name" if kind == "Name" else kind)
        return source

    def _accessor(
        self, array: str, count: int, stride: int, fields: Sequence[str], kind: str
    ) -> None:
        with (
            self.element("technique_common"),
            self.element("accessor", source=f"#{array}", count=count, stride=stride),
        ):
            for field in fields:
                self.leaf("param", name=field, type=kind)


@lru_cache(256, typed=True)
def _attributes(**attributes: object) -> str:
    text = ""
    for key, value in attributes.items():
        if value is not None:
            text += f' {key}="{_escaped(value) if isinstance(value, str) else value}"'
    return text


@lru_cache(1024)
def _escaped(text: str) -> str:
    if _PLAIN.fullmatch(text):
        return text
    return escape(as_text(text), {'"': "&quot;", "\r": "&#13;"})
