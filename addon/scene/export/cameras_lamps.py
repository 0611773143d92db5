"""Cameras and lamps."""

import math

from bpy.types import Object, Scene

from ...core.model.scene_graph import Camera, Lamp
from ...core.report import Report
from ..compat.lamps import power
from ..fcurves import animated_paths
from ..lamps import read_lamp


def read_camera(obj: Object, scene: Scene, report: Report) -> Camera:
    camera, render = obj.data, scene.render
    _warn_if_animated(obj, report)
    if camera.type not in ("PERSP", "ORTHO") or camera.shift_x or camera.shift_y:
        cause = "the file has no panoramic or shifted camera, so it is exported as a plain one"
        report.warn(obj.name, cause, "Aim the camera instead, or set its lens in the game")
    aspect = (
        render.resolution_x * render.pixel_aspect_x / (render.resolution_y * render.pixel_aspect_y)
    )
    upright = camera.sensor_fit == "VERTICAL" or (camera.sensor_fit == "AUTO" and aspect < 1)
    sensor = camera.sensor_height if camera.sensor_fit == "VERTICAL" else camera.sensor_width
    perspective = camera.type != "ORTHO"
    span = sensor / camera.lens if perspective else camera.ortho_scale
    half = span / 2 / (1 if upright else aspect)
    height = math.degrees(2 * math.atan(half)) if perspective else half
    return Camera(camera.name, perspective, height, aspect, camera.clip_start, camera.clip_end)


def read_light(obj: Object, report: Report) -> Lamp | None:
    """None for a lamp that is switched off."""
    light = read_lamp(obj)
    if not light.enabled:
        return None
    _warn_if_animated(obj, report)
    numbers = light.intensity, light.near, light.far, light.umbra, light.penumbra
    return Lamp(obj.data.name, light.type, light.color, *numbers, power(obj.data))


def _warn_if_animated(obj: Object, report: Report) -> None:
    if animated_paths(obj.original.data):
        cause = "only its motion is exported, not the animation of its own settings"
        report.warn(obj.name, cause, "Animate those in the game")
