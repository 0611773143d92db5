"""Whether an object's `Lit` still belongs to it."""

from collections.abc import Iterable
from typing import Any

from ...core.report import Report
from ...scene.lighting import carrier, colours, lamps
from . import jobs
from .advice import listed


def is_baked(obj: Any) -> bool:
    if obj.type != "MESH" or not obj.gamekiln_light.baked:
        return False
    return colours.LIT in obj.data.color_attributes or carrier.find(obj) is not None


def staleness(obj: Any, depsgraph: Any, shining: jobs.Shining) -> str:
    """Why a baked object needs another bake, or nothing. Moved vertices go unnoticed."""
    evaluated = obj.evaluated_get(depsgraph)
    if obj.mode != "EDIT" and (cause := _carrier_fault(obj, evaluated.data)):
        return cause
    if obj.gamekiln_light.baked == jobs.UNFINISHED:
        return "its rays have not been cast since the last change"
    options = jobs.options_of(obj, jobs.saved_options(depsgraph.scene))
    if obj.gamekiln_light.baked != jobs.digest(evaluated, jobs.lights_for(obj, shining), options):
        return "its lamps, place or options have changed since it was lit"
    return ""


def warn_if_stale(context: Any, objects: Iterable[Any], report: Report) -> None:
    """Add a warning for the baked ones among original `objects` whose light is out of date."""
    baked = [obj for obj in objects if not obj.library and is_baked(obj) and obj.visible_get()]
    if not baked:
        return
    depsgraph = context.evaluated_depsgraph_get()
    shining = lamps.shining(depsgraph)
    by_cause: dict[str, list[str]] = {}
    for obj in baked:
        if cause := staleness(obj, depsgraph, shining):
            by_cause.setdefault(cause, []).append(obj.name)
    for cause, names in by_cause.items():
        report.warn(listed(names), cause, "Bake the lighting again")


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
