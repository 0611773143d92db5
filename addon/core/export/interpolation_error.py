"""How far a runtime's interpolation between two samples strays from the samples between them."""

from collections.abc import Iterator, Sequence
from functools import cache, cached_property
from itertools import pairwise

import numpy as np

from .. import matrices
from ..model.geometry import PROBES, Geometry, extremes
from ..transforms import transform_points
from .hierarchy import parents_first
from .samples import Poses, SampledNode

AUTOMATIC = 5e-4
"""The default tolerance, as a share of the size of what moves."""
ROUNDING = 1e-6
"""The least tolerance that float32 can keep, as a share of the largest coordinate."""

_MANY = 100  # nodes
_MOST_SPREAD = 10  # times the largest mesh
_WIDEST_TURN = np.cos(np.radians(170) / 2)  # nearer 180 degrees, rounding picks the way round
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
            points, share = geometry.positions[weights.vertex[start:end]], weights.weight[start:end]
            centre = share @ points / share.sum()
            # A faint weight far from the joint moves its vertex little, so it counts as nearer.
            pulled = centre + (points - centre) * np.minimum(4 * share, 1)[:, None]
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
        return np.resize(_BOX * size / 10, (PROBES, 3))


def _shown_points(geometry: Geometry) -> np.ndarray:
    used = np.zeros(len(geometry.positions), bool)
    used[geometry.triangles] = True
    shapes = [geometry.positions, *(morph.positions for morph in geometry.morphs)]
    return np.concatenate([extremes(positions[used]) for positions in shapes])


class ErrorEstimator:
    """The nodes that move in some poses, with their ancestors and children."""

    def __init__(
        self, nodes: Sequence[SampledNode], probes: Probes, poses: Poses, interpolation: str
    ) -> None:
        self.frames, self.shapes = poses.frames, poses.shapes
        self._interpolation, self._probes, self._poses = interpolation, probes, poses
        self._moving = {node for node in nodes if poses.moves(node.product)}
        involved = [node for node in nodes if node in self._moving or node.parent in self._moving]
        self.nodes = parents_first(involved, lambda node: node.parent)
        self._parents = parent_columns(self.nodes)
        self._levels = _levels(self._parents)
        self.exact = np.empty((len(self.frames), len(self.nodes), 4, 4))
        for number, node in enumerate(self.nodes):
            self.exact[:, number] = poses.world(node.product)
        local = relative(self.exact, self._parents)
        self.parts = matrices.split(local)
        self._worlds = local  # its memory is free again
        for some in matrices.batches(len(self.frames), len(self.nodes)):
            self._worlds[some] = self._accumulated(self.parts.at(some).matrices())
        self._morphs = [_morph_travel(n, poses) for n in nodes if n.geometry and n.geometry.morphs]

    def _accumulated(self, local: np.ndarray) -> np.ndarray:
        by_node = np.ascontiguousarray(local.swapaxes(0, 1))
        for level in self._levels:
            by_node[level] = by_node[self._parents[level]] @ by_node[level]
        return by_node.swapaxes(0, 1)

    @cached_property
    def _sizes(self) -> tuple[np.ndarray, float]:
        """The diagonal of the moving meshes at each sample, and the largest coordinate."""
        moving = [(n, node) for n, node in enumerate(self.nodes) if node in self._moving]
        found = {n: p for n, node in moving if (p := self._probes.on_mesh(node)) is not None}
        if not found:  # a bare rig, a camera or morphs: go by the nodes themselves
            found = {n: _BOX * (node.bone_length or 1.0) / 2 for n, node in enumerate(self.nodes)}
        largest = np.full(len(self.frames), self._probes.largest_skin)
        low, high = np.full((2, 3, len(self.frames)), [[[np.inf]], [[-np.inf]]])
        for number, points in found.items():
            matrix = self.exact[:, number, :3].T.reshape(4, -1)
            placed = (_homogeneous(points).T @ matrix).reshape(len(points), 3, -1)
            least, most = placed.min(axis=0), placed.max(axis=0)
            low, high = np.minimum(low, least), np.maximum(high, most)
            largest = np.maximum(largest, np.linalg.norm(most - least, axis=0))
        morphing = max((size for _, _, size in self._morphs), default=0.0)
        if not found:
            return np.full(len(self.frames), morphing or 1.0), 0.0
        # Small things spread far apart are still seen one at a time.
        sizes = np.minimum(np.linalg.norm(high - low, axis=0), _MOST_SPREAD * largest)
        return sizes, float(np.abs([low, high]).max())

    def limits(self, tolerance: float) -> np.ndarray:
        """The distance allowed at each sample. A tolerance of zero is automatic."""
        sizes, farthest = self._sizes
        wanted = np.full(len(sizes), tolerance) if tolerance else AUTOMATIC * sizes
        return np.maximum(wanted, ROUNDING * max(farthest, sizes.max()))

    @cached_property
    def _points(self) -> tuple[np.ndarray, np.ndarray]:
        """The columns that are measured, and their probes (columns, 4, `PROBES`)."""
        size, found = self._sizes[0].max(), {}
        for number, node in enumerate(self.nodes):
            points = self._probes.on_mesh(node)
            if points is None:
                scale = matrices.axis_lengths(self.exact[:, number]).max()
                points = self._probes.stand_in(node, size / scale)
            if points is not None:
                found[number] = _homogeneous(points)
        probes = np.array(list(found.values()), np.float32).reshape(-1, 4, PROBES)
        return np.array(list(found), int), probes

    def errors(self, before: np.ndarray, after: np.ndarray, at: np.ndarray) -> np.ndarray:
        """The worst distance at each sample `at`, were the keys around it `before` and `after`."""
        batches = matrices.batches(len(at), len(self.nodes))
        return np.concatenate(
            [np.zeros(0), *(self._errors(before[b], after[b], at[b]) for b in batches)]
        )

    def _part(self, before: np.ndarray, after: np.ndarray, at: np.ndarray) -> np.ndarray:
        start = self.frames[before]
        return (self.frames[at] - start) / (self.frames[after] - start)

    def _changes(
        self, before: np.ndarray, after: np.ndarray, at: np.ndarray
    ) -> Iterator[np.ndarray]:
        """What each kind of runtime plays, less the world matrices that it should."""
        part = self._part(before, after, at)
        if self._interpolation != "MATRIX":
            played = self._accumulated(self.parts.between(before, after, part).matrices())
            yield played - self._worlds[at]
        if self._interpolation != "SLERP":
            first = self._worlds[before]
            yield (
                first + (self._worlds[after] - first) * part[:, None, None, None] - self._worlds[at]
            )

    def _errors(self, before: np.ndarray, after: np.ndarray, at: np.ndarray) -> np.ndarray:
        worst = np.max([self._distances(own) for own in self._changes(before, after, at)], axis=0)
        if self._morphs:
            part = self._part(before, after, at)
            first = self.shapes[before]
            slip = np.abs(first + (self.shapes[after] - first) * part[:, None] - self.shapes[at])
            worst += np.max(
                [slip[:, tracks] @ travel for tracks, travel, _ in self._morphs], axis=0
            )
        return worst

    @cached_property
    def residuals(self) -> np.ndarray:
        """The error at each sample even if it is a key: shear too slight to carry."""
        batches = matrices.batches(len(self.frames), len(self.nodes))
        return np.concatenate([self._distances(self._worlds[b] - self.exact[b]) for b in batches])

    def _distances(self, change: np.ndarray) -> np.ndarray:
        columns, probes = self._points
        if not len(columns):
            return np.zeros(len(change))
        change = change[:, columns, :3].astype(np.float32)
        if len(columns) > _MANY:
            # Only those whose bounding spheres move farther than some probe does can be the worst.
            bounds = self._bounds(change)
            some = np.unique(bounds.argmax(axis=1))
            some = np.flatnonzero(
                (bounds > _farthest(change[:, some], probes[some])[:, None]).any(0)
            )
            change, probes = (
                change[:, [*some, *bounds.argmax(1)]],
                probes[[*some, *bounds.argmax(1)]],
            )
        return _farthest(change, probes)

    @cached_property
    def _spheres(self) -> tuple[np.ndarray, np.ndarray]:
        probes = self._points[1]
        centres = probes.mean(axis=2)
        return centres, np.linalg.norm(probes - centres[..., None], axis=1).max(axis=1)

    def _bounds(self, change: np.ndarray) -> np.ndarray:
        """For each sample and measured column, a distance that none of its probes moves past."""
        centres, radii = self._spheres
        moved, linear = np.einsum("snij,nj->sni", change, centres), change[..., :3]
        spread = np.sqrt(np.einsum("snij,snij->sn", linear, linear))
        return np.sqrt(np.einsum("sni,sni->sn", moved, moved)) + radii * spread

    def most_restless(self, keys: np.ndarray) -> "ErrorEstimator | None":
        """An estimator of only the nodes that stray most between `keys`. None if there are few."""
        columns = self._points[0]
        if len(columns) <= 2 * _MANY or self._morphs:
            return None
        worst = np.zeros(len(columns))
        for before, after in pairwise(keys.tolist()):
            at = np.array([(before + after) // 2])
            for change in self._changes(np.array([before]), np.array([after]), at):
                worst = np.maximum(worst, self._bounds(change[:, columns, :3])[0])
        measured = np.sort(np.argsort(-worst, kind="stable")[:_MANY])
        nodes = parents_first([self.nodes[n] for n in columns[measured]], lambda node: node.parent)
        few = ErrorEstimator(nodes, self._probes, self._poses, self._interpolation)
        # Their errors are measured as they are among all the others.
        few._sizes, few.residuals = self._sizes, self.residuals
        return few

    def turns_too_far(self, before: np.ndarray, after: np.ndarray) -> np.ndarray:
        """Whether a slerp between these keys could go the wrong way round."""
        if self._interpolation == "MATRIX":
            return np.zeros(len(before), bool)
        turns = [self.parts.rotation, self.parts.stretch]
        cosines = [np.abs(np.einsum("sni,sni->sn", q[before], q[after])) for q in turns]
        return (np.concatenate(cosines, axis=1) < _WIDEST_TURN).any(axis=1)


def _farthest(change: np.ndarray, probes: np.ndarray) -> np.ndarray:
    """How far (samples, columns, 3, 4) moves any of the columns' probes, for each sample."""
    rows = np.ascontiguousarray(change.transpose(1, 3, 2, 0))
    moved = probes.swapaxes(1, 2) @ rows.reshape(len(probes), 4, -1)
    moved = moved.reshape(-1, 3, len(change))
    return np.sqrt(np.einsum("pis,pis->sp", moved, moved).max(axis=1)).astype(np.float64)


def parent_columns(nodes: Sequence[SampledNode]) -> np.ndarray:
    column = {node: number for number, node in enumerate(nodes)}
    return np.array([column[node.parent] if node.parent else -1 for node in nodes], int)


def relative(worlds: np.ndarray, parents: np.ndarray) -> np.ndarray:
    """World matrices (samples, nodes, 4, 4), each in its parent's space. A root's parent is -1."""
    local = np.empty_like(worlds)
    for some in matrices.batches(len(worlds), len(parents)):
        above = worlds[some].take(parents, axis=1)
        above[:, parents < 0] = np.eye(4)
        np.matmul(matrices.inverse(above), worlds[some], out=local[some])
    return local


def _levels(parents: np.ndarray) -> list[np.ndarray]:
    """The nodes at each depth below the roots."""
    depth = np.zeros(len(parents), int)
    for node, parent in enumerate(parents.tolist()):
        depth[node] = depth[parent] + 1 if parent >= 0 else 0
    return [np.flatnonzero(depth == level) for level in range(1, depth.max(initial=0) + 1)]


def _homogeneous(points: np.ndarray) -> np.ndarray:
    return np.vstack([points.T, np.ones(len(points))])


def _morph_travel(node: SampledNode, poses: Poses) -> tuple[list[int], np.ndarray, float]:
    """A mesh's morph tracks, the farthest that each moves a vertex, and the mesh's size."""
    assert node.geometry
    base, morphs = node.geometry.positions, node.geometry.morphs
    world = node.skin.bind_shape if node.skin else poses.world(node.product)
    scale = matrices.axis_lengths(world).max()
    travel = [np.linalg.norm(morph.positions - base, axis=1).max() for morph in morphs]
    size = float(np.linalg.norm(np.ptp(base, axis=0)) * scale)
    return [morph.track for morph in morphs], np.array(travel) * scale, size
