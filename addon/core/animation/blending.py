"""Blending rotations: the engine's product, and a true average.

`rotations` holds unit quaternions, (clips, frames, channels, 4); `rest` is (channels, 4).
"""

import numpy as np

from ..transforms import IDENTITY, conjugate, multiply, unit
from .layers import Shares

_STEPS = 3  # a fixed number keeps the result continuous; one is exact for turns about one axis
_TIE = 1e-9
_CLOSE = np.sqrt(0.5)  # quaternions this near to one reference all agree on their signs


def engine_product(rotations: np.ndarray, shares: Shares, rest: np.ndarray) -> np.ndarray:
    """Fractions of rotations, multiplied in play order within a layer, then from the top down."""
    if (rest != IDENTITY).any():
        rotations = multiply(conjugate(rest), rotations)
    result = np.broadcast_to(rest, rotations.shape[1:])
    for layer in shares.layers:
        group = np.broadcast_to(IDENTITY, result.shape)
        for clip, share in zip(layer.clips, layer.within, strict=True):
            if (share * layer.left).any():
                group = multiply(group, power(rotations[clip], share))
        result = multiply(result, power(group, layer.left))
    return result


def power(q: np.ndarray, share: np.ndarray) -> np.ndarray:
    """The turn about q's axis by `share` of its angle, the angle taken as at most 180 degrees."""
    sine = np.sqrt(_dot(q[..., 1:], q[..., 1:]))
    half = share * np.arctan2(sine, np.abs(q[..., 0]))
    result = (
        q * (np.where(q[..., 0] < 0, -1, 1) * np.sin(half) / np.maximum(sine, 1e-30))[..., None]
    )
    result[..., 0] = np.cos(half)
    return result


def weighted_mean(rotations: np.ndarray, shares: Shares, rest: np.ndarray) -> np.ndarray:
    """The rotation with the least weighted sum of squared angles to the clips and the rest pose.

    For two rotations that is a slerp. The mean is found by steps in its own tangent space.
    """
    points = np.concatenate([rotations, np.broadcast_to(rest, (1, *rotations.shape[1:]))])
    weights = np.concatenate([shares.clips, shares.rest[None]])
    signs = _signs(rotations, shares, points[-1])
    used = weights.any(axis=(1, 2))
    points, weights = points[used] * signs[used, ..., None], weights[used]
    mean = unit(_sum(weights, points))
    for _ in range(_STEPS if len(points) > 1 else 0):
        cosine = np.clip(np.einsum("cfnk,fnk->cfn", points, mean), -1 + 1e-9, 1 - 1e-15)
        pull = weights * np.arccos(cosine) / np.sqrt(1 - cosine * cosine)
        step = _sum(pull, points) - (pull * cosine).sum(axis=0)[..., None] * mean
        angle = np.sqrt(_dot(step, step))[..., None]
        mean = unit(np.cos(angle) * mean + np.sinc(angle / np.pi) * step)
    return mean


def _signs(rotations: np.ndarray, shares: Shares, rest: np.ndarray) -> np.ndarray:
    """Which of q and -q stands for each clip, and last for the rest pose.

    That decides which way round a blend goes. Each layer agrees within itself, and then takes the
    short way from what lies under it, so that the choice holds while the layer fades.
    """
    signs = np.ones((len(rotations) + 1, *rest.shape[:-1]))
    below = rest
    for layer in reversed(shares.layers):
        points, weights = rotations[layer.clips], np.clip(layer.within, 0, 1)
        agreed = _agreeing(points, np.abs(layer.within))
        middle = unit(_sum(np.abs(layer.within) * agreed, points))
        side = _side(middle, below)
        signs[layer.clips] = np.where(layer.within != 0, agreed * side, signs[layer.clips])
        fade = np.minimum(weights.sum(axis=0), 1)[..., None]
        below = unit((1 - fade) * below + fade * side[..., None] * middle)
    return signs


def _agreeing(points: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Signs that put the quaternions of one layer on the same side."""
    if len(points) == 1:
        return np.ones(weights.shape)
    playing = weights > 0
    first = np.take_along_axis(points, playing.argmax(axis=0)[None, ..., None], axis=0)
    cosine = _dot(points, first)
    signs = np.where(cosine < -_TIE, -1.0, 1.0)
    spread = (playing & (np.abs(cosine) < _CLOSE)).any(axis=0) & (playing.sum(axis=0) > 2)
    if spread.any():
        # No clip can speak for the others here. The principal axis does, whatever their order.
        some = points[:, spread]
        scatter = np.einsum("cni,cnj->nij", some * weights[:, spread, None], some)
        signs[:, spread] = _side(some, np.linalg.eigh(scatter)[1][..., -1])
    return signs


def _side(q: np.ndarray, reference: np.ndarray) -> np.ndarray:
    return np.where(_dot(q, reference) < -_TIE, -1.0, 1.0)


def _dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.einsum("...k,...k->...", a, b)


def _sum(weights: np.ndarray, points: np.ndarray) -> np.ndarray:
    return np.einsum("cfn,cfnk->fnk", weights, points)
