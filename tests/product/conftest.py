"""The product tier: Gamekiln as it is installed and run. Once is enough, on any bpy."""

import os
import subprocess
import sys

import pytest

from support import ROOT, program


@pytest.fixture(scope="session")
def blender(tmp_path_factory):
    """The command that starts a Blender executable with the built zip installed."""
    executable = os.environ.get("GAMEKILN_BLENDER") or program("blender")
    home = tmp_path_factory.mktemp("blender")
    subprocess.run([sys.executable, ROOT / "scripts/package.py", "-o", home], check=True)
    start = ["env", "-u", "PYTHONPATH", f"BLENDER_USER_RESOURCES={home}", executable]
    (archive,) = home.glob("*.zip")
    for words in (["validate"], ["install-file", "-r", "user_default", "-e"]):
        subprocess.run([*start, "-b", "--command", "extension", *words, archive], check=True)
    return start
