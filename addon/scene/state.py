"""Borrowing the scene's state and handing it back, also after an error."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import bpy

from ..core import files
from ..core.errors import KilnError


@contextmanager
def out_of_edit_mode(context: Any) -> Iterator[None]:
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
def assigned(owner: Any, name: str, value: Any) -> Iterator[None]:
    """Give one property another value for the block."""
    before = getattr(owner, name)
    setattr(owner, name, value)
    try:
        yield
    finally:
        setattr(owner, name, before)


def frames_per_second(scene: Any) -> float:
    return scene.render.fps / scene.render.fps_base


def user_path(filepath: str, *, existing: bool = False) -> Path:
    """An operator's `filepath`, which may start with Blender's `//`, as an absolute path."""
    if not filepath.strip():
        raise KilnError("File path", "no file is named", "Choose a file")
    path = bpy.path.abspath(filepath)
    return files.locate(path, Path.cwd()) if existing else Path(path).absolute()
