"""A mesh that may bend otherwise than its skin says: measuring it, and fitting joints to it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .. import matrices
from ..model.scene_graph import Skin
from ..model.weights import Weights, rigid, trimmed
from ..progress import Steps
from ..transforms import transform_points, unit
from .decomposition import Fit, Problem, decompose
from .samples import MatrixProduct, Poses, SampledNode, inverted
from .skin_solvers import Rows

_TRAINED_POINTS, _TRAINED_POSES = 4_000_000, (16, 96)
_PAIRS, _BUCKETS = 256, 128  # numbers that tell one pose from another


@dataclass(frozen=True, eq=False)
class Shapes:
    """A mesh in some poses, in its own space. The first axis of each array is the pose."""

    points: np.ndarray
    joints: np.ndarray
    """(poses, joints, 4, 4), from the mesh at rest."""
    morphs: np.ndarray
    """The weight of each morph target."""
    scales: np.ndarray
    """The length in the world of one unit."""

    def at(self, rows: np.ndarray) -> "Shapes":
        return Shapes(*(values[rows] for values in vars(self).values()))


def space_of(node: SampledNode) -> SampledNode:
    """The node in whose space a mesh bends: its armature, or itself if it has no skin."""
    above = node.skin.joints[0] if node.skin else node
    while above.joint and above.parent:
        above = above.parent
    return above


class DeformingMesh:
    """Its own space is that of `space_of`, moved and scaled so that the mesh's diagonal is 1."""

    def __init__(self, node: SampledNode, rest: Poses) -> None:
        assert node.geometry
        self.node, self._geometry, self.space = node, node.geometry, space_of(node).product
        self.skin = node.skin or Skin(
            [node], np.eye(4)[None], rigid(len(node.geometry.positions), 0), np.eye(4)
        )
        """For a mesh with none, one that holds it to its node."""
        bound = rest.world(inverted(self.space) + self.skin.joints[0].product)[0]
        bound = bound @ self.skin.offsets[0]
        self._used = np.flatnonzero(np.bincount(node.geometry.triangles.ravel()))
        self._triangles = np.searchsorted(self._used, node.geometry.triangles)
        points = transform_points(bound, node.geometry.positions[self._used])
        self.to_space = np.diag([*[np.linalg.norm(np.ptp(points, axis=0)) or 1.0] * 3, 1])
        self.to_space[:3, 3] = points.mean(axis=0)
        self.from_geometry = matrices.inverse(self.to_space) @ bound
        self.size = float(matrices.axis_lengths(rest.world((*self.space, self.to_space))).max())
        """Its diagonal in the world, at rest."""
        self._rest = self._own(node.geometry.positions)
        self._morphs = np.array([self._own(m.positions) - self._rest for m in node.geometry.morphs])
        self._painted = self._dense(self.skin.weights)
        self._pairs = np.random.default_rng(0).integers(len(self._used), size=(2, _PAIRS))
        self._room = int(np.clip(_TRAINED_POINTS // len(self._used), *_TRAINED_POSES))
        self._kept: list[tuple[np.ndarray, Shapes]] = []
        self.fit: Fit | None = None
        self.errors = np.zeros(len(self._used))
        """How far each vertex of a face has strayed, in the world."""

    def _own(self, positions: np.ndarray) -> np.ndarray:
        return transform_points(self.from_geometry, positions[self._used]).astype(np.float32)

    def _dense(self, weights: Weights) -> np.ndarray:
        table = np.zeros((len(self._geometry.positions), len(self.skin.joints)), np.float32)
        table[weights.vertex, weights.joint] = weights.weight
        return table[self._used]

    def by_vertex(self, values: np.ndarray) -> np.ndarray:
        """`values` of the vertices of faces, for all vertices."""
        everywhere = np.zeros(len(self._geometry.positions))
        everywhere[self._used] = values
        return everywhere

    def in_own_space(self, product: MatrixProduct, poses: Poses) -> np.ndarray:
        values = poses.world((matrices.inverse(self.to_space), *inverted(self.space), *product))
        return np.broadcast_to(values, (len(poses.frames), 4, 4))

    def shapes(self, positions: Sequence[np.ndarray], poses: Poses) -> Shapes:
        """From the vertices that Blender gave in `poses`."""
        placements = self.in_own_space(self.node.placement, poses).astype(np.float32)
        pairs = zip(placements, positions, strict=True)
        unbound = self.skin.offsets @ matrices.inverse(self.from_geometry)
        joints = [self.in_own_space(joint.product, poses) for joint in self.skin.joints]
        scales = matrices.axis_lengths(poses.world((*self.space, self.to_space))).max(axis=1)
        return Shapes(
            np.array([transform_points(matrix, own[self._used]) for matrix, own in pairs]),
            np.stack(joints, axis=1) @ unbound,
            poses.shapes[:, [morph.track for morph in self._geometry.morphs]],
            np.broadcast_to(scales, len(positions)),
        )

    def measure(self, shapes: Shapes) -> np.ndarray:
        """The painted skin's error in each pose. The most unlike poses are kept to fit to."""
        distances = self._distances(shapes, self._painted, shapes.joints)
        starts = np.linspace(0, len(self._used), _BUCKETS, endpoint=False).astype(int)
        marks = np.hstack([self._spans(shapes), 5 * np.maximum.reduceat(distances, starts, axis=1)])
        self._kept += [(mark, shapes.at(np.array([row]))) for row, mark in enumerate(marks)]
        if len(self._kept) > 2 * self._room:
            self._thin_out()
        return self._note(distances, shapes)

    def _note(self, distances: np.ndarray, shapes: Shapes) -> np.ndarray:
        distances = distances * shapes.scales[:, None]
        self.errors = np.maximum(self.errors, distances.max(axis=0))
        return distances.max(axis=1)

    def _distances(self, shapes: Shapes, weights: np.ndarray, joints: np.ndarray) -> np.ndarray:
        """(poses, vertices)"""
        found = []
        for points, own, morphs in zip(shapes.points, joints, shapes.morphs, strict=True):
            rest = self._rest + (np.tensordot(morphs, self._morphs, 1) if len(morphs) else 0)
            blended = (weights @ own[:, :3].reshape(-1, 12).astype(np.float32)).reshape(-1, 3, 4)
            slips = np.einsum("vij,vj->vi", blended[..., :3], rest) + blended[..., 3] - points
            found.append(np.sqrt(np.einsum("vi,vi->v", slips, slips)))
        return np.array(found)

    def _spans(self, shapes: Shapes) -> np.ndarray:
        """Distances within the mesh, which are alike for alike poses wherever it stands."""
        ends = shapes.points[:, self._pairs]
        return np.linalg.norm(ends[:, 0] - ends[:, 1], axis=2)

    def _thin_out(self) -> None:
        marks = np.array([mark for mark, _ in self._kept])
        chosen: list[int] = []
        gaps = 1 + marks[:, _PAIRS:].max(axis=1)
        while len(chosen) < self._room and gaps.max() > 1e-5:
            chosen.append(int(gaps.argmax()))
            gaps = np.minimum(gaps, np.linalg.norm(marks - marks[chosen[-1]], axis=1))
        self._kept = [self._kept[row] for row in sorted(chosen)]

    def _rows(self, shapes: Shapes, vertices: np.ndarray) -> Rows:
        wanted = np.zeros(len(self._used), bool)
        wanted[vertices] = True
        triangles = self._triangles[wanted[self._triangles].any(axis=1)]

        def with_normals(poses: Sequence[np.ndarray] | np.ndarray) -> np.ndarray:
            both = [(own[vertices], _normals(own, triangles)[vertices]) for own in poses]
            return np.array(both, np.float32).transpose(1, 2, 0, 3).reshape(2, len(vertices), -1)

        rest, morphed = with_normals([self._rest]), None
        if shapes.morphs.any():
            morphed = with_normals(self._rest + np.tensordot(shapes.morphs, self._morphs, 1))
            morphed -= np.tile(rest, len(shapes.points))
        last = np.broadcast_to(np.array([1, 0], np.float32)[:, None, None], (2, len(vertices), 1))
        return Rows(np.concatenate([rest, last], axis=2), with_normals(shapes.points), morphed)

    def fit_joints(self, most: int, limits: tuple[int, int], aim: float) -> Steps[None]:
        """Fit to the poses that were measured. `aim` is a distance in the world."""
        self._thin_out()
        columns = zip(*(vars(shapes).values() for _, shapes in self._kept), strict=True)
        self._trained = shapes = Shapes(*map(np.concatenate, columns))
        self._kept = []
        kept, _ = trimmed(self.skin.weights, len(self._geometry.positions), limits[0])
        rows, aim = self._rows(shapes, np.arange(len(self._used))), aim / shapes.scales.max()
        problem = Problem(rows, _palette(shapes.joints), self._dense(kept), limits, aim)
        self.fit = yield from decompose(problem, most)
        self._solver = self.fit.solver()
        self.errors = np.zeros(len(self._used))

    def place(self, shapes: Shapes) -> tuple[np.ndarray, np.ndarray]:
        """The added joints in any poses, (poses, joints, 4, 4), and the error left in each."""
        assert self.fit
        anchors, given = self.fit.anchors, len(self.skin.joints)
        # They start as in the most alike pose that they were fitted to, carried by their anchors.
        gaps = np.linalg.norm(self._spans(shapes)[:, None] - self._spans(self._trained), axis=2)
        alike = _matrices(self.fit.palette)[gaps.argmin(axis=1)]
        carried = (shapes.joints @ matrices.inverse(alike[:, :given]))[:, anchors]
        palette = _palette(np.concatenate([shapes.joints, carried @ alike[:, given:]], axis=1))
        if len(anchors):
            rows = self._rows(shapes, self.fit.vertices)
            for _ in range(2):
                palette = self._solver.improve(rows, palette, 2)
        joints = _matrices(palette)
        return joints[:, given:], self._note(
            self._distances(shapes, self.fit.weights, joints), shapes
        )

    def centres(self) -> np.ndarray:
        """For each added joint, the move to the middle of its vertices."""
        assert self.fit
        added = self.fit.weights[:, len(self.skin.joints) :]
        moves = np.tile(np.eye(4), (added.shape[1], 1, 1))
        moves[:, :3, 3] = added.T @ self._rest / np.maximum(added.sum(axis=0), 1e-9)[:, None]
        return moves

    def fitted_skin(self, skin: Skin, added: Sequence[SampledNode], offsets: np.ndarray) -> Skin:
        """`skin` with the fitted weights, and with `added` after its own joints."""
        assert self.fit
        count = len(self._geometry.positions)
        # A vertex in no face is never drawn, and takes the weights of one that is.
        table = self.fit.weights[np.searchsorted(self._used, np.arange(count)) % len(self._used)]
        vertex, joint = np.nonzero(table)
        weights, _ = trimmed(
            Weights(vertex, joint, table[vertex, joint].astype(float)), count, None
        )
        offsets = np.concatenate([skin.offsets, offsets])
        return replace(skin, joints=[*skin.joints, *added], offsets=offsets, weights=weights)


def _palette(joints: np.ndarray) -> np.ndarray:
    return joints[:, :, :3].transpose(1, 3, 0, 2).reshape(joints.shape[1], 4, -1).astype(np.float32)


def _matrices(palette: np.ndarray) -> np.ndarray:
    result = np.tile(np.eye(4), (palette.shape[2] // 3, len(palette), 1, 1))
    result[:, :, :3] = palette.reshape(len(palette), 4, -1, 3).transpose(2, 0, 3, 1)
    return result


def _normals(points: np.ndarray, triangles: np.ndarray) -> np.ndarray:
    """Of each vertex, with its triangles weighted by their angles there, as in Blender."""
    a, b, c = (points.T.take(corner, axis=1) for corner in triangles.T)
    edges = np.array([b - a, c - b, a - c])
    faces = np.cross(edges[0], edges[1], axis=0)
    areas = np.sqrt((faces * faces).sum(axis=0))
    angles = np.arctan2(areas, -np.einsum("eit,eit->et", edges, edges[[2, 0, 1]]))
    angles /= np.maximum(areas, 1e-30)
    sums = [np.bincount(triangles.T.ravel(), (angles * own).ravel(), len(points)) for own in faces]
    return unit(np.stack(sums, axis=1))
