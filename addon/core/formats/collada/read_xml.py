"""Untrusted XML as a tree, without namespaces and without entities."""

import codecs
import re
from pathlib import Path
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from ... import files
from ...errors import KilnError

LIFTED = "lifted-text"
"""An attribute that stands in place of an element's long list of numbers."""

_LONG = 4096  # bytes
_ARRAY = re.compile(rb"<(?:float_array|p|v|vcount)(?:\s[^<>]{0,999})?>(?=[^<]{64})")
_DECLARED = re.compile(rb"<\?xml[^>]{0,99}?encoding\s*=\s*[\"']([-\w]+)")
_BEFORE = re.compile(rb"(?:\xef\xbb\xbf|\s)*")


def parse(path: Path, content: bytes, most_tags: int) -> tuple[Element, dict[str, memoryview]]:
    """The root, and the text of each element that has a `LIFTED` attribute, by its value."""

    def refuse(*_: object) -> None:
        cause = "the file declares XML entities or defaults, which are never expanded"
        raise KilnError(path, cause, "Remove its DOCTYPE, or export it again")

    markup, lifted = _lift_arrays(_as_utf8(content))
    if markup.count(b"<") > most_tags:
        cause = f"the file has more XML tags than the limit of {most_tags:,}"
        raise KilnError(path, cause, "Export it in several parts")
    builder, parser = TreeBuilder(), expat.ParserCreate("utf-8")
    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = builder.start, builder.end
    parser.CharacterDataHandler = builder.data
    parser.EntityDeclHandler = parser.AttlistDeclHandler = refuse
    try:
        parser.Parse(markup.rstrip(b"\0\x1a \t\r\n"), True)
    except expat.ExpatError as error:
        cause = f"the file is cut off or is not XML ({error})"
        raise KilnError(path, cause, "Export it again") from None
    root = builder.close()
    if ":" in root.tag:
        for element in root.iter():
            element.tag = element.tag.rpartition(":")[2]
    return root, lifted


def _as_utf8(content: bytes) -> bytes:
    """A declaration is believed only if the bytes are not Unicode: editors leave it stale."""
    encoding = files.encoding_of(content)
    if encoding != "utf-8":
        content = content.decode(encoding, "replace").encode()
    elif not content.isascii():
        try:
            content.decode()
        except UnicodeDecodeError:
            content = _from_legacy(content).encode(errors="replace")
    start = _BEFORE.match(content)
    return content[start.end() :] if start else content


def _from_legacy(content: bytes) -> str:
    declared = _DECLARED.search(content[:200])
    try:
        name = codecs.lookup(declared[1].decode()).name if declared else "cp1252"
        return content.decode(name if re.match("cp|iso|shift|euc|gb|big5|koi|mac", name) else "-")
    except (LookupError, ValueError):
        return content.decode("cp1252", "replace")


def _lift_arrays(content: bytes) -> tuple[bytes, dict[str, memoryview]]:
    """Most of a file is numbers, which the XML parser would only copy, slowly."""
    view, lifted = memoryview(content), dict[str, memoryview]()
    kept: list[bytes | memoryview] = []
    done = position = 0
    while tag := _ARRAY.search(content, position):
        start = tag.end()
        position = max(content.find(b"<", start), start)
        is_plain = all(content.find(mark, start, position) < 0 for mark in (b">", b"&"))
        if position - start > _LONG and is_plain and content.startswith(b"</", position):
            if tag[0].endswith(b"/>"):
                continue
            has_lines = content.find(b"\n", start, position) >= 0  # errors give line numbers
            lines = b"\n" * content.count(b"\n", start, position) if has_lines else b""
            kept += [view[done : start - 1], f' {LIFTED}="{len(lifted)}">'.encode(), lines]
            lifted[str(len(lifted))], done = view[start:position], position
    return b"".join([*kept, view[done:]]), lifted
