"""Outside readers of what the formats write."""

import importlib.util
import json
import struct
import subprocess
from functools import cache

import pytest

from support import ROOT, program, shared


def assert_valid_glb(*paths):
    """Khronos's validator finds no error in any of the files."""
    folder = ROOT / "tests" / "three"
    if not (folder / "node_modules" / "gltf-validator").exists():
        pytest.skip("needs `npm install` in tests/three")
    command = [program("node"), folder / "validate.js", *paths]
    run = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True)
    found = json.loads(run.stdout)
    assert len(found) == len(paths)
    assert not [(path, m) for path, said in found.items() for m in said if m["severity"] == 0]


def gltf_json(path):
    data = path.read_bytes()
    return json.loads(data[20 : 20 + struct.unpack_from("<I", data, 12)[0]])


@cache
def viewer():
    """The outside model of Second Life's uploader and avatar."""
    spec = importlib.util.spec_from_file_location("viewer", shared("judge/second_life.py"))
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
