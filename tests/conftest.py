"""Makes this checkout importable as `gamekiln`, here and in subprocesses, whatever its name."""

import atexit
import os
import shutil
import sys
import tempfile
from pathlib import Path

import pytest
from hypothesis import settings

from support import ROOT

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


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """Where everything is meant to be installed, a skipped test is a failed one."""
    report = yield
    if report.skipped and os.environ.get("GAMEKILN_NO_SKIPS"):
        report.outcome, report.longrepr = "failed", f"Skipped: {report.longrepr}"
    return report
