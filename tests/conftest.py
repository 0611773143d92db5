"""Makes this checkout importable as `gamekiln`, here and in subprocesses, whatever its name."""

import atexit
import os
import shutil
import sys
import tempfile
from pathlib import Path

import pytest
from hypothesis import settings

from support import LACKING, ROOT, SHARED

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")

_links = tempfile.mkdtemp(prefix="gamekiln-tests-")
Path(_links, "gamekiln").symlink_to(ROOT, target_is_directory=True)
sys.path.insert(0, _links)
os.environ["PYTHONPATH"] = _links
os.environ["GAMEKILN_CACHE"] = str(Path(_links, "cache"))
os.environ["BLENDER_USER_RESOURCES"] = str(Path(_links, "blender"))


def pytest_sessionfinish(exitstatus):
    def leave():
        shutil.rmtree(_links, ignore_errors=True)
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(int(exitstatus))  # the bpy module can crash or stall while it shuts down

    atexit.register(leave)


_lacked, _other_skips = [], set()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """Where everything is meant to be installed, a skipped test is a failed one.

    Only the outside files are optional, and only while there is no ../shared at all.
    """
    report = yield
    if report.skipped and LACKING in str(report.longrepr) and not SHARED.exists():
        _lacked.append(report.longrepr[2].partition(LACKING)[2].split("/")[0])
    elif report.skipped and os.environ.get("GAMEKILN_NO_SKIPS"):
        report.outcome, report.longrepr = "failed", f"Skipped: {report.longrepr}"
    elif report.skipped:
        _other_skips.add(str(report.longrepr[-1]))
    return report


def pytest_terminal_summary(terminalreporter):
    if _lacked:
        folders = ", ".join(sorted(set(_lacked)))
        line = f"{len(_lacked)} tests lacked optional outside files: {folders} in ../shared"
        terminalreporter.write_line(line)
    for reason in sorted(_other_skips):
        terminalreporter.write_line(reason)
