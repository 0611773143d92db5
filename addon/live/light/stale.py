"""Whether an object's `Lit` still belongs to it."""

from collections.abc import Iterable
from functools import cached_property

from bpy.types import Context, Depsgraph, Mesh, Object

from ...core.report import Button, Report, listed
from ...scene import arrays, colours, lamps
from ...scene.light import instances, lit_modifier, motion, occluders, refine_modifier, stores
from ...scene.light.fingerprint import fingerprint, shape_of
from ...scene.light.instances import Placed
from ...scene.light.surroundings import Surroundings
from ...scene.state import go_to
from . import dynamic, targets

_MOVED = "its lamps, place or options have changed since it was lit"
_BENT = "its pose, shape or settings have changed since it was lit"
_SHADED = "what surrounds it has changed since it was lit"


def was_baked(obj: Object) -> bool:
    """Whether it has ever been, even if its mesh has been replaced since."""
    if obj.type == "MESH":
        return bool(obj.gamekiln_light.baked)
    return obj.type == "EMPTY" and instances.has_pieces(obj)


def is_baked(obj: Object) -> bool:
    if instances.has_pieces(obj):
        return True
    if obj.type != "MESH" or not obj.gamekiln_light.baked:
        return False
    return colours.LIT in obj.data.color_attributes or bool(stores.stores_of(obj))


class Check:
    """Of one state of the scene. It changes nothing, so a panel may ask."""

    def __init__(self, depsgraph: Depsgraph) -> None:
        self._depsgraph, self._shining = depsgraph, lamps.shining(depsgraph)
        self._saved = targets.saved_options(depsgraph.scene)
        self._surroundings, active = Surroundings(depsgraph), depsgraph.view_layer.objects.active
        self._editing = active is not None and active.type == "MESH" and active.mode == "EDIT"
        """Then the evaluated meshes of those being edited cannot be read."""

    def cause(self, obj: Object) -> str:
        """Why a baked object needs another bake, or nothing."""
        if instances.has_pieces(obj) and instances.kit_has_changed(obj):
            return "the collection that it instances has changed since it was lit"
        return next(filter(None, map(self._of_mesh, _meshes(obj, self._depsgraph))), "")

    def may_be_animation(self, obj: Object, cause: str) -> bool:
        """Whether the cause may only be that the object was lit on another frame."""
        if cause not in (_MOVED, _BENT, _SHADED) or _other_frame(obj, self._depsgraph) is None:
            return False
        placed = _meshes(obj, self._depsgraph)[0]
        still = placed.obj.gamekiln_light.baked_still
        if still and not self._editing:
            options = targets.options_of(placed.obj, self._saved)
            if still != targets.still_digest(placed, self._shining, options, self._surroundings):
                return False
        movers = [obj, *(lamp for _, lamp in self._shining if cause == _MOVED)]
        if cause == _SHADED:
            return bool(still) or self._casters_move
        return any(map(self._surroundings.can_move, movers))

    @cached_property
    def _casters_move(self) -> bool:
        shown = {item.object.original for item in occluders.casters(self._depsgraph)}
        return any(map(motion.can_move, shown))

    def _of_mesh(self, placed: Placed) -> str:
        obj, own = placed.obj, placed.obj.gamekiln_light
        mesh, editing = obj.evaluated_get(self._depsgraph).data, obj.data.is_editmode
        if not editing and (cause := _topology_fault(obj, mesh)):
            return cause
        if own.baked == targets.UNFINISHED:
            return "its rays have not been cast since the last change"
        if own.baked_mesh and fingerprint(obj.data) not in ("", own.baked_mesh):
            return "its mesh or paint has changed since it was lit"
        options = targets.options_of(obj, self._saved)
        lights = targets.lights_for(placed, self._shining)
        if lights is not None and own.baked_options not in ("", targets.options_digest(options)):
            return "the options have changed since it was lit"
        if own.baked != targets.digest(placed, lights, options):
            return _MOVED
        refined = refine_modifier.find(obj)
        if refined and refined.node_group[stores.REFINE] != own.baked:
            return "it was refined for other light"
        shaped = (lights is not None or refined) and own.baked_shape and not editing
        if shaped and not motion.is_shown_at_rest(obj) and own.baked_shape != shape_of(obj, mesh):
            return _BENT
        if lights is None or not own.baked_surroundings or self._editing:
            return ""
        now = self._surroundings.digests(options).whole
        return _SHADED if own.baked_surroundings != now else ""


def outdated(objects: Iterable[Object], depsgraph: Depsgraph) -> dict[Object, str]:
    """Causes by object, as far as they can be told without changing the frame."""
    check, causes = Check(depsgraph), {}
    for obj in objects:
        if obj.library or not obj.visible_get() or dynamic.is_waiting(obj):
            continue
        if is_baked(obj):
            if (cause := check.cause(obj)) and not check.may_be_animation(obj, cause):
                causes[obj] = cause
        elif obj.type == "MESH" and obj.gamekiln_light.baked and len(obj.data.vertices):
            causes[obj] = "its mesh has lost its light"
    return causes


def warn_if_stale(context: Context, objects: Iterable[Object], report: Report) -> None:
    """Add a warning for the baked ones among original `objects` whose light is out of date."""
    own = (obj for obj in objects if not obj.library and is_baked(obj))
    baked = [obj for obj in own if obj.visible_get()]
    if not baked:
        return
    causes = _causes(context, baked)
    causes |= _causes_when_lit(context, causes)
    button = Button("Bake Again", "gamekiln.refresh_lighting")
    for cause in dict.fromkeys(filter(None, causes.values())):
        names = [obj.name for obj in baked if causes[obj] == cause]
        report.warn(listed(names), cause, "Bake the lighting again", button)


def _meshes(obj: Object, depsgraph: Depsgraph) -> list[Placed]:
    found = [instances.in_place(obj, depsgraph), *instances.pieces(obj, depsgraph)]
    return [own for own in found if own.obj.type == "MESH" and own.obj.gamekiln_light.baked]


def _other_frame(obj: Object, depsgraph: Depsgraph) -> float | None:
    """The frame on which a Static object was lit, if it is known and is not this one."""
    scene = depsgraph.scene
    for placed in _meshes(obj, depsgraph)[:1]:
        own = placed.obj.gamekiln_light
        if own.baked_mesh and own.baked_frame != targets.frame_of(scene):
            return None if dynamic.is_live(obj, scene.original) else own.baked_frame
    return None


def _causes(context: Context, objects: list[Object]) -> dict[Object, str]:
    check = Check(context.evaluated_depsgraph_get())
    return {obj: check.cause(obj) for obj in objects}


def _causes_when_lit(context: Context, causes: dict[Object, str]) -> dict[Object, str]:
    """Clear the Static objects that only animation has changed: being lit once is their purpose."""
    scene, now = context.scene, targets.frame_of(context.scene)
    depsgraph = context.evaluated_depsgraph_get()
    frames = {
        obj: frame
        for obj, cause in causes.items()
        if cause in (_MOVED, _BENT, _SHADED) and (frame := _other_frame(obj, depsgraph)) is not None
    }
    found: dict[Object, str] = {}
    if frames:
        with dynamic.paused():
            try:
                for frame in set(frames.values()):
                    go_to(scene, frame)
                    found |= _causes(context, [obj for obj in frames if frames[obj] == frame])
            finally:
                go_to(scene, now)
    return found


def _topology_fault(obj: Object, evaluated: Mesh) -> str:
    modifier = lit_modifier.find(obj) or refine_modifier.find(obj)
    if modifier is None:
        same = arrays.same_topology(obj.data, evaluated)
        return "" if same else "modifiers have changed its topology since it was lit"
    store = stores.store_of(modifier)
    if store is None or not modifier.show_viewport:
        return f"its modifier '{modifier.name}' is off or broken"
    if not arrays.same_topology(store, evaluated):
        return "its topology has changed since it was lit, so its colours are approximate"
    return ""
