"""Whether an object's `Lit` still belongs to it."""

from collections.abc import Iterable

from bpy.types import Context, Depsgraph, Mesh, Object

from ...core.report import Report, listed
from ...scene import arrays, colours, lamps
from ...scene.light import lit_modifier
from ...scene.light.fingerprint import fingerprint
from ...scene.state import go_to
from . import dynamic, targets

_MOVED = "its lamps, place or options have changed since it was lit"
_GLANCE_CORNERS = 100_000


def is_baked(obj: Object) -> bool:
    if obj.type != "MESH" or not obj.gamekiln_light.baked:
        return False
    return colours.LIT in obj.data.color_attributes or lit_modifier.find(obj) is not None


def staleness(
    obj: Object, depsgraph: Depsgraph, shining: targets.Shining, *, thorough: bool = False
) -> str:
    """Why a baked object needs another bake, or nothing.

    A large mesh is only read when `thorough`, as a panel asks on every redraw.
    """
    evaluated = obj.evaluated_get(depsgraph)
    if obj.mode != "EDIT" and (cause := _topology_fault(obj, evaluated.data)):
        return cause
    if obj.gamekiln_light.baked == targets.UNFINISHED:
        return "its rays have not been cast since the last change"
    if (thorough or len(obj.data.loops) <= _GLANCE_CORNERS) and _is_edited(obj):
        return "its mesh or paint has changed since it was lit"
    options = targets.options_of(obj, targets.saved_options(depsgraph.scene))
    now = targets.digest(evaluated, targets.lights_for(obj, shining), options)
    return "" if obj.gamekiln_light.baked == now else _MOVED


def warn_if_stale(context: Context, objects: Iterable[Object], report: Report) -> None:
    """Add a warning for the baked ones among original `objects` whose light is out of date."""
    baked = [obj for obj in objects if not obj.library and is_baked(obj) and obj.visible_get()]
    if not baked:
        return
    causes = _causes(context, baked)
    causes |= dict.fromkeys(_only_animated(context, causes), "")
    by_cause: dict[str, list[str]] = {}
    for obj, cause in causes.items():
        if cause:
            by_cause.setdefault(cause, []).append(obj.name)
    for cause, names in by_cause.items():
        report.warn(listed(names), cause, "Bake the lighting again")


def _causes(context: Context, objects: list[Object]) -> dict[Object, str]:
    depsgraph = context.evaluated_depsgraph_get()
    shining = lamps.shining(depsgraph)
    return {obj: staleness(obj, depsgraph, shining, thorough=True) for obj in objects}


def _only_animated(context: Context, causes: dict[Object, str]) -> list[Object]:
    """The Static objects that only animation has moved: being lit once is their purpose."""
    scene, now = context.scene, targets.frame_of(context.scene)
    by_frame: dict[float, list[Object]] = {}
    for obj, cause in causes.items():
        own = obj.gamekiln_light
        other_frame = own.baked_mesh and own.baked_frame != now
        if cause == _MOVED and other_frame and not dynamic.is_live(obj, scene):
            by_frame.setdefault(own.baked_frame, []).append(obj)
    if not by_frame:
        return []
    cleared = []
    with dynamic.paused():
        try:
            for frame, objects in by_frame.items():
                go_to(scene, frame)
                cleared += [obj for obj, why in _causes(context, objects).items() if not why]
        finally:
            go_to(scene, now)
    return cleared


def _is_edited(obj: Object) -> bool:
    then = obj.gamekiln_light.baked_mesh
    return bool(then) and fingerprint(obj.data) not in ("", then)


def _topology_fault(obj: Object, evaluated: Mesh) -> str:
    modifier = lit_modifier.find(obj)
    if modifier is None:
        same = arrays.same_topology(obj.data, evaluated)
        return "" if same else "modifiers have changed its topology since it was lit"
    store = lit_modifier.store_of(modifier)
    if store is None or not modifier.show_viewport:
        return f"its modifier '{modifier.name}' is off or broken"
    if not arrays.same_topology(store, evaluated):
        return "its topology has changed since it was lit, so its colours are approximate"
    return ""
