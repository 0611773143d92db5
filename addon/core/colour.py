"""The piecewise sRGB curves, between linear light and display values."""

import numpy as np


def to_linear(display: np.ndarray) -> np.ndarray:
    curved = ((np.maximum(display, 0.04045) + 0.055) / 1.055) ** 2.4
    return np.where(display <= 0.04045, display / 12.92, curved)


def to_display(linear: np.ndarray) -> np.ndarray:
    curved = 1.055 * np.maximum(linear, 0.0031308) ** (1 / 2.4) - 0.055
    return np.where(linear <= 0.0031308, linear * 12.92, curved)
