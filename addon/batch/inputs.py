"""Files, folders and patterns, as a list of input files."""

import fnmatch
import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from ..core import files
from ..core.errors import KilnError
from .catalog import BLEND


def expand(text: str, base: Path, suffixes: Sequence[str], output: Path) -> list[Path]:
    """The files that one input names, in order. Searches pass over hidden files and `output`."""
    if not text.strip():
        raise KilnError("An input", "its name is empty", "Name a file, a folder or a pattern")
    path = files.locate(text, base)
    kinds = " or ".join(suffixes)
    if os.path.isfile(path):
        if path.suffix.lower() not in (*suffixes, BLEND):
            raise KilnError(path, f"this is not a {kinds} file", f"Give a {kinds} file")
        return [path]
    if os.path.isdir(path):
        start, pattern = path, ["**", "*"]
    elif any(mark in text for mark in "*?["):
        start, pattern = _split_pattern(path)
        if text.lower().endswith(BLEND):
            suffixes = (BLEND,)
    else:
        raise KilnError(path, "there is no such file or folder", "Check the path")
    found = {
        match for match in _matches(start, pattern, output) if match.suffix.lower() in suffixes
    }
    if not found:
        raise KilnError(path, f"no {kinds} file was found here", "Check the path or the pattern")
    return sorted(found)


def _split_pattern(path: Path) -> tuple[Path, list[str]]:
    """The part that exists, whose brackets are not wildcards, and the rest."""
    start = next(parent for parent in path.parents if os.path.isdir(parent))
    pattern = list(path.relative_to(start).parts)
    return start, [*pattern, "*"] if pattern[-1] == "**" else pattern


def _matches(folder: Path, pattern: list[str], output: Path) -> Iterator[Path]:
    """Like glob, but blind to letter case, as the same job must be on every system."""
    head, *rest = pattern
    entries: list[os.DirEntry[str]] = []
    with suppress(OSError):
        entries = [entry for entry in os.scandir(folder) if not entry.name.startswith(".")]
    if head == "**":
        yield from _matches(folder, rest, output)
    for entry in entries:
        path = Path(entry.path)
        if path == output and entry.is_dir():
            continue
        if head == "**":
            if entry.is_dir(follow_symlinks=False):
                yield from _matches(path, pattern, output)
        elif fnmatch.fnmatchcase(files.folded(entry.name), files.folded(head)):
            if rest:
                yield from _matches(path, rest, output)
            elif not entry.is_dir():
                yield path
