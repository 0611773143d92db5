"""The obvious clicks, in any order. Every Action is far from rest, so 0 means the rest pose."""

import bpy
import numpy as np
import pytest

from gamekiln.addon.live import status
from support.blend_rigs import angle, load, make_action, make_rig, turn

ops = bpy.ops.gamekiln
BENDS = {"Idle": (30, 32, 30), "Walk": (50, 55, 50), "Run": (70, 75, 70), "Fall": (40, 60, 90)}


@pytest.fixture
def rig(scene):
    scene.render.fps, scene.frame_end = 24, 150
    rig = make_rig()
    for name, bends in BENDS.items():
        keys = {1 + 8 * n: turn(bend) for n, bend in enumerate(bends)}
        make_action(name, rig, {("head", "rotation_quaternion"): keys})
    return rig


def bends(rig, first, last):
    return np.array([angle(rig, "head", frame) for frame in range(first, last + 1)])


def add(name, frame):
    bpy.context.scene.frame_set(frame)
    ops.add_clip(action=name)


def crossfade(rig, leaving, entering, frame, length=0.25):
    bpy.context.scene.frame_set(frame)
    rig.gamekiln_stack.active_clip = leaving
    ops.crossfade_clips(to=entering, length=length)


@pytest.mark.parametrize("added", [1, 10, 30, 60])
@pytest.mark.parametrize("leaving", [0, 1])
def test_walk_and_run_end_on_the_chosen_clip_and_never_rest(rig, added, leaving):
    add("Walk", 1), add("Run", added)
    crossfade(rig, leaving, 1 - leaving, 40)
    shown = bends(rig, 1, 120)
    assert shown.min() > 49.9 and np.abs(np.diff(shown[2:])).max() < 9
    assert (shown[-30:] > 69).all() if leaving == 0 else (shown[-30:] < 56).all()


def test_a_clip_that_has_played_before_still_does(rig):
    add("Walk", 1), add("Run", 10)
    before = bends(rig, 1, 60)
    crossfade(rig, 0, 1, 60)
    assert bends(rig, 1, 60) == pytest.approx(before, abs=1e-3)


def test_a_clip_that_is_no_cycle_holds_its_last_pose(rig):
    add("Walk", 1), add("Fall", 1)
    crossfade(rig, 0, 1, 20)
    assert bends(rig, 50, 70) == pytest.approx(90)
    assert "holds its last pose" in status.reports["blend"].summary


@pytest.mark.parametrize("seed", range(8))
def test_crossfades_that_interrupt_each_other_never_sag(rig, seed, tmp_path):
    random = np.random.default_rng(seed)
    names, priorities = ("Idle", "Walk", "Run"), random.integers(0, 1 + seed % 3, 3).tolist()
    starts = zip(names, (1, 500, 500), priorities, strict=True)
    load(tmp_path, *({"action": n, "start": s, "priority": p, "loop": True} for n, s, p in starts))
    playing, frame = 0, 5
    for _ in range(6):
        entering, frame = (
            (playing + int(random.integers(1, 3))) % 3,
            frame + int(random.integers(2, 12)),
        )
        crossfade(rig, playing, entering, frame, float(random.choice([0.25, 0.5, 1])))
        playing = entering
    shown = bends(rig, 1, frame + 80)
    assert shown.min() > 29
    assert abs(shown[-1] - BENDS[names[playing]][0]) < 5.1
