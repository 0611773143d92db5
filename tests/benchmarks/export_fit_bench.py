"""Fitted joints on seven characters, beside the same export without them.

The error is the farthest that a vertex is from its own place in Blender, on any frame.
"""

import tempfile
import time
from pathlib import Path

import bpy
import characters
import numpy as np
from harness import leave, row

import gamekiln
from gamekiln.addon.live import status

TARGETS = {
    "rigify": 0.25,
    "preserve_volume": 0.15,
    "subdivided": 0.1,
    "corrective": 0.2,
    "face": 0.1,
    "lattice": 0.4,
    "cloth": 0.5,
}
MOST_SECONDS = 20


def diagonal():
    shown = [obj for obj in bpy.context.visible_objects if obj.type == "MESH"]
    depsgraph = bpy.context.evaluated_depsgraph_get()
    points = [characters.coordinates(obj.evaluated_get(depsgraph).data.vertices) for obj in shown]
    return np.linalg.norm(np.ptp(np.concatenate(points), axis=0))


def export(path, joints):
    start = time.perf_counter()
    bpy.ops.gamekiln.export_collada(filepath=str(path), extra_joints=joints)
    seconds, figures = time.perf_counter() - start, status.reports["export"].figures
    return seconds, 100 * figures["error"] / diagonal(), figures["extra_joints"]


def main(kinds=TARGETS):
    gamekiln.register()
    for kind in kinds:
        bpy.ops.wm.read_homefile(use_empty=True)
        characters.build(kind)
        with tempfile.TemporaryDirectory() as folder:
            seconds, error, joints = export(Path(folder, "a.dae"), 64)
            plain_seconds, plain_error, _ = export(Path(folder, "a.dae"), 0)
        row(
            f"Fit joints to `{kind}`",
            f"{error:.3f}% of the diagonal, with {joints} joints, in {seconds:.1f} s",
            f"With none {plain_error:.2f}%, in {plain_seconds:.1f} s",
            f"{TARGETS[kind]}%, under {MOST_SECONDS} s",
            error <= TARGETS[kind] and seconds < MOST_SECONDS,
        )
    leave()


if __name__ == "__main__":
    main()
