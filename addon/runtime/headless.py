"""A GPU context where there is no window: Blender lends one to a render engine."""

import gc
import sys
import traceback
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

import bpy

from ..core.play import driver

_NAME = "GAMEKILN_PLAYER"


def with_gpu(work: Callable[[], None]) -> None:
    """Call `work` where it can draw. It must let go of all that it made on the GPU."""
    failures: list[BaseException] = []

    class Engine(bpy.types.RenderEngine):
        bl_idname, bl_label = _NAME, "Gamekiln Player"
        bl_use_gpu_context, bl_use_postprocess = True, False

        def render(self, depsgraph: Any) -> None:  # type: ignore[override]
            print(driver.OPEN, file=sys.stderr, flush=True)
            try:
                work()
            except BaseException as error:  # noqa: BLE001 (Blender would only print it)
                traceback.clear_frames(error.__traceback__)
                failures.append(error)
            gc.collect()  # freeing a texture without the context is a crash

    with ExitStack() as stack:
        bpy.utils.register_class(Engine)
        stack.callback(bpy.utils.unregister_class, Engine)
        images = set(bpy.data.images)
        scene: Any = bpy.data.scenes.new(_NAME)
        scene.camera = camera = bpy.data.objects.new(_NAME, bpy.data.cameras.new(_NAME))
        stack.callback(
            lambda: bpy.data.batch_remove(
                [scene, camera, camera.data, *set(bpy.data.images) - images]
            )
        )
        scene.collection.objects.link(camera)
        scene.render.engine = _NAME
        scene.render.resolution_x = scene.render.resolution_y = 4
        print(driver.OPENING, file=sys.stderr, flush=True)
        bpy.ops.render.render(scene=scene.name)
    if failures:
        raise failures[0]
