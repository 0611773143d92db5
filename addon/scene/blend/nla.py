"""An armature's NLA tracks as clips."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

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


class _Edge(NamedTuple):
    """How far beyond one of its ends a strip counts."""

    frame: float
    is_transition: bool = False
    is_taken: bool = False
    """Whether the frame on which the strip starts still belongs to the strip before it."""


@dataclass(frozen=True)
class _Strip:
    """What a strip and the assigned Action have in common."""

    name: str
    clip: Clip
    end: float
    blending: str
    since: _Edge
    until: _Edge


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
        placed = _placed(track.strips[:], mute, report)
        layers.append([_of_strip(*place, fps) for place in placed])
    if data.action and index.tracks(data.action, _slot(data)).found:
        layers.append([_of_assigned(rig, solo and data.use_nla, begin, finish)])
    clips: list[Clip] = []
    for strips in layers:
        below = [clip.priority for clip in clips if not (clip.additive or clip.mute)]
        priority = max(below, default=-1) + 1
        if priority > TOP_PRIORITY and any(strip.blending == "REPLACE" for strip in strips):
            cause = f"a stack has {TOP_PRIORITY + 1} priorities, so its top tracks are averaged"
            report.warn(rig.name, cause, "Merge some tracks, or give the clips other priorities")
        for strip in strips:
            clip = replace(_timed(strip, begin, fps), priority=min(priority, TOP_PRIORITY))
            clips.append(_blended(strip, clip))
    every = (strip for strips in layers for strip in strips if not strip.clip.mute)
    if lost := [strip.name for strip in every if strip.blending in ("SUBTRACT", "MULTIPLY")]:
        cause = "a stack cannot subtract or multiply, so these strips became muted clips"
        report.warn(listed(lost), cause, "Bake them into an Action that replaces or combines")
    return clips


def _placed(
    row: list[NlaStrip], mute: bool, report: Report, meta: tuple[_Edge, _Edge] | None = None
) -> Iterator[tuple[NlaStrip, bool, _Edge, _Edge]]:
    """The strips that have an Action, whether they are muted, and from when to when they count.

    Of a meta strip, Blender uses the extrapolation, but not the blending, and of the influence
    only whether it is 0.
    """
    for before, strip, after in zip([None, *row], row, [*row[1:], None], strict=False):
        since, until = _edges(before, strip, after)
        if meta:
            since, until = since if before else meta[0], until if after else meta[1]
        if not (muted := mute or strip.mute):
            _name_losses(before, strip, after, report)
        if strip.type == "META":
            yield from _placed(strip.strips[:], muted, report, (since, until))
        elif strip.action:
            yield strip, muted, since, until


def _edges(before: NlaStrip | None, strip: NlaStrip, after: NlaStrip | None) -> tuple[_Edge, _Edge]:
    """A muted neighbour ends a hold, like any other."""
    start, holds = strip.frame_start, strip.extrapolation != "NOTHING"
    if before is None:
        since = _Edge(-np.inf if strip.extrapolation == "HOLD" else start)
    elif before.type == "TRANSITION" and not before.mute:
        since = _Edge(before.frame_start, is_transition=True)
    else:
        since = _Edge(start, is_taken=before.frame_end >= start)
    if after and after.type == "TRANSITION" and not after.mute:
        return since, _Edge(after.frame_end, is_transition=True)
    return since, _Edge((after.frame_start if after else np.inf) if holds else strip.frame_end)


def _name_losses(
    before: NlaStrip | None, strip: NlaStrip, after: NlaStrip | None, report: Report
) -> None:
    is_joint = strip.type in ("META", "TRANSITION")
    influence = strip.fcurves.find("influence") if strip.use_animated_influence else None
    keys = [point.co.y for point in influence.keyframe_points] if influence else []
    joined = filter(None, (before, after)) if strip.type == "TRANSITION" else ()
    lost = {
        "animated strip time": strip.use_animated_time,
        "modifiers": len(strip.modifiers),
        "reversal": strip.type == "META" and strip.use_reverse,
        "influence of 0": is_joint and min(keys, default=1) <= 0,
        "blend in or out": is_joint and (strip.blend_in or strip.blend_out),
        "muted neighbour": any(other.mute for other in joined),
    }
    if what := [words for words, is_used in lost.items() if is_used]:
        cause = f"a clip cannot have this strip's {' and '.join(what)}"
        report.warn(strip.name, cause, "Bake the strip into an Action of its own first")


def _slot(user: Any) -> str:
    slot = actions.assigned_slot(user)
    return slot.name_display if slot and len(actions.slots(user.action)) > 1 else ""


def _of_strip(strip: Any, mute: bool, since: _Edge, until: _Edge, fps: float) -> _Strip:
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
    return _Strip(strip.name, clip, strip.frame_end, strip.blend_type, since, until)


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
    since = _Edge(-np.inf if data.action_extrapolation == "HOLD" else first)
    until = _Edge(last if data.action_extrapolation == "NOTHING" else np.inf)
    return _Strip(name, clip, last, data.action_blend_type, since, until)


def _timed(strip: _Strip, begin: float, fps: float) -> Clip:
    """With the events that hold and stop it. An end that blends in or out has nothing to hold."""
    clip, since, until, events = strip.clip, strip.since, strip.until, []
    start = clip.start
    if not clip.fade_in:
        if since.is_transition:
            clip = replace(clip, start=since.frame, fade_in=(start - since.frame) / fps)
        elif since.is_taken:
            clip = replace(clip, start=start + _JUST_AFTER, offset=_JUST_AFTER * abs(clip.speed))
        else:
            clip = replace(clip, start=max(since.frame, min(begin, start)))
    if clip.start < start:
        events += [Event(clip.start, "PAUSE"), Event(start, "RESUME")]
    if not clip.fade_out:
        if until.is_transition:
            events.append(Event(strip.end, "FADE_OUT", (until.frame - strip.end) / fps))
        elif until.frame < np.inf:
            events.append(Event(max(until.frame, strip.end + _JUST_AFTER), "STOP"))
    elif clip.start < start and since.is_transition:
        # A clip's own fade-out gives way to a long fade-in.
        events.append(Event(strip.end - clip.fade_out * fps, "FADE_OUT", clip.fade_out))
        clip = replace(clip, fade_out=0.0)
    return replace(clip, hold=not clip.fade_out, events=tuple(events))


def _blended(strip: _Strip, clip: Clip) -> Clip:
    if strip.blending in ("COMBINE", "ADD"):
        return replace(clip, additive=True, reference="REST")
    return clip if strip.blending == "REPLACE" else replace(clip, mute=True)
