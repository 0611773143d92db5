"""Nodes, what they carry, and the clips that move them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, Self, TypeVar

import numpy as np

from .geometry import Geometry
from .materials import Colour, Image, Material
from .weights import Weights

N = TypeVar("N", bound="Node")

Extras = dict[str, Any]
"""Plain JSON values that a file carries unchanged, under a key for each feature."""

_TO_Z_UP = {
    "X": [[0, -1, 0], [0, 0, -1], [1, 0, 0]],
    "Y": [[1, 0, 0], [0, 0, -1], [0, 1, 0]],
    "Z": [[1, 0, 0], [0, 1, 0], [0, 0, 1]],
}


@dataclass(frozen=True)
class Camera:
    name: str
    perspective: bool
    height: float
    """The vertical field of view in degrees; without perspective, half the height in view."""
    aspect: float
    near: float
    far: float


@dataclass(frozen=True)
class Lamp:
    name: str
    kind: str
    """`ambient`, `directional`, `point` or `spot`"""
    colour: Colour
    intensity: float
    near: float
    far: float
    umbra: float
    """Half the angle of the fully lit cone, in radians."""
    penumbra: float
    power: float = 0.0
    """Blender's watts, or a sun's strength; 0 where unknown."""


@dataclass(eq=False)
class Skin(Generic[N]):
    joints: list[N]
    offsets: np.ndarray
    """For each joint, the matrix from the geometry's space to the joint's."""
    weights: Weights
    """In order of vertex, the strongest first."""
    bind_shape: np.ndarray


@dataclass(eq=False)
class Node:
    name: str
    parent: Self | None = None
    joint: bool = False
    bone: bool = False
    """A joint that the artist made, not one that the export added."""
    bone_length: float = 0.0
    geometry: Geometry | None = None
    materials: list[Material | None] = field(default_factory=list)
    skin: Skin[Self] | None = None
    label: str = ""
    """What its mesh is in Blender, for Verify to find it by."""
    camera: Camera | None = None
    lamp: Lamp | None = None
    matrix: np.ndarray = field(default_factory=lambda: np.eye(4))
    """At rest, relative to its parent."""
    extras: Extras = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class ClipRange:
    """Which part of Blender's time a clip shows."""

    name: str
    first: int
    last: int
    is_action: bool = False


@dataclass(eq=False)
class Clip:
    source: ClipRange
    times: np.ndarray
    """In seconds. Two keys at one time make a jump."""
    channels: dict[Node, np.ndarray]
    """(keys, 4, 4), each in place of the node's `matrix`."""
    shapes: dict[int, np.ndarray]
    """Morph weights, by track."""
    tolerance: float
    error: float
    extras: Extras = field(default_factory=dict)
    own_times: dict[Node | int, np.ndarray] = field(default_factory=dict)
    """Of the channels and tracks that are not keyed at `times`. An export has none."""
    span: tuple[float, float] | None = None
    """The seconds at which it starts and ends, where a file gives it a part of longer channels."""

    def times_of(self, target: Node | int) -> np.ndarray:
        return self.own_times.get(target, self.times)


@dataclass(eq=False)
class Model:
    name: str
    nodes: Sequence[Node]
    """Parents come before their children."""
    clips: list[Clip]
    rest_shapes: np.ndarray
    metres: float = 1.0
    up_axis: str = "Z"
    interpolation: str = "SLERP"
    extras: Extras = field(default_factory=dict)
    tool: str = "Gamekiln"
    """The program that wrote its file."""

    def to_z_up(self, metres: float) -> np.ndarray:
        """The matrix from the model's space to one with Z up, in units of `metres`."""
        matrix = np.eye(4)
        matrix[:3, :3] = np.array(_TO_Z_UP[self.up_axis]) * (self.metres / metres)
        return matrix

    def meshes(self) -> dict[str, Node]:
        """The nodes that have geometry, by label."""
        return {node.label: node for node in self.nodes if node.geometry}

    def geometries(self) -> list[Geometry]:
        return list(dict.fromkeys(node.geometry for node in self.nodes if node.geometry))

    def materials(self) -> list[Material]:
        return list(dict.fromkeys(m for node in self.nodes for m in node.materials if m))

    def images(self) -> list[Image]:
        textures = [texture for m in self.materials() for texture in m.textures.values()]
        return list({texture.image.file_name: texture.image for texture in textures}.values())
