"""Plays a file as a runtime would: keys become location, rotation and scale; skins are linear."""

from functools import cache

import numpy as np

from .. import transforms
from .file_model import FileClip, FileMesh, FileModel

_FROM_Y_UP = np.array([[1.0, 0, 0, 0], [0, 0, -1, 0], [0, 1, 0, 0], [0, 0, 0, 1]])


class Player:
    """Poses come out with Z up, in units of `metres`."""

    def __init__(self, model: FileModel, metres: float) -> None:
        self._model = model
        self._root = np.diag([model.metres / metres] * 3 + [1.0])
        if model.up_axis == "Y":
            self._root = self._root @ _FROM_Y_UP
        self._worlds = model.rest
        self._weights: dict[str, float] = {}
        self._by_joint = cache(_by_joint)

    def seek(self, clip: FileClip | None, seconds: float, playback: str = "SLERP") -> None:
        """Pose the nodes. `playback` is SLERP, or MATRIX to blend accumulated matrices."""
        if clip is None:
            self._worlds, self._weights = self._accumulated(self._model.rest.copy()), {}
            return
        after = int(np.clip(np.searchsorted(clip.times, seconds), 1, len(clip.times) - 1))
        start, end = clip.times[after - 1 : after + 1]
        part = float(np.clip((seconds - start) / (end - start), 0, 1))
        if playback == "MATRIX":
            first, second = self._posed(clip, after, 0.0), self._posed(clip, after, 1.0)
            self._worlds = first + (second - first) * part
        else:
            self._worlds = self._posed(clip, after, part)
        self._weights = {
            target: float(np.interp(seconds, clip.times, values))
            for target, values in clip.weights.items()
        }

    def _posed(self, clip: FileClip, after: int, part: float) -> np.ndarray:
        pair = clip.matrices[after - 1 : after + 1]
        linear = pair[..., :3, :3]
        scale = (
            np.linalg.norm(linear, axis=-2) * np.where(np.linalg.det(linear) < 0, -1, 1)[..., None]
        )
        turns = transforms.from_matrix(linear / np.where(scale == 0, 1, scale)[..., None, :])
        mix = np.array([1 - part, part])[:, None, None]
        local = self._model.rest.copy()
        local[clip.nodes] = transforms.compose(
            (pair[..., :3, 3] * mix).sum(axis=0),
            transforms.slerp(turns[0], turns[1], part),
            (scale * mix).sum(axis=0),
        )
        return self._accumulated(local)

    def _accumulated(self, local: np.ndarray) -> np.ndarray:
        for node, parent in enumerate(self._model.parents):
            local[node] = (self._root if parent < 0 else local[parent]) @ local[node]
        return local

    def vertices(self, mesh: FileMesh) -> np.ndarray:
        """The mesh's vertices in the world, at the last `seek`."""
        points = mesh.positions
        for target, (resting, moves) in mesh.morphs.items():
            points = points + moves * self._weights.get(target, resting)
        if mesh.skin is None:
            return transforms.transform_points(self._worlds[mesh.node], points)
        palette = self._worlds[mesh.skin.joints] @ mesh.skin.offsets
        vertex, weight, ends = self._by_joint(mesh)
        moved = points.take(vertex, axis=0)
        for matrix, start, end in zip(palette, [0, *ends], ends, strict=False):
            moved[start:end] = transforms.transform_points(matrix, moved[start:end])
        sums = [np.bincount(vertex, axis * weight, len(points)) for axis in moved.T]
        return np.stack(sums, axis=1)


def _by_joint(mesh: FileMesh) -> tuple[np.ndarray, np.ndarray, list[int]]:
    """A skin's influences in order of joint: vertices, weights, and where each joint's run ends."""
    assert mesh.skin
    skin = mesh.skin
    order = np.argsort(skin.joint.astype(np.uint16), kind="stable")
    totals = np.bincount(skin.vertex, skin.weight)
    ends = np.cumsum(np.bincount(skin.joint, minlength=len(skin.joints)))
    return skin.vertex[order], (skin.weight / totals[skin.vertex])[order], ends.tolist()
