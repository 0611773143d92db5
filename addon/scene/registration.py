"""What a module adds to Blender, listed as data, so that removing it cannot miss anything."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import bpy


@dataclass(frozen=True)
class Registration:
    classes: Sequence[type] = ()
    properties: Sequence[tuple[str, str, Any]] = ()
    """(name in `bpy.types`, attribute, a `bpy.props` value)"""
    handlers: Sequence[tuple[str, Callable[..., Any]]] = ()
    """(name in `bpy.app.handlers`, function). They outlast loading a file."""
    menus: Sequence[tuple[str, Callable[..., Any]]] = ()
    """(name of a menu in `bpy.types`, draw function)"""
    timers: Sequence[Callable[..., Any]] = ()
    """Functions that the module may have given to `bpy.app.timers`."""
    on_enable: Sequence[Callable[[], Any]] = ()
    """Run last when enabling. Blender may not allow `bpy.data` yet."""
    on_disable: Sequence[Callable[[], Any]] = ()
    """Run first when disabling, while the properties still exist."""

    def add(self) -> None:
        for cls in self.classes:
            bpy.utils.register_class(cls)
        for owner, name, value in self.properties:
            setattr(getattr(bpy.types, owner), name, value)
        for event, handler in self.handlers:
            getattr(bpy.app.handlers, event).append(bpy.app.handlers.persistent(handler))
        for menu, draw in self.menus:
            getattr(bpy.types, menu).append(draw)
        for start in self.on_enable:
            start()

    def remove(self) -> None:
        for stop in self.on_disable:
            stop()
        for timer in self.timers:
            if bpy.app.timers.is_registered(timer):
                bpy.app.timers.unregister(timer)
        for menu, draw in self.menus:
            getattr(bpy.types, menu).remove(draw)
        for event, handler in self.handlers:
            listed = getattr(bpy.app.handlers, event)
            if handler in listed:
                listed.remove(handler)
        for owner, name, _ in self.properties:
            delattr(getattr(bpy.types, owner), name)
        for cls in reversed(self.classes):
            bpy.utils.unregister_class(cls)
