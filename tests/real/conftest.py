"""The real tier: every test starts in an empty scene of the real bpy module, add-on enabled."""

import bpy
import pytest

import gamekiln


@pytest.fixture(autouse=True)
def scene():
    gamekiln.register()
    bpy.ops.wm.read_homefile(use_empty=True)
    return bpy.context.scene
