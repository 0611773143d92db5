"""Worker processes: each holds one Blender, is reused, and is replaced when it crashes or hangs."""

import asyncio
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from functools import partial
from subprocess import PIPE
from typing import TypeVar

from ..core.errors import describe
from ..core.play.driver import missing_driver
from .identity import blender_executable
from .task import Result, Task

T = TypeVar("T")

WORKER_WORD = "--serve-tasks"
MARK = "@gamekiln "
"""Starts each line that a worker means for us; Blender prints to the same pipe as it starts."""

_TASKS_PER_WORKER = 250  # bounds whatever Blender leaks from file to file


def worker_command() -> list[str]:
    if blender := blender_executable():
        return [blender, "--background", "--disable-autoexec", "--command", "gamekiln", WORKER_WORD]
    return [sys.executable, "-P", "-m", "gamekiln", WORKER_WORD]


def _environment() -> dict[str, str]:
    # The parallelism is ours: idle BLAS threads would only spin on the other workers' cores.
    environment = {"OPENBLAS_NUM_THREADS": "1", **os.environ}
    if not blender_executable():
        environment["PYTHONPATH"] = os.pathsep.join(path or os.curdir for path in sys.path)
    return environment


def _reap(process: subprocess.Popen[bytes]) -> None:
    with suppress(OSError), process:  # closes its pipes, and waits for its end
        pass


class Worker:
    """Runs one task at a time in a process that it starts when it needs one."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        # Not asyncio's subprocesses: the event loop that Dask uses on Windows has none.
        self._waiter = ThreadPoolExecutor(1)
        self._log = tempfile.TemporaryFile("a+b")  # noqa: SIM115 (lives as long as the worker)
        self._served = 0

    async def run(self, task: Task, timeout: float) -> Result:
        """Never raises for a task's sake. Blender's start does not count toward `timeout`."""
        if self._process and (self._served >= _TASKS_PER_WORKER or self._process.poll()):
            await self.stop()
        start = time.monotonic()
        try:
            process = self._process or await self._start()
            self._log.truncate(0)
            self._served += 1
            start = time.monotonic()
            async with asyncio.timeout(timeout or None):
                assert process.stdin
                process.stdin.write(f"{timeout} {task.to_json()}\n".encode())
                process.stdin.flush()
                result = Result(**json.loads(await self._answer()))
            return replace(result, seconds=round(time.monotonic() - start, 3))
        except TimeoutError:
            await self.stop()
            cause = f"it took longer than the timeout of {timeout:g} s"
            remedy = "Raise --timeout, or open it in Blender to see what is slow"
        except (EOFError, OSError) as error:
            cause, remedy = await self._autopsy(error)
        except asyncio.CancelledError:
            await self.stop()
            raise
        seconds = round(time.monotonic() - start, 3)
        return Result.failure(task.name, describe(task.name, cause, remedy), seconds)

    async def stop(self) -> None:
        process, self._process, self._served = self._process, None, 0
        if process:
            process.kill()
            await self._wait_for(partial(_reap, process))

    async def close(self) -> None:
        """Let an idle process clear its temporary folder and end."""
        if self._process:
            with suppress(subprocess.TimeoutExpired):
                await self._wait_for(partial(self._process.communicate, b"\n", 2))
        await self.stop()
        self._log.close()
        self._waiter.shutdown()

    async def _wait_for(self, work: Callable[[], T]) -> T:
        return await asyncio.wrap_future(self._waiter.submit(work))

    async def _start(self) -> subprocess.Popen[bytes]:
        self._process = subprocess.Popen(
            worker_command(), stdin=PIPE, stdout=PIPE, stderr=self._log, env=_environment()
        )
        await self._answer()
        return self._process

    async def _answer(self) -> bytes:
        assert self._process
        assert self._process.stdout
        while line := await self._wait_for(self._process.stdout.readline):
            if line.startswith(MARK.encode()) and line.endswith(b"\n"):
                return line[len(MARK) :]
        raise EOFError

    async def _autopsy(self, error: Exception) -> tuple[str, str]:
        """The cause and the remedy for a process that has gone."""
        started = self._served > 0
        code = await self._wait_for(self._process.wait) if self._process else None
        await self.stop()
        self._log.seek(max(0, self._log.seek(0, os.SEEK_END) - 20_000))
        log = self._log.read().decode(errors="replace")
        if lacking := missing_driver("", log):
            return lacking.cause, lacking.remedy
        lines = log.strip().splitlines() or [str(error)]
        if not started:
            remedy = "Check that `import bpy` works here, or that the extension is enabled"
            return f"Blender did not start ({lines[-1][:300]})", remedy
        remedy = "Check that it opens in Blender and that there is memory enough"
        return f"Blender crashed on it (exit code {code})", remedy


async def run_all(
    tasks: Sequence[Task], jobs: int, timeout: float, finished: Callable[[Task, Result], None]
) -> None:
    waiting = iter(tasks)

    async def serve() -> None:
        worker = Worker()
        try:
            for task in waiting:
                finished(task, await worker.run(task, timeout))
        finally:
            await worker.close()

    async with asyncio.TaskGroup() as group:
        for _ in range(min(jobs, len(tasks))):
            group.create_task(serve())
