"""Plays an exported file through Assimp and compares it with Blender.

The outside judge does that where ../shared has it. Elsewhere `assimp` and `playback` stand in.
"""

import importlib.util
import json
import os
import subprocess
import sys
from functools import cache
from pathlib import Path

import pytest

from support import SHARED, assimp, program

_OUTSIDE = SHARED / "judge"


def _source(name):
    outside = _OUTSIDE / f"{name}.py"
    return outside if outside.exists() else Path(__file__).with_name(outside.name)


def _loaded(name):
    spec = importlib.util.spec_from_file_location(f"judge_{name}", _source(name))
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


@cache
def runtime():
    """`load(path)` gives the scene as Assimp sees it, and `pose` its vertices."""
    program("g++")
    if not Path("/usr/include/assimp").exists():
        pytest.skip("needs the package libassimp-dev")
    return _loaded("runtime") if _OUTSIDE.exists() else assimp


def playback():
    """A fresh copy of the module that compares, for use in this process."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(sys.modules, "runtime", runtime())
        return _loaded("playback")


def verdict(blend, model, *flags):
    """What a Blender without the add-on finds, as a dict: `ok`, `error`, `keys` and so on."""
    runtime()
    command = [sys.executable, "-B", _source("playback"), blend, model, *flags]
    # Ours must not be run from its own folder, whose modules would hide those of Python.
    tests = {"PYTHONPATH": str(Path(__file__).parents[1]), "PYTHONSAFEPATH": "1"}
    environment = os.environ | ({} if _OUTSIDE.exists() else tests)
    run = subprocess.run(command, capture_output=True, text=True, timeout=600, env=environment)
    lines = [line for line in run.stdout.splitlines() if line.startswith("{")]
    assert lines, run.stdout + run.stderr
    return json.loads(lines[-1])
