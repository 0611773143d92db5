"""Root motion and sync on real walks."""

from support import shared
from support.blend_gaits import WALKS, import_walker, slide


def test_with_sync_a_planted_foot_slides_no_more_than_in_the_capture(tmp_path):
    rig = import_walker(shared("mocap/01_03.bvh"))
    alone = max(slide(rig, tmp_path, [name]) for name in WALKS)
    assert slide(rig, tmp_path, WALKS, "Gait") < min(alone, slide(rig, tmp_path, WALKS) / 2)
