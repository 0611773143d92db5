"""The one entry to `gamekiln`, `python -m gamekiln` and `blender -b --command gamekiln`."""

import sys
from collections.abc import Sequence
from typing import NoReturn

from ..core.errors import KilnError
from . import arguments, pool, worker
from .console import say
from .runner import Run
from .task import FAILED, INTERRUPTED

ALL_DONE, SOME_FAILED, WRONG_USAGE, CUT_SHORT = 0, 1, 2, 130


def main(words: Sequence[str]) -> int:
    """Do what the words after `gamekiln` say, and return the exit code."""
    if list(words) == [pool.WORKER_WORD]:
        worker.serve()
    code = WRONG_USAGE
    try:
        batch = Run(arguments.parse(words))
        results = batch.execute()
        code = SOME_FAILED
        batch.write_report(results)
    except KilnError as error:
        say(f"error: {error}")
        return code
    except SystemExit as leaving:  # after --help or --version
        return int(leaving.code or 0)
    except KeyboardInterrupt:
        return CUT_SHORT
    statuses = {result.status for result in results}
    if INTERRUPTED in statuses:
        return CUT_SHORT
    return SOME_FAILED if FAILED in statuses else ALL_DONE


def run() -> NoReturn:
    sys.exit(main(sys.argv[1:]))
