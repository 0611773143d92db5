"""A model as the file will hold it."""

from dataclasses import dataclass, field

import numpy as np

from ..export.samples import MatrixProduct
from .geometry import Geometry
from .materials import Colour, Image, Material
from .weights import Weights

PROFILE = "gamekiln"
"""The profile of the `<extra>` techniques that are ours."""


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


@dataclass(eq=False)
class Skin:
    joints: list["Node"]
    offsets: np.ndarray
    """For each joint, the matrix from the geometry's space to the joint's."""
    weights: Weights
    """In order of vertex, the strongest first."""
    bind_shape: np.ndarray


@dataclass(eq=False)
class Node:
    name: str
    parent: "Node | None" = None
    recipe: MatrixProduct = ()
    """Its world matrix."""
    joint: bool = False
    bone: bool = False
    """A joint that the artist made, not one that the export added."""
    reach: float = 0.0
    """A bone's length."""
    geometry: Geometry | None = None
    materials: list[Material | None] = field(default_factory=list)
    skin: Skin | None = None
    label: str = ""
    """What its mesh is in Blender, for Verify to find it by."""
    camera: Camera | None = None
    lamp: Lamp | None = None
    matrix: np.ndarray = field(default_factory=lambda: np.eye(4))
    """At rest, relative to its parent."""
    id: str = ""


@dataclass(frozen=True)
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
    channels: dict[Node, np.ndarray]
    shapes: dict[int, np.ndarray]
    """Morph weights, by track."""
    tolerance: float
    error: float
    id: str = ""


@dataclass(eq=False)
class Model:
    name: str
    nodes: list[Node]
    """Parents come before their children."""
    clips: list[Clip]
    rest_shapes: np.ndarray
    metres: float = 1.0
    up_axis: str = "Z"
    interpolation: str = "SLERP"

    def geometries(self) -> list[Geometry]:
        return list(dict.fromkeys(node.geometry for node in self.nodes if node.geometry))

    def materials(self) -> list[Material]:
        return list(dict.fromkeys(m for node in self.nodes for m in node.materials if m))

    def images(self) -> list[Image]:
        textures = [texture for m in self.materials() for texture in m.textures.values()]
        return list({texture.image.file_name: texture.image for texture in textures}.values())
