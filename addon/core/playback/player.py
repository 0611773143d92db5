"""Plays a model as a runtime would: keys become location, rotation and scale; skins are linear."""

from functools import cache

import numpy as np

from .. import transforms
from ..model.scene_graph import Clip, Model, Node, Skin
from .keys import around, between


class Player:
    """Poses come out with Z up in units of `metres`, or without it in the model's own space."""

    def __init__(self, model: Model, metres: float | None = None) -> None:
        self.index = {node: number for number, node in enumerate(model.nodes)}
        self.rest = np.array([node.matrix for node in model.nodes]).reshape(-1, 4, 4)
        self._model = model
        self._root = np.eye(4) if metres is None else model.to_z_up(metres)
        self._levels = _levels([self.index[n.parent] if n.parent else -1 for n in model.nodes])
        self._by_joint, self._groups = cache(_by_joint), cache(self._group)
        self.pose(self.rest)

    def seek(self, clip: Clip | None, seconds: float, playback: str = "SLERP") -> None:
        """Pose the nodes. `playback` is SLERP, or MATRIX to blend accumulated matrices."""
        if clip is None:
            self.pose(self.rest)
            return
        shapes = self._model.rest_shapes.astype(np.float64)
        for track, values in clip.shapes.items():
            first, second, part = around(clip.times_of(track), seconds)
            shapes[track] = values[first] + (values[second] - values[first]) * part
        if playback == "MATRIX":
            *keys, part = around(clip.times, seconds)
            start, end = (self._accumulated(self.local(clip, clip.times[int(k)])) for k in keys)
            self.worlds, self.shapes = start + (end - start) * part, shapes
        else:
            self.pose(self.local(clip, seconds), shapes)

    def local(self, clip: Clip | None, seconds: float) -> np.ndarray:
        """Each node's matrix relative to its parent."""
        local = self.rest.copy()
        if clip and clip.channels:
            pieces = []
            for times, nodes, keys in self._groups(clip):
                first, second, part = around(times, seconds)
                pieces.append((nodes, keys[first], keys[second], np.full(len(nodes), part)))
            nodes, starts, ends, parts = map(np.concatenate, zip(*pieces, strict=True))
            local[nodes] = between(starts, ends, parts)
        return local

    def pose(self, local: np.ndarray, shapes: np.ndarray | None = None) -> None:
        """Set `worlds` from each node's `local` matrix, and `shapes`, the morph weights."""
        self.worlds = self._accumulated(local)
        self.shapes = self._model.rest_shapes if shapes is None else shapes

    def world(self, node: Node) -> np.ndarray:
        return self.worlds[self.index[node]]

    def palette(self, skin: Skin[Node]) -> np.ndarray:
        """For each joint, the matrix from the geometry's space to the world."""
        return self.worlds[[self.index[joint] for joint in skin.joints]] @ skin.offsets

    def vertices(self, node: Node) -> np.ndarray:
        """Its geometry's vertices in the world."""
        assert node.geometry
        points = base = node.geometry.positions
        for morph in node.geometry.morphs:
            if weight := self.shapes[morph.track]:
                points = points + (morph.positions - base) * weight
        if node.skin is None:
            return transforms.transform_points(self.world(node), points)
        vertex, weight, ends = self._by_joint(node.skin)
        moved = points.astype(np.float64).take(vertex, axis=0)
        for matrix, start, end in zip(self.palette(node.skin), [0, *ends], ends, strict=False):
            moved[start:end] = transforms.transform_points(matrix, moved[start:end])
        sums = [np.bincount(vertex, axis * weight, len(points)) for axis in moved.T]
        return np.stack(sums, axis=1)

    def normals(self, node: Node) -> np.ndarray:
        """The unit normal in the world of each triangle's corners, (triangles, 3, 3)."""
        geometry = node.geometry
        assert geometry
        normals = base = geometry.normals.values.take(geometry.index_of(geometry.normals), axis=0)
        for morph in geometry.morphs:
            if weight := self.shapes[morph.track]:
                target = morph.normals.values.take(geometry.index_of(morph.normals), axis=0)
                normals = normals + (target - base) * weight
        if node.skin is None:
            turned = transforms.transform_normals(self.world(node), normals.reshape(-1, 3))
            return turned.reshape(-1, 3, 3)
        weights, count = node.skin.weights, len(geometry.positions)
        cells = self.palette(node.skin)[:, :3, :3].reshape(-1, 9).T
        x, y, z = np.reshape(
            [np.bincount(weights.vertex, c[weights.joint] * weights.weight, count) for c in cells],
            (3, 3, count),
        ).transpose(1, 2, 0)
        cofactors = np.stack([np.cross(y, z), np.cross(z, x), np.cross(x, y)], axis=1)
        cofactors[(x * cofactors[:, 0]).sum(axis=1) < 0] *= -1
        at_corners = transforms.unit(cofactors.reshape(-1, 9)).astype(np.float32)[
            geometry.triangles
        ]
        turned = np.einsum("tca,tcax->tcx", normals, at_corners.reshape(-1, 3, 3, 3))
        return transforms.unit(turned)

    def _group(self, clip: Clip) -> list[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """The channels that share their key times: times, nodes, and (keys, nodes, 4, 4)."""
        groups: dict[int, list[Node]] = {}
        for node in clip.channels:
            groups.setdefault(id(clip.times_of(node)), []).append(node)
        return [
            (
                clip.times_of(nodes[0]),
                np.array([self.index[node] for node in nodes]),
                np.stack([clip.channels[node] for node in nodes], axis=1),
            )
            for nodes in groups.values()
        ]

    def _accumulated(self, local: np.ndarray) -> np.ndarray:
        worlds = np.concatenate([local, [self._root]])
        for nodes, parents in self._levels:
            worlds[nodes] = worlds[parents] @ worlds[nodes]
        return worlds[:-1]


def _levels(parents: list[int]) -> list[tuple[np.ndarray, np.ndarray]]:
    """The nodes at each depth, and their parents."""
    depths: list[int] = []
    levels: dict[int, list[int]] = {}
    for node, parent in enumerate(parents):
        depths.append(0 if parent < 0 else depths[parent] + 1)
        levels.setdefault(depths[-1], []).append(node)
    above = np.array(parents, int)
    return [(np.array(nodes), above[nodes]) for nodes in levels.values()]


def _by_joint(skin: Skin[Node]) -> tuple[np.ndarray, np.ndarray, list[int]]:
    """A skin's influences in order of joint: vertices, weights, and where each joint's run ends."""
    weights = skin.weights
    order = np.argsort(weights.joint.astype(np.min_scalar_type(len(skin.joints))), kind="stable")
    ends = np.cumsum(np.bincount(weights.joint, minlength=len(skin.joints)))
    return weights.vertex[order], weights.weight[order], ends.tolist()
