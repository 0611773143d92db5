"""Inside a worker process: read tasks from standard input and answer each with its result."""

import faulthandler
import json
import os
import shutil
import signal
import sys
import traceback
from dataclasses import asdict
from typing import NoReturn, TextIO

from .identity import blender_executable
from .pool import MARK
from .task import Task

_ORPHAN_SECONDS = 10


def serve() -> NoReturn:
    """Ends at an empty line, or when the process that started it has gone."""
    answers = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)  # from here on, whatever Blender prints goes to the log
    try:
        _answer_tasks(answers)
    except BaseException:  # noqa: BLE001 (the parent reads it from the log)
        traceback.print_exc()
        os._exit(1)
    os._exit(0)  # the bpy module can stall while it shuts down


def _answer_tasks(answers: TextIO) -> None:
    import bpy

    from ... import register
    from .execute import execute

    def answer(value: object) -> None:
        print(f"\n{MARK}{json.dumps(value, default=str)}", file=answers, flush=True)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent to handle
    if not blender_executable():
        register()
    try:
        answer("ready")
        while line := sys.stdin.buffer.readline().decode().strip():
            timeout, task = line.split(" ", 1)
            if float(timeout):  # ends a hang even if the parent was killed
                faulthandler.dump_traceback_later(float(timeout) + _ORPHAN_SECONDS, exit=True)
            result = execute(Task.from_json(task))
            faulthandler.cancel_dump_traceback_later()
            answer(asdict(result))
    finally:
        if os.path.basename(bpy.app.tempdir.rstrip("/\\")).startswith("blender_"):  # noqa: PTH119
            shutil.rmtree(bpy.app.tempdir, ignore_errors=True)
