"""docs/scripting.md is true."""

import re

import bpy

from gamekiln.addon.live import status
from support import ROOT

PAGE = (ROOT / "docs/scripting.md").read_text("utf-8")


def test_its_examples_run_one_after_another(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    job, settings, errors = re.findall(r"```python\n(.*?)```", PAGE, re.S)
    exec(job, names := {})
    assert (tmp_path / "level.glb").read_bytes().startswith(b"glTF")
    exec(settings, names)
    assert status.reports["status"].summary == "Updated Light, Export"
    exec(errors, names)


def test_it_lists_every_operator():
    listed = re.findall(r"`(\w+)`", PAGE.partition("## Operators")[2])
    assert sorted(listed) == sorted(dir(bpy.ops.gamekiln))
