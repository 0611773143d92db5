"""Import our exports of the two benchmark scenes, beside Blender 4.5's Collada importer.

Each import runs in a fresh process, and is timed until the scene has been evaluated.
"""

import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
import scenes
from harness import answer, in_fresh_process, in_turns, leave, peak_megabytes, row


def export(blend, path):
    import bpy

    import gamekiln

    gamekiln.register()
    bpy.ops.wm.open_mainfile(filepath=blend)
    bpy.ops.gamekiln.export_collada(filepath=path)
    answer(True)


def load(importer, path):
    import bpy

    import gamekiln

    gamekiln.register()
    bpy.ops.wm.read_homefile(use_empty=True)
    run = bpy.ops.gamekiln.import_collada if importer == "ours" else bpy.ops.wm.collada_import
    start = time.perf_counter()
    run(filepath=path)
    bpy.context.view_layer.update()
    answer({"seconds": time.perf_counter() - start, "peak": peak_megabytes()})


def measure(path, *importers, rounds=3):
    def timer(importer):
        run = in_fresh_process(__file__, "load", importer, path)
        return run["seconds"], run["peak"]

    return in_turns(*(partial(timer, importer) for importer in importers), rounds=rounds)


def write_grid(path, side, nodes):
    """A grid of quads, shown by so many nodes in groups of ten."""
    y, x = np.divmod(np.arange((side + 1) ** 2), side + 1)
    first = np.flatnonzero((x < side) & (y < side))
    quads = first[:, None] + [0, 1, side + 2, side + 1]
    positions = np.column_stack([x, y, np.sin(x + y).round(3)])
    shown = [
        f'<node name="Tile{n}"><translate>{n} 0 0</translate><instance_geometry url="#g"/></node>'
        for n in range(nodes)
    ]
    groups = [
        f'<node name="Group{n}">{"".join(shown[n : n + 10])}</node>' for n in range(0, nodes, 10)
    ]
    path.write_text(
        f"""<COLLADA><library_geometries><geometry id="g"><mesh>
        <source id="p"><float_array>{" ".join(map(str, positions.ravel()))}</float_array></source>
        <vertices id="v"><input semantic="POSITION" source="#p"/></vertices>
        <polylist><input semantic="VERTEX" source="#v"/><vcount>{"4 " * len(quads)}</vcount>
        <p>{" ".join(map(str, quads.ravel()))}</p></polylist></mesh></geometry></library_geometries>
        <library_visual_scenes><visual_scene>{"".join(groups)}</visual_scene>
        </library_visual_scenes></COLLADA>"""
    )


def beside_blender(folder, name, target):
    path = folder / f"{name}.dae"
    in_fresh_process(__file__, "export", getattr(scenes, name)(), path)
    (ours, peak), (theirs, their_peak) = measure(path, "ours", "blender")
    row(
        f"Import the export of `{name}.blend`",
        f"{ours:.2f} s, {theirs / ours:.1f} times as fast",
        f"Blender 4.5 {theirs:.1f} s",
        f"{target} times as fast",
        theirs / ours >= target,
    )
    peer = f"Blender 4.5 {their_peak:,.0f} MB"
    row("Its peak memory", f"{peak:,.0f} MB", peer, "under 1,500 MB", peak < 1500)


def growth(folder, things, small, large):
    seconds = []
    for size in (small, large):
        write_grid(folder / "grid.dae", *size)
        seconds.append(measure(folder / "grid.dae", "ours", rounds=2)[0][0])
    ratio = seconds[1] / seconds[0]
    ours = f"{seconds[0]:.2f} s and {seconds[1]:.2f} s, {ratio:.1f} times as long"
    row(f"Import {things}", ours, "", "under 13 times as long", ratio < 13)


PARTS = {
    "hero": lambda folder: beside_blender(folder, "hero", 2),
    "static": lambda folder: beside_blender(folder, "static", 1.2),
    "nodes": lambda folder: growth(folder, "2,000 and 20,000 instances", (2, 2000), (2, 20_000)),
    "faces": lambda folder: growth(folder, "100,000 and 1,000,000 quads", (316, 1), (1000, 1)),
}


def main(*names):
    with tempfile.TemporaryDirectory() as folder:
        for name in names or PARTS:
            PARTS[name](Path(folder))
    leave()


if __name__ == "__main__":
    step = {"export": export, "load": load}.get(sys.argv[1]) if len(sys.argv) > 1 else None
    step(*sys.argv[2:]) if step else main(*sys.argv[1:])
