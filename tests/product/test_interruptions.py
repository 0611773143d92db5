"""Runs that lose a process: Ctrl-C, a kill, and a farm worker that dies."""

import json
import os
import pty
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress

import collada
import psutil
import pytest

from support.batch_scenes import cube_file, stalling_file
from support.command import MODULE, gamekiln, succeeds, wait_for


@pytest.fixture
def stalled(tmp_path):
    """Three inputs, of which the second waits. Gives a function that waits for its process."""
    cube_file(tmp_path / "in/a.blend")
    stalling_file(tmp_path / "in/b.blend", tmp_path / "marker")
    cube_file(tmp_path / "in/c.blend")

    def process():
        wait_for((tmp_path / "marker").exists)
        return psutil.Process(int((tmp_path / "marker").read_text()))

    return process


def has_ended(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_the_next_run_carries_on(stalled, tmp_path, number):
    words = ["export", "in", "-o", "out", "--trust"]
    first = subprocess.Popen(
        [*MODULE, *words], cwd=tmp_path, start_new_session=True, stderr=subprocess.PIPE, text=True
    )
    worker = stalled()
    (tmp_path / "out/.b.dae.0123abcd.partial").write_text("<COLLADA")
    os.killpg(first.pid, number)
    assert "Traceback" not in first.communicate(timeout=60)[1]
    assert first.returncode == (-9 if number == signal.SIGKILL else 130)
    wait_for(lambda: has_ended(worker))
    assert [path.name for path in (tmp_path / "out").glob("[!.]*")] == ["a.dae"]
    statuses = succeeds(*words, cwd=tmp_path).statuses
    assert statuses == {"a.blend": "skipped", "b.blend": "done", "c.blend": "done"}
    assert {path.name for path in (tmp_path / "out").iterdir()} == {"a.dae", "b.dae", "c.dae"}


def test_a_terminal_gets_a_progress_bar_and_a_pipe_does_not(stalled, tmp_path):
    ours, theirs = pty.openpty()
    subprocess.run([*MODULE, "export", "in", "-o", "out"], cwd=tmp_path, stderr=theirs, check=True)
    assert "[########................] 1/3" in os.read(ours, 2**16).decode()
    assert "1/3" not in succeeds("export", "in", "-o", "out", "--force", cwd=tmp_path).err


@contextmanager
def cluster(folder):
    """A scheduler and two workers on the loopback address."""
    card = folder / "scheduler.json"
    common = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    dask = [sys.executable, "-m", "dask"]
    scheduler = [*dask, "scheduler", "--port", "0", *common, "--scheduler-file", card]
    worker = [*dask, "worker", "--nthreads", "1", "--no-nanny", *common, "--scheduler-file", card]
    processes = [
        subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL, start_new_session=True)
        for command in (scheduler, worker, worker)
    ]
    try:
        wait_for(lambda: card.exists() and card.read_text().endswith("}"))
        yield json.loads(card.read_text())["address"]
    finally:
        for process in processes:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()


def test_a_farm_finishes_with_one_worker_killed_and_makes_the_same_regions(stalled, tmp_path):
    (tmp_path / "in/empty.blend").touch()
    world = ["terrain", "--size", 64, 32, 32, "--region-size", 32, "--format", "dae", "-o"]
    with cluster(tmp_path) as address, ThreadPoolExecutor() as threads:
        words = ["export", "in", "-o", "out", "--trust", "--scheduler", address]
        running = threads.submit(gamekiln, *words, cwd=tmp_path)
        os.killpg(os.getpgid(stalled().pid), signal.SIGKILL)
        run = running.result()
        succeeds(*world, tmp_path / "farm", "--scheduler", address)
    assert run.code == 1
    assert sorted(run.statuses.values()) == ["done", "done", "done", "failed"]
    assert all(collada.Collada(str(tmp_path / f"out/{name}.dae")).geometries for name in "abc")
    succeeds(*world, tmp_path / "local")

    def files(folder):
        return {path.name: path.read_bytes() for path in (tmp_path / folder).iterdir()}

    assert len([name for name in files("farm") if name.endswith(".dae")]) == 2
    assert files("farm") == files("local")
