"""Replacing some chunks of a large surface.

New faces, edges and vertices take the places of those that go, so nearly all of each array stays
where it is.
"""

import numpy as np
from numpy.typing import DTypeLike

from .lattice import gather
from .surface import POSITION, Layers, Surface

_BATCH = 2**16  # numbers at a time, so that they stay in the processor's cache
_FACTORS = np.array([0x9E3779B1, 0x85EBCA77, 0xC2B2AE3D, 0x27D4EB2F], np.uint32)


def splice(old: Surface, chunks: np.ndarray, new: Surface, sheets: np.ndarray) -> Surface:
    """`old`, which is used up, with `new` in place of its faces in `chunks`.

    The arrays of `old` come from `with_room`.
    `sheets` gives each material slot's sheet: only vertices of one sheet are welded.
    """
    assert old.chunks is not None
    gone = np.flatnonzero(np.isin(old.chunks, chunks, kind="sort"))
    faces = _Swap(len(old.faces), gone, len(new.faces))
    freed, rim = _release(old.faces, gone, len(old.points[POSITION]))
    # Regions agree bit for bit, so a vertex on the rim is known by its position.
    known = _matches(_keys(old, gone, rim, sheets), _keys(new, slice(None), slice(None), sheets))
    vertices = _Swap(len(old.points[POSITION]), freed, int((known < 0).sum()))
    number = vertices.numbers(rim, known)
    fresh = {name: values[known < 0] for name, values in new.points.items()}
    made = Surface(
        faces.apply(vertices.renumber(old.faces), number[new.faces]),
        faces.apply(old.slots, new.slots),
        vertices.apply_all(old.points, fresh),
        faces.apply_all(old.corners, new.corners),
        faces.apply(old.chunks, new.chunks),
    )
    if old.edges is not None and old.face_edges is not None and new.edges is not None:
        freed, rim = _release(old.face_edges, gone, len(old.edges))
        ends, new_ends = vertices.renumber(old.edges), number[new.edges]
        known = _matches(np.sort(ends[rim]), np.sort(new_ends))
        edges = _Swap(len(ends), freed, int((known < 0).sum()))
        number = edges.numbers(rim, known)
        made.edges = edges.apply(ends, new_ends[known < 0])
        made.face_edges = faces.apply(edges.renumber(old.face_edges), number[new.face_edges])
    return made


def with_room(shape: tuple[int, ...], dtype: DTypeLike) -> np.ndarray:
    """An empty array that a splice can lengthen without copying it."""
    return np.empty((shape[0] * 9 // 8, *shape[1:]), dtype)[: shape[0]]


class _Swap:
    """Where items go when the `freed` ones of a list give way to some that are added."""

    def __init__(self, count: int, freed: np.ndarray, added: int) -> None:
        self.before, self.count = count, count - len(freed) + added
        self.places = np.concatenate([freed, np.arange(count, self.count)])[:added]
        # If the list shrinks, its last items fill the holes that are left.
        self.holes = freed[added:][freed[added:] < self.count]
        self.last = np.setdiff1d(np.arange(self.count, count), freed)

    def renumber(self, items: np.ndarray) -> np.ndarray:
        """Numbers in the old list as numbers in the new one, in place."""
        if len(self.last):
            number = np.zeros(self.before - self.count, items.dtype)
            number[self.last - self.count] = self.holes
            late = np.flatnonzero(items.ravel() >= self.count)
            items.ravel()[late] = number[items.ravel()[late] - self.count]
        return items

    def numbers(self, rim: np.ndarray, known: np.ndarray) -> np.ndarray:
        """The numbers of new items, of which some are `known` as one of the old ones on the rim."""
        number = np.empty(len(known), np.int32)
        number[known < 0], number[known >= 0] = self.places, self.renumber(rim[known[known >= 0]])
        return number

    def apply(self, values: np.ndarray, added: np.ndarray | None) -> np.ndarray:
        values[self.holes] = values[self.last]
        if values.base is not None and len(values.base) >= self.count:
            values = values.base[: self.count]
        else:
            old, values = values, with_room((self.count, *values.shape[1:]), values.dtype)
            values[: len(old)] = old[: self.count]
        values[self.places] = added
        return values

    def apply_all(self, layers: Layers, added: Layers) -> Layers:
        return {name: self.apply(layers[name], values) for name, values in added.items()}


def _release(users: np.ndarray, gone: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The items that only the faces that are `gone` use, and those that others use too."""
    touched, stays = np.zeros(count, bool), np.ones(len(users), bool)
    touched[users[gone]], stays[gone] = True, False
    flat, shared = users.ravel(), np.zeros(count, bool)
    for start in range(0, len(flat), _BATCH):
        found = np.flatnonzero(gather(touched, flat[start : start + _BATCH])) + start
        shared[flat[found[stays[found // users.shape[1]]]]] = True
    return np.flatnonzero(touched & ~shared), np.flatnonzero(shared)


def _keys(
    surface: Surface, faces: np.ndarray | slice, vertices: np.ndarray | slice, sheets: np.ndarray
) -> np.ndarray:
    sheet = np.zeros(len(surface.points[POSITION]), np.float32)
    sheet[surface.faces[faces]] = sheets.take(surface.slots[faces], mode="clip")[:, None]
    return np.column_stack([surface.points[POSITION][vertices], sheet[vertices]])


def _matches(known: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Where each of `rows` is among the `known` rows, or -1."""
    matches = np.full(len(rows), -1)
    # Comparing whole rows is slow, so most are ruled out by a sum of their bits.
    sums, own = (r.view(np.uint32) @ _FACTORS[: r.shape[1]] >> 14 for r in (known, rows))
    if len(likely := np.flatnonzero(np.isin(own, sums, kind="table"))):
        known, rows = (r.view(f"V{r[0].nbytes}").ravel() for r in (known, rows[likely]))
        order = np.argsort(known)
        found = order.take(np.searchsorted(known[order], rows), mode="clip")
        matches[likely] = np.where(known[found] == rows, found, -1)
    return matches
