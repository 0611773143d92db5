"""Head tracking, judged by where the evaluated bone points."""

import math

import bpy
import numpy as np
import pytest

from gamekiln.addon.live.blend import inspector
from gamekiln.addon.scene.compat import actions
from support.blend_rigs import add_empty, film, load, make_action, make_rig, matrices, reopen, turn


@pytest.fixture
def rig(scene):
    """The head stands at (0, 0, 2) and faces -Y, which is its own Z axis."""
    scene.render.fps, scene.frame_end = 20, 30
    rig = make_rig()
    sway = {1: turn(0), 30: turn(30, (0.2, 1, 0.1))}
    make_action("Sway", rig, {("spine", "rotation_quaternion"): sway})
    make_action("Stand", rig, {("hips", "location"): {1: (0, 0, 0)}})
    return rig


def track(tmp_path, action="Stand", **settings):
    load(tmp_path, {"action": action}, tracking={"bone": "head", "target": "Ball"} | settings)


def facing(rig, frame=None):
    x, y, z = matrices(rig, frame)[2, :3, 2]
    return math.degrees(math.atan2(x, -y)), math.degrees(math.atan2(z, math.hypot(x, y)))


def miss(rig, point, frame=None):
    """The sine of the angle by which the face misses a point."""
    head = matrices(rig, frame)[2]
    ahead, toward = head[:3, 2], point() - head[:3, 3]
    return np.linalg.norm(ahead / np.linalg.norm(ahead) - toward / np.linalg.norm(toward))


@pytest.mark.parametrize(
    ("place", "wanted"),
    [
        ((1, -1, 2), (45, 0)),
        ((0, -2, 3), (0, 26.565)),
        ((-1, 1, 9), (-80, 30)),
        ((0, 0, 2), (0, 0)),
    ],
)
def test_the_head_faces_the_target_within_its_limits(rig, place, wanted, tmp_path):
    ball = add_empty("Ball", (0, -5, 2))
    track(tmp_path)
    ball.location = place
    assert facing(rig) == pytest.approx(wanted, abs=1e-2)


def test_it_turns_at_its_speed_and_bakes_the_same(rig, tmp_path):
    ball = add_empty("Ball", (0, 0, 0))
    hop = make_action("Hop", ball, {"location": {1: (0, -1, 2), 10: (1, -1, 2)}}, "CONSTANT")
    actions.assign(ball, hop)
    track(tmp_path, speed=100)
    assert [facing(rig, f)[0] for f in (25, 9, 10, 13, 18)] == pytest.approx(
        [45, 0, 5, 20, 45], abs=1e-2
    )
    previewed = film(rig, range(1, 31))
    bpy.ops.gamekiln.bake_blend()
    assert np.allclose(film(rig, range(1, 31)), previewed, atol=1e-5)


def test_it_follows_keyed_parents_and_the_blended_spine(rig, scene, tmp_path):
    cart, ball = add_empty("Cart", (0, 0, 0)), add_empty("Ball", (0, -4, 2))
    actions.assign(
        cart, make_action("Ride", cart, {"rotation_euler": {1: (0, 0, 0), 30: (0, 0, 0.5)}})
    )
    actions.assign(rig, make_action("Path", rig, {"location": {1: (0, 0, 0), 30: (1, 0, 0)}}))
    ball.parent, rig.scale, rig.rotation_euler.z = cart, (0.8, 0.8, 0.8), 0.2
    track(tmp_path, "Sway", speed=0)
    assert inspector.recorded_mover(rig, scene) == ""
    assert (
        max(miss(rig, lambda: np.array(ball.matrix_world.translation), f) for f in (30, 2, 17))
        < 1e-5
    )


def test_constrained_motion_is_recorded_on_loading_opening_and_request(rig, scene, tmp_path):
    def worst():
        rig, guide = bpy.data.objects["Rig"], bpy.data.objects["Guide"]
        return max(miss(rig, lambda: np.array(guide.location), frame) for frame in (30, 2, 17))

    guide, ball = add_empty("Guide", (0, 0, 0)), add_empty("Ball", (0, 0, 0))
    actions.assign(guide, make_action("Fly", guide, {"location": {1: (-2, -4, 2), 30: (2, -4, 3)}}))
    ball.constraints.new("COPY_LOCATION").target = guide
    limit = rig.pose.bones["spine"].constraints.new("LIMIT_ROTATION")
    limit.owner_space, limit.use_limit_y, limit.max_y = "LOCAL", True, 0.1
    track(tmp_path, "Sway", speed=0)
    assert inspector.recorded_mover(rig, scene) == "spine"
    assert worst() < 1e-5
    limit.max_y = 0.3
    bpy.ops.gamekiln.record_tracking()
    assert worst() < 1e-5
    reopen(tmp_path)
    assert worst() < 1e-5
    bpy.ops.gamekiln.bake_blend()
    assert worst() < 1e-5


def test_it_can_look_at_a_bone_and_survives_losing_its_target(rig, tmp_path):
    other = make_rig(name="Ball")
    other.location = (3, -3, 0)
    bpy.context.view_layer.objects.active = rig
    track(tmp_path, target_bone="head")
    assert facing(rig, 4) == pytest.approx((45, 0), abs=1e-2)
    bpy.data.objects.remove(other)
    assert facing(rig, 5) == pytest.approx((0, 0), abs=1e-2)


@pytest.mark.parametrize(
    ("settings", "warning"),
    [
        ({"target": ""}, "it has no target, so nothing turns"),
        ({"bone": ""}, "it has no bone, so nothing turns"),
        ({"target": "Other", "target_bone": "hed"}, "aim is at its origin. Did you mean 'head'?"),
    ],
)
def test_tracking_that_cannot_aim_as_asked_says_so(rig, scene, tmp_path, settings, warning):
    add_empty("Ball", (1, -1, 2))
    make_rig(name="Other")
    bpy.context.view_layer.objects.active = rig
    track(tmp_path, **settings)
    (said,) = inspector.warnings(rig, scene)
    assert warning in said
    track(tmp_path, enabled=False, **settings)
    assert inspector.warnings(rig, scene) == []
