"""Blend's operators for whole stacks, and the handlers of its preview."""

from typing import Any

import bpy
from bpy.types import Context, Event

from ..addon.core.blend.options import BlendOptions
from ..addon.core.progress import Steps
from ..addon.core.report import Report
from ..addon.live.blend import preview, recording
from ..addon.live.blend.checks import active_rig
from ..addon.scene.registration import Registration
from ..addon.scene.state import user_path
from ..addon.settings import blend as settings
from ..addon.settings.properties import operator_options, with_options
from ..addon.tools.blend import refresh, run, stacks
from . import blend_bones, blend_clips
from .base import LongOperator, ToolOperator
from .blend_base import rig_obstacle


class _FileOperator(ToolOperator):
    tool = "blend"
    filepath: bpy.props.StringProperty(
        name="File", description="The stack file", subtype="FILE_PATH"
    )
    filter_glob: bpy.props.StringProperty(default="*.json", options={"HIDDEN"})

    @classmethod
    def obstacle(cls, context: Context) -> str:
        return rig_obstacle(context)

    def invoke(self, context: Context, event: Event) -> set[Any]:
        if not self.filepath:
            self.filepath = f"{bpy.path.clean_name(active_rig(context).name)}_stack.json"
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}


class GAMEKILN_OT_load_stack(_FileOperator):
    """Replace the armature's clip stack with that of a stack file, and preview it"""

    bl_idname, bl_label = "gamekiln.load_stack", "Load Stack"

    def run(self, context: Context) -> Report:
        path = user_path(self.filepath, existing=True)
        return stacks.load_stack(context, active_rig(context), path)


class GAMEKILN_OT_save_stack(_FileOperator):
    """Write the armature's clip stack to a stack file"""

    bl_idname, bl_label = "gamekiln.save_stack", "Save Stack"
    bl_options = {"REGISTER"}
    check_existing: bpy.props.BoolProperty(default=True, options={"HIDDEN"})

    def check(self, context: Context) -> bool:
        """The file browser lists only .json files, so a name typed there gets that ending."""
        typed = self.filepath
        if bpy.path.basename(typed):
            self.filepath = bpy.path.ensure_ext(typed, ".json")
        return self.filepath != typed

    def run(self, context: Context) -> Report:
        return stacks.save_stack(active_rig(context), user_path(self.filepath))


@with_options(BlendOptions)
class GAMEKILN_OT_bake_blend(LongOperator):
    """Write the stack into a new Action over the scene's range, and assign it to the armature"""

    bl_idname, bl_label = "gamekiln.bake_blend", "Bake Blend"
    tool = "blend"

    @classmethod
    def obstacle(cls, context: Context) -> str:
        rig = active_rig(context)
        if rig and not len(rig.gamekiln_stack.clips) and not rig.gamekiln_stack.preview:
            return "Add a clip first"
        return rig_obstacle(context)

    def steps(self, context: Context) -> Steps[Report]:
        options = operator_options(BlendOptions, self, context.scene.gamekiln_blend)
        return run.bake_rigs(context, [active_rig(context)], options)


class GAMEKILN_OT_record_tracking(LongOperator):
    """Play the scene once, to see how constraints and drivers move head, target and weights"""

    bl_idname, bl_label = "gamekiln.record_tracking", "Update Tracking"
    bl_options = {"REGISTER"}
    tool = "blend"

    @classmethod
    def obstacle(cls, context: Context) -> str:
        rig = active_rig(context)
        if rig and not rig.gamekiln_stack.preview:
            return "Turn the preview on"
        return rig_obstacle(context) or ("Leave Edit Mode" if rig.mode == "EDIT" else "")

    def steps(self, context: Context) -> Steps[Report]:
        yield from recording.refresh(active_rig(context), context.scene)
        return Report("Head tracking is up to date")


class GAMEKILN_OT_update_blend(LongOperator):
    """Bake again each stack that has changed since its bake"""

    bl_idname, bl_label = "gamekiln.update_blend", "Bake Again"
    tool = "blend"

    def steps(self, context: Context) -> Steps[Report]:
        return refresh.refresh(context)


class GAMEKILN_OT_extend_scene(ToolOperator):
    """Make the scene's range long enough for its clips"""

    bl_idname, bl_label = "gamekiln.extend_scene", "Extend Scene"
    tool = "blend"
    frame: bpy.props.IntProperty(name="Frame", description="The last frame that it must reach")

    def run(self, context: Context) -> Report:
        context.scene.frame_end = max(context.scene.frame_end, self.frame)
        return Report(f"The scene ends on frame {context.scene.frame_end}")


REGISTRATION = Registration(
    classes=[
        GAMEKILN_OT_load_stack,
        GAMEKILN_OT_save_stack,
        GAMEKILN_OT_bake_blend,
        GAMEKILN_OT_record_tracking,
        GAMEKILN_OT_update_blend,
        GAMEKILN_OT_extend_scene,
        *blend_clips.CLASSES,
        *blend_bones.CLASSES,
    ],
    handlers=[
        ("frame_change_pre", preview.before_frame),
        ("frame_change_post", preview.after_frame),
        ("depsgraph_update_post", preview.after_update),
        ("undo_post", preview.after_undo),
        ("redo_post", preview.after_undo),
        ("save_pre", preview.before_save),
        ("load_pre", preview.forget),
        ("load_post", recording.after_load),
    ],
    on_enable=[lambda: settings.listeners.append(preview.on_edit), recording.after_load],
    on_disable=[settings.listeners.clear, preview.put_back],
)
