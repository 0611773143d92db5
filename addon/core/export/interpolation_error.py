"""How far a runtime's interpolation between two samples strays from the samples between them."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from .. import matrices
from ..model.geometry import PROBES
from ..threads import shared_out
from .hierarchy import parents_first
from .played_worlds import PlayedWorlds, local_parts, stacked
from .probes import Probes, box
from .samples import Poses, SampledNode

AUTOMATIC = 5e-4
"""The default tolerance, as a share of the size of what moves."""
ROUNDING = 1e-6
"""The least tolerance that float32 can keep, as a share of the largest coordinate."""

_NOISE = 0.01  # of the tolerance: what the estimate itself may round away
_MANY, _GROUP = 100, 200  # nodes
_MOST_SPREAD = 10  # times the largest mesh
_WIDEST_TURN = np.cos(np.radians(170) / 2)  # nearer 180 degrees, rounding picks the way round


class ErrorEstimator:
    """The nodes that move in some poses, with their ancestors and children."""

    def __init__(
        self,
        nodes: Sequence[SampledNode],
        probes: Probes,
        poses: Poses,
        interpolation: str,
        tolerance: float,
        among: "ErrorEstimator | None" = None,
    ) -> None:
        """A tolerance of zero is automatic. Errors count as they do `among` more nodes."""
        self.frames, self.shapes = poses.frames, poses.shapes
        self._interpolation, self._probes, self._poses = interpolation, probes, poses
        self._tolerance = tolerance
        self._moving = {node for node in nodes if poses.moves(node.product)}
        involved = [node for node in nodes if node in self._moving or node.parent in self._moving]
        depths: dict[SampledNode, int] = {}
        for node in parents_first(involved, lambda node: node.parent):
            depths[node] = depths[node.parent] + 1 if node.parent else 0
        self.nodes = sorted(depths, key=depths.__getitem__)
        self._exact = np.empty((3, 4, len(self.nodes), len(self.frames)))

        def fill(some: slice) -> None:
            worlds = poses.worlds([node.product for node in self.nodes[some]])
            self._exact[:, :, some] = worlds[:, :, :3].transpose(2, 3, 0, 1)

        matrices.by_nodes(fill, len(self.frames), len(self.nodes))
        parents = parent_columns(self.nodes)
        self.exact, self.parts = stacked(self._exact), local_parts(self._exact, parents)
        self._morphs = [_morph_travel(n, poses) for n in nodes if n.geometry and n.geometry.morphs]
        self._extent: tuple[np.ndarray, float] = among._extent if among else self._sizes()
        sizes, farthest = self._extent
        wanted = np.full(len(sizes), tolerance) if tolerance else AUTOMATIC * sizes
        self.limits = np.maximum(wanted, ROUNDING * max(farthest, sizes.max()))
        """The distance allowed at each sample."""
        play = partial(PlayedWorlds, self.parts, parents, self._points())
        for dtype in (np.float32, np.float64):  # the first is twice as fast, where it will do
            self._groups = shared_out(partial(play, dtype=dtype), _groups(parents))
            residuals = np.max(shared_out(lambda g: g.residuals(self._exact), self._groups), axis=0)
            if (residuals < _NOISE * self.limits).all():
                break
        self.residuals: np.ndarray = among.residuals if among else residuals
        """The error at each sample even if it is a key: shear too slight to carry."""

    def _sizes(self) -> tuple[np.ndarray, float]:
        """The diagonal of the moving meshes at each sample, and the largest coordinate."""
        moving = [(n, node) for n, node in enumerate(self.nodes) if node in self._moving]
        found = {n: p for n, node in moving if (p := self._probes.on_mesh(node)) is not None}
        if not found:  # a bare rig, a camera or morphs: go by the nodes themselves
            found = {n: box(node.bone_length or 1.0) for n, node in enumerate(self.nodes)}
        if not found:
            morphing = max((size for _, _, size in self._morphs), default=0.0)
            return np.full(len(self.frames), morphing or 1.0), 0.0
        columns, points = np.array([*found]), np.array([*found.values()], np.float32)

        def bounds(some: slice) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
            worlds = self._exact.take(columns[some], axis=2)
            placed = np.empty((PROBES, 3, *worlds.shape[2:]), np.float32)
            linear = worlds[:, :3].astype(np.float32).swapaxes(1, 2)
            np.matmul(points[some], linear, out=placed.transpose(1, 2, 0, 3))
            least, most = placed.min(axis=0) + worlds[:, 3], placed.max(axis=0) + worlds[:, 3]
            return least.min(axis=1), most.max(axis=1), np.linalg.norm(most - least, axis=0).max(0)

        lows, highs, own = zip(
            *matrices.by_nodes(bounds, len(self.frames), len(columns)), strict=True
        )
        low, high = np.min(lows, axis=0), np.max(highs, axis=0)
        largest = np.max(own, axis=0, initial=self._probes.largest_skin)
        # Small things spread far apart are still seen one at a time.
        sizes = np.minimum(np.linalg.norm(high - low, axis=0), _MOST_SPREAD * largest)
        return sizes, float(np.abs([low, high]).max())

    def _points(self) -> np.ndarray:
        """Each node's probes, homogeneous. They are all zero for a node that has none."""
        points = np.zeros((len(self.nodes), PROBES, 4))
        for number, node in enumerate(self.nodes):
            found = self._probes.on_mesh(node)
            if found is None:
                scale = matrices.axis_lengths(self.exact[:, number]).max()
                found = self._probes.stand_in(node, self._extent[0].max() / scale)
            if found is not None:
                points[number, :, :3], points[number, :, 3] = found, 1
        return points

    def errors(self, before: np.ndarray, after: np.ndarray, at: np.ndarray) -> np.ndarray:
        """The worst distance at each sample `at`, were the keys around it `before` and `after`."""
        part, how = self._part(before, after, at), self._interpolation

        def of_group(group: PlayedWorlds) -> np.ndarray:
            worst = np.zeros(len(at))
            for some in group.runs(len(at)):
                strays = group.strays(before[some], after[some], at[some], part[some], how)
                worst[some] = strays.max(axis=0, initial=0)
            return worst

        worst = np.max(shared_out(of_group, self._groups), axis=0)
        if self._morphs:
            first = self.shapes[before]
            slip = np.abs(first + (self.shapes[after] - first) * part[:, None] - self.shapes[at])
            worst += np.max(
                [slip[:, tracks] @ travel for tracks, travel, _ in self._morphs], axis=0
            )
        return worst

    def _part(self, before: np.ndarray, after: np.ndarray, at: np.ndarray) -> np.ndarray:
        start = self.frames[before]
        return (self.frames[at] - start) / (self.frames[after] - start)

    def most_restless(self, keys: np.ndarray) -> "ErrorEstimator | None":
        """An estimator of only the nodes that stray most between `keys`. None if there are few."""
        if len(self.nodes) <= 2 * _MANY or self._morphs or len(keys) < 2:
            return None
        spans, worst = (keys[:-1], keys[1:], (keys[:-1] + keys[1:]) // 2), np.zeros(len(self.nodes))
        for group in self._groups:
            strays = group.strays(*spans, self._part(*spans), self._interpolation)
            worst[group.nodes] = strays.max(axis=1)
        measured = np.sort(np.argsort(-worst, kind="stable")[:_MANY])
        nodes = parents_first([self.nodes[n] for n in measured], lambda node: node.parent)
        return ErrorEstimator(
            nodes, self._probes, self._poses, self._interpolation, self._tolerance, among=self
        )

    def turns_too_far(self, before: np.ndarray, after: np.ndarray) -> np.ndarray:
        """Whether a slerp between these keys could go the wrong way round."""
        if self._interpolation == "MATRIX":
            return np.zeros(len(before), bool)
        turns = [self.parts.rotation, self.parts.stretch]
        cosines = [np.abs(np.einsum("sni,sni->sn", q[before], q[after])) for q in turns]
        return (np.concatenate(cosines, axis=1) < _WIDEST_TURN).any(axis=1)


def _groups(parents: np.ndarray) -> list[np.ndarray]:
    """Sets of nodes that can be played apart: some with no children, and their ancestors."""
    leaves, above = np.setdiff1d(np.arange(len(parents)), parents), parents.tolist()
    return [
        np.array(
            sorted(parents_first(some.tolist(), lambda n: None if above[n] < 0 else above[n])), int
        )
        for some in np.array_split(leaves, len(leaves) // _GROUP + 1)
    ]


def parent_columns(nodes: Sequence[SampledNode]) -> np.ndarray:
    column = {node: number for number, node in enumerate(nodes)}
    return np.array([column[node.parent] if node.parent else -1 for node in nodes], int)


def _morph_travel(node: SampledNode, poses: Poses) -> tuple[list[int], np.ndarray, float]:
    """A mesh's morph tracks, the farthest that each moves a vertex, and the mesh's size."""
    assert node.geometry
    base, morphs = node.geometry.positions, node.geometry.morphs
    world = node.skin.bind_shape if node.skin else poses.world(node.product)
    scale = matrices.axis_lengths(world).max()
    travel = [np.linalg.norm(morph.positions - base, axis=1).max() for morph in morphs]
    size = float(np.linalg.norm(np.ptp(base, axis=0)) * scale)
    return [morph.track for morph in morphs], np.array(travel) * scale, size
