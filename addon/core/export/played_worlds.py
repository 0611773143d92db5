"""The world matrices that a runtime plays between two samples of a hierarchy.

Matrices are held as planes, (3, 4, nodes, samples), on which numpy is several times as fast as on
a stack of small matrices.
"""

from itertools import pairwise

import numpy as np
from numpy.typing import DTypeLike

from .. import matrices, transforms

SHORTEST_RUN = 32
"""Of samples: a shorter row of a plane is slow to work on."""


def stacked(planes: np.ndarray) -> np.ndarray:
    """The same numbers as (samples, nodes, 3, 4)."""
    return planes.transpose(3, 2, 0, 1)


def picked(planes: np.ndarray, samples: np.ndarray) -> np.ndarray:
    return planes.take(samples, axis=-1, mode="clip")  # that mode is nearly twice as fast


def local_parts(worlds: np.ndarray, parents: np.ndarray) -> matrices.TRS:
    """Each node in its parent's space. A root's parent is -1."""

    def local(nodes: slice | np.ndarray) -> np.ndarray:
        above, places = np.unique(parents[nodes], return_inverse=True)
        undone = matrices.inverse(worlds[:, :, above].transpose(2, 3, 0, 1))
        undone[above < 0] = np.eye(4)
        return stacked(_product(transforms.planes(undone, 2)[:3, :, places], worlds[:, :, nodes]))

    return matrices.split_lazily(local, worlds.shape[3], len(parents))


class PlayedWorlds:
    def __init__(
        self, parts: matrices.TRS, parents: np.ndarray, depths: np.ndarray, dtype: DTypeLike
    ) -> None:
        """The nodes are in order of their `depths` below the roots."""
        starts = np.searchsorted(depths, np.arange(1, depths.max(initial=0) + 2)).tolist()
        self._levels = [(slice(*ends), parents[slice(*ends)]) for ends in pairwise(starts)]
        self._sheared, self._stretches = parts.sheared, parts.stretch.T.astype(dtype)
        self._keys = np.concatenate(
            [parts.location.T, parts.scale.T, parts.rotation.T], dtype=dtype
        )
        self.at_samples = np.empty((3, 4, *self._keys.shape[1:]), dtype)
        """As in Blender, less the shear that is too slight to carry."""
        for some in matrices.batches(len(parts.scale), len(parents), SHORTEST_RUN):
            keys = self._keys[..., some].copy()
            self.at_samples[..., some] = self._worlds(keys, self._stretches[..., some])

    def slerped(self, before: np.ndarray, after: np.ndarray, part: np.ndarray) -> np.ndarray:
        """With each node's location, rotation and scale `part` of the way between two samples."""
        keys, last = picked(self._keys, before), picked(self._keys, after)
        keys[:6] += (last[:6] - keys[:6]) * part
        keys[6:] = _slerp(keys[6:], last[6:], part)
        stretches = picked(self._stretches, before)
        if len(self._sheared):
            stretches = _slerp(stretches, picked(self._stretches, after), part)
        return self._worlds(keys, stretches)

    def blended(self, before: np.ndarray, after: np.ndarray, part: np.ndarray) -> np.ndarray:
        """With the world matrices themselves interpolated."""
        first = picked(self.at_samples, before)
        return first + (picked(self.at_samples, after) - first) * part

    def _worlds(self, keys: np.ndarray, stretches: np.ndarray) -> np.ndarray:
        result, turns = (
            np.empty((3, 4, *keys.shape[1:]), keys.dtype),
            transforms.rotation_planes(keys[6:]),
        )
        np.multiply(turns, keys[3:6], out=result[:, :3])
        result[:, 3] = keys[:3]
        if len(sheared := self._sheared):
            axes = transforms.rotation_planes(stretches)
            stretch = np.einsum("ijns,kjns->ikns", axes * keys[3:6, sheared], axes)
            result[:, :3, sheared] = np.einsum("ijns,jkns->ikns", turns[:, :, sheared], stretch)
        for level, parents in self._levels:
            result[:, :, level] = _product(result.take(parents, axis=2), result[:, :, level])
        return result


def _product(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    result = np.einsum("ijns,jkns->ikns", a[:, :3], b)
    result[:, 3] += a[:, 3]
    return result


def _slerp(a: np.ndarray, b: np.ndarray, part: np.ndarray) -> np.ndarray:
    return transforms.slerp(a.transpose(1, 2, 0), b.transpose(1, 2, 0), part).transpose(2, 0, 1)
