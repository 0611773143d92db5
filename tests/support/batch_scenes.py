"""Small .blend files for the command line to work on."""

import bpy


def save(path):
    path.parent.mkdir(parents=True, exist_ok=True)
    bpy.ops.wm.save_as_mainfile(filepath=str(path), copy=True, compress=False)
    return path


def cube_file(path, script=""):
    """A cube. With `--trust`, `script` runs as the file is opened."""
    bpy.ops.wm.read_homefile(use_empty=True)
    bpy.ops.mesh.primitive_cube_add()
    if script:
        text = bpy.data.texts.new("startup.py")
        text.write(script)
        text.use_module = True
    return save(path)


def stalling_file(path, marker):
    """A cube that, trusted, writes its process id to `marker` and waits, the first time only."""
    script = f"""
import os, pathlib, time
marker, seen = pathlib.Path({str(marker)!r}), pathlib.Path({str(marker) + ".seen"!r})
if not seen.exists():
    seen.write_text(str(os.getpid()))
    marker.hardlink_to(seen)
    for _ in range(1200):
        if marker.exists():
            time.sleep(0.1)
"""
    return cube_file(path, script)
