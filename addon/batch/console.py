"""What a run prints: a line for each input, a progress bar on a terminal, and a summary."""

import shutil
import sys
import time
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import TextIO

from ..core.report import counted
from .task import DONE, FAILED, INTERRUPTED, SKIPPED, Result

_BAR_CELLS = 24


class Console:
    def __init__(self, total: int, quiet: bool) -> None:
        self._total, self._done, self._quiet = total, 0, quiet
        self._start = time.monotonic()
        self._has_bar = sys.stderr.isatty() and not quiet
        self._bar_width = 0

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._start

    def show(self, result: Result) -> None:
        self._done += 1
        self._erase_bar()
        if result.status == DONE and not self._quiet:
            say(f"done: {_short(result.input)} ({result.seconds:.1f} s)", sys.stdout)
            for line in [step["summary"] for step in result.steps]:
                say(f"  {line}", sys.stdout)
            for path in result.outputs:
                say(f"  wrote {_short(path)}", sys.stdout)
        if result.status != SKIPPED:
            for warning in result.warnings:
                named = warning if result.input in warning else f"{result.input}: {warning}"
                say(f"warning: {_short(named)}")
        for error in result.errors:
            say(f"error: {_short(error)}")
        self.draw_bar()

    def draw_bar(self) -> None:
        if self._has_bar and self._done < self._total:
            filled = _BAR_CELLS * self._done // self._total
            cells = f"[{'#' * filled:.<{_BAR_CELLS}}] {self._done}/{self._total}"
            bar = f"{cells}, {self.seconds:.0f} s"[: shutil.get_terminal_size().columns - 1]
            self._bar_width = len(bar)
            _write(f"\r{bar}", sys.stderr)

    def summarise(self, results: Sequence[Result]) -> None:
        self._erase_bar()
        counts = Counter(result.status for result in results)
        parts = [f"{counts[DONE]} done", f"{counts[SKIPPED]} unchanged", f"{counts[FAILED]} failed"]
        if counts[INTERRUPTED]:
            parts.append(f"{counts[INTERRUPTED]} left for the next run")
        if warnings := sum(len(result.warnings) for result in results):
            parts.append(counted(warnings, "warning"))
        say(f"{', '.join(parts)} in {self.seconds:.1f} s", sys.stdout)
        if len(results) > 1:
            for result in (result for result in results if result.status == FAILED):
                say(f"  failed: {_short(result.input)}", sys.stdout)

    def _erase_bar(self) -> None:
        if self._bar_width:
            _write(f"\r{' ' * self._bar_width}\r", sys.stderr)
            self._bar_width = 0


def say(text: str, stream: TextIO | None = None) -> None:
    """Print one line, by default as an error. Names cannot break it or steer the terminal."""
    stream = stream or sys.stderr
    encoding = stream.encoding or "utf-8"
    plain = "".join(c if c.isprintable() or c == "\xa0" else ascii(c)[1:-1] for c in text)
    _write(plain.encode(encoding, "backslashreplace").decode(encoding) + "\n", stream)


def _write(text: str, stream: TextIO) -> None:
    """The work goes on after `gamekiln ... | head`, a full log disk or a closed terminal."""
    with suppress(OSError):
        print(text, end="", file=stream, flush=True)


def _short(text: str) -> str:
    """`text`, with a leading path made relative to the working folder."""
    return text.removeprefix(str(Path.cwd() / "_")[:-1]) if Path.cwd().name else text
