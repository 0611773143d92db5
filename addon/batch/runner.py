"""Runs a job: skips what is unchanged, hands the rest to workers, and reports on all of it."""

import asyncio
import signal
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

from ..core import files
from ..core.errors import KilnError, describe
from . import plan, pool
from .catalog import FARM_REMEDY, MODELS, RunOptions
from .console import Console, say
from .identity import blender_executable, blender_version, product_version
from .ledger import Ledger
from .task import DEMO, DONE, FAILED, INTERRUPTED, SKIPPED, Job, Result, Task

REPORT_VERSION = 1


class Run:
    def __init__(self, job: Job) -> None:
        """Wrong usage raises `KilnError` here, before any work."""
        if job.options.scheduler and blender_executable():
            cause = "Blender's own Python cannot reach a cluster"
            raise KilnError("--scheduler", cause, FARM_REMEDY)
        self._options: RunOptions = job.options
        self._plan = plan.make(job)
        self._ledger = Ledger()
        self._console = Console(len(self._plan.tasks) + len(self._plan.refused), job.options.quiet)
        self._finished: dict[str, Result] = {}
        self._writers: dict[str, str] = {}
        """The input that each file was written for."""

    def execute(self) -> list[Result]:
        """A result for every input, also after Ctrl-C."""
        with suppress(KeyboardInterrupt, asyncio.CancelledError):
            for result in self._plan.refused:
                self._console.show(result)
            if due := self._skip_unchanged():
                try:
                    asyncio.run(self._work(due))
                finally:
                    _sweep([task for task in due if not self._succeeded(task)])
        results = self._plan.refused + [
            self._finished.get(task.output) or Result(task.name, INTERRUPTED)
            for task in self._plan.tasks
        ]
        self._console.summarise(results)
        if self._ledger.trouble:
            say(f"warning: {self._ledger.trouble}")
        return results

    def write_report(self, results: Sequence[Result]) -> None:
        if not self._options.report:
            return
        counts = Counter(result.status for result in results)
        report = {
            "version": REPORT_VERSION,
            "gamekiln": product_version(),
            "blender": blender_version(),
            "seconds": round(self._console.seconds, 3),
            "counts": {status: counts[status] for status in (DONE, SKIPPED, FAILED, INTERRUPTED)},
            "results": [{k: v for k, v in asdict(r).items() if k != "stamps"} for r in results],
        }
        files.write_json(Path(self._options.report), report)

    def _skip_unchanged(self) -> list[Task]:
        due = []
        for task in self._plan.tasks:
            if not self._options.force and (earlier := self._ledger.recall(task)):
                self._record(task, earlier)
            else:
                due.append(task)
        return due

    async def _work(self, tasks: list[Task]) -> None:
        options, main = self._options, asyncio.current_task()
        assert main
        with suppress(NotImplementedError, RuntimeError):  # Windows, or not the main thread
            for number in (signal.SIGINT, signal.SIGTERM):
                asyncio.get_running_loop().add_signal_handler(number, main.cancel)
        _sweep(tasks)
        ticker = asyncio.create_task(self._tick())
        try:
            if options.scheduler:
                from . import farm  # which the extension's zips leave out

                await farm.run_all(tasks, options.scheduler, options.timeout, self._finish)
            else:
                await pool.run_all(tasks, options.jobs, options.timeout, self._finish)
        finally:
            ticker.cancel()

    async def _tick(self) -> None:
        while True:
            self._console.draw_bar()
            await asyncio.sleep(0.5)

    def _finish(self, task: Task, result: Result) -> None:
        self._ledger.remember(task, result)
        self._record(task, result)

    def _record(self, task: Task, result: Result) -> None:
        if note := self._plan.notes.get(task.name):
            result.warnings.append(note)
        self._claim_outputs(result)
        self._finished[task.output] = result
        self._console.show(result)

    def _claim_outputs(self, result: Result) -> None:
        """A file for each clip is named after it, which no plan can know beforehand."""
        for path in result.outputs:
            writer = self._writers.setdefault(files.folded(path), result.input)
            if writer != result.input and path.lower().endswith(MODELS):
                cause = f"both it and {writer} were written to {path}, which holds only one"
                remedy = "Rename one of the inputs, or the clip"
                result.errors.append(describe(result.input, cause, remedy))
                result.status = FAILED

    def _succeeded(self, task: Task) -> bool:
        return task.output in self._finished and self._finished[task.output].status == DONE


def _sweep(tasks: Sequence[Task]) -> None:
    """Remove the partial files that a killed worker left of these tasks' outputs.

    Only those: another run may be writing `hero_far.dae` beside our `hero.dae`.
    """
    by_folder: dict[Path, list[str]] = {}
    for task in tasks:
        output = Path(task.output)
        if task.steps[0].tool == DEMO:
            by_folder.setdefault(output, []).append(DEMO)
            continue
        starts = by_folder.setdefault(output.parent, [])
        starts.append(output.name)
        if any(step.values.get("split_clips") or step.values.get("frames") for step in task.steps):
            starts.append(f"{output.stem}_")
    for folder, starts in by_folder.items():
        files.remove_partials(folder, starts)
