"""The demo's set: a generated cave, its crystals, its lamps and the camera.

The explorer stands at the origin, and the cave is moved to put its floor under her feet.
"""

from collections.abc import Iterator
from typing import Any

import bpy
import numpy as np
from bpy.types import Context, Mesh
from mathutils import Vector

from ..core.lights import AMBIENT, POINT, Light
from ..core.progress import Steps
from ..core.transforms import unit
from ..core.voxels.options import CaveOptions
from ..scene import arrays
from ..tools.voxels.run import add_caves
from . import lathe, models
from .lathe import Part, Point

CAVE = CaveOptions(
    size=(96, 112, 48),
    origin=(68, 5, 19),
    seed=11,
    edges="SEALED",
    normals="FLAT",
    block_size=0.2,
    scale=110.0,
    squash=1.5,
    band_width=0.26,
    crags=1.0,
    sky_light=False,
)
_HER_BLOCK = (48, 32, 16)
"""An air block above a level floor, counted from the cave's origin."""

_EYE, _LOOK_AT = (0.8, -3.4, 1.15), (0.3, 0.0, 1.0)
_DAYLIGHT = (0.55, 0.78, 1.0)
_CYAN, _VIOLET = (0.3, 0.9, 1.0), (0.85, 0.45, 1.0)
_SPIKE = [(0, 0), (0, 0.7), (0.72, 1), (1, 0)]

# Each cluster grows where the camera's ray through a place in the picture (-1 to 1) meets rock.
_CLUSTERS = (
    ((-0.68, -0.55), 0.85, _CYAN),
    ((0.66, -0.45), 1.5, _VIOLET),
    ((-0.62, 0.6), 0.8, _VIOLET),
    ((0.3, -0.2), 1.3, _CYAN),
)


def add_cave(context: Context) -> Steps[Any]:
    yield from add_caves(context, CAVE)
    cave = context.view_layer.objects.active
    context.view_layer.update()
    above = (Vector(_HER_BLOCK) + Vector((0.5, 0.5, 0.5))) * CAVE.block_size
    cave.location = -cave.ray_cast(above, (0, 0, -1))[1]
    context.view_layer.update()
    return cave


def add_camera(context: Context) -> Any:
    scene = context.scene
    camera: Any = bpy.data.objects.new("Camera", bpy.data.cameras.new("Camera"))
    camera.location = _EYE
    camera.rotation_euler = (Vector(_LOOK_AT) - Vector(_EYE)).to_track_quat("-Z", "Y").to_euler()
    camera.data.lens, camera.data.passepartout_alpha, camera.data.display_size = 26, 0.3, 0.3
    scene.collection.objects.link(camera)
    scene.camera = camera
    scene.render.resolution_x, scene.render.resolution_y = 1280, 720
    return camera


def add_crystals(context: Context, cave: Any, camera: Any) -> list[Light]:
    """Returns the light that each cluster gives."""
    random = np.random.default_rng(5)
    parts: list[Part] = []
    lights = []
    half = camera.data.sensor_width / camera.data.lens / 2
    for number, ((x, y), size, colour) in enumerate(_CLUSTERS, 1):
        ray = camera.rotation_euler.to_matrix() @ Vector((x * half, y * half * 9 / 16, -1))
        found, place, normal, _ = cave.ray_cast(camera.location - cave.location, ray)
        if found:
            root, out = np.array(place + cave.location), unit(np.multiply(normal, (1, 1, 2)))
            parts += _cluster(root, out, size, colour, random)
            at = _point(root + 1.1 * size * out)
            name = f"Crystal {number}"
            lights.append(Light(POINT, colour, 1.1, at, near=0.5, far=3.6 * size, name=name))
    crystals = models.add(context, "Crystals", lathe.assemble(parts))
    crystals.gamekiln_light.mode = "UNLIT"
    crystals.visible_shadow = False
    _shade_facets(crystals.data)
    return lights


def lamps(lantern: Point) -> list[Light]:
    return [
        Light(AMBIENT, (0.5, 0.56, 1.0), 0.34, (0, 0, 2.6), name="Ambient"),
        Light(
            POINT, (1.0, 0.72, 0.38), 1.35, lantern, near=0.5, far=4.2, name="Lantern", radius=0.1
        ),
        Light(
            POINT,
            (1.0, 0.86, 0.7),
            0.6,
            (-0.6, -2.2, 1.9),
            near=1.5,
            far=5,
            name="Fill",
            shadow=False,
        ),
        Light(POINT, _DAYLIGHT, 1.2, (0, 9, 2.2), near=3, far=11, name="Daylight", radius=0.5),
    ]


def _cluster(
    root: np.ndarray, out: np.ndarray, size: float, colour: Point, random: np.random.Generator
) -> Iterator[Part]:
    for rank in range(9):
        aside = np.cross(out, random.normal(size=3))
        lean = unit(aside) * (0.08 + 0.11 * rank)
        start = root + size * (0.3 * lean - 0.15 * out)
        length = size * (1.05 - 0.07 * rank)
        end = start + length * unit(out + lean)
        yield Part(_point(start), _point(end), 0.11 * length, _SPIKE, colour, sides=6)


def _shade_facets(mesh: Mesh) -> None:
    """Paint each facet a shade of its own, paler toward the tip, so that it reads as glowing."""
    corners = arrays.corner_vertices(mesh)
    colours = arrays.read(mesh.color_attributes["Paint"].data, "color_srgb", 4)[corners]
    facing = arrays.read(mesh.polygons, "normal", 3) @ unit(np.array([-1.0, -0.4, 0.8]))
    shade = np.repeat(0.72 + 0.3 * facing, arrays.read(mesh.polygons, "loop_total", 1, np.int32))
    # A spike's vertices are its lower ring, its upper ring, its foot and its tip.
    glow = np.array([*[-0.5] * 6, *[0.25] * 6, -0.5, 0.9])[corners % 14, None]
    rgb = colours[:, :3] * shade[:, None]
    colours[:, :3] = np.clip(rgb + glow * np.where(glow > 0, 1 - rgb, rgb), 0, 1)
    mesh.color_attributes.remove(mesh.color_attributes["Paint"])
    paint = mesh.color_attributes.new("Paint", "FLOAT_COLOR", "CORNER")
    arrays.write(paint.data, "color_srgb", colours)
    mesh.color_attributes.active_color = paint


def _point(values: np.ndarray) -> Point:
    x, y, z = values.tolist()
    return x, y, z
