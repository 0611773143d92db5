"""The button that brings everything up to date."""

from bpy.types import Context

from ..addon.core.progress import Steps
from ..addon.core.report import Report
from ..addon.scene.registration import Registration
from ..addon.tools.refresh import refresh_all
from .base import LongOperator


class GAMEKILN_OT_update_all(LongOperator):
    """Redo what is out of date, in order: voxel meshes, blend bakes, light bakes, the export"""

    bl_idname, bl_label = "gamekiln.update_all", "Update All"
    tool = "status"

    def steps(self, context: Context) -> Steps[Report]:
        return refresh_all(context)


REGISTRATION = Registration(classes=[GAMEKILN_OT_update_all])
