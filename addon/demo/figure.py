"""The explorer's skeleton and body. She faces -Y, with her feet at the origin."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .lathe import Part, Point, Profile

_BALL: Profile = [((1 - np.cos(a)) / 2, np.sin(a)) for a in np.linspace(0, np.pi, 11)]
_DOME: Profile = [(0, 0), *((np.sin(a), np.cos(a)) for a in np.linspace(0, np.pi / 2, 6))]
_DRUM: Profile = [(0, 0), (0, 0.85), (0.12, 1), (0.88, 1), (1, 0.85), (1, 0)]
_LIMB: Profile = [(-0.12, 0), (-0.07, 0.8), *((t, 1 - t / 6) for t in np.linspace(0, 1, 9)), (1, 0)]
_COAT: Profile = [
    (0, 0),
    (0, 1.08),
    (0.2, 1),
    (0.45, 0.95),
    (0.7, 0.95),
    (0.9, 0.8),
    (1, 0.4),
    (1, 0),
]

# Display (sRGB) colours.
_SKIN, _HAIR, _CHEEK = (0.98, 0.76, 0.6), (0.42, 0.2, 0.1), (0.96, 0.56, 0.5)
_JACKET, _TROUSERS, _SCARF = (0.1, 0.62, 0.66), (0.24, 0.28, 0.45), (0.92, 0.24, 0.2)
_HELMET, _LEATHER, _IRON = (1.0, 0.76, 0.14), (0.5, 0.31, 0.18), (0.2, 0.18, 0.18)
_FLAME, _INK, _LIPS = (1.0, 0.93, 0.62), (0.08, 0.06, 0.08), (0.55, 0.14, 0.14)

LANTERN: Point = (0.37, -0.02, 0.44)
HEADLAMP: Point = (0, -0.32, 1.6)


@dataclass(frozen=True)
class Joint:
    name: str
    parent: str
    head: Point
    tail: Point


def joints() -> Iterator[Joint]:
    yield Joint("root", "", (0, 0, 0), (0, 0.3, 0))
    yield Joint("hips", "root", (0, 0, 0.64), (0, 0, 0.84))
    yield Joint("chest", "hips", (0, 0, 0.84), (0, 0, 1.14))
    yield Joint("head", "chest", (0, 0, 1.14), (0, 0, 1.6))
    for side, x in (("L", 1), ("R", -1)):
        shoulder, elbow, wrist = (0.23 * x, 0, 1.06), (0.3 * x, 0, 0.87), (0.37 * x, 0, 0.68)
        hip, knee, ankle = (0.11 * x, 0, 0.64), (0.11 * x, 0, 0.37), (0.11 * x, 0, 0.1)
        yield Joint(f"arm.{side}", "chest", shoulder, elbow)
        yield Joint(f"forearm.{side}", f"arm.{side}", elbow, wrist)
        yield Joint(f"thigh.{side}", "hips", hip, knee)
        yield Joint(f"shin.{side}", f"thigh.{side}", knee, ankle)
        yield Joint(f"foot.{side}", f"shin.{side}", ankle, (0.11 * x, -0.16, 0.04))
    yield Joint("lantern", "forearm.L", (0.37, -0.02, 0.64), LANTERN)


def _ball(centre: Point, radius: float, colour: Point, bone: str, tall: float = 1) -> Part:
    x, y, z = centre
    return Part(
        (x, y, z - radius * tall), (x, y, z + radius * tall), radius, _BALL, colour, (bone,)
    )


def parts() -> Iterator[Part]:
    head, chest = ("head",), ("chest",)
    yield Part((0, 0, 0.58), (0, 0, 1.16), 0.235, _COAT, _JACKET, ("hips", "chest"), 0.8)
    yield Part((0, 0, 0.7), (0, 0, 0.76), 0.248, _DRUM, _LEATHER, ("hips",), 0.8)
    yield Part((0, -0.18, 0.73), (0, -0.21, 0.73), 0.042, _DRUM, _HELMET, ("hips",))
    yield Part((0, 0, 1.09), (0, 0, 1.19), 0.165, _DRUM, _SCARF, chest)
    yield Part((0.06, -0.15, 1.13), (0.1, -0.2, 0.92), 0.05, _BALL, _SCARF, chest, 0.5)
    yield Part((0, 0.25, 0.74), (0, 0.25, 1.1), 0.18, _DRUM, _LEATHER, chest, 0.7)
    yield Part((-0.24, 0.27, 1.16), (0.24, 0.27, 1.16), 0.075, _DRUM, _SCARF, chest)
    yield _ball((0, 0, 1.38), 0.245, _SKIN, "head", 0.94)
    yield _ball((0, 0.05, 1.39), 0.245, _HAIR, "head", 0.9)
    yield _ball((0, -0.24, 1.345), 0.028, _CHEEK, "head")
    smile = [(t, -0.208 + 2.4 * t * t, 1.262 + 5 * t * t) for t in np.linspace(-0.07, 0.07, 6)]
    for start, end in itertools.pairwise(smile):
        yield Part(start, end, 0.012, _LIMB, _LIPS, head, sides=8)
    yield Part((0, 0.01, 1.48), (0, 0.04, 1.71), 0.262, _DOME, _HELMET, head)
    yield Part((0, -0.02, 1.475), (0, -0.016, 1.505), 0.3, _DRUM, _HELMET, head)
    yield Part((0, -0.18, 1.585), (0, -0.27, 1.595), 0.07, _DRUM, _IRON, head)
    yield Part((0, -0.26, 1.594), (0, -0.29, 1.597), 0.052, _DOME, _FLAME, head, glows=True)
    for side, x in (("L", 1), ("R", -1)):
        arm, leg = (f"arm.{side}", f"forearm.{side}"), (f"thigh.{side}", f"shin.{side}")
        yield _ball((0.088 * x, -0.218, 1.385), 0.027, _INK, "head", 1.5)
        yield _ball((0.145 * x, -0.163, 1.32), 0.036, _CHEEK, "head", 0.8)
        yield _ball((0.24 * x, 0.08, 1.27), 0.075, _HAIR, "head", 1.4)
        yield Part((0.23 * x, 0, 1.06), (0.36 * x, 0, 0.7), 0.075, _LIMB, _JACKET, arm)
        yield _ball((0.375 * x, 0, 0.655), 0.072, _SKIN, arm[1])
        yield Part((0.11 * x, 0, 0.64), (0.11 * x, 0, 0.12), 0.095, _LIMB, _TROUSERS, leg)
        yield Part((0.11 * x, 0, 0.07), (0.11 * x, 0, 0.22), 0.092, _DRUM, _LEATHER, leg[1:])
        yield Part(
            (0.11 * x, -0.05, 0),
            (0.11 * x, -0.05, 0.14),
            0.098,
            _DOME,
            _LEATHER,
            (f"foot.{side}",),
            1.6,
        )
    yield from _lantern(*LANTERN)


def _lantern(x: float, y: float, z: float) -> Iterator[Part]:
    lantern = ("lantern",)
    yield Part((x, y, z + 0.1), (x, y, z + 0.2), 0.012, _DRUM, _IRON, lantern)
    yield Part((x, y, z + 0.07), (x, y, z + 0.13), 0.085, _DOME, _IRON, lantern)
    yield Part((x, y, z - 0.08), (x, y, z + 0.08), 0.072, _DRUM, _FLAME, lantern, glows=True)
    yield Part((x, y, z - 0.11), (x, y, z - 0.07), 0.085, _DRUM, _IRON, lantern)
