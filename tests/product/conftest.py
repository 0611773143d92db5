"""The product tier: Gamekiln as it is installed and run. Once is enough, on any bpy."""

import os
import subprocess
import sys
import sysconfig

import pytest

from support import ROOT, program


def _built(home, pattern, *flags):
    """The command that starts a Blender executable with settings of its own, and a fresh zip."""
    executable = os.environ.get("GAMEKILN_BLENDER") or program("blender")
    subprocess.run([sys.executable, ROOT / "scripts/package.py", "-o", home, *flags], check=True)
    (archive,) = home.glob(pattern)
    return ["env", "-u", "PYTHONPATH", f"BLENDER_USER_RESOURCES={home}", executable], archive


def _installed(home, pattern, *flags):
    start, archive = _built(home, pattern, *flags)
    for words in (["validate"], ["install-file", "-r", "user_default", "-e"]):
        subprocess.run([*start, "-b", "--command", "extension", *words, archive], check=True)
    return start


@pytest.fixture(scope="session")
def blender(tmp_path_factory):
    return _installed(tmp_path_factory.mktemp("blender"), "*.zip")


@pytest.fixture(scope="session")
def blender_with_embree(tmp_path_factory):
    if sysconfig.get_platform() != "linux-x86_64":
        pytest.skip("installs the zip for Linux on x86-64")
    home = tmp_path_factory.mktemp("blender")
    return _installed(home, "*-linux-x64.zip", "--platforms", "linux-x64")


@pytest.fixture
def new_blender_and_zip(tmp_path_factory):
    return _built(tmp_path_factory.mktemp("blender"), "*.zip")
