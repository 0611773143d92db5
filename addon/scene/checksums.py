"""Checksums of what is slow to read, images and vertex weights, kept until Blender edits it."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from operator import itemgetter
from pathlib import Path
from typing import Any
from zlib import crc32

import bmesh
import bpy
from bpy.types import ID, Depsgraph, Image, Mesh, Scene

from . import arrays


@dataclass
class _Entry:
    value: Any
    state: object
    """What shows an edit that Blender does not announce."""
    edited: bool = False


_pixels: dict[int, _Entry] = {}
_packed: dict[int, _Entry] = {}
_weights: dict[int, _Entry] = {}


def of_pixels(image: Image, *, alpha: bool = False) -> object:
    """Of an image as Blender shows it, saved or not; or only of its alpha. This loads it."""
    if image.source in ("SEQUENCE", "MOVIE", "VIEWER"):  # animation is no edit
        return image.source, image.filepath
    state = image.is_dirty, image.size[:], _file_state(image)
    whole, mask = _kept(_pixels, image, state, _read_pixels)
    return (mask if alpha else (whole, image.colorspace_settings.name)), image.alpha_mode


def of_source(image: Image) -> object:
    """Of the file that holds an image, without loading it; of its pixels if no file does."""
    if image.is_dirty or (image.source == "GENERATED" and not image.packed_file):
        return of_pixels(image)
    if image.packed_file:
        found = _kept(_packed, image, _file_state(image), lambda own: crc32(own.packed_file.data))
    else:
        found = _read_file(*_file_state(image))
    return found, image.colorspace_settings.name, image.alpha_mode


def of_weights(mesh: Mesh) -> int:
    return int(_kept(_weights, mesh, len(mesh.vertices), _read_weights))


def on_update(_: Scene, depsgraph: Depsgraph) -> None:
    if not (_pixels or _packed or _weights):
        return
    edited = [update.id.original for update in depsgraph.updates]
    if depsgraph.id_type_updated("NODETREE"):  # all that a script's `reload()` announces
        edited += [image for image in bpy.data.images if not image.has_data]
    for block in edited:
        for known in (_pixels, _packed, _weights):
            if block.session_uid in known:
                known[block.session_uid].edited = True


def on_undo(*_: object) -> None:
    _weights.clear()
    for image in bpy.data.images:
        if image.is_dirty:
            _pixels.pop(image.session_uid, None)


def forget(*_: object) -> None:
    for known in (_pixels, _packed, _weights):
        known.clear()


def _kept(known: dict[int, _Entry], block: ID, state: object, read: Callable[[Any], Any]) -> Any:
    if bpy.app.background:  # where only scripts edit, and they can do so unseen
        return read(block)
    entry = known.get(block.session_uid)
    if entry is None or ((entry.edited or entry.state != state) and not _in_a_stroke()):
        entry = known[block.session_uid] = _Entry(read(block), state)
    return entry.value


def _in_a_stroke() -> bool:
    windows = bpy.context.window_manager.windows
    running = (operator.bl_idname for window in windows for operator in window.modal_operators)
    return any(name.startswith(("PAINT_OT", "SCULPT_OT")) for name in running)


def _file_state(image: Image) -> tuple[str, int, int]:
    """Its path, its size and a number that changes when it is written."""
    if packed := image.packed_file:
        return "", packed.size, packed.as_pointer()
    path = bpy.path.abspath(image.filepath, library=image.library)
    with suppress(OSError):
        status = Path(path).stat()
        return path, status.st_size, status.st_mtime_ns
    return path, 0, 0


@lru_cache(maxsize=4096)
def _read_file(path: str, *_: int) -> int:
    with suppress(OSError):
        return crc32(Path(path).read_bytes())
    return 0


def _read_pixels(image: Image) -> tuple[int, int]:
    pixels = arrays.pixels(image)
    return crc32(pixels.ravel().data), crc32(pixels[..., 3:].ravel().data)


def _read_weights(mesh: Mesh) -> int:
    shape: Any = bmesh.new()
    try:
        shape.from_mesh(mesh, face_normals=False, vertex_normals=False)
        layer = shape.verts.layers.deform.active
        entries = map(itemgetter(layer), shape.verts) if layer else ()
        # Unlike that of a text, the hash of numbers is the same on every run.
        return hash(tuple(hash(tuple(entry.items())) for entry in entries))
    finally:
        shape.free()
