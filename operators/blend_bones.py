"""Operators for a clip's priorities on single bones."""

from typing import Any

import bpy
from bpy.types import Context, Event, Object

from ..addon.core.blend.stack import INHERIT, KINDS, Priorities
from ..addon.core.errors import KilnError, suggest
from ..addon.core.options import declared
from ..addon.core.report import Report, counted
from ..addon.live.blend.checks import active_rig
from ..addon.scene.blend import channels
from ..addon.settings.blend import PRIORITY_ITEMS, PRIORITY_OF
from ..addon.settings.blend import editing as editing_stack
from ..addon.settings.properties import as_property
from ..addon.tools.blend import editing
from .blend_base import StackOperator


def _collection_names(operator: Any, context: Context, typed: str) -> list[str]:
    rig = active_rig(context)
    return rig.data.collections_all.keys() if rig else []


def _selected(rig: Object, *, children: bool) -> list[str]:
    if chosen := channels.selected_bones(rig, children=children):
        return chosen
    raise KilnError(rig.name, "no bone is selected", "Select bones in Pose Mode")


class GAMEKILN_OT_set_bone_priority(StackOperator):
    """Give some bones their own priority in this clip, or leave them out of it"""

    bl_idname, bl_label = "gamekiln.set_bone_priority", "Set Bone Priority"
    bones: bpy.props.EnumProperty(
        name="Bones",
        description="Which bones to set",
        items=[
            ("SELECTED", "Selected", "The selected bones"),
            ("CHILDREN", "With Children", "The selected bones and all that hang from them"),
            ("COLLECTION", "Collection", "The bones of a bone collection and of those in it"),
            ("UNSELECTED", "All Others", "Every bone but the selected ones and their children"),
        ],
    )
    collection: bpy.props.StringProperty(
        name="Collection",
        description="The bone collection. Empty means the active one",
        search=_collection_names,
        options={"SKIP_SAVE"},
    )
    channels: bpy.props.EnumProperty(
        name="Channels",
        description="What the priority is for",
        items=[
            ("ALL", "All", "Rotation, location and scale"),
            ("ROTATION", "Rotation", "Only the rotation"),
            ("LOCATION", "Location", "Only the location"),
            ("SCALE", "Scale", "Only the scale and the bones' other properties"),
        ],
    )
    priority: bpy.props.EnumProperty(
        name="Priority", description="The priority to give", items=PRIORITY_ITEMS, default="OUT"
    )

    def invoke(self, context: Context, event: Event) -> set[Any]:
        return context.window_manager.invoke_props_dialog(self, confirm_text="Set")

    def draw(self, context: Context) -> None:
        layout: Any = self.layout
        layout.use_property_split, layout.use_property_decorate = True, False
        layout.prop(self, "bones")
        if self.bones == "COLLECTION":
            layout.prop(self, "collection", icon="GROUP_BONE")
        layout.prop(self, "channels")
        layout.prop(self, "priority")

    def edit(self, context: Context, rig: Object, index: int) -> Report:
        names = self._in_collection(rig) if self.bones == "COLLECTION" else self._selected(rig)
        kinds = KINDS if self.channels == "ALL" else (self.channels.lower(),)
        clip = rig.gamekiln_stack.clips[index]
        editing.set_priorities(rig, clip, names, kinds, PRIORITY_OF[self.priority])
        return Report(f"Set the priority of {counted(len(names), 'bone')}")

    def _selected(self, rig: Object) -> list[str]:
        chosen = _selected(rig, children=self.bones != "SELECTED")
        if self.bones == "UNSELECTED":
            return [bone.name for bone in rig.pose.bones if bone.name not in chosen]
        return chosen

    def _in_collection(self, rig: Object) -> list[str]:
        every = rig.data.collections_all
        group = every.get(self.collection) if self.collection else rig.data.collections.active
        if group is None:
            cause = f"it has no bone collection '{self.collection}'"
            raise KilnError(rig.name, cause, suggest(self.collection, every.keys()))
        return sorted(bone.name for bone in group.bones_recursive)


class GAMEKILN_OT_set_bone_weight(StackOperator):
    """Let this clip rise softly along a chain, from the selected bones to those below them"""

    bl_idname, bl_label = "gamekiln.set_bone_weight", "Weight Along Chain"
    weight: as_property(declared(Priorities)["weight"])
    falloff: bpy.props.IntProperty(
        name="Falloff",
        description="Over how many bones the weight rises, beginning with the selected one",
        default=3,
        min=1,
        soft_max=10,
    )
    only: bpy.props.BoolProperty(
        name="Only These", description="Give all other bones no weight", default=True
    )

    def invoke(self, context: Context, event: Event) -> set[Any]:
        return context.window_manager.invoke_props_dialog(self, confirm_text="Set")

    def edit(self, context: Context, rig: Object, index: int) -> Report:
        chain = editing.falloff(rig, _selected(rig, children=False), self.weight, self.falloff)
        others = dict.fromkeys(rig.pose.bones.keys() if self.only else (), 0.0)
        editing.set_weights(rig, rig.gamekiln_stack.clips[index], others | chain)
        return Report(f"Set the weight of {counted(len(chain), 'bone')}")


class GAMEKILN_OT_leave_out_resting(StackOperator):
    """Leave out the bones that the Action only holds at rest, so that lower clips show on them"""

    bl_idname, bl_label = "gamekiln.leave_out_resting", "Leave Out Resting Bones"
    clip: bpy.props.IntProperty(
        name="Clip",
        description="The position of the clip, from 0. By default the active one",
        default=-1,
        min=-1,
        options={"SKIP_SAVE", "HIDDEN"},
    )

    def edit(self, context: Context, rig: Object, index: int) -> Report:
        if self.clip >= len(rig.gamekiln_stack.clips):
            raise KilnError(rig.name, f"it has no clip {self.clip + 1}", "Choose one in the list")
        return editing.leave_out_resting(rig, index if self.clip < 0 else self.clip)


class GAMEKILN_OT_add_bone_priority(StackOperator):
    """Add an entry in which to type the name of a bone or a shape key"""

    bl_idname, bl_label = "gamekiln.add_bone_priority", "Add Entry"

    def edit(self, context: Context, rig: Object, index: int) -> None:
        clip = rig.gamekiln_stack.clips[index]
        with editing_stack(rig):
            clip.bones.add().name = rig.data.bones.active.name if rig.data.bones.active else ""
            clip.active_bone = len(clip.bones) - 1


class GAMEKILN_OT_clear_bone_priority(StackOperator):
    """Give the bone, or all bones, the priority and weight of the clip again"""

    bl_idname, bl_label = "gamekiln.clear_bone_priority", "Clear Bone Priority"
    all: bpy.props.BoolProperty(name="All", description="Clear every bone", options={"SKIP_SAVE"})

    @classmethod
    def lack(cls, rig: Object) -> str:
        clip = editing.active_clip(rig)
        chosen = clip and clip.active_bone < len(clip.bones)
        return super().lack(rig) or ("" if chosen else "Set a bone's priority first")

    def edit(self, context: Context, rig: Object, index: int) -> None:
        clip = rig.gamekiln_stack.clips[index]
        entries = clip.bones if self.all else [clip.bones[clip.active_bone]]
        names = [entry.name for entry in entries]
        editing.set_weights(rig, clip, dict.fromkeys(names, 1.0))
        editing.set_priorities(rig, clip, names, KINDS, INHERIT)


CLASSES = (
    GAMEKILN_OT_set_bone_weight,
    GAMEKILN_OT_set_bone_priority,
    GAMEKILN_OT_leave_out_resting,
    GAMEKILN_OT_add_bone_priority,
    GAMEKILN_OT_clear_bone_priority,
)
