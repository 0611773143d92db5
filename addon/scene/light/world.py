"""The World as a picture. Cycles draws it, so that any nodes will do."""

import tempfile
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import bpy
import numpy as np
from bpy.types import World

from ...core.errors import KilnError
from .. import arrays
from ..compat.shaders import shader_tree

_HEIGHT = 128
_SAMPLES = 8


def plain_colour(world: World | None) -> np.ndarray | None:
    """Its linear colour, or None if nodes compute one."""
    tree = world and shader_tree(world)
    if not tree:
        return np.array(world.color if world else (0, 0, 0))
    output = tree.get_output_node("CYCLES")
    links = [link for link in output.inputs[0].links if not link.is_muted] if output else []
    if not links:
        return np.zeros(3)
    node = links[0].from_node
    if node.type != "BACKGROUND" or node.mute or any(socket.is_linked for socket in node.inputs):
        return None
    return np.array(node.inputs[0].default_value[:3]) * node.inputs[1].default_value


def read_world(world: World | None) -> np.ndarray:
    """Linear radiance (height, 2 * height, 3), laid out like an equirectangular HDRI."""
    if (colour := plain_colour(world)) is not None:
        return np.tile(colour, (_HEIGHT, 2 * _HEIGHT, 1))
    with ExitStack() as stack:
        scene: Any = bpy.data.scenes.new("Gamekiln World")
        lens: Any = bpy.data.cameras.new(scene.name)
        scene.world, scene.camera = world, bpy.data.objects.new(scene.name, lens)
        made = [scene, scene.camera, lens]
        stack.callback(bpy.data.batch_remove, made)
        path = Path(stack.enter_context(tempfile.TemporaryDirectory()), "world.exr")
        _prepare(scene, path)
        images = set(bpy.data.images)
        bpy.ops.render.render(write_still=True, scene=scene.name)
        picture = bpy.data.images.load(str(path))
        made += set(bpy.data.images) - images
        return np.nan_to_num(arrays.pixels(picture)[..., :3], posinf=0).clip(0)


def _prepare(scene: Any, path: Path) -> None:
    render, camera = scene.render, scene.camera
    try:
        render.engine = "CYCLES"
    except TypeError:
        cause = "its nodes are read with Cycles, which is disabled"
        raise KilnError(scene.world.name, cause, "Enable Cycles in the Preferences") from None
    scene.collection.objects.link(camera)
    camera.rotation_euler = np.pi / 2, 0, -np.pi / 2
    camera.data.type, camera.data.panorama_type = "PANO", "EQUIRECTANGULAR"
    render.resolution_x, render.resolution_y = 2 * _HEIGHT, _HEIGHT
    render.filepath, render.image_settings.file_format = str(path), "OPEN_EXR"
    scene.cycles.samples, scene.cycles.use_denoising = _SAMPLES, False
