"""Lighting Dynamic objects again as the scene changes.

Scripts and renders always get the whole result at once. In a window, rays that would make dragging
stutter wait: lamps follow at once with the old shadows, and a timer traces when the scene rests.
"""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

import bpy
import numpy as np
from bpy.types import Context, Depsgraph, Image, Material, Object, Scene, World

from ...core.errors import KilnError
from ...core.light.options import LightOptions
from ...core.light.scenery import Scenery
from ...core.light.visibility import still_true
from ...core.progress import Steps, finish
from ...core.report import Report
from ...scene import lamps
from ...scene.light import instances, occluders, surfaces
from ...scene.light.surroundings import Surroundings
from ...settings.light import Edits
from .. import status
from . import results, targets, tracing
from .targets import BakeTarget

_INSTANT_SECONDS = 0.04
_REST_SECONDS = 0.25
_SLICE_SECONDS = 0.03


@dataclass
class _Memory:
    """What one depsgraph's last update left for its next one."""

    owner: tuple[int, ...] = ()
    names: set[str] | None = None
    """The objects to keep lit; None until the scene has been searched."""
    idle: tuple[int, int] | None = None
    """The scene and the count of edits at which there was nothing to keep lit."""
    anchor: np.ndarray = field(default_factory=lambda: np.empty(0))
    """Empty until there is something to light."""
    latest: dict[str, BakeTarget] = field(default_factory=dict)
    moved: set[str] = field(default_factory=set)
    """Objects whose surface in `latest` is out of date."""
    missed: set[str] = field(default_factory=set)
    """Objects that changed while they were hidden or being edited."""
    casters: int | None = None
    scenery: Scenery | None = None
    tracing_seconds: float = float("inf")
    waiting: set[str] = field(default_factory=set)
    """Objects whose rays are still to be cast."""
    catching_up: Steps[None] | None = None


_memory = _Memory()
_suspensions: list[None] = []


@contextmanager
def suspended() -> Iterator[None]:
    """Finish the light that is due, then light nothing again whatever frames and lamps do."""
    while _memory.waiting and not _suspensions and catch_up() == 0:
        pass
    with paused():
        yield


@contextmanager
def paused() -> Iterator[None]:
    """As `suspended`, but rays that wait go on waiting."""
    try:
        with _muted():
            yield
    finally:
        # Changes went by unseen, so nothing read before them can be trusted.
        _memory.names = _memory.idle = _memory.scenery = _memory.catching_up = None
        _memory.moved |= _memory.latest.keys()


def is_paused() -> bool:
    return bool(_suspensions)


def is_live(obj: Object, scene: Scene) -> bool:
    if obj.type != "MESH" or obj.library:
        return False
    own = obj.gamekiln_light
    return own.mode == "DYNAMIC" or (scene.gamekiln_light.live and bool(own.baked))


def adopt(context: Context, baked: list[BakeTarget], anchor: np.ndarray) -> None:
    """Carry on from a bake that has just been written, which is no change to react to."""
    if not any(is_live(obj, context.scene) for obj in context.scene.objects):
        return
    with _muted():
        depsgraph = context.evaluated_depsgraph_get()
    _attach(context.scene, depsgraph)
    _memory.anchor, _memory.casters = anchor, _count_casters(depsgraph)
    kept = [t for t in baked if t.obj.name == t.name and is_live(t.obj, context.scene)]
    names = {target.name for target in baked}
    _memory.latest = {name: t for name, t in _memory.latest.items() if name not in names}
    _memory.latest |= {target.name: target for target in kept if target.refinement is None}
    _memory.scenery = None
    _memory.waiting -= names
    _memory.moved -= names


def is_waiting(obj: Object | None = None) -> bool:
    """Whether rays are about to be cast for an object, or for any."""
    return obj.name in _memory.waiting if obj else bool(_memory.waiting)


def refresh(context: Context) -> None:
    """Catch up with lamps that changed while suspended."""
    depsgraph = context.evaluated_depsgraph_get()
    on_update(context.scene, depsgraph)
    with _muted():
        depsgraph.update()


def forget(*_: object) -> None:
    global _memory
    _memory = _Memory()


def on_frame(scene: Scene, depsgraph: Depsgraph | None = None) -> None:
    """Playback with nothing to light pays for one comparison."""
    if _memory.idle != (scene.session_uid, Edits.count):
        on_update(scene, depsgraph)


def on_update(scene: Scene, depsgraph: Depsgraph | None = None) -> None:
    if _suspensions or depsgraph is None:
        return
    _attach(scene, depsgraph)
    changed = _changed_objects(depsgraph)
    objects = _live_objects(scene, changed)
    _memory.idle = None if objects else (scene.session_uid, Edits.count)
    if objects:
        with _reported():
            _update(scene, depsgraph, objects, changed)
    else:
        _memory.latest, _memory.scenery = {}, None


def catch_up() -> float | None:
    """The timer that casts the waiting rays, a slice at a time."""
    if not _memory.waiting or bpy.app.is_job_running("RENDER"):
        return _REST_SECONDS if _memory.waiting else None
    with _reported():
        depsgraph = bpy.context.evaluated_depsgraph_get()  # which may run `on_update` first
        steps = _memory.catching_up = _memory.catching_up or _trace_and_write(depsgraph)
        deadline = time.monotonic() + _SLICE_SECONDS
        for _ in steps:
            if time.monotonic() > deadline:
                return 0.0
        with _muted():  # or the new colours would count as a change, and start it all again
            depsgraph.update()
    _memory.catching_up, _memory.waiting = None, set()
    return None


@contextmanager
def _muted() -> Iterator[None]:
    _suspensions.append(None)
    try:
        yield
    finally:
        _suspensions.pop()


@contextmanager
def _reported() -> Iterator[None]:
    try:
        yield
    except KilnError as error:
        status.reports["light"] = Report("Live lighting has stopped", [str(error)])


def _attach(scene: Scene, depsgraph: Depsgraph) -> None:
    owner = scene.session_uid, depsgraph.as_pointer(), scene.gamekiln_light.live
    if _memory.owner[:2] != owner[:2]:
        forget()
    if _memory.owner != owner:
        _memory.owner, _memory.names = owner, None


def _changed_objects(depsgraph: Depsgraph) -> dict[Object, bool]:
    """Updated objects other than lamps and cameras, and whether each moved or changed shape."""
    return {
        update.id.original: update.is_updated_geometry or update.is_updated_transform
        for update in depsgraph.updates
        if isinstance(update.id, Object) and update.id.type not in ("LIGHT", "CAMERA")
    }


def _live_objects(scene: Scene, changed: dict[Object, bool]) -> list[Object]:
    """Searches the scene only when the answer may be new, as this runs on every frame."""
    objects = [targets.local_object(name) for name in sorted(_memory.names or ())]
    if (
        _memory.names is None
        or not all(obj and is_live(obj, scene) for obj in objects)
        or any(is_live(obj, scene) and obj.name not in _memory.names for obj in changed)
    ):
        objects = [obj for obj in scene.objects if is_live(obj, scene)]
        _memory.names = {obj.name for obj in objects}
        _memory.latest = {n: target for n, target in _memory.latest.items() if n in _memory.names}
    return objects


def _update(
    scene: Scene, depsgraph: Depsgraph, objects: list[Object], changed: dict[Object, bool]
) -> None:
    moved = {obj.name for obj, really in changed.items() if really}
    _memory.moved |= moved & _memory.latest.keys()
    if not _memory.anchor.size:
        _memory.anchor = surfaces.anchor_of(objects)
    shining, saved = lamps.shining(depsgraph), targets.saved_options(scene)
    chosen = {obj: targets.options_of(obj, saved) for obj in objects if _can_light(obj, depsgraph)}
    _memory.missed |= moved & {obj.name for obj in objects if obj not in chosen}
    traces = any(options.traces for options in chosen.values())
    rearranged = _rearranged(depsgraph, moved) if traces else bool(moved)
    if rearranged:
        _memory.scenery = None
        for target in _memory.latest.values():
            target.known = []
    due = [
        _next_target(obj, depsgraph, shining, options)
        for obj, options in chosen.items()
        if obj.name in moved
        or obj.name in _memory.missed
        or (rearranged and options.traces)
        or _lit_as(obj) != _digest(obj, depsgraph, shining, options)
    ]
    _light(due, depsgraph)


def _digest(
    obj: Object, depsgraph: Depsgraph, shining: targets.Shining, options: LightOptions
) -> str:
    placed = instances.in_place(obj, depsgraph)
    return targets.digest(placed, targets.lights_for(placed, shining), options)


def _lit_as(obj: Object) -> str:
    """The digest of the light that an object has, or will have when the timer is done."""
    coming = is_waiting(obj) and obj.name not in _memory.moved and _memory.latest.get(obj.name)
    return coming.stamp.baked if coming else obj.gamekiln_light.baked


def _rearranged(depsgraph: Depsgraph, moved: set[str]) -> bool:
    """Whether what casts shadows has moved, come or gone."""
    before, _memory.casters = _memory.casters, _count_casters(depsgraph)
    relooked = any(isinstance(own.id, Material | World | Image) for own in depsgraph.updates)
    return bool(moved) or relooked or before not in (None, _memory.casters)


def _count_casters(depsgraph: Depsgraph) -> int:
    return sum(1 for _ in occluders.casters(depsgraph))


def _can_light(obj: Object, depsgraph: Depsgraph) -> bool:
    shown = depsgraph.mode == "RENDER" or obj.visible_get(view_layer=depsgraph.view_layer)
    usable = obj.mode not in ("EDIT", "SCULPT") and not results.obstacle(obj)
    return shown and usable and obj.evaluated_get(depsgraph).is_evaluated


def _next_target(
    obj: Object, depsgraph: Depsgraph, shining: targets.Shining, options: LightOptions
) -> BakeTarget:
    last = _memory.latest.get(obj.name)
    intact = last and last.options == options and obj.name not in _memory.moved
    if not last or last.options != options:
        _memory.scenery = None  # it holds only what the old options needed
    target = targets.make_target(
        instances.in_place(obj, depsgraph),
        depsgraph,
        shining,
        _memory.anchor,
        options,
        last if intact else None,
    )
    if last and target.traces and last.size == target.size:
        target.sides = last.sides
    if last and intact:
        target.surroundings = last.surroundings
        target.known = [still_true(s, last.lights or [], target.lights or []) for s in last.known]
    _memory.latest[obj.name] = target
    _memory.moved.discard(obj.name)
    _memory.missed.discard(obj.name)
    return target


def _light(due: list[BakeTarget], depsgraph: Depsgraph) -> None:
    traced = {target.name for target in due if target.traces}
    _memory.waiting = (_memory.waiting - {target.name for target in due}) | traced
    patient = bpy.app.background or depsgraph.mode == "RENDER"
    at_once = patient or _memory.tracing_seconds < _INSTANT_SECONDS
    _write([target for target in due if not (at_once and target.traces)], depsgraph)
    for target in due:
        if target.traces:  # so that an undo, a save or an export in between knows
            target.obj.gamekiln_light.baked = targets.UNFINISHED
    if not traced:
        return
    _memory.catching_up = None
    if at_once:
        finish(_trace_and_write(depsgraph))
        return
    if bpy.app.timers.is_registered(catch_up):
        bpy.app.timers.unregister(catch_up)
    bpy.app.timers.register(catch_up, first_interval=_REST_SECONDS)


def _trace_and_write(depsgraph: Depsgraph) -> Steps[None]:
    started = time.monotonic()
    work = [target for name, target in _memory.latest.items() if name in _memory.waiting]
    if _memory.scenery is None or not all(target.known for target in work):
        surroundings = Surroundings(depsgraph)
        for target in _memory.latest.values():
            target.surroundings = surroundings.digests(target.options).whole
    if _memory.scenery is None:
        everything = list(_memory.latest.values())
        setting = tracing.read_setting(depsgraph, _memory.anchor, everything, fresh=False)
        _memory.scenery = setting.scenery()
    yield from tracing.trace_targets(work, _memory.scenery)
    _memory.tracing_seconds, _memory.waiting = time.monotonic() - started, set()
    there = [target for target in work if targets.local_object(target.name) == target.obj]
    _write([target for target in there if target.name not in _memory.moved], depsgraph)


def _write(done: list[BakeTarget], depsgraph: Depsgraph) -> None:
    for target in done:
        if target.size:
            target.shade()
            # Nobody asked for a bake, so a mesh that has come to be shared stays shared.
            apart = target.reshaped or results.is_shared(target.obj.data)
            results.write(target, depsgraph, in_modifier=apart)
