"""A crossfade as events on two clips, such that the rest pose shows neither during nor after it."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ...core.blend import analysis
from ...core.blend.mixer import Mixer
from ...core.blend.stack import Event
from ...core.errors import KilnError
from ...core.report import Report
from ...live.blend import preview
from ...settings.blend import editing
from .editing import add_event

if TYPE_CHECKING:
    from bpy.types import Context, Object

_SAG = 0.1  # of the rest pose, beyond what showed before
_QUICK = 0.25  # of the fade, for a clip that rises under one that hides only part of it


def crossfade(context: Context, rig: Object, leaving: int, entering: int, fade: Event) -> Report:
    """From `fade.frame`, go over from one clip to another."""
    playable = {index for index, clip in enumerate(rig.gamekiln_stack.clips) if clip.action}
    if len({leaving, entering} & playable) < 2:
        raise KilnError(rig.name, "a crossfade needs two clips with Actions", "Choose another clip")
    return _Crossfade(context, rig, leaving, entering, fade).make()


class _Crossfade:
    def __init__(
        self, context: Context, rig: Object, leaving: int, entering: int, fade: Event
    ) -> None:
        self.scene, self.rig, self.clips = context.scene, rig, rig.gamekiln_stack.clips
        self.leaving, self.entering, self.fade = leaving, entering, fade
        self.old, self.new = self.clips[leaving], self.clips[entering]
        self.end = fade.frame + fade.length * preview.evaluator_for(rig, self.scene).fps

    def make(self) -> Report:
        old, new, frame = self.old.action.name, self.new.action.name, self.fade.frame
        report = Report(f"'{old}' fades to '{new}' from frame {frame:g}")
        if not self._level(self.leaving, frame):
            report.warn(old, "it is not playing on this frame", "Choose the clip that is, first")
        waiting, self.new.mute = self._is_waiting(), False
        resting = self._rest_shown(frame)
        self._stay_for_the_fade()
        # Above the old clip, the new one must have covered it before that goes.
        covers_later = self.new.priority > self.old.priority and (
            waiting or self._level(self.entering, frame) < 1
        )
        stays = self._level(self.leaving, self.end) >= self._level(self.leaving, frame) > 0
        self._bring_in(waiting)
        for index in self._fading_out():
            add_event(self.rig, self.clips[index], replace(self.fade, type="FADE_OUT"))
        start = self.end if covers_later and stays else frame
        add_event(self.rig, self.old, replace(self.fade, frame=start, type="FADE_OUT"))
        if how := self._keep_playing(2 * self.end - frame):
            report.summary += f", and then {how}"
        if self._rest_shown(*np.linspace(frame, 2 * self.end - frame, 17)) > resting + _SAG:
            cause = "the crossfade sags toward the rest pose"
            report.warn(new, cause, f"Give it a weight of 1 and priority {self.old.priority}")
        return report

    @property
    def _mixer(self) -> Mixer:
        return preview.evaluator_for(self.rig, self.scene).mixer

    def _level(self, index: int, frame: float) -> float:
        """How far a clip has faded in, whatever its own weight."""
        levels = self._mixer.schedule.levels(np.array([frame]), np.ones((len(self.clips), 1)))[0]
        return float(levels[index, 0])

    def _rest_shown(self, *frames: float) -> float:
        """The rest pose's largest part in any channel that both clips move."""
        mixer = self._mixer
        shared = (mixer.priorities[[self.leaving, self.entering]] >= 0).all(axis=0)
        moment = mixer.moment(np.array(frames))
        total = np.concatenate(mixer.contributions(moment), axis=2).sum(axis=0)
        return float((1 - total[:, shared]).max(initial=0))

    def _is_waiting(self) -> bool:
        """Whether the new clip was only added for this, so that the crossfade is its real start."""
        new, old, frame = self.new, self.old, self.fade.frame
        if len(new.events) or new.mute or new.start >= frame:
            return not len(new.events)
        added_over = self.entering > self.leaving and self._level(self.leaving, frame) > 0
        playing = new.start > old.start and self._level(self.entering, frame) > 0
        return added_over and (new.start == old.start or playing)

    def _stay_for_the_fade(self) -> None:
        """Drop what an interrupted crossfade had yet to do to the clip that now comes back."""
        line = self._mixer.schedule.timelines.get(self.leaving)
        running = [b for a, b in (line.fades() if line else ()) if a <= self.fade.frame < b]
        until = max([self.end, *running]) + 1.001  # the engine's fades end a frame early
        with editing(self.rig):
            for index, event in reversed(list(enumerate(self.new.events))):
                if event.type == "FADE_OUT" and self.fade.frame <= event.frame <= until:
                    event.type, event.frame = "RESUME", self.fade.frame
                    if not self.rig.override_library:  # which cannot remove its library's events
                        self.new.events.remove(index)

    def _bring_in(self, waiting: bool) -> None:
        fade, mixer = self.fade, self._mixer
        if self.new.priority < self.old.priority:
            old, new = mixer.priorities[[self.leaving, self.entering]]
            hidden = (old > new)[new >= 0].all() and self._level(self.leaving, fade.frame) >= 1
            fade = replace(fade, length=0.0 if hidden else fade.length * _QUICK)
        if waiting:
            with editing(self.rig):
                self.new.start, self.new.fade_in = fade.frame, fade.length
                self.new.easing, self.new.shape = fade.easing, fade.shape
        elif min(self._level(self.entering, at) for at in (fade.frame, self.end)) < 1:
            add_event(self.rig, self.new, replace(fade, type="FADE_IN" if fade.length else "PLAY"))

    def _fading_out(self) -> list[int]:
        """The clips beside the old one that an earlier crossfade is still taking away."""
        frame = self.fade.frame
        return [
            index
            for index, clip in enumerate(self.clips)
            if index not in (self.leaving, self.entering) and clip.priority == self.old.priority
            if self._level(index, frame) > self._level(index, frame + 0.01)
        ]

    def _keep_playing(self, after: float) -> str:
        """Loop or hold the new clip if only the rest pose would follow it. Says which it did."""
        mixer = self._mixer
        line = mixer.schedule.timelines.get(self.entering)
        endings = list(line.endings()) if line else []
        coming = [sum(ending) for ending in endings if sum(ending) > self.fade.frame]
        if not coming or self._rest_shown(math.ceil(max(coming[0], after)) + 1) < 0.5:
            return ""
        fps = preview.evaluator_for(self.rig, self.scene).fps
        for frame, length in endings:  # it must still end where it did before the crossfade
            if frame + length <= self.fade.frame:
                kind, new = "FADE_OUT" if length else "STOP", self.new
                add_event(self.rig, new, Event(frame, kind, length / fps, new.easing, new.shape))
        loops = not self.new.repeat and analysis.is_cycle(mixer.sources[self.entering])
        setattr(self.new, "loop" if loops else "hold", True)
        return "loops" if loops else "holds its last pose"
