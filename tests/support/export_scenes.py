"""Small rigs and meshes for the export's tests, and the ways to check what it writes."""

from functools import cache, lru_cache
from pathlib import Path
from types import SimpleNamespace

import bpy
import numpy as np

from gamekiln.addon.core.export.options import ExportOptions
from gamekiln.addon.core.progress import finish
from gamekiln.addon.scene.compat import actions
from gamekiln.addon.tools.export.run import export_scene
from support import judge


def link(name, data=None, collection=None, **values):
    obj = bpy.data.objects.new(name, data)
    (collection or bpy.context.scene.collection).objects.link(obj)
    for field, value in values.items():
        setattr(obj, field, value)
    return obj


def mesh(name, points, faces, **values):
    data = bpy.data.meshes.new(name)
    data.from_pydata([tuple(point) for point in points], [], faces)
    return link(name, data, **values)


def tube(name="Tube", height=2.0, rings=9, **values):
    """A closed square tube from the origin up Z, facing outward, with no two sides alike."""
    square = [(0.2, 0.1), (-0.15, 0.2), (-0.1, -0.2), (0.25, -0.15)]
    points = [(x, y, z) for z in np.linspace(0, height, rings) for x, y in square]
    sides = [(n, n - n % 4 + (n + 1) % 4) for n in range(4 * rings - 4)]
    faces = [(a, b, b + 4, a + 4) for a, b in sides]
    return mesh(
        name, points, [*faces, (3, 2, 1, 0), tuple(range(4 * rings - 4, 4 * rings))], **values
    )


def box(name="Box", **values):
    return tube(name, 0.5, 2, **values)


def rig(name="Rig", bones=("upper", "lower"), height=2.0, **values):
    """A chain of bones from the origin up Z."""
    obj = link(name, bpy.data.armatures.new(name))
    bpy.context.view_layer.objects.active = obj
    bpy.ops.object.mode_set(mode="EDIT")
    parent, step = None, height / len(bones)
    for number, bone_name in enumerate(bones):
        bone = obj.data.edit_bones.new(bone_name)
        bone.head, bone.tail = (0, 0, number * step), (0, 0, (number + 1) * step)
        bone.parent, parent = parent, bone
    bpy.ops.object.mode_set(mode="OBJECT")
    for bone in obj.pose.bones:
        bone.rotation_mode = "XYZ"
    for field, value in values.items():
        setattr(obj, field, value)
    return obj


def skin(obj, armature, spread=1.0, total=1.0, parent=True):
    """Weight `obj` to the bones within `spread` bone lengths of each vertex's height."""
    for bone in armature.data.bones:
        group = obj.vertex_groups.get(bone.name) or obj.vertex_groups.new(name=bone.name)
        middle = (bone.head_local.z + bone.tail_local.z) / 2
        for vertex in obj.data.vertices:
            weight = 1 - abs(vertex.co.z - middle) / (bone.length * spread)
            if weight > 0:
                group.add([vertex.index], weight * total, "REPLACE")
    modifier = obj.modifiers.new("Armature", "ARMATURE")
    modifier.object = armature
    if parent:
        obj.parent = armature
    return modifier


def key(target, path, values, interpolation=None):
    """Key `path` of an object, a bone or a shape key with `values`, by frame."""
    for frame, value in values.items():
        setattr(target, path, value)
        target.keyframe_insert(path, frame=frame)
    if interpolation:
        for curve in actions.fcurves(target.id_data.animation_data.action):
            if curve.data_path == target.path_from_id(path):
                for point in curve.keyframe_points:
                    point.interpolation = interpolation


def bend(armature, bone=-1, first=1, last=10, start=0.0, end=1.2):
    key(armature.pose.bones[bone], "rotation_euler", {first: (start, 0, 0), last: (end, 0.3, 0)})


def arm(last=10):
    """A tube on two bones, the second of which bends. Returns the rig and the tube."""
    bpy.context.scene.frame_end = last
    armature, body = rig(), tube()
    skin(body, armature)
    bend(armature, last=last)
    return armature, body


def put_away(obj, name, *, in_nla=False):
    """Name the object's Action and take it off the object."""
    data = obj.animation_data
    action = data.action
    action.name, action.use_fake_user = name, True
    if in_nla:
        data.nla_tracks.new().strips.new(name, int(action.frame_range[0]), action)
    data.action = None
    return action


def export(path, **options):
    """Export through the tool, and return its report."""
    return finish(export_scene(bpy.context, Path(path), ExportOptions(**options)))


def warned(report, *words):
    return any(all(word in warning for word in words) for warning in report.warnings)


def assimp(path):
    return judge.runtime().load(str(path))


def nodes_of(model):
    """Assimp's nodes by name, each with its `world` matrix at rest (Y up) and its `parent`."""
    found, pending = {}, [(model["root"], np.eye(4), None)]
    for node, above, parent in pending:
        world = above @ np.reshape(node["matrix"], (4, 4))
        found[node["name"]] = {**node, "world": world, "parent": parent}
        pending += [(child, world, node["name"]) for child in node["children"]]
    return found


def key_frames(model, fps=24, clip=0):
    """A clip's key times, in frames from its start."""
    return judge.runtime().key_times(model["animations"][clip])[0] * fps


@cache
def _playback():
    module = judge.playback()
    # Loading takes most of a verdict's time, and a file with many clips gets many verdicts.
    loaded = lru_cache(1)(lambda path, _: judge.runtime().load(path))
    module.runtime = SimpleNamespace(**vars(judge.runtime()))
    module.runtime.load = lambda path: loaded(path, Path(path).read_bytes())
    return module


def verdict(blend, model, *flags):
    """The outside judge's verdict, in this process. It opens `blend`."""
    return _playback().judge(_playback().parse([str(blend), str(model), "--subframes", *flags]))


def judged(folder, *flags, **options):
    """Export the scene with Verify, and assert that the outside judge passes it too.

    Returns the report and Assimp's view of the file. The scene is opened afresh.
    """
    _playback()
    blend, model = folder / "scene.blend", folder / "scene.dae"
    bpy.ops.wm.save_as_mainfile(filepath=str(blend), copy=True)
    report = export(model, verify=True, **options)
    lerp = ["--lerp-matrices"] * (options.get("preset") == "EPHENATION")
    result = verdict(blend, model, "--samples", "12", *lerp, *flags)
    assert result["ok"], (result, report.warnings)
    assert report.figures["verified"], report.warnings
    bpy.ops.wm.open_mainfile(filepath=str(blend))
    return report, _playback().runtime.load(str(model))


def gap(frame, points):
    """How far `points` (metres, Y up) are from Blender's at `frame`, by the judge's measure."""
    return _playback().distance(_playback().blender_pose(frame), np.array(points))
