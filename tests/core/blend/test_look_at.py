"""Head tracking's limits and turning speed."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gamekiln.addon.core.blend import look_at
from gamekiln.addon.core.blend.stack import AXES, Tracking
from gamekiln.addon.core.rotations import angle_between
from gamekiln.addon.core.transforms import to_matrix

FRAMES = np.arange(400.0)


def followed(tracking, targets, needed=slice(0, 400)):
    def see(frames):
        return np.tile(np.eye(4), (len(frames), 1, 1)), targets[frames.astype(int)]

    axes = look_at.face_axes(tracking.forward, np.eye(4))
    return look_at.follow(tracking, FRAMES, 25, axes, see, needed)


@given(
    st.integers(0, 999),
    st.sampled_from([0, 20, 200]),
    st.sampled_from([0, 80, 180]),
    st.sampled_from([1, 10, 100]),
)
def test_a_short_look_back_gives_what_the_whole_run_gives(seed, speed, yaw, stay):
    random, tracking = np.random.default_rng(seed), Tracking(speed=speed, yaw=yaw)
    targets = np.repeat(random.normal(size=(400, 3)), stay, axis=0)[:400]
    whole = followed(tracking, targets)
    for start in random.integers(0, 400, 5):
        part = followed(tracking, targets, slice(start, start + 5))
        assert angle_between(part.turn(part.frames), whole.turn(part.frames)).max() < 1e-9
    steps = np.degrees(np.linalg.norm(np.diff(whole.angles, axis=0), axis=1))
    assert steps.max() <= (speed or np.inf) / 25 + 1e-9
    assert np.degrees(np.abs(whole.angles[:, 1])).max() <= 30 + 1e-9


@pytest.mark.parametrize("axis", [choice.key for choice in AXES])
def test_each_facing_axis_ends_up_on_the_target(axis):
    ahead = np.eye(3)["XYZ".index(axis[-1])] * (-1 if "MINUS" in axis else 1)
    target = ahead + 0.2
    turn = followed(Tracking(forward=axis), np.tile(target, (400, 1))).turn(np.array([7.0]))
    assert to_matrix(turn[0]) @ ahead == pytest.approx(target / np.linalg.norm(target))
