"""Compares a file, as Assimp plays it, with its .blend. It takes the outside judge's words."""

import argparse
import json
import os

import bpy
import numpy as np
from mathutils.kdtree import KDTree

from support import assimp as runtime


def parse(words=None):
    parser = argparse.ArgumentParser(description=__doc__)
    for word in ("blend", "model", "--action"):
        parser.add_argument(word)
    for switch in ("--subframes", "--lerp-matrices", "--live-shapes"):
        parser.add_argument(switch, action="store_true")
    parser.add_argument("--samples", type=int, default=9)
    parser.add_argument("--tolerance", type=float, default=0.001)
    return parser.parse_args(words)


def blender_pose(frame):
    """The shown vertices that have a face, in metres with Y up."""
    scene, found = bpy.context.scene, []
    scene.frame_set(int(frame // 1), subframe=frame % 1)
    for shown in bpy.context.evaluated_depsgraph_get().object_instances:
        if shown.show_self and shown.object.type == "MESH":
            mesh, world = shown.object.data, shown.matrix_world
            used = {corner.vertex_index for corner in mesh.loops}
            found += [(world @ mesh.vertices[number].co)[:] for number in used]
    return np.reshape(found, (-1, 3))[:, (0, 2, 1)] * (1, 1, -1) * scene.unit_settings.scale_length


def farthest(points, targets):
    """How far the loneliest of `points` is from any of `targets`."""
    tree = KDTree(len(targets))
    for target in targets.tolist():
        tree.insert(target, 0)
    tree.balance()
    return max(gap for *_, gap in map(tree.find, points.tolist()))


def distance(expected, actual):
    """The Hausdorff distance, as a share of the diagonal of `expected`."""
    if min(len(expected), len(actual)) == 0:
        return float(max(len(expected), len(actual)) > 0)
    gap = max(farthest(*pair) for pair in ((expected, actual), (actual, expected)))
    return gap / (np.linalg.norm(expected.max(axis=0) - expected.min(axis=0)) or 1)


def _freeze_shape_keys(scene):
    scene.frame_set(scene.frame_start)
    now = {block: block.value for key in bpy.data.shape_keys for block in key.key_blocks}
    for block, value in now.items():
        block.id_data.animation_data_clear()
        block.value = value


def _play_alone(scene, action):
    rig = next(obj for obj in scene.objects if obj.pose)
    for bone in rig.pose.bones:
        bone.matrix_basis.identity()
    data = rig.animation_data_create()
    data.action, data.use_nla = action, False
    for slot in getattr(data, "action_suitable_slots", [])[:1]:
        data.action_slot = slot
    scene.frame_start, scene.frame_end = map(round, action.frame_range)


def judge(given):
    try:
        model = runtime.load(given.model)
    except runtime.LoadError as error:
        return {"ok": False, "load_error": str(error)}
    bpy.ops.wm.open_mainfile(filepath=given.blend)
    scene, clips = bpy.context.scene, model["animations"]
    if not given.live_shapes:
        _freeze_shape_keys(scene)
    if given.action:
        _play_alone(scene, bpy.data.actions[given.action])
        clips = [clip for clip in clips if clip["name"].endswith(given.action)]
        clips = sorted(clips, key=lambda clip: len(clip["name"]))[:1]
    frames = np.linspace(scene.frame_start, scene.frame_end, given.samples).round()
    frames = np.unique([*frames, *(frames[:-1] + 0.5 * given.subframes).clip(max=frames[-1])])
    seconds = (frames - frames[0]) * scene.render.fps_base / scene.render.fps
    error = max(
        distance(blender_pose(frame), runtime.pose(model, clips, time, given.lerp_matrices))
        for frame, time in zip(frames.tolist(), seconds, strict=True)
    )
    clocks = [{tuple(times.round(6)) for times in runtime.key_times(clip)} for clip in clips]
    aligned = all(len(own) <= 1 for own in clocks)
    return {
        "ok": bool(error <= given.tolerance and (aligned or given.model.endswith(".glb"))),
        "error": float(error),
        "aligned": aligned,
        "animations": len(clips),
        "keys": max((len(times) for own in clocks for times in own), default=0),
    }


if __name__ == "__main__":
    print(json.dumps(judge(parse())), flush=True)
    os._exit(0)
