"""Cameras and lamps. `unit` is the file's unit in the scene's."""

import math
from typing import Any

import bpy
from bpy.types import Object

from ...core.lights import Light
from ...core.model.scene_graph import Camera, Lamp
from ..lamps import write_lamp


def new_camera(source: Camera, unit: float) -> bpy.types.Camera:
    camera = bpy.data.cameras.new(source.name)
    camera.sensor_fit = "VERTICAL"
    camera.sensor_height = camera.sensor_width / source.aspect
    if source.perspective:
        camera.angle_y = math.radians(source.height)
    else:
        camera.type, camera.ortho_scale = "ORTHO", 2 * source.height * unit
    camera.clip_start, camera.clip_end = source.near * unit, source.far * unit
    return camera


def fill_lamp(obj: Object, source: Lamp, unit: float) -> None:
    """This moves the object."""
    light = Light(
        source.kind,
        source.colour,
        source.intensity,
        near=source.near * unit,
        far=min(source.far * unit, 1e9),
        umbra=source.umbra,
        penumbra=source.penumbra,
    )
    write_lamp(obj, light)
    if source.power:
        lamp: Any = obj.data
        lamp.energy = source.power
