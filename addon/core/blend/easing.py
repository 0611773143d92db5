"""The shapes of fades. Each runs from exactly 0 to exactly 1; back and elastic overshoot."""

from collections.abc import Callable

import numpy as np

_BACK = 1.70158  # overshoots by a tenth


def _bounce(p: np.ndarray) -> np.ndarray:
    """A ball's fall in reverse: parabolas whose heights grow fourfold."""
    x = 2.75 * (1 - p)
    arcs = [(0.0, 1.0), (1.5, 1 / 4), (2.25, 1 / 16), (2.625, 1 / 64)]
    return np.max([height - (x - middle) ** 2 for middle, height in arcs], axis=0)


_EASE_IN: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "QUADRATIC": lambda p: p**2,
    "CUBIC": lambda p: p**3,
    "SINE": lambda p: 1 - np.sin((1 - p) * np.pi / 2),
    "BACK": lambda p: p**2 * (p + _BACK * (p - 1)),
    "BOUNCE": _bounce,
    "ELASTIC": lambda p: (1024**p - 1) / 1023 * np.cos((1 - p) * 2 * np.pi / 0.3),
}


def ease(progress: np.ndarray, easing: str, shape: str) -> np.ndarray:
    """How far a fade has come when `progress`, from 0 to 1, of its time has passed."""
    if easing == "LINEAR":
        return progress
    if easing == "IN":
        return _EASE_IN[shape](progress)
    if easing == "OUT":
        return 1 - _EASE_IN[shape](1 - progress)
    first, second = easing.split("_")
    early = ease(np.minimum(2 * progress, 1), first, shape)
    late = ease(np.maximum(2 * progress - 1, 0), second, shape)
    return (early + late) / 2
