"""The Play button, and the player's choices while it plays."""

from bpy.types import Context, UILayout

from ..addon.scene.registration import Registration
from ..addon.tools.play.viewport import Playing
from .base import FoldedPanel, SidebarPanel, draw_fields, draw_status


def draw_play_button(layout: UILayout, context: Context) -> None:
    if Playing.session:
        layout.operator("gamekiln.stop_playing", icon="PAUSE", depress=True)
    else:
        layout.operator("gamekiln.play", icon="PLAY")


def faults() -> list[str]:
    """Why the player draws nothing."""
    return [Playing.session.fault] if Playing.session and Playing.session.fault else []


class GAMEKILN_PT_play(SidebarPanel):
    bl_label = "Player"
    page = "player"

    @classmethod
    def poll(cls, context: Context) -> bool:
        return Playing.session is not None

    def draw(self, context: Context) -> None:
        layout = self.layout
        chosen, session = context.window_manager.gamekiln_play, Playing.session
        assert session
        draw_play_button(layout, context)
        clips = ["layers"] * session.show.has_layers
        clips += ["clip"] * bool(session.show.model.clips and not chosen.layers)
        draw_fields(layout, chosen, [*clips, "look", "view", "wipe"])
        hint = "Drag Wipe to compare the file with your scene."
        draw_status(layout, context, "play", hint, standing=faults())


class GAMEKILN_PT_play_effects(FoldedPanel):
    bl_label = "Effects"
    bl_parent_id = "GAMEKILN_PT_play"

    def draw(self, context: Context) -> None:
        chosen = context.window_manager.gamekiln_play
        names = ["ripple", "march"]
        names += ["fog", "haze", "tone_map", "white"] * (chosen.look == "DEFERRED") + ["marker"]
        names += ["marker_on", "marker_at", "marker_radius"] * (chosen.marker != "NONE")
        draw_fields(self.layout, chosen, names)


REGISTRATION = Registration(classes=[GAMEKILN_PT_play, GAMEKILN_PT_play_effects])
