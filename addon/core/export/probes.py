"""The points at which an error in a node's matrix is measured."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from ..model.geometry import PROBES, Geometry, extremes
from ..transforms import transform_points
from .hierarchy import parents_first
from .samples import SampledNode

_BOX = np.array(list(np.ndindex(2, 2, 2))) * 2.0 - 1


class Probes:
    """For each node, the points in its space where an error in its matrix would show most."""

    def __init__(self, nodes: Sequence[SampledNode]) -> None:
        self._skinned: dict[SampledNode, list[np.ndarray]] = {}
        self.largest_skin = 0.0
        """The diagonal of the largest skinned mesh at rest."""
        self._of_geometry = cache(lambda geometry: extremes(_shown_points(geometry)))
        for node in nodes:
            if node.skin and node.geometry:
                self._add_skin(node, node.geometry)
        self._of_joint = {j: extremes(np.concatenate(found)) for j, found in self._skinned.items()}
        carriers = [node for node in nodes if node.geometry or node in self._skinned]
        self._carrying = set(parents_first(carriers, lambda node: node.parent))

    def _add_skin(self, node: SampledNode, geometry: Geometry) -> None:
        assert node.skin
        bound = transform_points(node.skin.bind_shape, extremes(geometry.positions))
        self.largest_skin = max(self.largest_skin, float(np.linalg.norm(np.ptp(bound, axis=0))))
        weights = node.skin.weights
        weights = weights.where(np.argsort(weights.joint.astype(np.uint16), kind="stable"))
        ends = np.cumsum(np.bincount(weights.joint, minlength=len(node.skin.joints)))
        for joint, offset, start, end in zip(
            node.skin.joints, node.skin.offsets, [0, *ends], ends, strict=False
        ):
            points = geometry.positions.take(weights.vertex[start:end], axis=0).T.copy()
            share = weights.weight[start:end].astype(np.float32)
            centre = (points @ share / share.sum())[:, None]
            # A faint weight far from the joint moves its vertex little, so it counts as nearer.
            pulled = (centre + (points - centre) * np.minimum(4 * share, 1)).T
            self._skinned.setdefault(joint, []).append(transform_points(offset, extremes(pulled)))

    def on_mesh(self, node: SampledNode) -> np.ndarray | None:
        if node in self._of_joint:
            return self._of_joint[node]
        return self._of_geometry(node.geometry) if node.geometry and not node.skin else None

    def stand_in(self, node: SampledNode, size: float) -> np.ndarray | None:
        """Points for a node that moves no mesh, such as a camera or a bone that holds a prop.

        `size` is that of the moving meshes, in the node's own space.
        """
        if node in self._carrying and not (node.camera or node.lamp):
            return None
        if node.bone:
            return np.resize((_BOX * (0.1, 0.5, 0.1) + (0, 0.5, 0)) * node.bone_length, (PROBES, 3))
        return box(size / 5)


def box(size: float) -> np.ndarray:
    return np.resize(_BOX * size / 2, (PROBES, 3))


def _shown_points(geometry: Geometry) -> np.ndarray:
    used = np.zeros(len(geometry.positions), bool)
    used[geometry.triangles] = True
    shapes = [geometry.positions, *(morph.positions for morph in geometry.morphs)]
    return np.concatenate([extremes(positions[used]) for positions in shapes])
