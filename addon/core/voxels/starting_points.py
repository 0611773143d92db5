"""Sets of options that the panel offers for a new object. They are passed as arguments."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class StartingPoint:
    label: str
    help: str
    options: dict[str, Any]


_SMOOTH = {"surface": "RELAXED", "smoothing": 0.125, "roughness": 0.3, "texture_size": 10.0}
_INSIDE = _SMOOTH | {"show": "WALLS", "edges": "SEALED", "min_pocket": 1000, "marker": True}
_CAVE = {"recipe": "TUNNELS", "scale": 110.0, "squash": 1.5, "band_width": 0.26}

CAVES = (
    StartingPoint(
        "Walk-In Cave",
        "Passages for a person to walk through, 32 m across, in blocks of 25 cm",
        _INSIDE | _CAVE | {"block_size": 0.25, "size": (128, 128, 64), "origin": (-64, -64, -32)},
    ),
    StartingPoint(
        "Tunnel Network",
        "A level of branching tunnels, 96 m across, in chunks with collision meshes",
        _INSIDE
        | _CAVE
        | {"block_size": 0.5, "size": (192, 192, 64), "origin": (-96, -96, -32), "scale": 90.0}
        | {"band_width": 0.16, "texture_size": 6.0, "chunks": True, "collision": True},
    ),
    StartingPoint(
        "Great Halls",
        "Large, high caverns, 64 m across",
        _INSIDE
        | _CAVE
        | {"block_size": 0.5, "size": (128, 128, 64), "origin": (-64, -64, -32)}
        | {"recipe": "CAVERNS", "texture_size": 6.0},
    ),
)
TERRAIN = (
    StartingPoint("Rolling Land", "Smooth hills and shores, with no terraces", _SMOOTH),
    StartingPoint(
        "Game Level",
        "Smooth land in chunks, each with two levels of detail and a collision mesh",
        _SMOOTH | {"chunks": True, "simplify": 0.1, "lods": 2, "collision": True},
    ),
    StartingPoint("Cubes", "Plain blocks", {"surface": "TABLE", "smoothing": 0, "roughness": 0}),
)
MESH = (
    StartingPoint(
        "Fit to Selection",
        "48 blocks along the selection's longest side, with its holes closed",
        {"blocks_across": 48, "close_holes": True},
    ),
)
