"""What it takes to play a file."""

from dataclasses import dataclass, field

import numpy as np

from ..model.scene_graph import ClipRange


@dataclass(frozen=True, eq=False)
class FileSkin:
    joints: np.ndarray
    """Indices of nodes."""
    offsets: np.ndarray
    vertex: np.ndarray
    joint: np.ndarray
    weight: np.ndarray


@dataclass(frozen=True, eq=False)
class FileMesh:
    node: int
    positions: np.ndarray
    skin: FileSkin | None = None
    morphs: dict[str, tuple[float, np.ndarray]] = field(default_factory=dict)
    """By channel target: the weight at rest, and each vertex's move at weight 1."""


@dataclass(frozen=True, eq=False)
class FileClip:
    source: ClipRange
    playback: str
    tolerance: float
    times: np.ndarray
    nodes: np.ndarray
    matrices: np.ndarray
    """(keys, nodes, 4, 4)"""
    weights: dict[str, np.ndarray]


@dataclass(frozen=True, eq=False)
class FileModel:
    parents: list[int]
    rest: np.ndarray
    meshes: dict[str, FileMesh]
    """By the label of what each is in Blender."""
    clips: list[FileClip]
    metres: float
    up_axis: str
