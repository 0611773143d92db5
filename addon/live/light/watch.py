"""What is out of date, remembered so that a panel can ask on every redraw."""

import time
from dataclasses import dataclass, field

import bpy
from bpy.types import Context

from ...settings.light import Edits
from . import dynamic, stale

_PATIENCE = 10  # a check may take a tenth of the time while something is dragged


@dataclass
class _Answer:
    state: tuple[object, ...] = ()
    causes: dict[str, str] = field(default_factory=dict)
    good_until: float = 0.0


_last = _Answer()


def outdated(context: Context) -> dict[str, str]:
    """Causes by the names of the scene's objects."""
    state = context.scene.name, Edits.count, dynamic.is_waiting()
    if state == _last.state and not bpy.app.background:
        return _last.causes
    started = time.monotonic()
    if started < _last.good_until and not bpy.app.background:
        if not bpy.app.timers.is_registered(redraw):
            bpy.app.timers.register(redraw, first_interval=_last.good_until - started)
        return _last.causes
    lit = [obj for obj in context.scene.objects if stale.was_baked(obj)]
    if lit and bpy.app.background:
        context.view_layer.update()
    # Asking the context for a depsgraph would evaluate it, which drawing must not do.
    found = stale.outdated(lit, context.view_layer.depsgraph) if lit else {}
    _last.state, _last.causes = state, {obj.name: cause for obj, cause in found.items()}
    _last.good_until = started + _PATIENCE * (time.monotonic() - started)
    return _last.causes


def on_update(*_: object) -> None:
    _last.state = ()


def forget(*_: object) -> None:
    _last.state, _last.causes, _last.good_until = (), {}, 0.0


def redraw() -> None:
    for window in bpy.context.window_manager.windows:
        for area in window.screen.areas:
            for region in area.regions:
                if area.type == "VIEW_3D" and region.type == "UI":
                    region.tag_redraw()
