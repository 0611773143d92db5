"""A whole run, with a stand-in for the workers."""

import errno
import io
import json
import sys
from pathlib import Path

import pytest

from gamekiln.addon.batch import cli, pool
from gamekiln.addon.batch.task import Result


@pytest.fixture(autouse=True)
def workers(tmp_path, monkeypatch):
    async def run_all(tasks, _jobs, _timeout, finished):
        for task in tasks:
            finished(task, Result(task.name, outputs=[task.output]))

    monkeypatch.setattr(pool, "run_all", run_all)
    monkeypatch.delitem(sys.modules, "bpy", raising=False)  # the parent process has none
    monkeypatch.setenv("GAMEKILN_CACHE", str(tmp_path / "cache"))
    monkeypatch.chdir(tmp_path)
    Path("hero.blend").touch()
    Path("tree.blend").touch()


def test_the_work_goes_on_when_nothing_can_be_printed(monkeypatch):
    class Full(io.StringIO):
        def isatty(self):
            return True

        def write(self, _text):
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(sys, "stdout", Full())
    monkeypatch.setattr(sys, "stderr", Full())
    assert cli.main(["export", ".", "-o", "out", "--report", "report.json"]) == 0
    assert json.loads(Path("report.json").read_text())["counts"]["done"] == 2


def test_a_run_clears_its_own_partial_files_and_not_those_of_a_run_beside_it():
    Path("out").mkdir()
    for name in ("hero.dae", "hero2.dae", "hero_far.dae", "hero.blend"):
        Path(f"out/.{name}.0123abcd.partial").touch()

    def left(*flags):
        assert cli.main(["export", "hero.blend", "-o", "out", *flags]) == 0
        return {path.name[1:].rsplit(".", 2)[0] for path in Path("out").iterdir()}

    assert left() == {"hero2.dae", "hero_far.dae", "hero.blend"}
    assert left("--split-clips") == {"hero2.dae", "hero.blend"}
