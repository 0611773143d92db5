"""The Blend panel."""

from typing import Any

import bpy

from ..addon.live import status
from ..addon.live.blend import inspector
from ..addon.live.blend.checks import active_rig
from ..addon.scene.compat.layering import slot_names
from ..addon.scene.registration import Registration
from ..addon.tools.blend.editing import active_clip
from . import blend_lists, blend_timeline
from .base import FoldedPanel, SidebarPanel, draw_fields, draw_status, draw_text
from .blend_lists import clip_icon, clip_name

_SHOWN_WARNINGS = 4


class GAMEKILN_PT_blend(SidebarPanel):
    bl_label = "Blend"

    def draw(self, context: Any) -> None:
        layout: Any = self.layout
        rig = active_rig(context)
        if rig is None:
            draw_text(layout, context, "Select an armature to layer its Actions.", "INFO")
            return
        if rig.library:
            text = "This armature is linked. Make a library override to edit its stack."
            draw_text(layout, context, text, "LINKED")
        if len(rig.gamekiln_stack.clips):
            _draw_stack(layout, context, rig)
        else:
            _draw_empty(layout, context)
        draw_status(layout, context, "blend")


def _draw_empty(layout: Any, context: Any) -> None:
    text = "Add the base Action first, such as a walk. Later clips play over it."
    if not len(bpy.data.actions):
        text = "Animate the armature first: each clip plays an Action."
    draw_text(layout, context, text, "INFO")
    row = layout.row()
    row.scale_y = 1.4
    row.menu("GAMEKILN_MT_add_clip", icon="ADD")
    layout.operator("gamekiln.load_stack", icon="FILE_FOLDER")


def _draw_stack(layout: Any, context: Any, rig: Any) -> None:
    stack = rig.gamekiln_stack
    row = layout.row()
    row.template_list("GAMEKILN_UL_clips", "", stack, "clips", stack, "active_clip", rows=3)
    side = row.column(align=True)
    side.operator("wm.call_menu", text="", icon="ADD").name = "GAMEKILN_MT_add_clip"
    side.operator("gamekiln.remove_clip", text="", icon="REMOVE")
    side.operator("gamekiln.move_clip", text="", icon="TRIA_UP").direction = "UP"
    side.operator("gamekiln.move_clip", text="", icon="TRIA_DOWN").direction = "DOWN"
    layout.row().prop(stack, "mode", expand=True)
    if inspector.is_ready(rig):
        _draw_gap(layout, context, rig)
        said = status.reports["blend"].warnings if "blend" in status.reports else ()
        for warning in inspector.warnings(rig, context.scene)[:_SHOWN_WARNINGS]:
            if warning not in said:
                draw_text(layout, context, warning, "ERROR")
    row = layout.row()
    row.scale_y = 1.4
    row.prop(stack, "preview", toggle=True, icon="HIDE_OFF" if stack.preview else "HIDE_ON")
    row.operator("gamekiln.bake_blend", text="Bake", icon="ACTION")


def _draw_gap(layout: Any, context: Any, rig: Any) -> None:
    """Always two lines, so that the fields below stay under the mouse."""
    # Engine mode reads every key, which would make dragging a key of a long Action stutter.
    running = context.window.modal_operators if context.window else ()
    lines = ["Modes differ by \u2026", ""]
    if not any(operator.bl_idname.startswith("TRANSFORM") for operator in running):
        gap = inspector.gap(rig, context.scene)
        parts = [f"{gap.degrees:.1f}\u00b0 on {gap.turned}"] if gap.degrees >= 0.05 else []
        parts += [f"{gap.distance:.3f} units on {gap.moved}"] if gap.distance >= 5e-4 else []
        lines = ["The modes agree on this frame", ""]
        if parts:
            lines = [f"Modes differ {parts[0]}", "".join(f"and {part}" for part in parts[1:])]
    column = layout.column(align=True)
    column.scale_y = 0.8
    for line in lines:
        column.label(text=line, translate=False)


class _StackPanel(FoldedPanel):
    bl_parent_id = "GAMEKILN_PT_blend"

    @classmethod
    def poll(cls, context: Any) -> bool:
        rig = active_rig(context)
        return rig is not None and active_clip(rig) is not None

    def draw(self, context: Any) -> None:
        rig = active_rig(context)
        self.draw_stack(self.layout, context, rig, active_clip(rig))

    def draw_stack(self, layout: Any, context: Any, rig: Any, clip: Any) -> None:
        raise NotImplementedError


class GAMEKILN_PT_blend_clip(_StackPanel):
    bl_label = "Clip"
    bl_options = set()

    def draw_stack(self, layout: Any, context: Any, rig: Any, clip: Any) -> None:
        layout.prop(clip, "action", text="")
        if clip.slot or (clip.action and len(slot_names(clip.action)) > 1):
            draw_fields(layout, clip, ["slot"])
        column = layout.column(align=True)
        row = column.row(align=True)
        row.prop(clip, "weight", slider=True)
        row.operator("gamekiln.key_clip_weight", text="", icon="KEY_HLT")
        for name in ("priority", "start", "offset", "speed"):
            column.prop(clip, name)
        row = layout.row()
        row.prop(clip, "loop")
        ending = row.row()
        ending.active = not clip.loop
        ending.prop(clip, "hold")
        column = layout.column(align=True)
        column.prop(clip, "fade_in")
        ending = column.row(align=True)
        ending.active = not (clip.loop or clip.hold)
        ending.prop(clip, "fade_out")
        if clip.fade_in or clip.fade_out:
            _draw_easing(layout, clip)
        others = [other for other in rig.gamekiln_stack.clips if other != clip]
        if len(others) > 1:
            layout.menu("GAMEKILN_MT_crossfade", icon="UV_SYNC_SELECT")
        else:
            text = f"Crossfade to {clip_name(others[0])}" if others else "Crossfade"
            layout.operator("gamekiln.crossfade_clips", text=text, icon="UV_SYNC_SELECT")


def _draw_easing(layout: Any, fade: Any) -> None:
    row = layout.row(align=True)
    row.prop(fade, "easing", text="")
    if fade.easing != "LINEAR":
        row.prop(fade, "shape", text="")


class GAMEKILN_PT_blend_bones(_StackPanel):
    bl_label = "Bone Priorities"

    def draw_stack(self, layout: Any, context: Any, rig: Any, clip: Any) -> None:
        column = layout.column(align=True)
        column.operator("gamekiln.set_bone_priority", text="Set on Bones\u2026", icon="BONE_DATA")
        column.operator("gamekiln.leave_out_resting", text="Leave Out Resting", icon="MOD_MASK")
        row = layout.row()
        row.template_list("GAMEKILN_UL_clip_bones", "", clip, "bones", clip, "active_bone", rows=3)
        side = row.column(align=True)
        side.operator("gamekiln.add_bone_priority", text="", icon="ADD")
        side.operator("gamekiln.clear_bone_priority", text="", icon="REMOVE")
        side.operator("gamekiln.clear_bone_priority", text="", icon="TRASH").all = True
        if clip.active_bone < len(clip.bones):
            draw_fields(layout, clip.bones[clip.active_bone], ("rotation", "location", "scale"))
        else:
            draw_text(layout, context, f"Every bone has the clip's priority, {clip.priority}.")


class GAMEKILN_PT_blend_events(_StackPanel):
    bl_label = "Events"

    def draw_stack(self, layout: Any, context: Any, rig: Any, clip: Any) -> None:
        row = layout.row()
        row.template_list(
            "GAMEKILN_UL_clip_events", "", clip, "events", clip, "active_event", rows=2
        )
        side = row.column(align=True)
        side.operator_menu_enum("gamekiln.add_clip_event", "type", text="", icon="ADD")
        side.operator("gamekiln.remove_clip_event", text="", icon="REMOVE")
        if clip.active_event >= len(clip.events):
            draw_text(layout, context, "Add an event to stop, pause or fade the clip on a frame.")
            return
        event = clip.events[clip.active_event]
        fades = event.type.startswith("FADE")
        draw_fields(layout, event, ("type", "frame", "length") if fades else ("type", "frame"))
        if fades:
            _draw_easing(layout, event)


class GAMEKILN_PT_blend_contributions(_StackPanel):
    bl_label = "Contributions"

    def draw_stack(self, layout: Any, context: Any, rig: Any, clip: Any) -> None:
        layout.prop(rig.gamekiln_stack, "colour_bones")
        if not inspector.is_ready(rig):
            draw_text(layout, context, "Turn the preview on to see what moves each bone.")
        elif (bone := rig.data.bones.active) is None:
            draw_text(layout, context, "Click a bone in Pose Mode to see what moves it.")
        else:
            layout.label(text=bone.name, icon="BONE_DATA", translate=False)
            kinds = inspector.on_bone(rig, context.scene, bone.name)
            for title, by_clip in kinds.items():
                _draw_contributions(
                    layout.column(align=True), title, rig.gamekiln_stack.clips, by_clip
                )
            if not kinds:
                draw_text(layout, context, "No clip keys this bone.")


def _draw_contributions(column: Any, title: str, clips: Any, by_clip: Any) -> None:
    column.label(text=title)
    rows = [(clip_name(clips[i]), clip_icon(i), float(share)) for i, share in enumerate(by_clip)]
    for name, icon, share in (*rows, ("Rest pose", "ARMATURE_DATA", 1 - float(by_clip.sum()))):
        if abs(share) >= 5e-4:
            row = column.row(align=True)
            row.label(text="", icon=icon)
            row.progress(factor=min(max(share, 0), 1), text=f"{name}  {share:.0%}", translate=False)


class GAMEKILN_PT_blend_tracking(_StackPanel):
    bl_label = "Head Tracking"

    def draw_stack(self, layout: Any, context: Any, rig: Any, clip: Any) -> None:
        tracking = rig.gamekiln_stack.tracking
        column = layout.column()
        column.use_property_split, column.use_property_decorate = True, False
        column.prop_search(tracking, "bone", rig.data, "bones")
        column.prop(tracking, "target")
        if tracking.target and tracking.target.type == "ARMATURE":
            column.prop_search(tracking, "target_bone", tracking.target.data, "bones", text="At")
        if not (tracking.bone and tracking.target):
            draw_text(layout, context, "Choose the head bone and an object for it to look at.")
            return
        column.prop(tracking, "forward")
        column = layout.column(align=True)
        for name in ("yaw", "pitch", "speed"):
            column.prop(tracking, name)
        layout.prop(tracking, "enabled", text="Follow the Target")
        if inspector.is_ready(rig) and (name := inspector.recorded_mover(rig, context.scene)):
            text = f"More than keys moves '{name}'. Update after you change the motion."
            draw_text(layout, context, text, "INFO")
            layout.operator("gamekiln.record_tracking", icon="FILE_REFRESH")


class GAMEKILN_PT_blend_more(_StackPanel):
    bl_label = "Files and Options"

    def draw_stack(self, layout: Any, context: Any, rig: Any, clip: Any) -> None:
        row = layout.row(align=True)
        row.operator("gamekiln.load_stack", text="Load", icon="FILE_FOLDER")
        row.operator("gamekiln.save_stack", text="Save", icon="FILE_TICK")
        layout.prop(context.scene.gamekiln_blend, "keys_per_frame")
        layout.prop(rig.gamekiln_stack, "show_in_timeline")


REGISTRATION = Registration(
    classes=[
        *blend_lists.CLASSES,
        GAMEKILN_PT_blend,
        GAMEKILN_PT_blend_clip,
        GAMEKILN_PT_blend_bones,
        GAMEKILN_PT_blend_events,
        GAMEKILN_PT_blend_contributions,
        GAMEKILN_PT_blend_tracking,
        GAMEKILN_PT_blend_more,
    ],
    on_enable=[blend_timeline.start],
    on_disable=[blend_timeline.stop],
)
