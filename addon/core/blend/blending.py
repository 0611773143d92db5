"""Blending rotations: the engine's product, and a true average.

`points` holds unit quaternions as (4, clips + 1, frames, channels): the components come first,
which numpy sums fastest, and the rest pose stands after the last clip.
"""

import numpy as np

from ..transforms import IDENTITY, conjugate, multiply
from .layers import EffectiveWeights

_STEPS = 3  # a fixed number keeps the result continuous; one is exact for turns about one axis
_TIE = 1e-6
_CLOSE = 0.5**0.5  # quaternions this near to one reference all agree on their signs
_ARCCOS = (
    *(-0.0012624911, 0.0066700901, -0.0170881256, 0.0308918810),
    *(-0.0501743046, 0.0889789874, -0.2145988016, 1.5707963050),
)
"""arccos(x) / sqrt(1 - x) from 0 to 1, highest power first, exact to the last 32-bit digit."""


def engine_product(points: np.ndarray, effective: EffectiveWeights) -> np.ndarray:
    """Fractions of rotations, multiplied in play order within a layer, then from the top down."""
    rotations = np.moveaxis(points, 0, -1).astype(float)
    result = rotations[-1]
    if (result != IDENTITY).any():
        rotations = multiply(conjugate(result), rotations)
    for layer in effective.layers:
        group = np.broadcast_to(IDENTITY, result.shape)
        for clip, share in zip(layer.clips, layer.within, strict=True):
            if (share * layer.left).any():
                group = multiply(group, power(rotations[clip], share))
        result = multiply(result, power(group, layer.left))
    return result


def power(q: np.ndarray, share: np.ndarray) -> np.ndarray:
    """The turn about q's axis by `share` of its angle, the angle taken as at most 180 degrees."""
    sine = np.sqrt(np.einsum("...k,...k->...", q[..., 1:], q[..., 1:]))
    half = share * np.arctan2(sine, np.abs(q[..., 0]))
    length = np.where(q[..., 0] < 0, -1, 1) * np.sin(half) / np.maximum(sine, 1e-30)
    result = q * length[..., None]
    result[..., 0] = np.cos(half)
    return result


def weighted_mean(points: np.ndarray, effective: EffectiveWeights) -> np.ndarray:
    """The rotation with the least weighted sum of squared angles to the clips and the rest pose.

    For two rotations that is a slerp. The mean is found by steps in its own tangent space.
    The signs of `points` decide the way round. Returns (frames, channels, 4).
    """
    weights = effective.with_rest()
    if not (used := weights.any(axis=(1, 2))).all():
        points, weights = points[:, used], weights[used]
    mean = _unit(_sum(weights, points))
    for _ in range(_STEPS if len(weights) > 1 else 0):
        cosine = _dot(points, mean)
        pull = angle_over_sine(cosine)
        pull *= weights
        step = _sum(pull, points) - (pull * cosine).sum(axis=0) * mean
        angle = np.maximum(np.sqrt(_dot(step, step)), 1e-12)
        mean = _unit(np.cos(angle) * mean + np.sin(angle) / angle * step)
    return np.moveaxis(mean, 0, -1)


def angle_over_sine(cosine: np.ndarray) -> np.ndarray:
    """Of the angles with these cosines. numpy's arccos would be a third of a whole blend."""
    ratio = np.full_like(cosine, _ARCCOS[0])
    for coefficient in _ARCCOS[1:]:
        ratio *= cosine
        ratio += coefficient
    ratio /= np.sqrt(1 + np.abs(cosine))
    if (far := cosine < 0).any():
        obtuse = np.maximum(cosine[far], -1 + 1e-7)
        ratio[far] = np.arccos(obtuse) / np.sqrt((1 - obtuse) * (1 + obtuse))
    return ratio


def short_way_signs(points: np.ndarray, effective: EffectiveWeights) -> np.ndarray:
    """Which of q and -q stands for each point, which decides the way round that a blend goes.

    Each layer agrees within itself, and then takes the short way from what lies under it, so that
    the choice holds while the layer fades.
    """
    signs = np.ones(points.shape[1:], points.dtype)
    below = points[:, -1]
    for layer in reversed(effective.layers):
        own, weights = points[:, layer.clips], np.abs(layer.within)
        agreed = _agreeing(own, weights)
        middle = _unit(_sum(weights * agreed, own))
        side = toward(middle, below)
        signs[layer.clips] = np.where(weights > 0, agreed * side, signs[layer.clips])
        fade = np.minimum(weights.sum(axis=0), 1)
        below = _unit((1 - fade) * below + fade * side * middle)
    return signs


def are_spread(points: np.ndarray, playing: np.ndarray) -> np.ndarray:
    """(frames, channels): whether some playing rotations are over 90 degrees from the first."""
    return np.asarray((playing & (np.abs(_to_first(points, playing)) < _CLOSE)).any(axis=0))


def steady_references(points: np.ndarray, effective: EffectiveWeights) -> np.ndarray:
    """The points of a whole fade, signed so that the blend goes one way round throughout.

    That is the short way at the fade's middle. `effective` has one frame, on which every clip of
    the fade counts. Each clip's sign then follows the clip's own motion.
    """
    flipped = toward(points[:, :, 1:], points[:, :, :-1])
    signs = np.cumprod(np.concatenate([np.ones_like(points[0, :, :1]), flipped], axis=1), axis=1)
    middle = slice(points.shape[2] // 2, points.shape[2] // 2 + 1)
    return points * (signs * signs[:, middle] * short_way_signs(points[:, :, middle], effective))


def toward(q: np.ndarray, reference: np.ndarray) -> np.ndarray:
    """The signs that put `q` on the side of `reference`."""
    return _sign(_dot(q, reference))


def _agreeing(points: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Signs that put the quaternions of one layer on the same side."""
    if len(weights) == 1:
        return np.ones_like(weights)
    if len(weights) == 2:
        return np.stack([np.ones_like(weights[0]), toward(points[:, 1], points[:, 0])])
    playing = weights > 0
    cosine = _to_first(points, playing)
    signs = _sign(cosine)
    spread = (playing & (np.abs(cosine) < _CLOSE)).any(axis=0) & (playing.sum(axis=0) > 2)
    if spread.any():
        # No clip can speak for the others here. The principal axis does, whatever their order.
        some = points[:, :, spread]
        scatter = np.einsum("icn,jcn->nij", some * weights[:, spread], some)
        signs[:, spread] = toward(some, np.linalg.eigh(scatter)[1][..., -1].T)
    return signs


def _to_first(points: np.ndarray, playing: np.ndarray) -> np.ndarray:
    first = points[:, -1]
    for row in reversed(range(len(playing) - 1)):
        first = np.where(playing[row], points[:, row], first)
    return _dot(points, first)


def _sign(cosine: np.ndarray) -> np.ndarray:
    return 1 - 2 * (cosine < -_TIE).astype(cosine.dtype)


def _dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.einsum("k...,k...->...", a, b)


def _sum(weights: np.ndarray, points: np.ndarray) -> np.ndarray:
    return np.einsum("c...,kc...->k...", weights, points)


def _unit(q: np.ndarray) -> np.ndarray:
    return q / np.maximum(np.sqrt(_dot(q, q)), 1e-20)
