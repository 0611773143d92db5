"""What Blend's subpanels share."""

from typing import Any

from bpy.types import Context, Object, UILayout

from ..addon.live.blend.checks import active_rig
from ..addon.tools.blend.editing import active_clip
from .base import FoldedPanel


class StackPanel(FoldedPanel):
    bl_parent_id = "GAMEKILN_PT_blend"

    @classmethod
    def poll(cls, context: Context) -> bool:
        rig = active_rig(context)
        return rig is not None and active_clip(rig) is not None

    def draw(self, context: Context) -> None:
        rig = active_rig(context)
        self.draw_stack(self.layout, context, rig, active_clip(rig))

    def draw_stack(self, layout: UILayout, context: Context, rig: Object, clip: Any) -> None:
        raise NotImplementedError
