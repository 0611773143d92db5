"""Lamps and materials across versions: exposure and temperature came in 4.5, and since 5.0 every
material has nodes."""

from typing import Any

import bpy
import numpy as np


def power(lamp: Any) -> float:
    return lamp.energy * 2 ** getattr(lamp, "exposure", 0.0)


def linear_colour(lamp: Any) -> np.ndarray:
    colour = np.array(lamp.color, np.float64)
    if getattr(lamp, "use_temperature", False):
        tint = np.array(lamp.temperature_color, np.float64)
        colour *= tint / tint.max()
    return colour


def set_emission(lamp: Any, energy: float, colour: np.ndarray) -> None:
    """Make `power` and `linear_colour` give these values."""
    lamp.energy, lamp.color = energy, colour
    if hasattr(lamp, "exposure"):
        lamp.exposure, lamp.use_temperature = 0.0, False


def uses_nodes(material: Any) -> bool:
    return material.node_tree is not None and (bpy.app.version >= (5, 0, 0) or material.use_nodes)


def set_uses_nodes(material: Any, value: bool) -> None:
    if bpy.app.version < (5, 0, 0):
        material.use_nodes = value
