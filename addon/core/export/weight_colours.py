"""Colours that show a skin's weights."""

import colorsys

import numpy as np

from ..model.weights import Weights

VIEWS = [
    ("BONES", "Bone Index", "Each vertex has the colour of its strongest bone's index"),
    ("WEIGHTS", "Weights", "Each vertex mixes its bones' colours by the weights in the file"),
    ("TRIMMED", "Trimmed", "Red where the limit on weights takes some away"),
    ("OFF", "Off", "Show the meshes as usual"),
    ("ERROR", "Error", "Yellow where a mesh strays from Blender's by the tolerance, red beyond"),
]

_GOLDEN_TURN = 0.618034  # each hue falls in the widest gap that the ones before it left
_UNHARMED, _HARMED = np.array([0.25, 0.3, 0.45]), np.array([1.0, 0.15, 0.05])
_WORST_LOSS = 0.2


def joint_colours(count: int) -> np.ndarray:
    """A distinct display colour for each joint index."""
    shades = [
        (n * _GOLDEN_TURN % 1, (0.85, 0.55)[n // 8 % 2], (1, 0.75)[n // 16 % 2])
        for n in range(count)
    ]
    return np.array([colorsys.hsv_to_rgb(*shade) for shade in shades])


def error_colours(shares: np.ndarray) -> np.ndarray:
    """From each vertex's error as a share of the tolerance: yellow at 1, and red from 4 on."""
    ramp = np.array([_UNHARMED, (1.0, 0.85, 0.1), _HARMED])
    return np.stack([np.interp(shares, (0, 1, 4), channel) for channel in ramp.T], axis=1)


def vertex_colours(view: str, weights: Weights, lost: np.ndarray) -> np.ndarray:
    """(vertices, 3) for one of `VIEWS`. `weights` are in order of vertex, the strongest first."""
    if view == "TRIMMED":
        harm = np.sqrt(np.clip(lost / _WORST_LOSS, 0, 1))[:, None]
        return _UNHARMED + (_HARMED - _UNHARMED) * harm
    colours = joint_colours(int(weights.joint.max()) + 1)[weights.joint]
    if view == "BONES":
        return colours[np.searchsorted(weights.vertex, np.arange(len(lost)))]
    channels = [np.bincount(weights.vertex, own * weights.weight, len(lost)) for own in colours.T]
    return np.stack(channels, axis=1)
