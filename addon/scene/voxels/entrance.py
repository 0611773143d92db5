"""Taking the view into a cave, with a lamp to see by."""

from dataclasses import replace
from typing import Any

import bpy
import numpy as np
from bpy.types import Context, Object
from mathutils import Vector

from ...core.lights import AMBIENT, Light
from .. import lamps

_EYE_HEIGHT, _SIGHT, _CURSOR_AHEAD = 1.6, 30.0, 3.5
_LAMP, _MARK, _LENS = "Cave Lamp", "gamekiln_cave_lamp", 28.0
_GLOOM = Light(AMBIENT, color=(0.7, 0.8, 1.0), intensity=0.25, name="Cave Ambient")


def go_inside(context: Context, root: Object) -> None:
    """Look along the longest way from the place on a floor that the caves keep."""
    depsgraph = context.evaluated_depsgraph_get()

    def room(start: Vector, direction: Vector) -> float:
        hit, place, *_ = context.scene.ray_cast(depsgraph, start, direction, distance=_SIGHT)
        return (place - start).length if hit else _SIGHT

    up, feet = Vector((0, 0, 1)), root.matrix_world @ Vector(root.gamekiln_blocks.entrance)
    eye = feet + up * min(_EYE_HEIGHT, 0.7 * room(feet, up))
    angles = np.linspace(0, 2 * np.pi, 24, endpoint=False)
    ways = [Vector((np.cos(angle), np.sin(angle), 0)) for angle in angles]
    way = max(ways, key=lambda way: room(eye, way))
    ahead = min(room(eye, way), 12.0)
    # What is added next stands on the floor ahead, lit from the front and a little from one side.
    above, beside = eye + way * min(ahead / 2, _CURSOR_AHEAD), eye + way * min(ahead / 8, 0.8)
    sides: list[Any] = [way.cross(up), up.cross(way)]
    side = max(sides, key=lambda side: room(beside, side))
    _light(root, beside + side * min(room(beside, side) / 2, 1.0), ahead)
    if not any(
        obj.type == "LIGHT" and obj.data.gamekiln_light.ambient for obj in context.scene.objects
    ):
        # With none, a bake adds half of full light everywhere, and the cave looks flat.
        lamps.new_lamp(context.scene, replace(_GLOOM, position=(eye - way / 4)[:]))
    context.scene.cursor.location = above - up * room(above, -up)
    for area in context.screen.areas if context.screen else ():
        if area.type == "VIEW_3D":
            space: Any = area.spaces.active
            view, space.lens = space.region_3d, min(space.lens, _LENS)
            view.view_perspective, view.view_rotation = "PERSP", way.to_track_quat("-Z", "Y")
            view.view_location, view.view_distance = eye + way * ahead / 4, ahead / 4
            if space.shading.type != "RENDERED":
                space.shading.type = "MATERIAL"
                space.shading.use_scene_lights = space.shading.use_scene_world = True


def _light(root: Object, place: Vector, reach: float) -> None:
    """Add a lamp, unless the cave has one from an earlier visit, which is moved."""
    lamp = next((child for child in root.children if child.get(_MARK)), None)
    if lamp is None:
        lamp = bpy.data.objects.new(_LAMP, bpy.data.lights.new(_LAMP, "POINT"))
        lamp[_MARK], lamp.parent = True, root
        lamp.data.color, lamp.data.energy = (1.0, 0.82, 0.6), 6 * max(reach, 2) ** 2
        lamp.data.shadow_soft_size, lamp.data.gamekiln_light.intensity = 0.1, 1.2
        for collection in root.users_collection:
            collection.objects.link(lamp)
    lamp.location = root.matrix_world.inverted_safe() @ place
