"""Reading files as people save them, and writing files whole or not at all."""

import codecs
import json
import os
import re
import stat
import unicodedata
from collections.abc import Hashable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

from .errors import KilnError

TEXT_LIMIT = 16 * 2**20
PARTIAL_SUFFIX = ".partial"
_NAME_KEPT = 48  # a partial file's name must fit wherever the final one does
_NO_CHARACTER = re.compile(r"[\0\ud800-\udfff]")  # JSON can spell these; Blender cannot hold them
_NOT_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")

# A string, which is kept; a comment; or a comma with only space and comments before a bracket.
_COMMENT = r"//.*|\#.*|/\*(?s:.*?)(?:\*/|\Z)"
_NOT_JSON = re.compile(rf'("(?:[^"\\\n]|\\.)*+"?)|{_COMMENT}|,(?=(?>\s+|{_COMMENT})*+[\]}}])')
_protected: dict[Hashable, Path] = {}

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


@contextmanager
def reading(path: Path) -> Iterator[BinaryIO]:
    """Open a file for reading. A failure of the file system becomes a `KilnError`."""
    try:
        if not stat.S_ISREG(path.stat().st_mode):
            raise KilnError(path, "this is a folder or a device, not a file", "Choose a file")
        with path.open("rb") as file:
            yield file
    except FileNotFoundError:
        raise KilnError(path, "the file does not exist", "Check the path") from None
    except OSError as error:
        cause = f"the file cannot be read ({error.strerror})"
        raise KilnError(path, cause, "Check the path and its permissions") from None


def read_bytes(path: Path, limit: int) -> bytes:
    """The content of a file of at most `limit` bytes."""
    with reading(path) as file:
        if os.fstat(file.fileno()).st_size <= limit:
            return file.read()
    cause = f"the file is larger than the limit of {limit / 2**20:g} MB"
    raise KilnError(path, cause, "Check that it is the right file, or split it")


def read_text(path: Path) -> str:
    """A UTF-8, UTF-16 or UTF-32 file's text, with `\\n` line ends and no byte-order mark."""
    data = read_bytes(path, TEXT_LIMIT)
    encoding = encoding_of(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data[: error.start].count(b"\n") + 1
        cause = f"the text is not valid {encoding.upper()}"
        raise KilnError(f"{path}, line {line}", cause, "Save the file as UTF-8") from None
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def encoding_of(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Our formats start with an ASCII character, so a zero byte there is unmarked UTF-16.
    if data[:1] == b"\0":
        return "utf-16-be"
    return "utf-16-le" if data[1:2] == b"\0" else "utf-8"


def read_json(path: Path) -> Any:
    """A JSON file's value. Comments and trailing commas are passed over; a repeated key is not."""

    def blanked(match: re.Match[str]) -> str:
        return match[1] or re.sub(".", " ", match[0])  # so that errors keep their line and column

    def checked(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        result: dict[str, Any] = {}
        for key, value in pairs:
            for word in (key, value):
                if isinstance(word, str) and (found := _NO_CHARACTER.search(word)):
                    cause = f"{word[:60]!a} holds \\u{ord(found[0]):04x}, which is not a character"
                    raise KilnError(path, cause, "Remove it")
            if key in result:
                raise KilnError(path, f"the key '{key}' stands twice in one object", "Remove one")
            result[key] = value
        return result

    text = read_text(path)
    if not text.strip():
        raise KilnError(path, "the file is empty", "Choose another file, or save it again")
    try:
        return json.loads(_NOT_JSON.sub(blanked, text), object_pairs_hook=checked)
    except json.JSONDecodeError as error:
        place = f"{path}, line {error.lineno}, column {error.colno}"
        raise KilnError(place, f"this is not JSON ({error.msg})", "Correct it there") from None
    except (RecursionError, ValueError):
        cause = "the JSON is nested too deeply or holds an endless number"
        raise KilnError(path, cause, "Check that it is the right file") from None


def write_json(path: Path, value: Any) -> None:
    text = json.dumps(value, indent=2, ensure_ascii=False, allow_nan=False) + "\n"
    with replacing(path) as partial:
        partial.write_bytes(text.encode(errors="backslashreplace"))


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a hidden path beside `path` to write to; it becomes `path` only if the block ends well.

    Missing folders are made. A failure of the file system becomes a `KilnError`.
    """
    if os.path.isdir(path):
        raise KilnError(path, "this is a folder", "Give a file name")
    if read := _protected.get(identity(path)):
        raise KilnError(path, f"this would replace {read}, an input", "Choose another output")
    partial = path.with_name(f".{path.name[:_NAME_KEPT]}.{os.urandom(4).hex()}{PARTIAL_SUFFIX}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield partial
        partial.replace(path)
    except OSError as error:
        cause = f"the file cannot be written ({error.strerror or error})"
        raise KilnError(path, cause, "Choose a folder with room that you may write to") from None
    finally:
        with suppress(OSError):
            partial.unlink()


def identity(path: Path | str) -> Hashable:
    """The same for every spelling of one file or folder and for every link to it; else None."""
    try:
        status = Path(path).stat()
    except (OSError, ValueError):
        return None
    # Some network and FAT drives number no files. They ignore letter case.
    return (status.st_dev, status.st_ino) if status.st_ino else folded(os.path.realpath(path))


@contextmanager
def protecting(paths: Iterable[Path | str]) -> Iterator[None]:
    """For the block, `replacing` refuses these files, under whatever name."""
    added = {key: Path(path) for path in paths if (key := identity(path)) and key not in _protected}
    _protected.update(added)
    try:
        yield
    finally:
        for key in added:
            del _protected[key]


def remove_partials(folder: Path, stems: Iterable[str]) -> None:
    """Delete what a killed process left in `folder` of files whose names start with `stems`."""
    starts = tuple(f".{stem[:_NAME_KEPT]}" for stem in stems)
    with suppress(OSError):
        # Blender saves through a further name of its own, which ends in @.
        for path in folder.glob(f".*.{'[0-9a-f]' * 8}{PARTIAL_SUFFIX}*"):
            if path.name.startswith(starts):
                path.unlink()


def locate(text: str, base: Path, *, respell: bool = True) -> Path:
    """The path that a user means by `text`, relative to the folder `base`.

    Backslashes separate folders. With `respell`, a part that does not exist as spelled takes the
    one existing name that differs only in letter case or Unicode form, as on Windows or macOS.
    """
    try:
        os.fsencode(text)
    except UnicodeEncodeError:
        cause = "this system's locale cannot spell the path"
        raise KilnError(text, cause, "Set the environment variable PYTHONUTF8 to 1") from None
    if "\0" in text:
        raise KilnError(repr(text), "a path cannot hold a zero character", "Remove it")
    exact = base / text
    if os.path.lexists(exact):
        return Path(os.path.normpath(exact))
    wanted = base / os.path.expanduser(text.replace("\\", "/"))
    found = Path()
    for part in Path(os.path.normpath(wanted)).parts:
        found = _respelled(found, part) if respell else found / part
    return found


def folded(name: str) -> str:
    """`name` in a form that compares equal across letter case and Unicode forms."""
    return unicodedata.normalize("NFC", name).casefold()


def _respelled(folder: Path, name: str) -> Path:
    if not os.path.lexists(folder / name):
        with suppress(OSError, ValueError):
            matches = [entry for entry in folder.iterdir() if folded(entry.name) == folded(name)]
            if len(matches) == 1:
                return matches[0]
    return folder / name


def as_text(text: str) -> str:
    """`text` as it will be read back: XML has no way to hold most control characters."""
    return _NOT_XML.sub("\ufffd", text)
