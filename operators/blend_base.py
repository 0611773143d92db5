"""What Blend's operators share."""

from bpy.types import Context, Object

from ..addon.core.report import Report
from ..addon.live.blend import bake_marks
from ..addon.live.blend.checks import active_rig
from ..addon.scene.blend.channels import is_locked
from ..addon.tools.blend.editing import active_clip
from .base import ToolOperator


def rig_obstacle(context: Context) -> str:
    return "" if active_rig(context) else "Select an armature"


class StackOperator(ToolOperator):
    """Edits the active armature's stack."""

    tool = "blend"

    @classmethod
    def obstacle(cls, context: Context) -> str:
        rig = active_rig(context)
        if rig is None:
            return rig_obstacle(context)
        if is_locked(rig):
            return "Make an editable library override of this linked armature"
        return "Leave Edit Mode" if context.mode == "EDIT_ARMATURE" else cls.lack(rig)

    @classmethod
    def lack(cls, rig: Object) -> str:
        """What the stack must have first. Most operators edit the active clip."""
        return "" if active_clip(rig) else "Add a clip first"

    def run(self, context: Context) -> Report | None:
        rig = active_rig(context)
        report = self.edit(context, rig, rig.gamekiln_stack.active_clip)
        if report:
            bake_marks.warn_if_outdated(rig, context.scene, report)
        return report

    def edit(self, context: Context, rig: Object, index: int) -> Report | None:
        """`index` is the position of the active clip."""
        raise NotImplementedError
