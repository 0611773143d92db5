"""Whether a clip plays, how far it has faded and where it stands, on any frame.

The engine steps a clip tick by tick. Between two commands those steps have a closed form, so the
state is worked out once per command and a frame's result never depends on the frames seen before.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .easing import ease
from .stack import Clip, Event

SLACK = 1e-3  # frames; covers the rounding of Blender's 32-bit properties


@dataclass(frozen=True)
class Command:
    """One of the engine's own: play, stop, full, fade_in, fade_out, loop or pause."""

    frame: float
    name: str
    argument: float = 0.0
    """A fade's length in frames, or true or false."""
    easing: str = "LINEAR"
    shape: str = "QUADRATIC"


@dataclass(frozen=True)
class Rules:
    duration: float
    """In the Action's frames."""
    engine: bool = False
    """Step once a frame as the engine does, where a command already acts on its own frame."""
    speed: float = 1.0
    offset: float = 0.0
    hold: bool = False
    closing: Command | None = None
    """A fade-out to start so that it finishes at the clip's end."""

    @property
    def tick(self) -> float:
        return 1.0 if self.engine else 0.0


class Playhead(NamedTuple):
    active: np.ndarray
    fade: np.ndarray
    time: np.ndarray
    """In frames from the Action's beginning; NaN before the start. Only the engine wraps it."""


@dataclass(frozen=True)
class _State:
    at: float = 0.0
    active: bool = False
    time: float = math.nan
    looping: bool = False
    paused: bool = False
    weight: float = 1.0
    fade: Command | None = None
    fade_from: float = 0.0
    fade_done: float = 0.0

    def fading(self, name: str) -> bool:
        return self.fade is not None and self.fade.name == name


class Timeline:
    def __init__(self, commands: Iterable[Command], rules: Rules) -> None:
        self.rules = rules
        self._starts = [-math.inf]
        self._states = [_State()]
        self._closings: list[tuple[float, float]] = []
        for command in sorted(commands, key=lambda command: command.frame):
            self._close_before(command.frame)
            self._obey(command)
        self._close_before(math.inf)

    def at(self, frames: np.ndarray) -> Playhead:
        segment = np.searchsorted(self._starts, frames + SLACK, side="right") - 1
        result = Playhead(np.empty(len(frames), bool), np.empty(len(frames)), np.empty(len(frames)))
        for index in set(segment.tolist()):
            inside, state = segment == index, self._states[index]
            elapsed = np.maximum(frames[inside] - state.at, 0)
            for whole, part in zip(result, self._run(state, elapsed), strict=True):
                whole[inside] = part
        return result

    def fades(self) -> Iterator[tuple[float, float]]:
        """The frames on which each stretch of fading begins and ends."""
        for state, until in zip(self._states, [*self._starts[1:], math.inf], strict=True):
            if state.active and state.fade:
                length = min(state.fade.argument - state.fade_done, self._limits(state)[1])
                if (end := min(state.at + length, until)) > state.at:
                    yield state.at, end

    def endings(self) -> Iterator[tuple[float, float]]:
        """Each time that the clip runs out by itself: the frame, and how long it then fades."""
        yield from self._closings
        for state, until in zip(self._states, [*self._starts[1:], math.inf], strict=True):
            if state.active and (end := state.at + self._until_end(state) + 2 * SLACK) < until:
                yield end, 0.0

    def _obey(self, command: Command) -> None:
        state = self._moved(self._states[-1], command.frame - self.rules.tick)
        self._starts.append(command.frame)
        self._states.append(_commanded(state, command, self.rules.engine))

    def _close_before(self, frame: float) -> None:
        state, closing = self._states[-1], self.rules.closing
        if closing and state.active and math.isfinite(left := self._until_end(state)):
            length = min(closing.argument, left)
            cue = max(state.at + left - length + self.rules.tick, self._starts[-1])
            if cue < frame:
                self._closings.append((cue, length))
                self._obey(replace(closing, frame=cue, argument=length))

    def _moved(self, state: _State, moment: float) -> _State:
        elapsed = moment - state.at
        if not state.active or elapsed <= 0:
            return replace(state, at=moment)
        active, weight, time = (x.item() for x in self._run(state, np.array([elapsed])))
        done = state.fade_done + min(elapsed, self._limits(state)[1])
        risen = state.fade and state.fading("fade_in") and done >= state.fade.argument - SLACK
        fade = None if risen else state.fade
        return replace(
            state, at=moment, active=active, weight=weight, time=time, fade=fade, fade_done=done
        )

    def _run(self, state: _State, elapsed: np.ndarray) -> Playhead:
        """What `state` has become after `elapsed` frames without a command."""
        if not state.active:
            still = np.ones(len(elapsed))
            return Playhead(still < 0, still * state.weight, still * state.time)
        last_active, frozen = self._limits(state)
        moving = np.minimum(elapsed, frozen)
        return Playhead(elapsed <= last_active, _weight(state, moving), self._time(state, moving))

    def _limits(self, state: _State) -> tuple[float, float]:
        """For how many frames the clip stays active, and for how many its state goes on moving."""
        if state.fade and state.fading("fade_out"):
            left = state.fade.argument - state.fade_done
            return left - SLACK, max(math.ceil(left - SLACK), 1) if self.rules.engine else left
        left = self._until_end(state)
        if self.rules.engine and math.isfinite(left):
            left = math.ceil(left - SLACK)
        return left + SLACK, left + self.rules.tick

    def _until_end(self, state: _State) -> float:
        rules = self.rules
        endless = state.looping or rules.hold or state.paused or state.fading("fade_out")
        if endless or not rules.speed:
            return math.inf
        return max(rules.duration - self._origin(state), 0) / rules.speed

    def _origin(self, state: _State) -> float:
        """The clip's time at `state.at`. The engine's first tick only sets it to the beginning."""
        rules = self.rules
        return rules.offset - rules.speed * rules.tick if math.isnan(state.time) else state.time

    def _time(self, state: _State, elapsed: np.ndarray) -> np.ndarray:
        rules = self.rules
        if state.paused:
            return np.full(len(elapsed), state.time)
        origin = self._origin(state)
        time = origin + rules.speed * elapsed
        if not (state.looping and rules.engine) or rules.duration <= 0:
            return time
        # The engine wraps what the tick before left, so its time can pass the end for one tick.
        before = origin + rules.speed * (np.ceil(elapsed - SLACK) - 1) + SLACK
        laps = np.floor(before / rules.duration)
        return time - np.maximum(laps, 0) * rules.duration


def _weight(state: _State, elapsed: np.ndarray) -> np.ndarray:
    fade = state.fade
    if fade is None:
        return np.full(len(elapsed), state.weight)
    target = float(fade.name == "fade_in")
    if fade.argument <= 0:
        return np.full(len(elapsed), target)
    progress = np.minimum((state.fade_done + elapsed) / fade.argument, 1)
    return state.fade_from + (target - state.fade_from) * ease(progress, fade.easing, fade.shape)


def _commanded(state: _State, command: Command, engine: bool) -> _State:
    match command.name:
        case "play" if state.active:
            return replace(state, paused=False)
        case "play":
            rising = state.fading("fade_in")
            fade = state.fade if rising else None
            active = rising or state.weight > 0
            return replace(state, active=active, time=math.nan, paused=False, fade=fade)
        case "stop":
            return replace(state, active=False, time=math.nan, fade=None)
        case "full":
            return replace(state, weight=1.0, fade=None)
        case "fade_in":
            # The engine drops a playing clip to 0 first, which pops.
            keeps = state.fading("fade_out") if engine else state.active
            weight = state.weight if keeps else 0.0
            return replace(state, weight=weight, fade=command, fade_from=weight, fade_done=0.0)
        case "fade_out":
            return replace(state, fade=command, fade_from=state.weight, fade_done=0.0)
        case "loop":
            return replace(state, looping=bool(command.argument))
        case "pause":
            return replace(state, paused=bool(command.argument))
    raise ValueError(f"unknown command {command.name}")


def clip_timeline(clip: Clip, duration: float, fps: float, engine: bool, alone: bool) -> Timeline:
    """The timeline of a clip whose Action lasts `duration` frames.

    A pose has no end. Nor has a clip that is `alone` in weighted mode and does not fade out: with
    nothing to give way to, it goes on as its Action does in Blender.
    """
    hold = clip.hold or duration <= 0 or (alone and not engine and not clip.fade_out)
    kind = "FADE_IN" if clip.fade_in else "PLAY"
    events = (Event(clip.start, kind, clip.fade_in, clip.easing, clip.shape), *clip.events)
    commands = [command for event in events for command in _commands(event, fps, engine)]
    looping = Command(clip.begin, "loop", clip.loop)
    closing = None
    if clip.fade_out and clip.speed:
        length = _frames(clip.fade_out, fps, engine)
        if clip.fade_in:  # where the two fades do not fit, they share the clip
            whole = max(duration - clip.offset, 0) / abs(clip.speed)
            length = min(length, whole * clip.fade_out / (clip.fade_in + clip.fade_out))
        closing = Command(0, "fade_out", length, clip.easing, clip.shape)
    rules = Rules(duration, engine, abs(clip.speed), clip.offset, hold, closing)
    return Timeline([looping, *commands], rules)


def _commands(event: Event, fps: float, engine: bool) -> Iterator[Command]:
    """The commands that the game issues for an event."""
    frame, name = event.frame, event.type.lower()
    if name in ("fade_in", "fade_out"):
        yield Command(frame, name, _frames(event.length, fps, engine), event.easing, event.shape)
    elif name in ("pause", "resume"):
        yield Command(frame, "pause", name == "pause")
    else:
        yield Command(frame, "full" if name == "play" else name)
    if name in ("play", "fade_in"):
        yield Command(frame, "play")


def _frames(seconds: float, fps: float, engine: bool) -> float:
    """The engine counts whole milliseconds."""
    return (round(seconds, 3) if engine else seconds) * fps
