"""Borrowing the scene's state and handing it back, also after an error."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import bpy
from bpy.types import Context, Scene

from ..core import files
from ..core.errors import KilnError

BECOME_MESHES = ("CURVE", "FONT", "SURFACE", "META")
"""The types of object whose surface Blender shows as a mesh."""


@contextmanager
def out_of_edit_mode(context: Context) -> Iterator[None]:
    """Leave Edit Mode for the block, so that meshes and armatures hold what the artist sees."""
    active = context.view_layer.objects.active
    editing = active is not None and active.mode == "EDIT"
    if editing:
        bpy.ops.object.mode_set(mode="OBJECT")
    try:
        yield
    finally:
        if editing:
            context.view_layer.objects.active = active
            bpy.ops.object.mode_set(mode="EDIT")


@contextmanager
def assigned(owner: object, name: str, value: object) -> Iterator[None]:
    """Give one property another value for the block."""
    before = getattr(owner, name)
    setattr(owner, name, value)
    try:
        yield
    finally:
        setattr(owner, name, before)


def frames_per_second(scene: Scene) -> float:
    return scene.render.fps / scene.render.fps_base


def go_to(scene: Scene, frame: float) -> None:
    whole = math.floor(frame)
    scene.frame_set(whole, subframe=frame - whole)


def time_stretch(scene: Scene) -> float:
    """How many frames of animation pass in one frame of the scene."""
    return scene.render.frame_map_old / scene.render.frame_map_new


def user_path(filepath: str, *, existing: bool = False) -> Path:
    """An operator's `filepath`, which may start with Blender's `//`, as an absolute path."""
    if not filepath.strip():
        raise KilnError("File path", "no file is named", "Choose a file")
    path = bpy.path.abspath(filepath)
    return files.locate(path, Path.cwd()) if existing else Path(path).absolute()
