"""The Blend panel."""

from typing import Any

import bpy
from bpy.types import Context, Object, UILayout

from ..addon.live.blend import bake_marks, inspector
from ..addon.live.blend.checks import active_rig
from ..addon.scene.registration import Registration
from ..addon.tools.blend.editing import active_clip
from . import blend_clip, blend_lists, blend_timeline
from .base import FoldedPanel, draw_lines, draw_status, draw_text
from .blend_base import StackPanel
from .blend_lists import clip_icon, clip_name


class GAMEKILN_PT_blend(FoldedPanel):
    bl_label = "Blend"
    page = "blend"

    def draw(self, context: Context) -> None:
        layout = self.layout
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
            _draw_empty(layout, context, rig)


def _draw_empty(layout: UILayout, context: Context, rig: Object) -> None:
    row = layout.row()
    row.scale_y = 1.4
    row.menu("GAMEKILN_MT_add_clip", icon="ADD")
    if rig.animation_data and len(rig.animation_data.nla_tracks):
        layout.operator("gamekiln.stack_from_nla", icon="NLA")
    layout.operator("gamekiln.load_stack", icon="FILE_FOLDER")
    hint = "Add the base Action first, such as a walk. Later clips play over it."
    if not len(bpy.data.actions):
        hint = "Animate the armature first: each clip plays an Action."
    draw_status(layout, context, "blend", hint)


def _draw_stack(layout: UILayout, context: Context, rig: Object) -> None:
    stack = rig.gamekiln_stack
    row = layout.row()
    row.template_list("GAMEKILN_UL_clips", "", stack, "clips", stack, "active_clip", rows=3)
    side = row.column(align=True)
    side.operator("wm.call_menu", text="", icon="ADD").name = "GAMEKILN_MT_add_clip"
    side.operator("gamekiln.remove_clip", text="", icon="REMOVE")
    if stack.mode == "ENGINE":  # otherwise the order changes nothing
        side.operator("gamekiln.move_clip", text="", icon="TRIA_UP").direction = "UP"
        side.operator("gamekiln.move_clip", text="", icon="TRIA_DOWN").direction = "DOWN"
    if clip := active_clip(rig):
        _draw_mixing(layout.column(align=True), stack, clip)
    row = layout.row()
    row.scale_y = 1.4
    row.prop(stack, "preview", toggle=True, icon="HIDE_OFF" if stack.preview else "HIDE_ON")
    if bake_marks.outdated(rig, context.scene):
        row.alert = True
        row.operator("gamekiln.update_blend")
    else:
        row.operator("gamekiln.bake_blend", text="Bake", icon="ACTION")
    standing = inspector.warnings(rig, context.scene) if inspector.is_ready(rig) else []
    hint = "Preview plays the clips together. Bake makes one Action of them."
    draw_status(layout, context, "blend", hint, standing=standing)


def _draw_mixing(column: Any, stack: Any, clip: Any) -> None:
    row = column.row(align=True)
    row.prop(clip, "weight", slider=True)
    row.operator("gamekiln.key_clip_weight", text="", icon="KEY_HLT")
    others = [other for other in stack.clips if other != clip]
    if len(others) > 1:
        column.menu("GAMEKILN_MT_crossfade", icon="UV_SYNC_SELECT")
    elif others:
        text = f"Crossfade to {clip_name(others[0])}"
        column.operator("gamekiln.crossfade_clips", text=text, icon="UV_SYNC_SELECT")


def _draw_gap(layout: UILayout, context: Context, rig: Object) -> None:
    """What the other mode would change. Always two lines, so that the fields below stay put."""
    # Engine mode reads every key, which would make dragging a key of a long Action stutter.
    running = context.window.modal_operators if context.window else ()
    other = "Weighted" if rig.gamekiln_stack.mode == "ENGINE" else "Engine"
    lines = [f"{other} mode would move", "\u2026"]
    if not any(operator.bl_idname.startswith("TRANSFORM") for operator in running):
        gap = inspector.gap(rig, context.scene)
        lines[1] = "nothing on this frame"
        if gap.degrees >= 0.05:
            lines[1] = f"{gap.turned} by {gap.degrees:.1f}\u00b0"
        elif gap.distance >= 5e-4:
            lines[1] = f"{gap.moved} by {gap.distance:.3f} units"
    draw_lines(layout, lines)


class GAMEKILN_PT_blend_locomotion(StackPanel):
    bl_label = "Locomotion"

    def draw_stack(self, layout: UILayout, context: Context, rig: Object, clip: Any) -> None:
        stack, column = rig.gamekiln_stack, layout.column()
        column.use_property_split, column.use_property_decorate = True, False
        column.active = stack.mode != "ENGINE"
        column.prop_search(stack, "root_motion", rig.data, "bones")
        column.prop(clip, "sync")
        if not (stack.root_motion or clip.sync):
            text = "A root bone lets a walk travel. Gaits in one sync group keep in step."
            draw_text(layout, context, text)
        elif inspector.is_ready(rig):
            for line in inspector.locomotion(rig, context.scene, stack.active_clip):
                draw_text(layout, context, line)


class GAMEKILN_PT_blend_contributions(StackPanel):
    bl_label = "What Moves a Bone"
    bl_parent_id = "GAMEKILN_PT_blend_more"

    def draw_stack(self, layout: UILayout, context: Context, rig: Object, clip: Any) -> None:
        layout.prop(rig.gamekiln_stack, "colour_bones")
        if not inspector.is_ready(rig):
            draw_text(layout, context, "Turn the preview on to see what moves each bone.")
        elif rig.mode != "POSE":
            draw_text(layout, context, "Blender shows bone colours only in Pose Mode.")
            if context.view_layer.objects.active == rig:
                layout.operator("object.mode_set", text="Enter Pose Mode").mode = "POSE"
        elif (bone := rig.data.bones.active) is None:
            draw_text(layout, context, "Click a bone to see what moves it.")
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


class GAMEKILN_PT_blend_tracking(StackPanel):
    bl_label = "Head Tracking"

    def draw_stack(self, layout: UILayout, context: Context, rig: Object, clip: Any) -> None:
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


class GAMEKILN_PT_blend_more(StackPanel):
    bl_label = "Files and Options"

    def draw_stack(self, layout: UILayout, context: Context, rig: Object, clip: Any) -> None:
        row = layout.row(align=True)
        row.operator("gamekiln.load_stack", text="Load", icon="FILE_FOLDER")
        row.operator("gamekiln.save_stack", text="Save", icon="FILE_TICK")
        layout.operator("gamekiln.stack_from_nla", icon="NLA")
        layout.row().prop(rig.gamekiln_stack, "mode", expand=True)
        if inspector.is_ready(rig):
            _draw_gap(layout, context, rig)
        layout.prop(context.scene.gamekiln_blend, "keys_per_frame")
        layout.prop(rig.gamekiln_stack, "show_in_timeline")


REGISTRATION = Registration(
    classes=[
        *blend_lists.CLASSES,
        GAMEKILN_PT_blend,
        *blend_clip.CLASSES,
        GAMEKILN_PT_blend_locomotion,
        GAMEKILN_PT_blend_tracking,
        GAMEKILN_PT_blend_more,
        GAMEKILN_PT_blend_contributions,
    ],
    on_enable=[blend_timeline.start],
    on_disable=[blend_timeline.stop],
)
