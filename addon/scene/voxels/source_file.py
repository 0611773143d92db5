"""Remembering the file that an object was made from, so that its project can move."""

import os
import zlib
from functools import lru_cache
from pathlib import Path, PureWindowsPath

import bpy

from ...core import files
from .. import state


def remembered(path: Path) -> str:
    """A path inside the saved project's folder is relative to it."""
    if bpy.data.filepath and path.is_relative_to(folder := Path(bpy.data.filepath).parent):
        return f"//{path.relative_to(folder).as_posix()}"
    return str(path)


def find(filepath: str, last_read: str) -> Path:
    """The file at `filepath`. If that is gone: where it was `last_read`, or beside the .blend.

    Only a file of the same name is taken, in as many of the same folders as can be found.
    """
    wanted = state.user_path(filepath, existing=True)
    parts = PureWindowsPath(last_read or filepath).parts[1:]
    if wanted.is_file() or parts[-1:] != (wanted.name,):
        return wanted
    folder = Path(bpy.data.filepath).parent
    moved = ["/".join(parts[start:]) for start in range(len(parts))] if bpy.data.filepath else []
    places = (files.locate(text, folder) for text in (last_read, *moved))
    return next((place for place in places if place.is_file()), wanted)


def fingerprint(path: Path) -> int:
    """Of the contents, since copying a project changes its files' times."""
    with files.reading(path) as file:
        status = os.fstat(file.fileno())
    return _checksum(path, status.st_size, status.st_mtime_ns)


@lru_cache(maxsize=256)
def _checksum(path: Path, *_version: int) -> int:
    total = 0
    with files.reading(path) as file:
        while block := file.read(2**20):
            total = zlib.crc32(block, total)
    return total
