"""Painted shapes turned on a lathe, as arrays: all that the demo models are made of."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from ..core.transforms import unit

Point = tuple[float, float, float]
Profile = Sequence[tuple[float, float]]
"""(share of the way along a part's axis, share of its radius) for each ring."""


@dataclass(frozen=True)
class Part:
    """A shape turned about the axis from `start` to `end`."""

    start: Point
    end: Point
    radius: float
    profile: Profile
    colour: Point
    """Display (sRGB) values."""
    bones: tuple[str, ...] = ()
    """One bone, or two that hand over halfway along."""
    depth: float = 1.0
    """Its thickness from front to back, as a share of its width."""
    glows: bool = False
    sides: int = 20


@dataclass(frozen=True)
class Body:
    positions: np.ndarray
    faces: list[list[int]]
    colours: np.ndarray
    weights: dict[str, np.ndarray]
    glowing: np.ndarray
    """For each face, whether light leaves it as painted."""


def _turned(part: Part) -> tuple[np.ndarray, np.ndarray, list[list[int]]]:
    """A part's vertices, how far along its axis each lies, and its faces."""
    axis = np.subtract(part.end, part.start)
    across = unit(np.cross(axis, (0, 0, 1) if abs(unit(axis)[1]) > 0.9 else (0, 1, 0)))
    forward = np.cross(unit(axis), across) * part.depth
    angles = np.linspace(0, 2 * np.pi, part.sides, endpoint=False)[:, None]
    circle = (np.cos(angles) * across + np.sin(angles) * forward) * part.radius
    (first, _), *rings, (last, _) = part.profile
    along = np.array([*np.repeat([t for t, _ in rings], part.sides), first, last])
    offsets = np.concatenate([*(circle * share for _, share in rings), np.zeros((2, 3))])
    ring = np.arange(len(rings) * part.sides).reshape(-1, part.sides)
    turned = np.roll(ring, -1, axis=1)
    bottom, top = np.full(part.sides, ring.size), np.full(part.sides, ring.size + 1)
    faces = np.stack([ring[:-1], turned[:-1], turned[1:], ring[1:]], -1).reshape(-1, 4).tolist()
    faces += np.c_[turned[0], ring[0], bottom].tolist() + np.c_[ring[-1], turned[-1], top].tolist()
    return part.start + along[:, None] * axis + offsets, along, faces


def assemble(parts: Iterable[Part]) -> Body:
    parts = list(parts)
    positions: list[np.ndarray] = []
    faces: list[list[int]] = []
    colours: list[Point] = []
    glowing: list[bool] = []
    weights: dict[str, list[float]] = {bone: [] for part in parts for bone in part.bones}
    for part in parts:
        points, along, own_faces = _turned(part)
        faces += [[len(colours) + vertex for vertex in face] for face in own_faces]
        glowing += [part.glows] * len(own_faces)
        positions.append(points)
        colours += [part.colour] * len(points)
        second = np.clip((along - 0.3) / 0.4, 0, 1) * (len(part.bones) - 1)
        shares = dict(zip(part.bones, (1 - second, second), strict=False))
        for bone, column in weights.items():
            column.extend(shares.get(bone, np.zeros(len(points))))
    columns = {bone: np.array(column) for bone, column in weights.items()}
    return Body(np.concatenate(positions), faces, np.array(colours), columns, np.array(glowing))
