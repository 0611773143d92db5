"""How far a runtime's interpolation between two samples strays from the samples between them."""

from collections.abc import Iterator, Sequence

import numpy as np

from .. import matrices
from ..model.geometry import PROBES
from .hierarchy import parents_first
from .played_worlds import SHORTEST_RUN, PlayedWorlds, local_parts, picked, stacked
from .probes import Probes, box
from .samples import Poses, SampledNode

AUTOMATIC = 5e-4
"""The default tolerance, as a share of the size of what moves."""
ROUNDING = 1e-6
"""The least tolerance that float32 can keep, as a share of the largest coordinate."""

_NOISE = 0.01  # of the tolerance: what the estimate itself may round away
_MANY = 100  # nodes
_MOST_SPREAD = 10  # times the largest mesh
_WIDEST_TURN = np.cos(np.radians(170) / 2)  # nearer 180 degrees, rounding picks the way round
_PAIRS = np.triu_indices(4)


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
        for number, node in enumerate(self.nodes):
            self._exact[:, :, number] = poses.world(node.product)[:, :3].transpose(1, 2, 0)
        parents, order = parent_columns(self.nodes), np.array(sorted(depths.values()), int)
        self.exact, self.parts = stacked(self._exact), local_parts(self._exact, parents)
        self._morphs = [_morph_travel(n, poses) for n in nodes if n.geometry and n.geometry.morphs]
        self._extent: tuple[np.ndarray, float] = among._extent if among else self._sizes()
        sizes, farthest = self._extent
        wanted = np.full(len(sizes), tolerance) if tolerance else AUTOMATIC * sizes
        self.limits = np.maximum(wanted, ROUNDING * max(farthest, sizes.max()))
        """The distance allowed at each sample."""
        self._centres, self._products = self._points()
        for dtype in (np.float32, np.float64):  # the first is twice as fast, where it will do
            self._played = PlayedWorlds(self.parts, parents, order, dtype)
            residuals = self._residuals()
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
        largest = np.full(len(self.frames), self._probes.largest_skin)
        low, high = np.full((2, 3, len(self.frames)), [[[np.inf]], [[-np.inf]]])
        columns, points = np.array([*found]), np.array([*found.values()], np.float32)
        for some in matrices.batches(len(columns), len(self.frames)):
            worlds = self._exact.take(columns[some], axis=2)
            placed = np.empty((PROBES, 3, *worlds.shape[2:]), np.float32)
            linear = worlds[:, :3].astype(np.float32).swapaxes(1, 2)
            np.matmul(points[some], linear, out=placed.transpose(1, 2, 0, 3))
            least, most = placed.min(axis=0) + worlds[:, 3], placed.max(axis=0) + worlds[:, 3]
            low, high = np.minimum(low, least.min(axis=1)), np.maximum(high, most.max(axis=1))
            largest = np.maximum(largest, np.linalg.norm(most - least, axis=0).max(axis=0))
        # Small things spread far apart are still seen one at a time.
        sizes = np.minimum(np.linalg.norm(high - low, axis=0), _MOST_SPREAD * largest)
        return sizes, float(np.abs([low, high]).max())

    def _points(self) -> tuple[np.ndarray, np.ndarray]:
        """The middle of each node's probes, and the products of their coordinates about it.

        A squared distance is linear in those products. They are zero for a node with no probes.
        """
        points = np.zeros((len(self.nodes), PROBES, 4))
        for number, node in enumerate(self.nodes):
            found = self._probes.on_mesh(node)
            if found is None:
                scale = matrices.axis_lengths(self.exact[:, number]).max()
                found = self._probes.stand_in(node, self._extent[0].max() / scale)
            if found is not None:
                points[number, :, :3], points[number, :, 3] = found, 1
        centres = points.mean(axis=1)
        points[..., :3] -= centres[:, None, :3]
        first, second = _PAIRS
        products = points[..., first] * points[..., second] * np.where(first == second, 1, 2)
        return centres[:, None], products.astype(np.float32)

    def errors(self, before: np.ndarray, after: np.ndarray, at: np.ndarray) -> np.ndarray:
        """The worst distance at each sample `at`, were the keys around it `before` and `after`."""
        runs = matrices.batches(len(at), len(self.nodes), SHORTEST_RUN)
        return np.concatenate(
            [np.zeros(0), *(self._errors(before[b], after[b], at[b]) for b in runs)]
        )

    def _part(self, before: np.ndarray, after: np.ndarray, at: np.ndarray) -> np.ndarray:
        start = self.frames[before]
        return (self.frames[at] - start) / (self.frames[after] - start)

    def _strays(
        self, before: np.ndarray, after: np.ndarray, at: np.ndarray
    ) -> Iterator[np.ndarray]:
        """For each kind of runtime, how far it plays each node from its place: (nodes, samples)."""
        wanted = picked(self._played.at_samples, at)
        part = self._part(before, after, at).astype(wanted.dtype)
        if self._interpolation != "MATRIX":
            yield self._distances(self._played.slerped(before, after, part), wanted)
        if self._interpolation != "SLERP":
            yield self._distances(self._played.blended(before, after, part), wanted)

    def _errors(self, before: np.ndarray, after: np.ndarray, at: np.ndarray) -> np.ndarray:
        worst = np.max([*self._strays(before, after, at)], axis=(0, 1), initial=0)
        if self._morphs:
            part = self._part(before, after, at)
            first = self.shapes[before]
            slip = np.abs(first + (self.shapes[after] - first) * part[:, None] - self.shapes[at])
            worst += np.max(
                [slip[:, tracks] @ travel for tracks, travel, _ in self._morphs], axis=0
            )
        return worst

    def _residuals(self) -> np.ndarray:
        runs = matrices.batches(len(self.frames), len(self.nodes), SHORTEST_RUN)
        keyed = self._played.at_samples
        distances = (self._distances(keyed[..., some], self._exact[..., some]) for some in runs)
        return np.concatenate([own.max(axis=0, initial=0) for own in distances])

    def _distances(self, played: np.ndarray, wanted: np.ndarray) -> np.ndarray:
        """How far the farthest probe of each node is off: (nodes, samples)."""
        change = np.subtract(played, wanted, dtype=played.dtype)
        change[:, 3] = (self._centres.astype(change.dtype) @ change.swapaxes(1, 2))[:, :, 0]
        change = change.astype(np.float32, copy=False)
        form = np.empty((self._products.shape[2], *change.shape[2:]), np.float32)
        for plane, first, second in zip(form, *_PAIRS, strict=True):
            np.einsum("ins,ins->ns", change[:, first], change[:, second], out=plane)
        squares = np.empty((PROBES, *form.shape[1:]), np.float32)
        np.matmul(self._products, form.swapaxes(0, 1), out=squares.swapaxes(0, 1))
        return np.sqrt(squares.max(axis=0, initial=0), dtype=np.float64)

    def most_restless(self, keys: np.ndarray) -> "ErrorEstimator | None":
        """An estimator of only the nodes that stray most between `keys`. None if there are few."""
        if len(self.nodes) <= 2 * _MANY or self._morphs or len(keys) < 2:
            return None
        strays = self._strays(keys[:-1], keys[1:], (keys[:-1] + keys[1:]) // 2)
        measured = np.sort(np.argsort(-np.max([*strays], axis=(0, 2)), kind="stable")[:_MANY])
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
