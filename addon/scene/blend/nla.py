"""An armature's NLA tracks as clips."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from bpy.types import FCurve, NlaStrip, Object, Scene

from ...core.blend.stack import TOP_PRIORITY, Clip, Event, WeightKey
from ...core.report import Report, listed
from .. import fcurves
from ..compat import actions
from ..state import frames_per_second, time_stretch
from . import lookup, weights
from .tracks import RigIndex, frame_range

_JUST_AFTER = 0.01  # frames; a strip still counts on its last frame


@dataclass(frozen=True)
class _Strip:
    """What a strip and the assigned Action have in common."""

    name: str
    clip: Clip
    end: float
    blending: str
    extrapolation: str


def read_clips(rig: Object, scene: Scene, report: Report) -> list[Clip]:
    """Each track covers those below it, so it gets the next priority. Warns of what is lost."""
    data, index, fps = rig.animation_data, RigIndex(rig), frames_per_second(scene)
    if data is None:
        return []
    begin, finish = (frame * time_stretch(scene) for frame in (scene.frame_start, scene.frame_end))
    solo = any(track.is_solo for track in data.nla_tracks)
    layers = []
    for track in data.nla_tracks:
        mute = not data.use_nla or (not track.is_solo if solo else track.mute)
        found = list(_flattened(track.strips, mute))
        strips = [_of_strip(s, muted, fps, report) for s, muted in found if s.action]
        bridged = {s.frame_end for s, muted in found if s.type == "TRANSITION" and not muted}
        layers.append((strips, bridged))
    if data.action and index.tracks(data.action, _slot(data)).found:
        layers.append(([_of_assigned(rig, solo and data.use_nla, begin, finish)], set()))
    clips: list[Clip] = []
    for strips, bridged in layers:
        below = [clip.priority for clip in clips if not (clip.additive or clip.mute)]
        priority = max(below, default=-1) + 1
        if priority > TOP_PRIORITY and any(strip.blending == "REPLACE" for strip in strips):
            cause = f"a stack has {TOP_PRIORITY + 1} priorities, so its top tracks are averaged"
            report.warn(rig.name, cause, "Merge some tracks, or give the clips other priorities")
        for strip, clip in zip(strips, _timed(strips, bridged, begin, fps), strict=True):
            clips.append(_blended(strip, replace(clip, priority=min(priority, TOP_PRIORITY))))
    every = (strip for strips, _ in layers for strip in strips if not strip.clip.mute)
    if lost := [strip.name for strip in every if strip.blending in ("SUBTRACT", "MULTIPLY")]:
        cause = "a stack cannot subtract or multiply, so these strips became muted clips"
        report.warn(listed(lost), cause, "Bake them into an Action that replaces or combines")
    return clips


def _flattened(strips: Any, mute: bool) -> Iterator[tuple[NlaStrip, bool]]:
    for strip in strips:
        yield strip, mute or strip.mute
        yield from _flattened(strip.strips, mute or strip.mute)


def _slot(user: Any) -> str:
    slot = actions.assigned_slot(user)
    return slot.name_display if slot and len(actions.slots(user.action)) > 1 else ""


def _of_strip(strip: Any, mute: bool, fps: float, report: Report) -> _Strip:
    clip = Clip(
        lookup.unique_name("Action", strip.action),
        _slot(strip),
        strip.frame_start,
        speed=(-1 if strip.use_reverse else 1) / strip.scale,
        mute=mute,
        repeat=0.0 if strip.repeat == 1 else strip.repeat,
    )
    if (span := (strip.action_frame_start, strip.action_frame_end)) != frame_range(strip.action):
        clip = replace(clip, range_start=span[0], range_end=span[1])
    if not strip.use_animated_influence:
        clip = replace(clip, fade_in=strip.blend_in / fps, fade_out=strip.blend_out / fps)
    elif (curve := strip.fcurves.find("influence")) and len(curve.keyframe_points) > 1:
        clip = replace(clip, weight_keys=_influence(strip, curve))
    else:
        weight = curve.evaluate(0) if curve and len(curve.keyframe_points) else strip.influence
        clip = replace(clip, weight=min(max(weight, 0.0), 1.0))
    lost = {"animated strip time": strip.use_animated_time, "modifiers": len(strip.modifiers)}
    if not mute and (what := [words for words, is_used in lost.items() if is_used]):
        cause = f"a clip cannot have this strip's {' and '.join(what)}"
        report.warn(strip.name, cause, "Bake the strip into an Action of its own first")
    return _Strip(strip.name, clip, strip.frame_end, strip.blend_type, strip.extrapolation)


def _influence(strip: NlaStrip, curve: FCurve) -> tuple[WeightKey, ...]:
    """A held strip keeps the influence of its end, so keys beyond that must not count."""
    keys, start, end = weights.read_keys(curve), strip.frame_start, strip.frame_end
    if start <= keys[0].frame and keys[-1].frame <= end:
        return keys
    frames = np.append(np.arange(start, end, 0.5), end).tolist()
    return tuple(WeightKey(frame, curve.evaluate(frame)) for frame in frames)


def _of_assigned(rig: Object, mute: bool, begin: float, finish: float) -> _Strip:
    data = rig.animation_data
    first, last = frame_range(data.action)
    name = lookup.unique_name("Action", data.action)
    clip = Clip(name, _slot(data), first, weight=data.action_influence, mute=mute)
    own = fcurves.own_curves(rig)
    goes_on = any(len(curve.modifiers) or curve.extrapolation != "CONSTANT" for curve in own)
    if goes_on and data.action_extrapolation != "NOTHING":
        first = min(first, begin) if data.action_extrapolation == "HOLD" else first
        last = max(last, finish)
        clip = replace(clip, start=first, range_start=first, range_end=last)
    return _Strip(name, clip, last, data.action_blend_type, data.action_extrapolation)


def _timed(strips: list[_Strip], bridged: set[float], begin: float, fps: float) -> Iterator[Clip]:
    """With the events that hold and stop a track's strips. `bridged` has where transitions end."""
    heard = [strip for strip in strips if not strip.clip.mute]
    for strip in strips:
        clip, events = strip.clip, []
        start = clip.start
        before = next((s for s in reversed(heard) if s.clip.start < start), None)
        after = next((s.clip.start for s in heard if s.clip.start > start), None)
        if before and start in bridged:
            clip = replace(clip, start=before.end, fade_in=(start - before.end) / fps)
        elif before and before.end >= start and not clip.fade_in:
            clip = replace(clip, start=start + _JUST_AFTER, offset=_JUST_AFTER * abs(clip.speed))
        elif not before and strip.extrapolation == "HOLD" and begin < start and not clip.fade_in:
            clip = replace(clip, start=begin)
        if clip.start < start:
            events += [Event(clip.start, "PAUSE"), Event(start, "RESUME")]
        if after in bridged:
            clip = replace(clip, hold=True, fade_out=0.0)
            events.append(Event(strip.end, "FADE_OUT", (after - strip.end) / fps))
        elif strip.extrapolation == "NOTHING" and not clip.fade_out:
            clip = replace(clip, hold=True)
            events.append(Event(strip.end + _JUST_AFTER, "STOP"))
        elif not clip.fade_out:
            clip = replace(clip, hold=True)
            if after is not None:
                events.append(Event(max(after, strip.end + _JUST_AFTER), "STOP"))
        yield replace(clip, events=tuple(events))


def _blended(strip: _Strip, clip: Clip) -> Clip:
    if strip.blending in ("COMBINE", "ADD"):
        return replace(clip, additive=True, reference="REST")
    return clip if strip.blending == "REPLACE" else replace(clip, mute=True)
