"""Loading the demo, and playing it."""

from typing import Any

from bpy.types import Context

from ..addon.core.progress import Steps
from ..addon.core.report import Report
from ..addon.demo import player, viewports
from ..addon.demo.run import add_explorer, is_demo, load_demo, play_demo
from ..addon.scene.registration import Registration
from .base import LongOperator, ToolOperator


class GAMEKILN_OT_load_demo(LongOperator):
    """Add a scene that uses all four tools: an explorer who walks and waves in a wet cave"""

    bl_idname = "gamekiln.load_demo"
    bl_label = "Load Demo Scene"
    tool = "demo"

    def steps(self, context: Context) -> Steps[Report]:
        return load_demo(context)


class GAMEKILN_OT_play_demo(LongOperator):
    """Export the demo to a temporary file, and show that in the viewport as a game draws it"""

    bl_idname = "gamekiln.play_demo"
    bl_label = "See It in the Player"
    bl_options: set[Any] = set()
    tool = "demo"

    @classmethod
    def obstacle(cls, context: Context) -> str:
        return "" if is_demo(context.scene) else "Load the demo scene"

    def steps(self, context: Context) -> Steps[Report]:
        return play_demo(context)


class GAMEKILN_OT_add_explorer(ToolOperator):
    """Add the demo's character at the 3D cursor, with her Walk, Carry and Wave Actions"""

    bl_idname = "gamekiln.add_explorer"
    bl_label = "Add Explorer"
    tool = "demo"

    def run(self, context: Context) -> Report:
        return add_explorer(context)


REGISTRATION = Registration(
    classes=[GAMEKILN_OT_load_demo, GAMEKILN_OT_play_demo, GAMEKILN_OT_add_explorer],
    handlers=[
        ("depsgraph_update_post", viewports.follow),
        ("load_pre", viewports.give_back),
        ("load_pre", player.give_back),
    ],
    timers=[viewports.poll, player.poll],
    on_disable=[viewports.give_back, player.give_back],
)
