"""What Blender's colour and converter nodes compute, on arrays whose last axis is the channels."""

from collections.abc import Callable

import numpy as np

Function = Callable[..., np.ndarray]

_LUMINANCE = np.array([[0.2126], [0.7152], [0.0722]], np.float32)

VECTOR_MATH: dict[str, Function] = {
    "ADD": np.add,
    "SUBTRACT": np.subtract,
    "DIVIDE": np.divide,
    "MULTIPLY_ADD": lambda a, b, c: a * b + c,
    "MINIMUM": np.minimum,
    "MAXIMUM": np.maximum,
    "ABSOLUTE": np.abs,
    "FLOOR": np.floor,
    "CEIL": np.ceil,
    "SINE": np.sin,
    "COSINE": np.cos,
}
MATH: dict[str, Function] = VECTOR_MATH | {
    "POWER": np.power,
    "SQRT": np.sqrt,
    "GREATER_THAN": np.greater,
    "LESS_THAN": np.less,
    "ROUND": lambda a: np.floor(a + 0.5),
    "FRACT": lambda a: a % 1,
}
BLENDS: dict[str, Function] = {
    "ADD": np.add,
    "SUBTRACT": np.subtract,
    "DARKEN": np.minimum,
    "LIGHTEN": np.maximum,
    "DIFFERENCE": lambda a, b: np.abs(a - b),
    "SCREEN": lambda a, b: 1 - (1 - a) * (1 - b),
    "OVERLAY": lambda a, b: np.where(a < 0.5, 2 * a * b, 1 - 2 * (1 - a) * (1 - b)),
    "SOFT_LIGHT": lambda a, b: (1 - a) * b * a + a * (1 - (1 - a) * (1 - b)),
    "LINEAR_LIGHT": lambda a, b: a + 2 * b - 1,
}
"""The Mix node's modes, at a factor of 1."""


def rgb(values: np.ndarray) -> np.ndarray:
    return np.broadcast_to(values, (*values.shape[:-1], 3))


def luminance(colour: np.ndarray) -> np.ndarray:
    return colour if colour.shape[-1] == 1 else colour @ _LUMINANCE


def mean(vector: np.ndarray) -> np.ndarray:
    return vector.mean(axis=-1, keepdims=True)


def saturate(values: np.ndarray) -> np.ndarray:
    return values.clip(0, 1)


def combine(*channels: np.ndarray) -> np.ndarray:
    return np.concatenate(np.broadcast_arrays(*channels), axis=-1)


def gamma(colour: np.ndarray, exponent: np.ndarray) -> np.ndarray:
    return np.where(colour > 0, colour**exponent, colour)


def brightness_contrast(colour: np.ndarray, bright: np.ndarray, contrast: np.ndarray) -> np.ndarray:
    return np.maximum((1 + contrast) * colour + bright - contrast / 2, 0)


def hue_saturation(
    colour: np.ndarray, hue: np.ndarray, saturation: np.ndarray, value: np.ndarray
) -> np.ndarray:
    red, green, blue = np.split(rgb(colour), 3, axis=-1)
    high, low = colour.max(axis=-1, keepdims=True), colour.min(axis=-1, keepdims=True)
    span = np.maximum(high - low, 1e-20)
    sixths = np.select(
        [red == high, green == high],
        [(green - blue) / span, 2 + (blue - red) / span],
        4 + (red - green) / span,
    )
    turned = (sixths + 6 * (hue - 0.5) + np.array([0, 4, 2], np.float32)) % 6
    purity = saturate((high - low) / np.maximum(high, 1e-20) * saturation)
    return np.maximum(high * value * (1 + purity * (saturate(np.abs(turned - 3) - 1) - 1)), 0)


def map_range(value: np.ndarray, *ends: np.ndarray, clamp: bool) -> np.ndarray:
    from_min, from_max, to_min, to_max = ends
    share = (value - from_min) / (from_max - from_min)
    return to_min + (saturate(share) if clamp else share) * (to_max - to_min)


def through_table(values: np.ndarray, table: np.ndarray) -> np.ndarray:
    """Each channel through its column of `table`, whose rows run evenly from 0 to 1."""
    steps, channels = np.linspace(0, 1, len(table)), np.split(rgb(values), 3, axis=-1)
    return combine(*(np.interp(x, steps, y) for x, y in zip(channels, table.T, strict=False)))
