"""The demo's set: a generated cave with a wet floor, its lamps and the camera.

The explorer sets out from the origin and walks around `MIDDLE`. The camera looks along -X.
"""

from typing import Any

import bmesh
import bpy
import numpy as np
from bpy.types import Context, Object
from mathutils import Matrix, Vector

from ..core.lights import AMBIENT, DIRECTIONAL, POINT, SPOT, Light
from ..core.progress import Steps
from ..core.transforms import unit
from ..core.voxels.options import CaveOptions
from ..core.voxels.surface import PAINT, WETNESS
from ..scene import arrays
from ..tools.voxels.run import add_caves
from .explorer import RADIUS
from .figure import HEADLAMP, LANTERN

CAVE = CaveOptions(
    size=(92, 64, 26),
    origin=(160, 10, 62),
    seed=11,
    edges="SEALED",
    surface="RELAXED",
    roughness=0.6,
    texture_size=9.0,
    block_size=0.25,
    squash=1.4,
    band_width=0.27,
    crags=1.3,
)
MIDDLE = np.array([RADIUS, 0.0, 0.0])
_MIDDLE_BLOCK = (62, 32, 0)

SUNLIT = MIDDLE + np.array([-5.0, 0.6, 0.0])
TOWARD_SUN = unit(np.array([0.0, 0.42, 1.0]))
SKYLIGHT_RADIUS = 0.7
DAMP = 0.2

_ROCK_TINT = np.array([0.5, 0.55, 0.65])
_EYE, _LOOK_AT = (RADIUS + 5.9, -0.2, 0.72), (RADIUS, -0.1, 1.05)
_CARRIED = {"Lantern": "lantern", "Headlamp": "head"}


def add_cave(context: Context) -> Steps[Object]:
    yield from add_caves(context, CAVE)
    cave: Any = context.view_layer.objects.active
    cave.location = MIDDLE - np.multiply(_MIDDLE_BLOCK, CAVE.block_size)
    context.view_layer.update()
    cave.location.z = -cave.ray_cast(
        Vector(MIDDLE.tolist()) - cave.location + Vector((0, 0, 1)), (0, 0, -1)
    )[1].z
    _add_puddles(cave)
    _cut_skylight(cave)
    context.view_layer.update()
    return cave


def _add_puddles(cave: Object) -> None:
    """Water stands on most of the floor and darkens it. The walls are only damp."""
    x, y, z = (arrays.positions(cave.data) + cave.location).T
    waves = np.sin(1.1 * x + 2 * np.sin(0.9 * y)) + np.sin(1.4 * y + 1.5 * np.sin(0.7 * x + 1))
    water = np.clip(2 * (waves + 1.1), 0, 1) * (z < 0.06)
    wetness, paint = (cave.data.color_attributes[name].data for name in (WETNESS, PAINT))
    arrays.write(wetness, "color", np.maximum(water, DAMP).repeat(4))
    colours = arrays.read(paint, "color", 4)
    colours[:, :3] *= _ROCK_TINT * (1 - water[:, None] * (0.8, 0.7, 0.6))
    arrays.write(paint, "color", colours)


def _cut_skylight(cave: Object) -> None:
    centres = arrays.read(cave.data.polygons, "center", 3) + cave.location - SUNLIT
    off_axis = np.linalg.norm(np.cross(centres, TOWARD_SUN), axis=1)
    rock: Any = bmesh.new()
    rock.from_mesh(cave.data)
    is_open = (off_axis < SKYLIGHT_RADIUS) & (centres[:, 2] > 1)
    bmesh.ops.delete(
        rock, geom=[face for face in rock.faces if is_open[face.index]], context="FACES"
    )
    rock.to_mesh(cave.data)
    rock.free()


def add_camera(context: Context) -> Object:
    scene = context.scene
    camera: Any = bpy.data.objects.new("Camera", bpy.data.cameras.new("Camera"))
    camera.location = _EYE
    camera.rotation_euler = (Vector(_LOOK_AT) - Vector(_EYE)).to_track_quat("-Z", "Y").to_euler()
    camera.data.lens, camera.data.passepartout_alpha, camera.data.display_size = 34, 0.3, 0.3
    camera.data.clip_end = 30
    scene.collection.objects.link(camera)
    scene.camera = camera
    scene.render.resolution_x, scene.render.resolution_y = 1280, 720
    return camera


def lamps() -> list[Light]:
    """Those that she carries stand where she has them at rest."""
    x, y, z = TOWARD_SUN.tolist()
    ahead = 0, 0.97, 0.24
    return [
        Light(AMBIENT, (0.45, 0.55, 1.0), 0.55, (0, 0, 2.6), name="Ambient"),
        Light(DIRECTIONAL, (0.75, 0.9, 1.0), 9.0, (0, 0, 3), (x, y, z), name="Sun"),
        Light(POINT, (1.0, 0.72, 0.4), 4.6, LANTERN, near=0, far=4.0, name="Lantern"),
        Light(SPOT, (1.0, 0.93, 0.75), 1.2, HEADLAMP, ahead, 1, 7, 0.12, 0.4, name="Headlamp"),
        Light(SPOT, (1.0, 0.86, 0.72), 0.75, _EYE, (1, 0, 0.1), 4, 9, 0.2, 0.45, name="Fill"),
        Light(POINT, (0.35, 0.75, 1.0), 2.4, (-8.5, 0.6, 1.4), near=0, far=8, name="Deep"),
    ]


def hand_over(context: Context, rig: Object) -> None:
    """Hang her lamps on their bones."""
    for obj in context.scene.objects:
        if obj.type == "LIGHT" and (name := _CARRIED.get(obj.name.partition(".")[0])):
            bone = rig.data.bones[name]
            obj.parent, obj.parent_type, obj.parent_bone = rig, "BONE", name
            tail = bone.matrix_local @ Matrix.Translation((0, bone.length, 0))
            obj.matrix_parent_inverse = tail.inverted()
