"""A Blender scene at rest, as plain data."""

from dataclasses import dataclass, field

import numpy as np

from ..model.geometry import Geometry
from ..model.materials import Material
from ..model.scene_graph import Camera, Extras, Lamp
from ..model.weights import Weights
from .samples import MatrixProduct, Sample


@dataclass(frozen=True, eq=False)
class Rig:
    name: str
    transform: int
    """The armature object's. Its bones' transforms follow it, in the order of `bones`."""
    bones: list[str]
    parents: list[int]
    """-1 for a root."""
    rest: np.ndarray
    """Each bone's matrix in the armature's space."""
    lengths: np.ndarray
    deforms: np.ndarray
    binds: dict[int, list[float]] = field(default_factory=dict)
    """The custom property `bind_mat` of the bones that have it, which Second Life rigs do."""
    root: str = ""
    """The bone that its clip stack takes root motion from, if any."""

    def bone_product(self, bone: int) -> MatrixProduct:
        return self.transform, self.transform + 1 + bone


Chain = tuple[tuple[Rig, int], ...]
"""The bones that move a share of a vertex, one after another. Usually one; none holds it still."""


@dataclass(frozen=True, eq=False)
class Binding:
    weights: Weights
    """Its joints index `chains`."""
    chains: list[Chain]
    transform: int
    """The mesh object's own, also where it is shown as an instance."""


@dataclass(eq=False)
class SceneObject:
    """An object, or one instance of one."""

    name: str
    label: str
    transform: int
    parent: "SceneObject | None" = None
    parent_bone: str = ""
    group: str = ""
    """Shared by the instances that one placing of a collection makes; empty for an object."""
    presence: int | None = None
    """For a mesh that comes and goes: a transform that shrinks it to nothing while it is hidden."""
    rig: Rig | None = None
    is_mesh: bool = False
    """Also where it has no faces yet, and so no `geometry`."""
    geometry: Geometry | None = None
    twin: str = ""
    """The label of the first mesh that is an instance of the same data, and so bends the same."""
    materials: list[Material | None] = field(default_factory=list)
    binding: Binding | None = None
    camera: Camera | None = None
    lamp: Lamp | None = None
    extras: Extras = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class RestScene:
    name: str
    objects: list[SceneObject]
    sample: Sample
    transform_names: list[str]
    metres: float
    fps: float
