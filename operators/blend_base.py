"""What Blend's operators share."""

from typing import Any

from ..addon.live.blend.checks import active_rig
from ..addon.scene.blend.channels import is_locked
from ..addon.tools.blend.editing import active_clip
from .base import ToolOperator


def rig_obstacle(context: Any) -> str:
    return "" if active_rig(context) else "Select an armature"


class StackOperator(ToolOperator):
    """Edits the active armature's stack."""

    tool = "blend"

    @classmethod
    def obstacle(cls, context: Any) -> str:
        rig = active_rig(context)
        if rig is None:
            return rig_obstacle(context)
        if is_locked(rig):
            return "Make an editable library override of this linked armature"
        return "Leave Edit Mode" if context.mode == "EDIT_ARMATURE" else ""


class ClipOperator(StackOperator):
    """Edits the active clip."""

    @classmethod
    def obstacle(cls, context: Any) -> str:
        reason = super().obstacle(context)
        return reason or ("" if active_clip(active_rig(context)) else "Add a clip first")
