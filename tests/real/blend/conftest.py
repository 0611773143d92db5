"""The previewed rig of the tests that make none of their own."""

import pytest

from gamekiln.addon.scene.compat import actions
from support.blend_rigs import (
    load,
    make_action,
    make_pose,
    make_rig,
)


@pytest.fixture(params=["unassigned", "assigned"])
def rig(request, scene, tmp_path):
    """Head: 20 degrees from Idle under half of Nod's 60. Hips: sliding along X at 1 a frame."""
    rig, scene.frame_end = make_rig(), 20
    idle = make_pose("Idle", rig, head=20)
    make_action("", rig, {("hips", "location"): {1: (1, 0, 0), 101: (101, 0, 0)}}, action=idle)
    make_pose("Nod", rig, head=60)
    if request.param == "assigned":
        actions.assign(rig, idle)
    load(tmp_path, {"action": "Idle"}, {"action": "Nod", "priority": 1, "weight": 0.5})
    return rig
