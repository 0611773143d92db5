"""The state in which an export or a check reads the scene."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import bpy

from ...core.collada.options import ExportOptions
from ...scene.export import clips
from ...scene.export.borrowing import go_to, scene_kept, shapes_held


@contextmanager
def at_first_frame(context: Any) -> Iterator[None]:
    """Stand at the scene's first frame. Afterwards the scene is exactly as it was."""
    with scene_kept(context):
        go_to(context.scene, context.scene.frame_start)
        yield


@contextmanager
def shapes_as_exported(options: ExportOptions) -> Iterator[None]:
    with shapes_held([] if options.export_morphs else bpy.data.shape_keys):
        yield


@contextmanager
def playing(context: Any, clip: clips.SceneClip) -> Iterator[None]:
    """Play one clip, from the same state whichever clip came before it."""
    with ExitStack() as stack:
        stack.callback(go_to, context.scene, context.scene.frame_start)
        stack.enter_context(clips.playing(clip))
        yield
