"""The layer formula and the two ways of blending rotations."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gamekiln.addon.core import rotations
from gamekiln.addon.core.blend import blending
from gamekiln.addon.core.blend.layers import Ranking
from gamekiln.addon.core.blend.mixer import Mixer
from gamekiln.addon.core.blend.skeleton import Pose, Skeleton
from gamekiln.addon.core.blend.stack import Clip, Event, Priorities, Stack
from gamekiln.addon.core.curves.keys import Keys
from gamekiln.addon.core.transforms import IDENTITY, conjugate, multiply, slerp, to_matrix, unit
from support import reference

seeds = st.integers(0, 2**32 - 1)


@dataclass
class Tracks:
    """A source made of keys: rotations by bone, and locations by bone."""

    turns: dict
    moves: dict
    first: float = 0.0
    last: float = 1000.0

    def __post_init__(self):
        self.rotations = np.array(sorted(self.turns), int)
        self.values = np.array([3 * bone + n for bone in sorted(self.moves) for n in range(3)], int)

    def sample(self, times, engine):
        turned = [self.turns[bone].slerped(times, "QUATERNION") for bone in self.rotations]
        moved = [self.moves[bone].linear(times) for bone in sorted(self.moves)]
        turned = np.concatenate([np.empty((len(times), 0, 4)), *turned], axis=1)
        return Pose(turned, 0 * turned[..., 1:], np.hstack([np.empty((len(times), 0)), *moved]))


def blend(clips, sources, frames=(1,), mode="WEIGHTED", bones=1):
    names = [str(bone) for bone in range(bones)]
    values = [("", name, "location", item) for name in names for item in range(3)]
    zeros = np.zeros(len(values))
    skeleton = Skeleton(names, np.tile(IDENTITY, (bones, 1)), values, zeros > 0, zeros)
    weights = np.array([clip.weight for clip in clips]).reshape(-1, 1)
    mixer = Mixer(Stack(tuple(clips), mode), sources, skeleton, 10, lambda at: weights + 0 * at)
    return mixer.pose(mixer.moment(np.array(frames, float)))


def turning(*quaternions, step=1.0):
    keys = Keys(step * np.arange(len(quaternions)), np.array(quaternions)[:, None])
    return Tracks({0: keys}, {})


def about_z(degrees):
    return np.array([np.cos(np.radians(degrees) / 2), 0, 0, np.sin(np.radians(degrees) / 2)])


def apart(a, b):
    return np.degrees(rotations.angle_between(a, b))


def scattered(random, count, spread=10.0):
    return unit(IDENTITY + spread * random.normal(size=(count, 4))) * random.choice(
        [-1, 1], (count, 1)
    )


@pytest.mark.parametrize("case", reference("blend_vectors")["cases"], ids=lambda case: case["name"])
def test_the_engines_blends(case):
    clips, sources = [], []
    for clip in case["clips"]:
        turns, moves, bones = {}, {}, {}
        for track in clip["tracks"]:
            keys, name = np.array(track["keys"], float), str(track["bone"])
            kind = "rotation" if track["channel"] == "rotation" else "location"
            bones[name] = replace(bones.get(name, Priorities()), **{kind: track["priority"]})
            values = keys[:, None, 1:] if kind == "rotation" else keys[:, 1:]
            (turns if kind == "rotation" else moves)[track["bone"]] = Keys(keys[:, 0], values)
        clips.append(Clip(offset=clip["time"], weight=clip["weight"], bones=bones))
        sources.append(Tracks(turns, moves))
    pose = blend(clips, sources, mode="ENGINE", bones=len(case["skeleton"]))
    got, wanted = pose.rotations[0], np.array(case["expected"]["rotation"])
    assert np.minimum(abs(got - wanted).max(axis=1), abs(got + wanted).max(axis=1)).max() < 1e-5
    assert np.abs(pose.values.reshape(-1, 3) - case["expected"]["translation"]).max() < 1e-5


def test_the_layer_formula():
    effective = Ranking(np.array([[0], [1], [2], [2], [-1]])).resolve(
        np.array([[0.5, 0.5, 0.4, 0.2, 1]]).T
    )
    assert effective.with_rest().ravel() == pytest.approx([0.1, 0.2, 0.4, 0.2, 0, 0.1])


@given(seeds)
def test_contributions_sum_to_1_also_when_fades_overshoot(seed):
    random = np.random.default_rng(seed)
    ranking, weights = Ranking(random.integers(-1, 4, (6, 20))), random.uniform(-0.3, 1.3, (6, 9))
    assert np.allclose(ranking.resolve(weights).with_rest().sum(axis=0), 1)
    plain = ranking.resolve(weights.clip(0, 1)).with_rest()
    assert np.allclose(plain.sum(axis=0), 1)
    assert plain.min() >= 0


@given(seeds)
def test_play_order_never_matters_in_weighted_mode(seed):
    random = np.random.default_rng(seed)
    sources = [turning(q) for q in scattered(random, 6)]
    # The clips have no names to be sorted by, so this is the arithmetic's own doing.
    clips = [Clip(weight=random.uniform(), priority=random.integers(3)) for _ in sources]
    order = random.permutation(6)
    shuffled = blend([clips[i] for i in order], [sources[i] for i in order])
    assert apart(blend(clips, sources).rotations, shuffled.rotations) < 1e-3


@given(seeds, st.floats(0, 1))
def test_two_rotations_blend_as_a_slerp(seed, weight):
    low, high = scattered(np.random.default_rng(seed), 2)
    pose = blend([Clip(), Clip(weight=weight, priority=1)], [turning(low), turning(high)])
    assert apart(pose.rotations, slerp(low, high, weight)) < 1e-3


@given(seeds)
def test_the_turns_from_the_mean_to_its_clips_cancel(seed):
    random = np.random.default_rng(seed)
    points, weights = scattered(random, 5, 0.25), random.uniform(0.3, 1, 5)
    mean = blend([Clip(weight=w) for w in weights], [turning(q) for q in points]).rotations[0, 0]
    turns = multiply(conjugate(mean), points)
    vectors = unit(turns[:, 1:]) * (np.sign(turns[:, 0]) * apart(turns, IDENTITY))[:, None]
    assert np.linalg.norm(weights @ vectors / weights.sum()) < 0.02


@pytest.mark.parametrize(("mode", "wanted"), [("WEIGHTED", 180), ("ENGINE", 0)])
def test_178_and_minus_178(mode, wanted):
    pose = blend([Clip(), Clip()], [turning(about_z(178)), turning(about_z(-178))], mode=mode)
    assert apart(pose.rotations, about_z(wanted)) < 1e-3


@pytest.mark.parametrize(("priority", "wanted"), [(0, 60), (1, 45)])
def test_a_crossfade_sags_only_between_priorities(priority, wanted):
    clips = [Clip(events=(Event(5, "FADE_OUT", 1),)), Clip(start=5, fade_in=1, priority=priority)]
    assert apart(blend(clips, [turning(about_z(60))] * 2, [10]).rotations, about_z(wanted)) < 1e-3


def test_a_back_fade_overshoots_in_weighted_mode_only():
    clips, sources = [Clip(start=0, fade_in=1, easing="OUT", shape="BACK")], [turning(about_z(50))]
    assert apart(blend(clips, sources, [5.8]).rotations, about_z(55)) < 0.01
    assert apart(blend(clips, sources, [4.8], "ENGINE").rotations, about_z(50)) < 0.01


@given(seeds)
def test_a_fade_over_other_layers_never_pops(seed):
    random = np.random.default_rng(seed)
    sources = [turning(q) for q in scattered(random, 4)]
    clips = [Clip(weight=random.uniform(), priority=random.integers(2)) for _ in range(3)]
    clips.append(Clip(start=5, fade_in=1, priority=2))
    path = blend(clips, sources, np.arange(4, 16, 0.02)).rotations[:, 0]
    assert apart(path[1:], path[:-1]).max() < 2


@given(seeds, st.sampled_from([0, 1]))
def test_a_crossfade_never_pops_while_its_clips_turn_past_each_other(seed, priority):
    random = np.random.default_rng(seed)
    one, other = scattered(random, 2)
    sources = [
        turning(*(multiply(q, about_z(rate * n)) for n in range(20)))
        for q, rate in ((one, 6), (other, -6))
    ]
    clips = [Clip(events=(Event(3, "FADE_OUT", 1),)), Clip(start=3, fade_in=1, priority=priority)]
    frames = np.arange(2, 15, 0.02)
    path = blend(clips, sources, frames).rotations[:, 0]
    assert apart(path[1:], path[:-1]).max() < 3
    assert apart(path[500], blend(clips, sources, frames[500:501]).rotations[0, 0]) < 1e-3


@given(seeds, st.sampled_from(["XYZ", "XZY", "YXZ", "YZX", "ZXY", "ZYX"]), st.booleans())
def test_euler_angles_turn_in_their_order_and_come_back(seed, order, locked):
    angles = np.random.default_rng(seed).uniform(-9, 9, (1, 3))
    if locked:
        angles[0, "XYZ".index(order[1])] = np.pi / 2 * (-1) ** seed
    wanted = np.eye(3)
    for axis in map("XYZ".index, order):
        single = np.array(
            [np.cos(angles[0, axis] / 2), *np.sin(angles[0, axis] / 2) * np.eye(3)[axis]]
        )
        wanted = to_matrix(single) @ wanted
    q = rotations.to_quaternions(angles, order)
    assert np.allclose(to_matrix(q[0]), wanted, atol=1e-5)
    assert np.allclose(rotations.from_quaternions(q, order, angles), angles, atol=1e-3)


def test_the_quick_angle_over_sine_is_exact_in_32_bits():
    cosines = np.linspace(-0.99, 1, 4001).astype(np.float32)
    angles = np.arccos(cosines.astype(float))
    assert blending.angle_over_sine(cosines) == pytest.approx(1 / np.sinc(angles / np.pi), rel=4e-7)
