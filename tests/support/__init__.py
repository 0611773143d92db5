"""What the test tiers share."""

import json
import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
SHARED = ROOT.parent / "shared"
DATA = ROOT / "tests" / "data"
LACKING = "needs ../shared/"


def shared(relative):
    """A file of the outside test material in ../shared. Skips the test where it is missing."""
    path = SHARED / relative
    if not path.exists():
        pytest.skip(f"{LACKING}{relative}")
    return path


def reference(name):
    """Outputs of the original engines. Each file names its source and explains its format."""
    return json.loads((DATA / "reference" / f"{name}.json").read_text())


def program(name):
    """The path of an outside program. Skips the test where it is missing."""
    return shutil.which(name) or pytest.skip(f"needs the program {name}")
