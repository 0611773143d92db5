"""Lamps across versions: exposure and temperature came in 4.5."""

import bpy
import numpy as np


def power(lamp: bpy.types.Light) -> float:
    return lamp.energy * 2 ** getattr(lamp, "exposure", 0.0)


def linear_colour(lamp: bpy.types.Light) -> np.ndarray:
    colour = np.array(lamp.color, np.float64)
    if getattr(lamp, "use_temperature", False):
        tint = np.array(lamp.temperature_color, np.float64)
        colour *= tint / tint.max()
    return colour


def set_emission(lamp: bpy.types.Light, energy: float, colour: np.ndarray) -> None:
    """Make `power` and `linear_colour` give these values."""
    lamp.energy, lamp.color = energy, colour
    if hasattr(lamp, "exposure"):
        lamp.exposure, lamp.use_temperature = 0.0, False
