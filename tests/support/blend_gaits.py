"""Two walks cut from a capture, and how far the planted foot slides when they are blended."""

import bpy
import numpy as np

from support.blend_rigs import evaluated, load

METRES = 0.0564  # in one of the capture's units
WALKS = {"brisk": (45, 199), "slow": (3369, 3575)}
"""Frames of 01_03.bvh that close a cycle. They begin on different feet, and turn opposite ways."""


def import_walker(path):
    bpy.ops.import_anim.bvh(filepath=str(path))
    bpy.context.scene.render.fps, bpy.context.scene.frame_end = 120, 720
    return bpy.context.object


def slide(rig, folder, names, sync=""):
    """Metres a second of whichever foot moves less: in a walk, one of them is always planted."""
    shared = {"action": "01_03", "loop": True, "weight": 1 / len(names), "sync": sync}
    clips = (shared | {"range_start": WALKS[n][0], "range_end": WALKS[n][1]} for n in names)
    load(folder, *clips, root_motion="Hips")
    poses = (evaluated(rig, frame).pose.bones for frame in range(1, 722, 4))
    toes = np.array(
        [[pose[f"{side}ToeBase"].head[:2] for side in ("Left", "Right")] for pose in poses]
    )
    return np.linalg.norm(np.diff(toes, axis=0), axis=2).min(axis=1).sum() * METRES / 6
