"""Clip timing: the engine's fades tick for tick, easing, and continuity."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gamekiln.addon.core.blend.easing import ease
from gamekiln.addon.core.blend.stack import EASINGS, SHAPES, Clip, Event
from gamekiln.addon.core.blend.timeline import Command, Rules, Timeline, clip_timeline
from support import reference

CURVES = [(easing.key, shape.key) for easing in EASINGS for shape in SHAPES]


def played(case, ticks):
    dt = case["dt"]
    commands = [
        Command(tick, name, *(a / dt if name.startswith("fade") else a for a in arguments))
        for tick, name, *arguments in case["events"]
    ]
    head = Timeline(commands, Rules(case["duration"] / dt, engine=True)).at(np.arange(ticks) * 1.0)
    times = [None if np.isnan(time) else round(time * dt, 6) for time in head.time]
    return list(zip(head.active.tolist(), head.fade.tolist(), times, strict=True))


def same(samples):
    return [(active, pytest.approx(weight, abs=1e-5), time) for active, weight, time in samples]


@pytest.mark.parametrize("case", reference("fade_vectors")["cases"], ids=lambda case: case["name"])
def test_the_engines_fades(case):
    assert played(case, len(case["samples"])) == same(case["samples"])


def stepped(case, ticks):
    """The `format` of fade_vectors.json, followed word for word in whole milliseconds."""
    dt, duration = round(case["dt"] * 1000), round(case["duration"] * 1000)
    active, weight, time, looping, paused = False, 1.0, None, False, False
    fade, origin, done, length = None, 0, 0, 0
    for tick in range(ticks):
        for _, name, *argument in (event for event in case["events"] if event[0] == tick):
            if name == "play":
                if not active:
                    time, fade = None, fade if fade == "fade_in" else None
                    active = fade is not None or weight > 0
                paused = False
            elif name == "stop":
                fade, time, active = None, None, False
            elif name == "full":
                weight, fade = 1.0, None
            elif name.startswith("fade"):
                weight = 0.0 if name == "fade_in" and fade != "fade_out" else weight
                fade, origin, done, length = name, weight, 0, round(argument[0] * 1000)
            else:
                looping, paused = (
                    (argument[0], paused) if name == "loop" else (looping, argument[0])
                )
        if active:
            if not paused:
                if time is not None and time >= duration:
                    time = time % duration if looping else time
                    active = looping or fade == "fade_out"
                time = 0 if time is None else time + dt
            if fade:
                done += dt
                weight = origin + ((fade == "fade_in") - origin) * min(done / length, 1)
                if done >= length:
                    active, fade = (active, None) if fade == "fade_in" else (False, fade)
        yield active, weight, None if time is None else time / 1000


ticks = st.integers(0, 40)
commands = st.one_of(
    st.tuples(ticks, st.sampled_from(["play", "play", "stop", "full"])),
    st.tuples(ticks, st.sampled_from(["fade_in", "fade_out"]), st.sampled_from([0.02, 0.2, 0.45])),
    st.tuples(ticks, st.sampled_from(["loop", "pause"]), st.booleans()),
)


@given(st.lists(commands, min_size=4, max_size=14), st.sampled_from([0.05, 0.2, 0.5]))
def test_any_commands_give_what_stepping_gives(events, duration):
    case = {"dt": 0.04, "duration": duration, "events": [(0, "play"), *events]}
    assert played(case, 50) == same(stepped(case, 50))


@pytest.mark.parametrize(("easing", "shape"), CURVES)
def test_easing_runs_from_0_to_1_without_a_jump(easing, shape):
    values = ease(np.linspace(0, 1, 2001), easing, shape)
    assert (values[0], values[-1]) == pytest.approx((0, 1), abs=1e-12)
    assert np.abs(np.diff(values)).max() < 0.01


@pytest.mark.parametrize(
    ("easing", "shape", "at", "value"),
    [
        ("IN", "QUADRATIC", 0.5, 0.25),
        ("OUT", "CUBIC", 0.5, 0.875),
        ("IN_OUT", "SINE", 1 / 3, 0.25),
        ("OUT_IN", "QUADRATIC", 0.25, 0.375),
        ("OUT", "BACK", 0.58, 1.1),
        ("OUT", "BOUNCE", 1.5 / 2.75, 0.75),
        ("OUT", "ELASTIC", 0.15, 1.353),
    ],
)
def test_known_points_of_easing(easing, shape, at, value):
    assert ease(np.array([at]), easing, shape)[0] == pytest.approx(value, abs=1e-3)


def envelope(clip, frames, duration=20, engine=False, alone=False):
    head = clip_timeline(clip, duration, 10, engine, alone).at(np.array(frames, float))
    return head.active * head.fade


@given(st.lists(st.tuples(st.floats(0, 30), st.booleans(), st.floats(0.5, 2)), max_size=8))
def test_weighted_fades_never_pop_however_they_interrupt_each_other(fades):
    events = tuple(Event(at, "FADE_IN" if up else "FADE_OUT", length) for at, up, length in fades)
    clip = Clip(start=0, loop=True, fade_in=0.5, events=events)
    assert np.abs(np.diff(envelope(clip, np.arange(-1, 60, 0.05)))).max() < 0.0104


@pytest.mark.parametrize("engine", [False, True])
def test_the_closing_fade_ends_with_the_clip_on_each_run(engine):
    clip = Clip(start=0, speed=2, fade_out=0.4, events=(Event(30, "PLAY"),))
    frames = [6, 8, 10, 20, 30, 38, 40]
    assert envelope(clip, frames, engine=engine) == pytest.approx([1, 0.5, 0, 0, 1, 0.5, 0])


def test_two_fades_share_a_clip_that_is_too_short_for_them():
    clip = Clip(start=0, fade_in=2, fade_out=2)
    assert envelope(clip, [0, 10, 15, 20]) == pytest.approx([0, 0.5, 0.25, 0])


@pytest.mark.parametrize(
    ("duration", "engine", "alone", "stays"),
    [(0, True, False, 1), (5, False, True, 1), (5, True, True, 0), (5, False, False, 0)],
)
def test_only_poses_and_lone_weighted_clips_outlast_their_action(duration, engine, alone, stays):
    assert envelope(Clip(), [99], duration, engine, alone) == [stays]
