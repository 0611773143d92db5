"""Play in a window: the file in the 3D viewports, following their views and the timeline."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ...core.errors import KilnError
from ...core.play.cameras import Viewpoint
from ...core.play.options import PlayOptions
from ...core.play.shots import Shot
from ...core.report import Report
from ...live import status
from ...runtime.renderer import Renderer
from ...runtime.viewport import Overlay
from ...scene.state import frames_per_second
from ...settings import play as settings
from ...settings.properties import read_options
from .show import Motion, Show

if TYPE_CHECKING:
    from bpy.types import Context, Scene


class Session:
    def __init__(self, show: Show, scene: Scene) -> None:
        self.show, self.scene, self.written = show, scene.session_uid, _written(show.path)
        self.fault = ""
        """`fault` says why the present choices cannot be drawn."""
        self._renderer: Renderer | None = None
        self._last: tuple[Any, Any] = None, None
        self._overlay = Overlay(self._drawing)

    def close(self) -> None:
        self._overlay.close()
        self._renderer, self._last = None, (None, None)

    def _drawing(
        self, context: Context, viewpoint: Viewpoint, size: tuple[int, int]
    ) -> tuple[Any, float] | None:
        scene, chosen = context.scene, settings.choices(context)
        if scene.session_uid != self.scene:
            return None
        options = read_options(PlayOptions, chosen)
        try:
            motion = self.show.motion(options)
            seconds, viewpoint = _seconds(scene, motion), self._in_file(scene, viewpoint)
            key = options, seconds, size, viewpoint.matrix.tobytes()
            if key != self._last[0]:
                self._renderer = self._renderer or self.show.renderer()
                shot = Shot(motion.pose(seconds), viewpoint, size, options)
                self._last = key, self._renderer.draw(shot)
        except KilnError as error:
            self.fault = str(error)
            return None
        self.fault = ""
        return self._last[1], chosen.wipe

    def _in_file(self, scene: Scene, viewpoint: Viewpoint) -> Viewpoint:
        """The same view in the file's axes and units."""
        scale = scene.unit_settings.scale_length / self.show.model.metres
        world = np.eye(4)
        world[:3] = self.show.stage.upright @ viewpoint.world[:3] * (1, 1, 1, scale)
        return Viewpoint(world, viewpoint.projection * (1, 1, 1, scale))


class Playing:
    session: Session | None = None


def start(context: Context, path: Path) -> Report:
    report = Report(f"Playing {path.name}")
    show, chosen = Show(path, report), settings.choices(context)
    stop()
    settings.clip_names[:] = names = [clip.source.name for clip in show.model.clips]
    if chosen.clip not in names:
        chosen.clip = next(iter(names), "")
    chosen.layers = chosen.layers and show.has_layers
    Playing.session = Session(show, context.scene)
    return report


def stop(*_: object) -> None:
    if Playing.session:
        Playing.session.close()
        status.dismiss("play")
    Playing.session = None


def follow_file(context: Context) -> None:
    """Play the file afresh if it has been exported again."""
    session = Playing.session
    if not session or session.scene != context.scene.session_uid:
        return
    if (written := _written(session.show.path)) not in (None, session.written):
        try:
            status.show("play", start(context, session.show.path), context.scene)
        except KilnError as error:
            session.written = written
            status.show(
                "play", Report("Still playing the earlier file", [str(error)]), context.scene
            )


def _written(path: Path) -> int | None:
    try:
        return path.stat().st_mtime_ns
    except OSError:
        return None


def _seconds(scene: Scene, motion: Motion) -> float:
    """The timeline in the motion's own time. An Action's clip repeats."""
    source = motion.clip.source if motion.clip else None
    first = source.first if source else scene.frame_start
    seconds = (scene.frame_float - first) / frames_per_second(scene)
    is_outside = not 0 <= seconds <= motion.seconds + 1e-5
    if source and source.is_action and motion.seconds and is_outside:
        return seconds % motion.seconds
    return max(seconds, 0.0)
