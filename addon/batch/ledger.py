"""Remembers finished tasks, so that a later run skips those whose files and settings are the same.

Each output has one small record in the user's cache folder. Losing it only costs a rerun.
"""

import hashlib
import os
import sys
import tempfile
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

from ..core import files
from ..core.errors import KilnError
from .identity import fingerprint
from .task import DONE, SKIPPED, Result, Stamp, Task


def stamp(path: str) -> Stamp:
    try:
        with Path(path).open("rb") as file:
            digest = hashlib.file_digest(file, "sha256").hexdigest()
            return [*_quick(os.fstat(file.fileno())), digest]
    except OSError:
        return None


def _quick(status: os.stat_result) -> list[int]:
    return [status.st_size, status.st_mtime_ns, status.st_ctime_ns]


def _unchanged(path: str, then: Stamp) -> bool:
    """Whether the content is the same. It is read only if the size or a time differs."""
    with suppress(OSError):
        if then and then[:-1] == _quick(Path(path).stat()):
            return True
    now = stamp(path)
    return (now and now[-1]) == (then and then[-1])


def cache_folder() -> Path:
    if chosen := os.environ.get("GAMEKILN_CACHE"):
        return Path(chosen)
    if (package := __name__.partition(".addon.")[0]).startswith("bl_ext."):
        return Path(sys.modules["bpy"].utils.extension_path_user(package, path="cache"))
    if system := os.environ.get("LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME"):
        return Path(system, "gamekiln")
    try:
        return Path.home() / (".cache", "Library/Caches")[sys.platform == "darwin"] / "gamekiln"
    except RuntimeError:
        return Path(tempfile.gettempdir(), "gamekiln-cache")


class Ledger:
    def __init__(self) -> None:
        self._folder, self._code = cache_folder(), fingerprint()
        self.trouble = ""
        """Why a record could not be kept, if one could not."""

    def recall(self, task: Task) -> Result | None:
        """The earlier result of `task`, if running it again would give the same."""
        try:
            record = files.read_json(self._path(task))
            result = Result(**record["result"])
            if record["key"] != self._key(task):
                return None
            if not all(_unchanged(path, then) for path, then in result.stamps.items()):
                return None
        except (KilnError, KeyError, TypeError, AttributeError):  # missing or damaged
            return None
        result.status = SKIPPED if result.status == DONE else result.status
        result.seconds = 0.0
        return result

    def remember(self, task: Task, result: Result) -> None:
        path = self._path(task)
        try:
            if result.stamps:
                files.write_json(path, {"key": self._key(task), "result": asdict(result)})
            else:
                path.unlink(missing_ok=True)
        except (KilnError, OSError):
            self.trouble = (
                f"{self._folder}: finished inputs cannot be noted here, so the next run will redo"
                " them. Set GAMEKILN_CACHE to a folder that you may write to."
            )

    def _path(self, task: Task) -> Path:
        return self._folder / f"{hashlib.sha256(os.fsencode(task.output)).hexdigest()[:32]}.json"

    def _key(self, task: Task) -> str:
        return hashlib.sha256((self._code + task.to_json()).encode()).hexdigest()
