"""Filling Actions with many F-curves, with slots (Blender 4.4 and later) and without them."""

from typing import Any

import bpy

from .actions import HAS_SLOTS, Animatable, Slot, VersionedAction


class CurveBag:
    """The F-curves of one data-block in an Action. It finds its slot once, not for each curve."""

    def __init__(self, shared: VersionedAction | None, name: str, owner: Animatable) -> None:
        """Joins the `shared` Action if there is one, and if Actions can serve several owners."""
        own_name = f"{name} {owner.name}" if shared else name
        self.action: Any = shared if shared and HAS_SLOTS else bpy.data.actions.new(own_name)
        self.action.use_fake_user = True
        self.slot: Slot = None
        self._bag: Any = self.action
        self._groups: dict[str, Any] = {}
        if HAS_SLOTS:
            self.slot = self.action.slots.new(owner.id_type, owner.name)
            if not self.action.layers:
                self.action.layers.new("Layer").strips.new(type="KEYFRAME")
            strip: Any = self.action.layers[0].strips[0]
            self._bag = strip.channelbags.new(self.slot)

    def new(self, data_path: str, index: int, group: str) -> Any:
        if not HAS_SLOTS:
            return self._bag.fcurves.new(data_path, index=index, action_group=group)
        if group not in self._groups:
            self._groups[group] = self._bag.groups.new(group)
        curve = self._bag.fcurves.new(data_path, index=index)
        curve.group = self._groups[group]
        return curve
