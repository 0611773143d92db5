"""What all operators share: polls that say why, errors without tracebacks, progress and Esc."""

import time
from collections.abc import Callable
from typing import Any

import bpy
from bpy.types import Context, Event

from ..addon.core.errors import KilnError
from ..addon.core.progress import Steps, finish
from ..addon.core.report import Report
from ..addon.live import status
from ..addon.scene.registration import Registration
from ..addon.settings import version

_SLICE_SECONDS, _LONGEST_SLICE_SECONDS = 0.1, 2.0
_NAVIGATION = ("MIDDLEMOUSE", "WHEEL", "TRACKPAD", "NDOF", "MOUSEMOVE")


class ToolOperator(bpy.types.Operator):
    """Calls `run` and shows its report. The scene's changes can be undone."""

    bl_options = {"REGISTER", "UNDO"}
    tool = ""
    """The panel that keeps the report on show: `blend`, `light`, `voxels`, `export`, or none."""

    @classmethod
    def obstacle(cls, context: Context) -> str:
        """Why the button is greyed, worded as what to do; empty when it can run."""
        return ""

    def run(self, context: Context) -> Report | None:
        raise NotImplementedError

    @classmethod
    def poll(cls, context: Context) -> bool:
        reason = cls.obstacle(context)
        if reason:
            cls.poll_message_set(reason)
        return not reason

    def execute(self, context: Context) -> set[Any]:
        version.upgrade()
        return self._conclude(context, lambda: self.run(context))

    def _conclude(self, context: Context, work: Callable[[], Report | None]) -> set[Any]:
        try:
            report = work()
        except KilnError as error:
            return self._fail(context, error)
        is_remedy = self.tool in status.mend(type(self).bl_idname)
        if report:
            for warning in report.warnings:
                self.report({"WARNING"}, warning)
            self.report({"INFO"}, report.summary)
            if is_remedy and not isinstance(self, LongOperator):  # which would have looked afresh
                report.warnings += status.warnings(self.tool, context.scene)
            self._show(context, report)
        return {"FINISHED"}

    def _fail(self, context: Context, error: KilnError) -> set[Any]:
        self.report({"ERROR"}, str(error))
        self._show(context, Report("Nothing was changed", [str(error)]))
        return {"CANCELLED"}

    def _show(self, context: Context, report: Report) -> None:
        if self.tool:
            status.show(self.tool, report, context.scene)
            redraw(context)


class LongOperator(ToolOperator):
    """Runs `steps`: from a button with a progress bar and Esc to cancel, from a script at once."""

    _timer: Any = None
    _paused_at = 0.0

    def steps(self, context: Context) -> Steps[Report]:
        raise NotImplementedError

    def run(self, context: Context) -> Report:
        return finish(self.steps(context))

    def invoke(self, context: Context, event: Event) -> set[Any]:
        if bpy.app.background or context.window is None:
            return self.execute(context)
        version.upgrade()
        # The generator outlives this call, so it gets the context that is always current.
        try:
            self._steps = self.steps(bpy.context)
        except KilnError as error:
            return self._fail(context, error)
        self._timer = context.window_manager.event_timer_add(0.01, window=context.window)
        self._paused_at = time.monotonic()
        context.window_manager.modal_handler_add(self)
        return {"RUNNING_MODAL"}

    def modal(self, context: Context, event: Event) -> set[Any]:
        if event.type == "ESC":
            self.cancel(context)
            self._show(context, Report("Cancelled; nothing was changed"))
            return {"CANCELLED"}
        if event.type != "TIMER":
            # Only the view may move: an edit or an undo would pull the data from under the work.
            return {"PASS_THROUGH" if event.type.startswith(_NAVIGATION) else "RUNNING_MODAL"}
        try:
            self._advance(context)
        except StopIteration as end:
            report = end.value
            self.cancel(context)
            return self._conclude(context, lambda: report)
        except KilnError as error:
            self.cancel(context)
            return self._fail(context, error)
        except BaseException:
            self.cancel(context)
            raise
        return {"RUNNING_MODAL"}

    def cancel(self, context: Context) -> None:
        if self._timer is None:  # a file browser was closed before any work began
            return
        self._steps.close()
        context.window_manager.event_timer_remove(self._timer)
        if context.workspace:
            context.workspace.status_text_set(None)
        status.progress.pop(self.tool, None)
        redraw(context)

    def _advance(self, context: Context) -> None:
        """Work for at least as long as Blender took to draw, or a heavy view would starve us."""
        now = time.monotonic()
        deadline = now + min(max(now - self._paused_at, _SLICE_SECONDS), _LONGEST_SLICE_SECONDS)
        done = next(self._steps)
        while time.monotonic() < deadline:
            done = next(self._steps)
        status.progress[self.tool], self._paused_at = done, time.monotonic()
        context.workspace.status_text_set(f"{self.bl_label}: {done:.0%}. Esc cancels")
        status.redraw()


def redraw(context: Context) -> None:
    for area in context.screen.areas if context.screen else ():
        if area.type == "VIEW_3D":
            area.tag_redraw()


REGISTRATION = Registration(
    handlers=[("load_post", status.clear), ("undo_post", status.undo)], on_disable=[status.clear]
)
