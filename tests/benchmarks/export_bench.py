"""Export with default options, beside Blender 4.5's Collada and glTF exporters.

Each export runs in a fresh process, so that its peak memory is its own.
"""

import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import scenes
from harness import answer, in_fresh_process, in_turns, leave, peak_megabytes, row

SUFFIXES = {"ours": ".dae", "collada": ".dae", "gltf": ".glb"}


def read_matrices(context, path):
    scene = context.scene
    for half in range(2 * scene.frame_start, 2 * scene.frame_end + 1):
        scene.frame_set(half // 2, subframe=half % 2 / 2)
        for instance in context.evaluated_depsgraph_get().object_instances:
            instance.matrix_world.copy()
    path.touch()


def export(exporter, blend):
    import bpy

    import gamekiln

    gamekiln.register()
    bpy.ops.wm.open_mainfile(filepath=blend)
    run = {
        "ours": lambda path: bpy.ops.gamekiln.export_collada(filepath=path),
        "collada": lambda path: bpy.ops.wm.collada_export(filepath=path),
        "gltf": lambda path: bpy.ops.export_scene.gltf(filepath=path),
        "reading": lambda path: read_matrices(bpy.context, Path(path)),
    }[exporter]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "model" + SUFFIXES.get(exporter, ""))
        start = time.perf_counter()
        run(str(path))
        seconds = time.perf_counter() - start
        size = path.stat().st_size / 1e6
    answer({"seconds": seconds, "size": size, "peak": peak_megabytes()})


def measure(blend):
    def timer(exporter):
        run = in_fresh_process(__file__, exporter, blend)
        return run["seconds"], run

    return [run for _, run in in_turns(*(partial(timer, exporter) for exporter in SUFFIXES))]


def time_row(name, ours, collada, gltf, target):
    ratio = collada["seconds"] / ours["seconds"]
    row(
        f"Export `{name}`",
        f"{ours['seconds']:.2f} s, {ratio:.1f} times as fast as Collada",
        f"Collada {collada['seconds']:.1f} s, glTF {gltf['seconds']:.1f} s",
        f"{target} times as fast as Collada",
        ratio >= target,
    )


def instances_row(count, rounds=3):
    blend = scenes.instances(count)
    timers = [partial(in_fresh_process, __file__, who, blend) for who in ("ours", "reading")]
    ours, reading = in_turns(*(lambda run=run: run()["seconds"] for run in timers), rounds=rounds)
    row(
        f"Export {count:,} turning instances over 100 frames",
        f"{ours:.1f} s, {ours / reading:.1f} times as long as reading them",
        f"Reading their matrices on every half frame {reading:.2f} s",
        "6 times as long",
        ours / reading <= 6,
    )


def main():
    ours, collada, gltf = measure(scenes.hero())
    time_row("hero.blend", ours, collada, gltf, 25)
    row("Its file", f"{ours['size']:.0f} MB", f"Collada {collada['size']:.0f} MB")
    ours, collada, gltf = measure(scenes.static())
    time_row("static.blend", ours, collada, gltf, 10)
    for measure_name, key, limit in (("Its file", "size", 200), ("Its peak memory", "peak", 1000)):
        peers = f"Collada {collada[key]:,.0f} MB, glTF {gltf[key]:,.0f} MB"
        row(measure_name, f"{ours[key]:,.0f} MB", peers, f"under {limit:,} MB", ours[key] < limit)
    for count in (2_000, 20_000):
        instances_row(count)
    leave()


if __name__ == "__main__":
    export(*sys.argv[1:]) if len(sys.argv) > 1 else main()
