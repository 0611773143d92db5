"""How far the world matrices that a runtime plays between two samples are from their places.

Matrices are held as planes, (3, 4, nodes, samples), on which numpy is several times as fast as on
a stack of small matrices.
"""

from itertools import pairwise

import numpy as np
from numpy.typing import DTypeLike

from .. import matrices, transforms
from ..model.geometry import PROBES

_PAIRS = np.triu_indices(4)


def stacked(planes: np.ndarray) -> np.ndarray:
    """The same numbers as (samples, nodes, 3, 4)."""
    return planes.transpose(3, 2, 0, 1)


def local_parts(worlds: np.ndarray, parents: np.ndarray) -> matrices.TRS:
    """Each node in its parent's space. A root's parent is -1."""

    def local(nodes: slice | np.ndarray) -> np.ndarray:
        above, places = np.unique(parents[nodes], return_inverse=True)
        undone = matrices.inverse(worlds[:, :, above].transpose(2, 3, 0, 1))
        undone[above < 0] = np.eye(4)
        return stacked(_product(transforms.planes(undone, 2)[:3, :, places], worlds[:, :, nodes]))

    return matrices.split_lazily(local, worlds.shape[3], len(parents))


class PlayedWorlds:
    """Some nodes, with all their ancestors."""

    def __init__(
        self,
        parts: matrices.TRS,
        parents: np.ndarray,
        probes: np.ndarray,
        nodes: np.ndarray,
        dtype: DTypeLike,
    ) -> None:
        """`nodes` chooses among all, which are in order of depth. Probes are homogeneous."""
        self.nodes, self._levels = nodes, _levels(parents, nodes)
        self._sheared = np.flatnonzero(np.isin(nodes, parts.sheared))
        self._stretches = parts.stretch.T[:, np.isin(parts.sheared, nodes)].astype(dtype)
        keys = [own.T.take(nodes, axis=1) for own in (parts.location, parts.scale, parts.rotation)]
        self._keys = np.concatenate(keys, dtype=dtype)
        self._at_samples = np.empty((3, 4, *self._keys.shape[1:]), dtype)
        for some in self.runs(len(parts.scale)):
            self._at_samples[..., some] = self._worlds(
                self._keys[..., some], self._stretches[..., some]
            )
        # A squared distance is linear in the products of a probe's coordinates.
        points, (first, second) = probes[nodes], _PAIRS
        self._centres = points.mean(axis=1, keepdims=True).astype(dtype)
        points[..., :3] -= self._centres[..., :3]
        products = points[..., first] * points[..., second] * np.where(first == second, 1, 2)
        self._products = products.astype(np.float32)

    def runs(self, samples: int) -> list[slice]:
        """Among many nodes they are long, so that numpy lets other threads work meanwhile."""
        return matrices.batches(samples, min(len(self.nodes), 32))

    def residuals(self, exact: np.ndarray) -> np.ndarray:
        """How far each sample is from Blender's, by shear too slight to carry and by rounding."""
        runs = self.runs(exact.shape[3])
        pairs = ((self._at_samples[..., some], exact[:, :, self.nodes, some]) for some in runs)
        return np.concatenate([self._distances(*pair).max(axis=0, initial=0) for pair in pairs])

    def strays(
        self, before: np.ndarray, after: np.ndarray, at: np.ndarray, part: np.ndarray, how: str
    ) -> np.ndarray:
        """(nodes, samples). `at` is `part` of the way between keys. `how` is the interpolation."""
        wanted, part = _picked(self._at_samples, at), part.astype(self._keys.dtype)
        ways = [self._slerped] * (how != "MATRIX") + [self._blended] * (how != "SLERP")
        return np.max([self._distances(play(before, after, part), wanted) for play in ways], axis=0)

    def _slerped(self, before: np.ndarray, after: np.ndarray, part: np.ndarray) -> np.ndarray:
        keys, last = _picked(self._keys, before), _picked(self._keys, after)
        keys[:6] += (last[:6] - keys[:6]) * part
        keys[6:] = _slerp(keys[6:], last[6:], part)
        stretches = _picked(self._stretches, before)
        if len(self._sheared):
            stretches = _slerp(stretches, _picked(self._stretches, after), part)
        return self._worlds(keys, stretches)

    def _blended(self, before: np.ndarray, after: np.ndarray, part: np.ndarray) -> np.ndarray:
        first = _picked(self._at_samples, before)
        return first + (_picked(self._at_samples, after) - first) * part

    def _worlds(self, keys: np.ndarray, stretches: np.ndarray) -> np.ndarray:
        result = np.empty((3, 4, *keys.shape[1:]), keys.dtype)
        turns = transforms.rotation_planes(keys[6:])
        np.multiply(turns, keys[3:6], out=result[:, :3])
        result[:, 3] = keys[:3]
        if len(sheared := self._sheared):
            axes = transforms.rotation_planes(stretches)
            stretch = np.einsum("ijns,kjns->ikns", axes * keys[3:6, sheared], axes)
            result[:, :3, sheared] = np.einsum("ijns,jkns->ikns", turns[:, :, sheared], stretch)
        for level, parents in self._levels:
            result[:, :, level] = _product(result.take(parents, axis=2), result[:, :, level])
        return result

    def _distances(self, played: np.ndarray, wanted: np.ndarray) -> np.ndarray:
        """How far the farthest probe of each node is off: (nodes, samples)."""
        change = np.subtract(played, wanted, dtype=played.dtype)
        change[:, 3] = (self._centres @ change.swapaxes(1, 2))[:, :, 0]
        change = change.astype(np.float32, copy=False)
        form = np.empty((self._products.shape[2], *change.shape[2:]), np.float32)
        for plane, first, second in zip(form, *_PAIRS, strict=True):
            np.einsum("ins,ins->ns", change[:, first], change[:, second], out=plane)
        squares = np.empty((PROBES, *form.shape[1:]), np.float32)
        np.matmul(self._products, form.swapaxes(0, 1), out=squares.swapaxes(0, 1))
        return np.sqrt(squares.max(axis=0, initial=0), dtype=np.float64)


def _levels(parents: np.ndarray, nodes: np.ndarray) -> list[tuple[slice, np.ndarray]]:
    """At each depth below the roots: the places among `nodes` of its nodes and of their parents."""
    above = np.where(parents[nodes] < 0, -1, np.searchsorted(nodes, parents[nodes]))
    highest, ends = np.maximum.accumulate(above), [0]
    while ends[-1] < len(nodes):
        ends.append(int(np.searchsorted(highest, ends[-1])))
    levels = [slice(*pair) for pair in pairwise(ends[1:])]
    return [(level, above[level] if np.ptp(above[level]) else above[level][:1]) for level in levels]


def _picked(planes: np.ndarray, samples: np.ndarray) -> np.ndarray:
    return planes.take(samples, axis=-1, mode="clip")  # that mode is nearly twice as fast


def _product(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    result = np.einsum("ijns,jkns->ikns", a[:, :3], b)
    result[:, 3] += a[:, 3]
    return result


def _slerp(a: np.ndarray, b: np.ndarray, part: np.ndarray) -> np.ndarray:
    return transforms.slerp(a.transpose(1, 2, 0), b.transpose(1, 2, 0), part).transpose(2, 0, 1)
