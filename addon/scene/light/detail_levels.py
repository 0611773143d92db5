"""Passing a mesh's light on to its hidden levels of detail, whose vertices are among its own."""

import numpy as np
from bpy.types import Object

from ...core.light.ray_origins import places_of
from ...core.light.surface import Surface

_MARK = "gamekiln_lod"
_MOST_CORNERS_A_VERTEX = 12


def is_level(obj: Object) -> bool:
    return obj.type == "MESH" and _MARK in obj and obj.parent is not None


def matching(level: Surface, full: Surface) -> np.ndarray:
    """For each point of `level`, that of `full` at its place which faces most alike; or -1."""
    places = places_of(np.concatenate([full.positions, level.positions]))
    theirs, own = np.split(places, [len(full.positions)])
    order = np.argsort(theirs, kind="stable")
    first, stop = (np.searchsorted(theirs[order], own, side) for side in ("left", "right"))
    match, best = np.full(len(own), -1), np.full(len(own), -2.0)
    for step in range(_MOST_CORNERS_A_VERTEX):
        rows = np.flatnonzero(first + step < stop)
        other = order[first[rows] + step]
        cosine = np.einsum("ij,ij->i", level.normals[rows], full.normals[other])
        better = cosine > best[rows]
        match[rows[better]], best[rows[better]] = other[better], cosine[better]
    return match
