"""Operators for the list of clips and their events."""

from typing import Any

import bpy
from bpy.types import Context, Object

from ..addon.core.blend.stack import EVENTS, Event
from ..addon.core.errors import KilnError, suggest
from ..addon.core.options import declared
from ..addon.core.report import Report
from ..addon.settings.blend import editing as editing_stack
from ..addon.settings.properties import as_property
from ..addon.tools.blend import editing
from ..addon.tools.blend.crossfade import crossfade
from ..addon.tools.blend.from_nla import stack_from_nla
from .blend_base import StackOperator

_EVENT = declared(Event)
_ONCE: Any = {"SKIP_SAVE"}


def _action_names(operator: Any, context: Context, typed: str) -> list[str]:
    return [action.name_full for action in bpy.data.actions]


class GAMEKILN_OT_add_clip(StackOperator):
    """Add an Action to the stack. The first clip loops; later ones fade in over it at this frame"""

    bl_idname, bl_label = "gamekiln.add_clip", "Add Clip"
    action: bpy.props.StringProperty(
        name="Action", description="The Action to play", search=_action_names, options=_ONCE
    )

    @classmethod
    def lack(cls, rig: Object) -> str:
        return "" if len(bpy.data.actions) else "Animate the rig to make an Action"

    def edit(self, context: Context, rig: Object, index: int) -> Report:
        known = {a.name: a for a in bpy.data.actions} | {a.name_full: a for a in bpy.data.actions}
        if self.action not in known:
            cause = f"this .blend has no Action '{self.action}'"
            raise KilnError("Add Clip", cause, suggest(self.action, known))
        return editing.add_clip(context, rig, known[self.action])


class GAMEKILN_OT_remove_clip(StackOperator):
    """Take the clip out of the stack. Its Action stays in the file"""

    bl_idname, bl_label = "gamekiln.remove_clip", "Remove Clip"

    def edit(self, context: Context, rig: Object, index: int) -> None:
        editing.remove_clip(rig, index)


class GAMEKILN_OT_move_clip(StackOperator):
    """Move the clip in the play order, which matters only in Engine mode"""

    bl_idname, bl_label = "gamekiln.move_clip", "Move Clip"
    direction: bpy.props.EnumProperty(
        name="Direction",
        description="Where to move the clip",
        items=[("UP", "Up", "Earlier in the play order"), ("DOWN", "Down", "Later in it")],
    )

    def edit(self, context: Context, rig: Object, index: int) -> None:
        editing.move_clip(rig, index, -1 if self.direction == "UP" else 1)


class GAMEKILN_OT_key_clip_weight(StackOperator):
    """Key the clip's weight on this frame. The key never goes into an Action that a clip plays"""

    bl_idname, bl_label = "gamekiln.key_clip_weight", "Key Weight"

    def edit(self, context: Context, rig: Object, index: int) -> Report:
        return editing.key_weight(context, rig, index)


class GAMEKILN_OT_add_clip_event(StackOperator):
    """Make something happen to the clip on this frame"""

    bl_idname, bl_label = "gamekiln.add_clip_event", "Add Event"
    type: as_property(_EVENT["type"])

    @classmethod
    def description(cls, context: Context, properties: Any) -> str:
        if not properties.is_property_set("type"):
            return cls.__doc__ or ""
        return next(choice.help for choice in EVENTS if choice.key == properties.type)

    def edit(self, context: Context, rig: Object, index: int) -> None:
        event = Event(context.scene.frame_current_final, self.type)
        editing.add_event(rig, rig.gamekiln_stack.clips[index], event)


class GAMEKILN_OT_remove_clip_event(StackOperator):
    """Remove the event"""

    bl_idname, bl_label = "gamekiln.remove_clip_event", "Remove Event"

    @classmethod
    def lack(cls, rig: Object) -> str:
        clip = editing.active_clip(rig)
        chosen = clip and clip.active_event < len(clip.events)
        return super().lack(rig) or ("" if chosen else "Add an event first")

    def edit(self, context: Context, rig: Object, index: int) -> None:
        clip = rig.gamekiln_stack.clips[index]
        with editing_stack(rig):
            editing.remove_entry(clip.events, clip.active_event, "Move it past the last frame")
            clip.active_event = max(min(clip.active_event, len(clip.events) - 1), 0)


class GAMEKILN_OT_crossfade_clips(StackOperator):
    """From this frame, fade the active clip out and another one in"""

    bl_idname, bl_label = "gamekiln.crossfade_clips", "Crossfade"
    to: bpy.props.IntProperty(
        name="To",
        description="The position of the clip to fade in, from 0. By default the next one",
        default=-1,
        min=-1,
        options={"SKIP_SAVE", "HIDDEN"},
    )
    length: as_property(_EVENT["length"])
    easing: as_property(_EVENT["easing"])
    shape: as_property(_EVENT["shape"])

    @classmethod
    def lack(cls, rig: Object) -> str:
        enough = len(rig.gamekiln_stack.clips) > 1
        return super().lack(rig) or ("" if enough else "Add a second clip to fade to")

    def edit(self, context: Context, rig: Object, index: int) -> Report:
        entering = self.to if self.to >= 0 else (index + 1) % len(rig.gamekiln_stack.clips)
        frame = context.scene.frame_current_final
        fade = Event(frame, "FADE_IN", self.length, self.easing, self.shape)
        return crossfade(context, rig, index, entering, fade)


class GAMEKILN_OT_mirror_clip(StackOperator):
    """Swap left and right in this clip, its bone priorities and weights too"""

    bl_idname, bl_label = "gamekiln.mirror_clip", "Mirror"

    def edit(self, context: Context, rig: Object, index: int) -> None:
        editing.mirror_clip(context, rig, index)


class GAMEKILN_OT_use_root_motion(StackOperator):
    """Let a bone's travel and turning add up from loop to loop"""

    bl_idname, bl_label = "gamekiln.use_root_motion", "Use Root Motion"
    bone: bpy.props.StringProperty(name="Bone", description="The root bone", options=_ONCE)

    def edit(self, context: Context, rig: Object, index: int) -> Report:
        if self.bone not in rig.pose.bones:
            cause = f"it has no bone '{self.bone}'"
            raise KilnError(rig.name, cause, suggest(self.bone, rig.pose.bones.keys()))
        rig.gamekiln_stack.root_motion = self.bone
        return Report(f"The travel of '{self.bone}' now adds up")


class GAMEKILN_OT_stack_from_nla(StackOperator):
    """Replace the stack with clips that play as the armature's NLA tracks do"""

    bl_idname, bl_label = "gamekiln.stack_from_nla", "Stack from NLA"

    @classmethod
    def lack(cls, rig: Object) -> str:
        return ""

    def edit(self, context: Context, rig: Object, index: int) -> Report:
        return stack_from_nla(context, rig)


CLASSES = (
    GAMEKILN_OT_stack_from_nla,
    GAMEKILN_OT_mirror_clip,
    GAMEKILN_OT_use_root_motion,
    GAMEKILN_OT_add_clip,
    GAMEKILN_OT_remove_clip,
    GAMEKILN_OT_move_clip,
    GAMEKILN_OT_key_clip_weight,
    GAMEKILN_OT_add_clip_event,
    GAMEKILN_OT_remove_clip_event,
    GAMEKILN_OT_crossfade_clips,
)
