"""What grows in the demo's cave: crystals, dripstone, and a shaft of daylight."""

from collections.abc import Iterator

import numpy as np
from bpy.types import Context, Mesh, Object
from mathutils import Vector

from ..core.lights import POINT, Light
from ..core.transforms import unit
from ..core.voxels.surface import PAINT, SKY_LIGHT, WETNESS
from ..scene import arrays
from . import lathe, models
from .lathe import Part, Point
from .stage import DAMP, MIDDLE, SKYLIGHT_RADIUS, SUNLIT, TOWARD_SUN

_CYAN, _VIOLET = (0.3, 0.9, 1.0), (0.85, 0.42, 1.0)
_ROCK, _DAYLIGHT = (0.47, 0.44, 0.43), (0.6, 0.82, 1.0)
_SPIKE = [(0, 0), (0, 0.7), (0.72, 1), (1, 0)]

# Each cluster grows where the camera's ray through a place in the picture (-1 to 1) meets rock.
_CLUSTERS = (
    ((-0.86, -0.56), 1.0, _VIOLET),
    ((0.72, -0.43), 1.4, _VIOLET),
    ((-0.2, -0.37), 1.4, _CYAN),
    ((0.03, -0.57), 0.5, _CYAN),
)


def add_crystals(context: Context, cave: Object, camera: Object) -> list[Light]:
    """Returns the light that each cluster gives."""
    random = np.random.default_rng(5)
    parts: list[Part] = []
    lights = []
    half = camera.data.sensor_width / camera.data.lens / 2
    for number, ((x, y), size, colour) in enumerate(_CLUSTERS, 1):
        ray = camera.rotation_euler.to_matrix() @ Vector((x * half, y * half * 9 / 16, -1))
        found, place, normal, _ = cave.ray_cast(camera.location - cave.location, ray)
        if found:
            root, out = np.array(place + cave.location), unit(np.add(normal[:], (0, 0, 2)))
            parts += _cluster(root, out, size, colour, random)
            at = _point(root + 0.7 * size * out)
            name = f"Crystal {number}"
            lights.append(Light(POINT, colour, 2.2, at, near=0, far=3.2 * size, name=name))
    crystals = models.add(context, "Crystals", lathe.assemble(parts))
    crystals.gamekiln_light.mode = "UNLIT"
    crystals.visible_shadow = False
    _shade_facets(crystals.data)
    return lights


def add_dripstone(context: Context, cave: Object) -> Object:
    """Stalactites all over the roof, and stalagmites under some, clear of her path and the view."""
    random, parts = np.random.default_rng(3), []
    for x, y in random.uniform((-9, -6), (4.5, 6), (120, 2)).tolist():
        start = Vector((x, y, 0.5)) - cave.location
        found, roof, normal, _ = cave.ray_cast(start, (0, 0, 1))
        height, length = (roof + cave.location).z, 0.3 + 1.2 * random.random() ** 2
        if not found or normal.z > -0.6 or height < 2:
            continue
        is_aside = abs(y) > 2.3 or x < MIDDLE[0] - 4.5
        length = min(length, height - (1.0 if is_aside else 2.0))
        if length > 0.2:
            parts.append(_cone((x, y, height + 0.2), -length - 0.2, random))
        if is_aside and random.random() < 0.4:
            parts.append(_cone((x, y, -0.05), 1.1 * length, random))
    dripstone = models.add(context, "Dripstone", lathe.assemble(parts))
    _dress_as(dripstone.data, cave.data)
    return dripstone


def _dress_as(mesh: Mesh, rock: Mesh) -> None:
    """Give it the rock's material, and the attributes that say damp and underground."""
    mesh.shade_smooth()
    mesh.materials.append(rock.materials[0])
    mesh.color_attributes["Paint"].name = PAINT
    for name, value in (WETNESS, DAMP), (SKY_LIGHT, 0):
        layer = mesh.color_attributes.new(name, "FLOAT_COLOR", "POINT")
        arrays.write(layer.data, "color", np.full((len(layer.data), 4), value))
    places = arrays.positions(mesh)[arrays.corner_vertices(mesh)]
    mesh.uv_layers.new()
    arrays.write(mesh.uv_layers[-1].uv, "vector", places @ [[0.3, 0], [0.7, 0], [0, 0.5]])


def add_shaft(context: Context) -> None:
    """Sunlight in the damp air: half-transparent tubes, one inside the other."""
    top, drum = _point(SUNLIT + 7 * TOWARD_SUN), [(0, 0), (0, 1), (1, 0.9), (1, 0)]
    foot = _point(SUNLIT - 0.5 * TOWARD_SUN)
    tubes = [
        Part(foot, top, SKYLIGHT_RADIUS * r, drum, _DAYLIGHT) for r in np.linspace(0.2, 1.2, 8)
    ]
    shaft = models.add(context, "Shaft", lathe.assemble(tubes))
    shaft.gamekiln_light.mode, shaft.visible_shadow = "UNLIT", False
    material = models.show_paint(shaft, opacity=0.018)
    material.use_backface_culling, material.surface_render_method = True, "BLENDED"


def _cone(root: Point, length: float, random: np.random.Generator) -> Part:
    along = np.linspace(0, 0.97, 8)
    radii = (0.12 + 0.6 * (1 - along) + 1.2 * (1 - along) ** 5) * random.uniform(0.8, 1.2, 8)
    profile = [(0, 0), *zip(along, radii, strict=True), (1, 0)]
    x, y, z = root
    return Part(root, (x, y, z + length), 0.05 + 0.11 * abs(length), profile, _ROCK, sides=8)


def _cluster(
    root: np.ndarray, out: np.ndarray, size: float, colour: Point, random: np.random.Generator
) -> Iterator[Part]:
    for rank in range(9):
        aside = np.cross(out, random.normal(size=3))
        lean = unit(aside) * (0.08 + 0.08 * rank)
        start = root + size * (0.25 * lean - 0.08 * out)
        length = size * (1.05 - 0.07 * rank)
        end = start + length * unit(out + lean)
        yield Part(_point(start), _point(end), 0.11 * length, _SPIKE, colour, sides=6)


def _shade_facets(mesh: Mesh) -> None:
    """Paint each facet a shade of its own, paler toward the tip, so that it reads as glowing."""
    corners = arrays.corner_vertices(mesh)
    colours = arrays.read(mesh.color_attributes["Paint"].data, "color_srgb", 4)[corners]
    facing = arrays.read(mesh.polygons, "normal", 3) @ unit(np.array([-1.0, -0.4, 0.8]))
    shade = np.repeat(0.88 + 0.25 * facing, arrays.read(mesh.polygons, "loop_total", 1, np.int32))
    # A spike's vertices are its lower ring, its upper ring, its foot and its tip.
    glow = np.array([*[-0.3] * 6, *[0.3] * 6, -0.3, 0.95])[corners % 14, None]
    rgb = colours[:, :3] * shade[:, None]
    colours[:, :3] = np.clip(rgb + glow * np.where(glow > 0, 1 - rgb, rgb), 0, 1)
    mesh.color_attributes.remove(mesh.color_attributes["Paint"])
    paint = mesh.color_attributes.new("Paint", "FLOAT_COLOR", "CORNER")
    arrays.write(paint.data, "color_srgb", colours)
    mesh.color_attributes.active_color = paint


def _point(values: np.ndarray) -> Point:
    x, y, z = values.tolist()
    return x, y, z
