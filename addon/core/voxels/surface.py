"""A finished mesh as arrays, and cutting and joining such meshes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

POSITION, NORMAL, UV = "position", "normal", "uv"
PAINT, SKY_LIGHT, WETNESS, WEIGHTS = "Color", "Sky Light", "Wetness", "Weights"
INNER = -1

_TRIANGLES = np.array([[0, 1, 2], [0, 2, 3]])

Layers = dict[str, np.ndarray]


@dataclass
class Surface:
    faces: np.ndarray
    """Vertex numbers, int32: (n, 4), or (n, 3) once triangulated."""
    slots: np.ndarray
    """Each face's material."""
    seams: np.ndarray
    """For each vertex, a key that it shares with its twins in other tiles, or `INNER`."""
    points: Layers
    """Values for each vertex: `POSITION` and colours."""
    corners: Layers
    """Values for each corner of each face: `UV`, and maybe `NORMAL` and `PAINT`."""

    def select(self, chosen: np.ndarray) -> "Surface":
        """Some of the faces, with only the vertices that they use."""
        used, faces = np.unique(self.faces[chosen], return_inverse=True)
        return Surface(
            faces.astype(np.int32).reshape(len(chosen), -1),
            self.slots[chosen],
            self.seams[used],
            {name: values[used] for name, values in self.points.items()},
            {name: values[chosen] for name, values in self.corners.items()},
        )

    def triangulated(self) -> "Surface":
        def split(values: np.ndarray) -> np.ndarray:
            return values.take(_TRIANGLES, axis=1).reshape(-1, 3, *values.shape[2:])

        corners = {name: split(values) for name, values in self.corners.items()}
        return Surface(split(self.faces), self.slots.repeat(2), self.seams, self.points, corners)


def weld(pieces: Sequence[Surface]) -> Surface:
    """One surface, with one vertex for each set of twins. It takes the pieces' layers from them."""
    if len(pieces) == 1:
        return pieces[0]
    seams = np.concatenate([piece.seams for piece in pieces])
    (shared,) = np.nonzero(seams != INNER)
    _, first, twin = np.unique(seams[shared], return_index=True, return_inverse=True)
    kept = np.ones(len(seams), bool)
    kept[shared] = False
    kept[shared[first]] = True
    number = np.cumsum(kept, dtype=np.int32) - 1
    number[shared] = number[shared[first]][twin]
    ends = np.cumsum([len(piece.seams) for piece in pieces])[:-1]
    numbers, masks = np.split(number, ends), np.split(kept, ends)
    faces = np.concatenate([new.take(p.faces) for p, new in zip(pieces, numbers, strict=True)])
    points = {
        name: np.concatenate(
            [p.points.pop(name).compress(m, axis=0) for p, m in zip(pieces, masks, strict=True)]
        )
        for name in list(pieces[0].points)
    }
    corners = {
        name: np.concatenate([piece.corners.pop(name) for piece in pieces])
        for name in list(pieces[0].corners)
    }
    slots = np.concatenate([piece.slots for piece in pieces])
    return Surface(faces, slots, seams[kept], points, corners)
