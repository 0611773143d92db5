"""Binary glTF with default options, beside Blender's own glTF exporter, each in a fresh process."""

import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import scenes
from harness import answer, in_fresh_process, in_turns, leave, row


def export(exporter, blend):
    import bpy

    import gamekiln

    gamekiln.register()
    bpy.ops.wm.open_mainfile(filepath=blend)
    run = bpy.ops.gamekiln.export_gltf if exporter == "ours" else bpy.ops.export_scene.gltf
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "model.glb")
        start = time.perf_counter()
        run(filepath=str(path))
        result = time.perf_counter() - start, path.stat().st_size / 1e6
    answer(result)


def main():
    for blend, target in ((scenes.hero(), 10), (scenes.static(), 3)):
        timers = [partial(in_fresh_process, __file__, who, blend) for who in ("ours", "blender")]
        (ours, size), (theirs, their_size) = in_turns(*timers)
        row(
            f"Export `{blend.name}` as `.glb`",
            f"{ours:.2f} s, {theirs / ours:.1f} times as fast; {size:.0f} MB",
            f"Blender's glTF {theirs:.1f} s; {their_size:.0f} MB",
            f"{target} times as fast",
            theirs / ours >= target,
        )
    leave()


if __name__ == "__main__":
    export(*sys.argv[1:]) if len(sys.argv) > 1 else main()
