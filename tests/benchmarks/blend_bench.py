"""Blend beside Blender's NLA: baking, playback and the delay after an edit.

The clips are the two captures in ../shared/mocap, cut at eight places. The 300-bone rig repeats
their curves on more bones. The hand-keyed rigs are those of characters.py, without their meshes.
"""

import json
import statistics
import sys
import tempfile
import time
from pathlib import Path

import bpy
import characters
import numpy as np
from harness import best_seconds, in_turns, leave, row

import gamekiln
from gamekiln.addon.scene import arrays
from gamekiln.addon.scene.compat import actions

sys.path.append(str(Path(__file__).resolve().parents[1]))
from support import blend_gaits
from support.blend_rigs import load as load_clips

MOCAP = Path(__file__).resolve().parents[3] / "shared" / "mocap"
CLIPS, FRAMES, HAND_FRAMES = 8, 1000, 250
HAND_KEYED = {"subdivided": "a hand-keyed figure", "rigify": "a Rigify character"}


def captures():
    """For each capture, {(bone, property, item): its value on every frame}."""
    result = []
    for name in ("01_01", "01_03"):
        bpy.ops.import_anim.bvh(filepath=str(MOCAP / f"{name}.bvh"))
        curves = actions.fcurves(bpy.context.object.animation_data.action)
        result.append(
            {
                (c.data_path.split('"')[1], c.data_path.rpartition(".")[2], c.array_index): (
                    arrays.read(c.keyframe_points, "co", 2)[:, 1]
                )
                for c in curves
            }
        )
    return result


def build(path, count):
    """Save a file with a rig of `count` bones and eight Actions of 1,000 keys a curve."""
    bpy.ops.wm.read_homefile(use_empty=True)
    takes = captures()
    rig = bpy.context.object
    rig.animation_data_clear()
    names = rig.pose.bones.keys()
    models = dict(zip(names, names, strict=True))
    bpy.ops.object.mode_set(mode="EDIT")
    bones = rig.data.edit_bones
    for number in range(len(names), count):
        model = bones[names[number % len(names)]]
        bone = bones.new(f"{model.name}.{number // len(names)}")
        bone.head, bone.tail = model.head, model.tail
        bone.parent = bones[f"{model.parent.name}.{number // len(names)}"] if model.parent else None
        models[bone.name] = model.name
    bpy.ops.object.mode_set(mode="OBJECT")
    for bone in rig.pose.bones:
        bone.rotation_mode = rig.pose.bones[models[bone.name]].rotation_mode
    bpy.data.batch_remove([*bpy.data.actions, *(obj for obj in bpy.data.objects if obj != rig)])
    for clip in range(CLIPS):
        add_action(f"Clip {clip}", rig, models, takes[clip % 2], 1 + 200 * clip)
    bpy.context.scene.frame_end = FRAMES
    bpy.ops.wm.save_as_mainfile(filepath=str(path))


def add_action(name, rig, models, take, start):
    action = bpy.data.actions.new(name)
    action.use_fake_user = True
    for bone, model in models.items():
        for (owner, prop, item), values in take.items():
            if owner == model:
                curve = actions.new_fcurve(action, rig, f'pose.bones["{bone}"].{prop}', item)
                points = curve.keyframe_points
                points.add(FRAMES)
                keys = np.stack([np.arange(1, FRAMES + 1), values[start : start + FRAMES]], axis=1)
                arrays.write(points, "co", keys)
                arrays.write(points, "interpolation", np.ones(FRAMES), np.int32)
                curve.update()


def opened(path):
    bpy.ops.wm.open_mainfile(filepath=str(path))
    bpy.context.view_layer.update()
    return bpy.context.object


def stack_in_nla(rig):
    data = rig.animation_data_create()
    for clip in range(CLIPS):
        strip = data.nla_tracks.new().strips.new("Clip", 1, bpy.data.actions[f"Clip {clip}"])
        strip.influence = 0.5 if clip else 1
        strip.use_animated_influence = True
    bpy.context.view_layer.update()


def play():
    """Milliseconds a frame, over the whole range."""
    start, scene = time.perf_counter(), bpy.context.scene
    for frame in range(1, scene.frame_end + 1):
        scene.frame_set(frame)
    return (time.perf_counter() - start) / scene.frame_end * 1000


def drag(rig):
    """The median and the worst of the milliseconds from setting a weight to the evaluated pose."""
    delays = []
    for weight in np.linspace(0.1, 0.9, 20):
        start = time.perf_counter()
        rig.gamekiln_stack.clips[5].weight = weight
        bpy.context.view_layer.update()
        delays.append((time.perf_counter() - start) * 1000)
    return statistics.median(delays), max(delays)


def compare_bakes(label, load, open_plain, open_nla, rounds, targeted):
    def load_and_bake():
        load()
        bpy.ops.gamekiln.bake_blend()

    def nla_bake():
        last = bpy.context.scene.frame_end
        bpy.ops.nla.bake(frame_start=1, frame_end=last, only_selected=False, bake_types={"POSE"})

    ours, theirs = in_turns(
        lambda: best_seconds(load_and_bake, 1, open_plain),
        lambda: best_seconds(nla_bake, 1, open_nla),
        rounds=rounds,
    )
    row(
        f"Load a stack and bake, {label}",
        f"{ours:.2f} s, {theirs / ours:.1f} times as fast",
        f"`nla.bake` {theirs:.2f} s",
        *(("4 times as fast", theirs >= 4 * ours) if targeted else ()),
    )


def compare_playback(label, tries, most):
    theirs, first, again = np.min(tries, axis=0)
    for which, ours in (("first time through", first), ("again", again)):
        row(
            f"A frame of playback, {label}, {which}",
            f"{ours:.2f} ms ({ours / theirs:.0%})",
            f"NLA {theirs:.2f} ms",
            *((f"at most {most:.0%}", ours <= theirs * most) if most else ()),
        )


def measure(folder, bones):
    blend, stack = folder / f"{bones}.blend", folder / "stack.json"
    build(blend, bones)
    # At this weight every clip has a share of every bone on every frame, so none can be skipped.
    clips = [{"action": f"Clip {n}", "priority": n // 2, "weight": 0.4} for n in range(CLIPS)]
    stack.write_text(json.dumps({"version": 1, "clips": clips}))
    targeted, repeats = bones == 31, 5 if bones == 31 else 1

    def load():
        bpy.ops.gamekiln.load_stack(filepath=str(stack))

    def playbacks():
        stack_in_nla(opened(blend))
        theirs = play()
        opened(blend)
        load()
        return theirs, play(), play()

    label = f"{bones} bones"
    compare_bakes(
        label, load, lambda: opened(blend), lambda: stack_in_nla(opened(blend)), repeats, targeted
    )
    compare_playback(label, [playbacks() for _ in range(repeats)], 0.5 if targeted else None)
    rig = bpy.context.object
    bpy.context.scene.frame_set(FRAMES - 100)
    for label in (f"{bones} bones", f"{bones} bones and head tracking"):
        usual, worst = drag(rig)
        delay = f"{usual:.1f} ms (worst {worst:.1f} ms)"
        row(f"Delay after dragging a weight, {label}", delay, "", "under 50 ms", worst < 50)
        rig.gamekiln_stack.tracking.bone = "Head"
        rig.gamekiln_stack.tracking.target = bpy.data.objects.new("Target", None)
        bpy.context.scene.collection.objects.link(rig.gamekiln_stack.tracking.target)
        bpy.context.view_layer.update()


def hand_keyed(folder, kind, label):
    """Four looping clips of Bezier keys, each at another speed, so that no two frames are alike."""
    bpy.ops.wm.read_homefile(use_empty=True)
    characters.build(kind)
    rig = next(
        obj
        for obj in bpy.data.objects
        if obj.pose and obj.animation_data and obj.animation_data.action
    )
    bpy.data.batch_remove([obj for obj in bpy.data.objects if obj.type == "MESH"])
    for number in range(4):
        copy = rig.animation_data.action.copy()
        copy.name, copy.use_fake_user = f"Clip {number}", True
    rig.animation_data.action, bpy.context.scene.frame_end = None, HAND_FRAMES
    characters.select(rig)
    bpy.ops.wm.save_as_mainfile(filepath=str(blend := folder / f"{kind}.blend"))
    scales, weights = (1, 1.1, 1.3, 0.9), (1, 0.5, 0.5, 0.5)

    def in_nla():
        data = opened(blend).animation_data
        for number, (scale, weight) in enumerate(zip(scales, weights, strict=True)):
            strip = data.nla_tracks.new().strips.new("Clip", 1, bpy.data.actions[f"Clip {number}"])
            strip.scale, strip.repeat, strip.influence = scale, 10, weight
            strip.use_animated_influence = True
        bpy.context.view_layer.update()

    def load():
        clips = [
            {
                "action": f"Clip {n}",
                "loop": True,
                "priority": n,
                "speed": 1 / scales[n],
                "weight": w,
            }
            for n, w in enumerate(weights)
        ]
        load_clips(folder, *clips)

    def playbacks():
        in_nla()
        theirs = play()
        opened(blend)
        load()
        return theirs, play(), play()

    compare_bakes(label, load, lambda: opened(blend), in_nla, 9, True)
    compare_playback(label, [playbacks() for _ in range(3)], 1)


def sliding(folder):
    bpy.ops.wm.read_homefile(use_empty=True)
    rig, walks = blend_gaits.import_walker(MOCAP / "01_03.bvh"), blend_gaits.WALKS
    alone = np.mean([blend_gaits.slide(rig, folder, [name]) for name in walks])
    synced, unsynced = (blend_gaits.slide(rig, folder, walks, sync) for sync in ("Gait", ""))
    peers = f"{unsynced * 100:.1f} cm/s without sync; {alone * 100:.1f} cm/s in each walk alone"
    row("Slide of the planted foot, two walks half and half", f"{synced * 100:.1f} cm/s", peers)


if __name__ == "__main__":
    if not MOCAP.exists():
        sys.exit("The Blend benchmark needs ../shared/mocap.")
    gamekiln.register()
    with tempfile.TemporaryDirectory() as scratch:
        for case in sys.argv[1:] or ("31", "300", *HAND_KEYED, "slide"):
            if case.isdigit():
                measure(Path(scratch), int(case))
            elif case in HAND_KEYED:
                hand_keyed(Path(scratch), case, HAND_KEYED[case])
            else:
                sliding(Path(scratch))
    leave()
