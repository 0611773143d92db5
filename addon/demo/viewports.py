"""The demo's view. Viewports belong to no scene, so they have it only while they show the demo."""

from collections.abc import Iterable, Sequence
from copy import copy
from operator import attrgetter
from typing import Any

import bpy
from bpy.types import Screen, Window

View = dict[str, Any]
"""Values of a 3D viewport, by their path."""

_DEMO: View = {
    "shading.type": "MATERIAL",
    "region_3d.view_perspective": "CAMERA",
    "region_3d.view_camera_zoom": 14,
    "overlay.show_cursor": False,
    "overlay.show_relationship_lines": False,
    "overlay.show_extras": False,
    "overlay.show_floor": False,
    "overlay.show_axis_x": False,
    "overlay.show_axis_y": False,
}
_OWN = (*_DEMO, "region_3d.view_rotation")  # looking through a camera turns the view for good
_POLL_SECONDS = 0.25


class _Loan:
    screen, scene = "", 0
    """The screen's name, and the demo's `session_uid`."""
    own: Sequence[View] = ()
    """The artist's views as last seen. A change of scene alters them before we learn of it."""
    is_out = False


def views(screen: Screen) -> list[View]:
    return [{path: copy(attrgetter(path)(space)) for path in _OWN} for space in _spaces(screen)]


def show_demo(screens: Iterable[Screen]) -> None:
    for screen in screens:
        put(screen, [_DEMO] * len(screen.areas))
        for space in _spaces(screen):
            space.show_region_ui = True


def borrow(window: Window) -> None:
    """Give the window the demo's view, whenever it shows its present scene."""
    _Loan.screen, _Loan.scene = window.screen.name, window.scene.session_uid
    _Loan.own = views(window.screen)
    follow()
    if not bpy.app.timers.is_registered(poll):
        bpy.app.timers.register(poll)


def poll() -> float | None:
    """Blender has no handler for a change of scene."""
    follow()
    return _POLL_SECONDS if _Loan.scene else None


def follow(*_: object) -> None:
    if not _Loan.screen or not (screen := bpy.data.screens.get(_Loan.screen)):
        return
    windows = (window for manager in bpy.data.window_managers for window in manager.windows)
    is_demo = any(w.screen == screen and w.scene.session_uid == _Loan.scene for w in windows)
    if is_demo and not _Loan.is_out:
        show_demo([screen])
    elif _Loan.is_out and not is_demo:
        put(screen, _Loan.own)
    elif not is_demo:
        _Loan.own = views(screen)
    _Loan.is_out = is_demo


def give_back(*_: object) -> None:
    _Loan.scene = 0
    follow()
    _Loan.screen, _Loan.is_out = "", False


def put(screen: Screen, wanted: Sequence[View]) -> None:
    for space, view in zip(_spaces(screen), wanted, strict=False):
        for path, value in view.items():
            owner, name = path.split(".")
            setattr(getattr(space, owner), name, value)


def _spaces(screen: Screen) -> list[Any]:
    return [area.spaces.active for area in screen.areas if area.type == "VIEW_3D"]
