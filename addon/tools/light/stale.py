"""Whether an object's `Lit` still belongs to it."""

import math
from collections.abc import Iterable
from typing import Any

from ...core.report import Report
from ...scene.lighting import carrier, colours, lamps
from ...scene.lighting.fingerprint import fingerprint
from . import jobs, live
from .advice import listed

_MOVED = "its lamps, place or options have changed since it was lit"
_GLANCE_CORNERS = 100_000


def is_baked(obj: Any) -> bool:
    if obj.type != "MESH" or not obj.gamekiln_light.baked:
        return False
    return colours.LIT in obj.data.color_attributes or carrier.find(obj) is not None


def staleness(obj: Any, depsgraph: Any, shining: jobs.Shining, *, thorough: bool = False) -> str:
    """Why a baked object needs another bake, or nothing.

    A large mesh is only read when `thorough`, as a panel asks on every redraw.
    """
    evaluated = obj.evaluated_get(depsgraph)
    if obj.mode != "EDIT" and (cause := _carrier_fault(obj, evaluated.data)):
        return cause
    if obj.gamekiln_light.baked == jobs.UNFINISHED:
        return "its rays have not been cast since the last change"
    if (thorough or len(obj.data.loops) <= _GLANCE_CORNERS) and _is_edited(obj):
        return "its mesh or paint has changed since it was lit"
    options = jobs.options_of(obj, jobs.saved_options(depsgraph.scene))
    if obj.gamekiln_light.baked != jobs.digest(evaluated, jobs.lights_for(obj, shining), options):
        return _MOVED
    return ""


def warn_if_stale(context: Any, objects: Iterable[Any], report: Report) -> None:
    """Add a warning for the baked ones among original `objects` whose light is out of date."""
    baked = [obj for obj in objects if not obj.library and is_baked(obj) and obj.visible_get()]
    if not baked:
        return
    causes = _causes(context, baked)
    causes |= _causes_when_lit(context, causes)
    by_cause: dict[str, list[str]] = {}
    for obj, cause in causes.items():
        if cause:
            by_cause.setdefault(cause, []).append(obj.name)
    for cause, names in by_cause.items():
        report.warn(listed(names), cause, "Bake the lighting again")


def _causes(context: Any, objects: list[Any]) -> dict[Any, str]:
    depsgraph = context.evaluated_depsgraph_get()
    shining = lamps.shining(depsgraph)
    return {obj: staleness(obj, depsgraph, shining, thorough=True) for obj in objects}


def _causes_when_lit(context: Any, causes: dict[Any, str]) -> dict[Any, str]:
    """Clear the Static objects that only animation has moved: being lit once is their purpose."""
    scene, now = context.scene, jobs.frame_of(context.scene)
    by_frame: dict[float, list[Any]] = {}
    for obj, cause in causes.items():
        own = obj.gamekiln_light
        if (
            cause == _MOVED
            and own.baked_mesh
            and own.baked_frame != now
            and not live.is_live(obj, scene)
        ):
            by_frame.setdefault(own.baked_frame, []).append(obj)
    cleared: dict[Any, str] = {}
    if not by_frame:
        return cleared
    with live.paused():
        try:
            for frame, objects in by_frame.items():
                _go_to(scene, frame)
                cleared |= {obj: "" for obj, why in _causes(context, objects).items() if not why}
        finally:
            _go_to(scene, now)
    return cleared


def _go_to(scene: Any, frame: float) -> None:
    scene.frame_set(math.floor(frame), subframe=frame % 1)


def _is_edited(obj: Any) -> bool:
    then = obj.gamekiln_light.baked_mesh
    return bool(then) and fingerprint(obj.data) not in ("", then)


def _carrier_fault(obj: Any, evaluated: Any) -> str:
    modifier = carrier.find(obj)
    if modifier is None:
        same = (len(obj.data.vertices), len(obj.data.loops)) == (
            len(evaluated.vertices),
            len(evaluated.loops),
        )
        return "" if same else "modifiers have changed its topology since it was lit"
    store = carrier.store_of(modifier)
    if store is None or not modifier.show_viewport:
        return f"its modifier '{modifier.name}' is off or broken"
    if not carrier.fits(store, evaluated):
        return "its topology has changed since it was lit, so its colours are approximate"
    return ""
