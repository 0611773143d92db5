"""Reading files as people save them, and writing files whole or not at all."""

import codecs
import json
import os
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from .errors import KilnError

TEXT_LIMIT = 16 * 2**20
PARTIAL_SUFFIX = ".partial"

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path, limit: int) -> bytes:
    """The content of a file of at most `limit` bytes."""
    if path.is_dir():
        raise KilnError(path, "this is a folder", "Choose a file")
    try:
        if path.stat().st_size <= limit:
            with path.open("rb") as file:
                data = file.read(limit + 1)
            if len(data) <= limit:
                return data
    except FileNotFoundError:
        raise KilnError(path, "the file does not exist", "Check the path") from None
    except OSError as error:
        cause = f"the file cannot be read ({error.strerror})"
        raise KilnError(path, cause, "Check the path and its permissions") from None
    cause = f"the file is larger than the limit of {limit / 2**20:g} MB"
    raise KilnError(path, cause, "Check that it is the right file, or split it")


def read_text(path: Path) -> str:
    """A UTF-8, UTF-16 or UTF-32 file's text, with `\\n` line ends and no byte-order mark."""
    data = read_bytes(path, TEXT_LIMIT)
    encoding = _encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data[: error.start].count(b"\n") + 1
        cause = f"the text is not valid {encoding.upper()}"
        raise KilnError(f"{path}, line {line}", cause, "Save the file as UTF-8") from None
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Our formats start with an ASCII character, so a zero byte there is unmarked UTF-16.
    if data[:1] == b"\0":
        return "utf-16-be"
    return "utf-16-le" if data[1:2] == b"\0" else "utf-8"


def read_json(path: Path) -> Any:
    """A JSON file's value. A key that stands twice in one object is an error."""

    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        result: dict[str, Any] = {}
        for key, value in pairs:
            if key in result:
                raise KilnError(path, f"the key '{key}' stands twice in one object", "Remove one")
            result[key] = value
        return result

    text = read_text(path)
    if not text.strip():
        raise KilnError(path, "the file is empty", "Choose another file, or save it again")
    try:
        return json.loads(text, object_pairs_hook=unique)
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
    if path.is_dir():
        raise KilnError(path, "this is a folder", "Give a file name")
    partial = path.with_name(f".{path.name[:48]}.{os.urandom(4).hex()}{PARTIAL_SUFFIX}")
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


def locate(text: str, base: Path) -> Path:
    """The path that a user means by `text`, relative to the folder `base`.

    Backslashes separate folders. A part that does not exist as spelled takes the one existing name
    that differs from it only in letter case or Unicode form, as it would on Windows or macOS.
    """
    exact = base / text
    if os.path.lexists(exact):
        return Path(os.path.normpath(exact))
    wanted = base / os.path.expanduser(text.replace("\\", "/"))  # noqa: PTH111 (never raises)
    found = Path()
    for part in Path(os.path.normpath(wanted)).parts:
        found = _respelled(found, part)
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
