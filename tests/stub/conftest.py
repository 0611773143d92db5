"""The stub tier: registration, polls and panel drawing against the small bpy in `fake/`."""

import sys
from pathlib import Path
from unittest.mock import MagicMock

import pytest

if "bpy" in sys.modules:
    pytest.exit("The stub tier needs its own process: run `pytest tests/core tests/stub`.", 4)
sys.path.insert(0, str(Path(__file__).with_name("fake")))
# The add-on imports these, but only real-tier code calls them.
for name in ("bmesh", "mathutils", "mathutils.bvhtree", "mathutils.kdtree", "gpu"):
    sys.modules[name] = MagicMock(name=name)
for name in ("gpu_extras", "gpu_extras.batch", "blf"):
    sys.modules[name] = MagicMock(name=name)


@pytest.fixture(autouse=True)
def context():
    """The context of an empty scene, with the add-on enabled."""
    import bpy

    import gamekiln

    bpy.reset()
    gamekiln.register()
    yield bpy.context
    gamekiln.unregister()
