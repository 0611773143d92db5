"""The player's pictures, and the same pictures from rays cast into Blender's scene."""

from pathlib import Path
from types import SimpleNamespace

import bpy
import numpy as np
from mathutils import Vector

from gamekiln.addon.core.play.options import PlayOptions
from gamekiln.addon.core.progress import finish
from gamekiln.addon.tools.play.run import play_file
from support.export_scenes import export, link, mesh

SIZE = 96, 64


def played(model, output, **options):
    """Play through the tool, and return its report."""
    chosen = PlayOptions(**{"size": SIZE} | options)
    return finish(play_file(bpy.context, Path(model), Path(output), chosen))


def picture(model, **options):
    played(model, model.with_suffix(".npy"), **options)
    return np.load(model.with_suffix(".npy"))


def exported(folder, name="scene.dae", **options):
    export(folder / name, **options)
    return folder / name


def camera(eye, target, **values):
    data = bpy.data.cameras.new("Camera")
    turn = (Vector(target) - Vector(eye)).to_track_quat("-Z", "Y").to_euler()
    scene = bpy.context.scene
    scene.camera = link("Camera", data, location=eye, rotation_euler=turn)
    scene.render.resolution_x, scene.render.resolution_y = SIZE
    for name, value in values.items():
        setattr(data, name, value)
    return scene.camera


def floor(half=5.0, name="Floor", **values):
    corners = [(-half, -half, 0), (half, -half, 0), (half, half, 0), (-half, half, 0)]
    return mesh(name, corners, [(0, 1, 2, 3)], **values)


def paint(obj, colour, name="Paint"):
    """`colour` is in display values: one for all vertices, or one for each."""
    layer = obj.data.color_attributes.new(name, "FLOAT_COLOR", "POINT")
    values = np.ones((len(layer.data), 4))
    values[:, :3] = colour
    layer.data.foreach_set("color_srgb", values.ravel())
    if name == "Paint":
        obj.data.color_attributes.active_color = layer
    return obj


def lamp(kind, colour=(1, 1, 1), location=(0, 0, 0), rotation=(0, 0, 0), **pinned):
    """`colour` is linear."""
    data = bpy.data.lights.new(kind, "POINT" if kind == "AMBIENT" else kind)
    data.color, data.gamekiln_light.ambient = colour, kind == "AMBIENT"
    for name, value in pinned.items():
        setattr(data.gamekiln_light, name, value)
    return link(kind, data, location=location, rotation_euler=rotation)


def cast(origins, directions):
    """What each ray (..., 3) meets: `hit`, `names`, `points` and `faces`."""
    scene, depsgraph = bpy.context.scene, bpy.context.evaluated_depsgraph_get()
    origins, directions = np.broadcast_arrays(origins, directions)
    rays = zip(origins.reshape(-1, 3), directions.reshape(-1, 3), strict=True)
    found = [scene.ray_cast(depsgraph, origin, direction)[:5] for origin, direction in rays]
    hit, points, _, faces, objects = zip(*found, strict=True)
    shape = origins.shape[:-1]
    return SimpleNamespace(
        hit=np.reshape(hit, shape),
        names=np.reshape([obj.name if obj else "" for obj in objects], shape),
        points=np.reshape(points, origins.shape),
        faces=np.reshape(faces, shape),
        directions=directions / np.linalg.norm(directions, axis=-1, keepdims=True),
    )


def seen(frame=1, size=SIZE):
    """Rays through the centres of the camera's pixels, top row first."""
    scene = bpy.context.scene
    scene.frame_set(int(frame), subframe=frame % 1)
    world = np.array(scene.camera.matrix_world)
    _, _, low, top_left = np.array(scene.camera.data.view_frame(scene=scene))
    y, x = (np.indices(size[::-1]) + 0.5) / np.array(size[::-1])[:, None, None]
    local = np.stack([low[0] * (1 - 2 * x), top_left[1] * (1 - 2 * y), x * 0 + low[2]], -1)
    if scene.camera.data.type == "ORTHO":
        return cast((local * (1, 1, 0)) @ world[:3, :3].T + world[:3, 3], -world[:3, 2])
    return cast(world[:3, 3], local @ world[:3, :3].T)


def overlap(a, b):
    return (a & b).sum() / (a | b).sum()


def assert_same_surface(positions, truth):
    drawn = positions[..., 3] == 1
    assert truth.hit.sum() > 100
    assert overlap(drawn, truth.hit) >= 0.97
    gaps = np.linalg.norm(positions[..., :3] - truth.points, axis=-1)[drawn & truth.hit]
    assert np.quantile(gaps, 0.99) < 0.01  # at an edge the two may see different faces
