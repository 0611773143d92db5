"""Loading the demo."""

from typing import Any

from ..addon.core.progress import Steps
from ..addon.core.report import Report
from ..addon.demo.run import load_demo
from ..addon.scene.registration import Registration
from .base import LongOperator


class GAMEKILN_OT_load_demo(LongOperator):
    """Add a scene that uses all four tools: an explorer who waves as she walks in a lit cave"""

    bl_idname = "gamekiln.load_demo"
    bl_label = "Load Demo Scene"
    tool = "demo"

    def steps(self, context: Any) -> Steps[Report]:
        return load_demo(context)


REGISTRATION = Registration(classes=[GAMEKILN_OT_load_demo])
