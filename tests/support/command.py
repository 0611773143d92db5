"""Running the command line as a pipeline does."""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from types import SimpleNamespace

MODULE = (sys.executable, "-m", "gamekiln")


def gamekiln(*words, start=MODULE, **details):
    """Gives `code`, `out`, `err`, the report's `results`, and their `statuses` by file name."""
    with tempfile.TemporaryDirectory() as folder:
        report = Path(folder, "report.json")
        command = [*start, *map(str, words), "--report", report]
        run = subprocess.run(command, capture_output=True, text=True, timeout=600, **details)
        results = json.loads(report.read_text())["results"] if report.exists() else []
    assert "Traceback" not in run.stderr, run.stderr
    statuses = {Path(result["input"]).name: result["status"] for result in results}
    return SimpleNamespace(
        code=run.returncode, out=run.stdout, err=run.stderr, results=results, statuses=statuses
    )


def succeeds(*words, **details):
    run = gamekiln(*words, **details)
    assert run.code == 0, run.out + run.err
    return run


def wait_for(condition, seconds=120, about=""):
    """Poll until `condition()` gives something, and return that."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {about or condition}"
        time.sleep(0.05)
    return value
