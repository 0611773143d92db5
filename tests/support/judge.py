"""The outside judge, which plays an exported file through Assimp and compares it with Blender."""

import importlib.util
import json
import subprocess
import sys
from functools import cache
from pathlib import Path

import pytest

from support import program, shared


@cache
def runtime():
    """The judge's runtime module: `load(path)` gives the scene as Assimp sees it."""
    source = shared("judge/runtime.py")
    program("g++")
    if not Path("/usr/include/assimp").exists():
        pytest.skip("needs the package libassimp-dev")
    spec = importlib.util.spec_from_file_location("judge_runtime", source)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def verdict(blend, model, *flags):
    """What the judge prints, as a dict: `ok`, `error`, `keys` and so on."""
    runtime()
    command = [sys.executable, "-B", shared("judge/playback.py"), blend, model, *flags]
    run = subprocess.run(command, capture_output=True, text=True, timeout=600)
    lines = [line for line in run.stdout.splitlines() if line.startswith("{")]
    assert lines, run.stdout + run.stderr
    return json.loads(lines[-1])
