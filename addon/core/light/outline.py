"""A light's ranges and cone as line segments, for the viewport to draw."""

import math

import numpy as np

from ..lights import SPOT, Light
from . import patterns
from .model import column

_STEPS = 64
_TURN = np.linspace(0, 2 * math.pi, _STEPS + 1)


def outline(light: Light, *, inner: bool) -> np.ndarray:
    """Ends of segments (2n, 3) about where a point or spot light is full (`inner`) or ends."""
    reach = min(light.near, light.far) if inner else light.far
    axis = -np.array(light.direction if light.type == SPOT else (0.0, 0.0, 1.0))
    across, along = (v[:, 0] for v in patterns.frames(column(axis)))
    if light.type == SPOT:
        angle = min(light.umbra if inner else math.pi, light.penumbra, math.pi / 2)
        lines = _cone(axis, across, along, angle, reach)
        if inner:  # the umbra holds all the way out, so it is shown where the light ends too
            lines.append(_ring(axis, across, along, angle) * light.far)
    else:
        x, y, z = np.eye(3)
        lines = [_arc(a, b, _TURN) * reach for a, b in ((x, y), (y, z), (z, x))]
    ends = np.concatenate([np.repeat(line, 2, axis=0)[1:-1] for line in lines])
    return (ends + light.position).astype(np.float32)


def _cone(
    axis: np.ndarray, across: np.ndarray, along: np.ndarray, angle: float, reach: float
) -> list[np.ndarray]:
    sweep = np.linspace(-angle, angle, _STEPS // 2)
    tip = np.zeros((1, 3))
    slices = [np.concatenate([tip, _arc(axis, side, sweep), tip]) for side in (across, along)]
    return [line * reach for line in (_ring(axis, across, along, angle), *slices)]


def _ring(axis: np.ndarray, across: np.ndarray, along: np.ndarray, angle: float) -> np.ndarray:
    return axis * math.cos(angle) + _arc(across, along, _TURN) * math.sin(angle)


def _arc(start: np.ndarray, side: np.ndarray, angles: np.ndarray) -> np.ndarray:
    return np.outer(np.cos(angles), start) + np.outer(np.sin(angles), side)
