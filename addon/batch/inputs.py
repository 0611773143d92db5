"""Files, folders and patterns, as a list of input files."""

import fnmatch
import os
from collections.abc import Iterator, Sequence
from pathlib import Path

from ..core import files
from ..core.errors import KilnError
from .catalog import BLEND, VOXEL_FILES


def expand(
    text: str, base: Path, suffixes: Sequence[str], output: Path, unread: list[KilnError]
) -> list[Path]:
    """The files that one input names, in order. Searches pass over hidden files and `output`.

    Each folder that cannot be searched is added to `unread`.
    """
    if not text.strip():
        raise KilnError("An input", "its name is empty", "Name a file, a folder or a pattern")
    path = files.locate(text, base)
    kinds = " or ".join(suffixes)
    named = (*suffixes, BLEND) if suffixes == VOXEL_FILES else suffixes  # a .blend is voxelized
    if os.path.isfile(path):
        if path.suffix.lower() not in named:
            raise KilnError(path, f"this is not a {kinds} file", f"Give a {kinds} file")
        return [path]
    if os.path.isdir(path):
        start, pattern = path, ["**", "*"]
    elif any(mark in text for mark in "*?["):
        start, pattern = _split_pattern(path)
        if text.lower().endswith(BLEND) and BLEND in named:
            suffixes = (BLEND,)
    else:
        raise KilnError(path, "there is no such file or folder", "Check the path")
    closed: dict[Path, OSError] = {}
    matches = _matches(start, pattern, output, closed)
    found = {match for match in matches if match.suffix.lower() in suffixes}
    for folder, error in closed.items():
        cause = f"the folder cannot be searched ({error.strerror})"
        unread.append(KilnError(folder, cause, "Check its permissions"))
    if not found and not closed:
        raise KilnError(path, f"no {kinds} file was found here", "Check the path or the pattern")
    return sorted(found)


def _split_pattern(path: Path) -> tuple[Path, list[str]]:
    """The part that exists, whose brackets are not wildcards, and the rest."""
    start = next(parent for parent in path.parents if os.path.isdir(parent))
    pattern = list(path.relative_to(start).parts)
    return start, [*pattern, "*"] if pattern[-1] == "**" else pattern


def _matches(
    folder: Path, pattern: list[str], output: Path, closed: dict[Path, OSError]
) -> Iterator[Path]:
    """Like glob, but blind to letter case, as the same job must be on every system."""
    head, *rest = pattern
    try:
        entries = [entry for entry in os.scandir(folder) if not entry.name.startswith(".")]
    except OSError as error:
        closed[folder] = error
        return
    if head == "**":
        yield from _matches(folder, rest, output, closed)
    for entry in entries:
        path = Path(entry.path)
        if entry.is_dir() and files.identity(path) == files.identity(output):
            continue
        if head == "**":
            if entry.is_dir(follow_symlinks=False):
                yield from _matches(path, pattern, output, closed)
        elif fnmatch.fnmatchcase(files.folded(entry.name), files.folded(head)):
            if rest and os.path.isdir(path):
                yield from _matches(path, rest, output, closed)
            elif not rest and not os.path.isdir(path):
                yield path
