"""The first panel: where a newcomer starts."""

from bpy.types import Context

from ..addon.demo.run import is_demo
from ..addon.scene.registration import Registration
from .base import SidebarPanel


class GAMEKILN_PT_demo(SidebarPanel):
    bl_label = "Demo"
    page = "tutorial"

    def draw(self, context: Context) -> None:
        layout = self.layout
        if is_demo(context.scene):
            layout.operator("gamekiln.play_demo", icon="PLAY")
        else:
            layout.operator("gamekiln.load_demo", icon="SCENE_DATA")
            layout.operator("gamekiln.add_explorer", icon="ARMATURE_DATA")


REGISTRATION = Registration(classes=[GAMEKILN_PT_demo])
