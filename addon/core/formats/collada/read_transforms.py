"""A node's stack of `<translate>`, `<rotate>` and the like."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from xml.etree.ElementTree import Element

import numpy as np

from ... import transforms
from .read_controllers import affine
from .read_document import Document

SIZES = {"matrix": 16, "translate": 3, "rotate": 4, "scale": 3, "lookat": 9, "skew": 7}


@dataclass(frozen=True, eq=False)
class Transform:
    kind: str
    sid: str
    values: np.ndarray


def read_stack(document: Document, node: Element) -> list[Transform]:
    stack = []
    for item in node:
        if item.tag in SIZES and len(values := document.floats(item)):
            if len(values) != SIZES[item.tag]:
                raise document.error(item, f"has {len(values)} numbers, not {SIZES[item.tag]}")
            stack.append(Transform(item.tag, item.get("sid", ""), values))
    return stack


def product(stack: Sequence[Transform], animated: dict[Transform, np.ndarray]) -> np.ndarray:
    """The stack as (n, 4, 4) matrices. `animated` has n rows of values for some of it."""
    factors = [_matrices(item.kind, animated.get(item, item.values[None])) for item in stack]
    return reduce(np.matmul, factors) if factors else np.eye(4)[None]


def _matrices(kind: str, values: np.ndarray) -> np.ndarray:
    if kind == "matrix":
        return affine(values)
    result = np.zeros((len(values), 4, 4))
    result[:] = np.eye(4)
    if kind == "translate":
        result[:, :3, 3] = values
    elif kind == "scale":
        result[:, :3, :3] *= values[:, None]
    elif kind == "rotate" and values[:, 3].any():
        half = np.radians(values[:, 3:]) / 2
        turn = np.hstack([np.cos(half), np.sin(half) * transforms.unit(values[:, :3])])
        result[:, :3, :3] = transforms.to_matrix(transforms.unit(turn))
    elif kind == "lookat":
        eye, back = values[:, :3], transforms.unit(values[:, :3] - values[:, 3:6])
        right = transforms.unit(np.cross(values[:, 6:], back))
        result[:, :3] = np.stack([right, np.cross(back, right), back, eye], axis=-1)
    elif kind == "skew":
        result[:, :3, :3] += _skew(np.radians(values[:, 0]), values[:, 1:4], values[:, 4:])
    return result


def _skew(angle: np.ndarray, turned: np.ndarray, along: np.ndarray) -> np.ndarray:
    """As in RenderMan: points slide `along`, until the vector `turned` has turned by `angle`."""
    turned, along = transforms.unit(turned), transforms.unit(along)
    sine = (turned * along).sum(axis=1)
    across, tilt = transforms.unit(turned - sine[:, None] * along), np.arcsin(sine.clip(-1, 1))
    slide = np.tan(tilt + angle) - np.tan(tilt)
    return slide[:, None, None] * along[:, :, None] * across[:, None, :]
