"""Files that other programs wrote, played beside Assimp by the outside judge."""

import importlib.util
import sys
from functools import cache

import pytest

from support import SHARED, judge, shared
from support.importing_scene import load

SAMPLES = sorted(p for p in (SHARED / "dae").rglob("*") if p.suffix.lower() in (".dae", ".zae"))


@cache
def outside_judge():
    spec = importlib.util.spec_from_file_location("judge_imported", shared("judge/imported.py"))
    module = importlib.util.module_from_spec(spec)
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(sys.modules, "runtime", judge.runtime())
        spec.loader.exec_module(module)
    return module


@pytest.mark.parametrize("path", SAMPLES or [SHARED / "dae"], ids=lambda path: path.name)
def test_it_plays_as_in_assimp(path):
    judged = outside_judge().judge
    load(path)
    verdict = judged(path)
    assert verdict["ok"], verdict
