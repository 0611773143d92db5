"""Bringing a skin down to a runtime's number of weights with the least change in how it moves."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..model import weights
from ..model.scene_graph import Skin
from ..model.weights import Weights
from .interpolation_error import AUTOMATIC
from .samples import Poses

_MOST_POSES = 128
_SPARE_BONES = 3  # how many beyond the limit a vertex may choose from
_BATCH = 2048  # vertices at a time
_ROUNDS = 4
_WORTHWHILE = 0.8  # of the error: a smaller gain does not pay for leaving the painted weights
_SLIGHT = 0.15  # a change of weight
_LOYALTY = 1e-5  # to the painted weights, where the clips leave the choice open


@dataclass(frozen=True, eq=False)
class LimitedSkin:
    skin: Skin
    lost: np.ndarray
    """The share of each vertex's weight that lay beyond its strongest bones."""
    refitted: int
    """How many vertices have weights other than their strongest, normalised."""


def limit_influences(
    skin: Skin, points: np.ndarray, limit: int | None, clip_poses: Sequence[Poses], tolerance: float
) -> LimitedSkin:
    """Keep each vertex's strongest weights; where the clips would show that, fit better ones."""
    kept, lost = weights.trimmed(skin.weights, len(points), limit)
    if limit is None or len(kept.vertex) == len(skin.weights.vertex):
        return LimitedSkin(skin, lost, 0)
    refitted = []
    if clip_poses:
        size = float(np.linalg.norm(np.ptp(points @ skin.bind_shape[:3, :3].T, axis=0)))
        table = _Table(skin, points, _palette(skin, clip_poses))
        over = np.flatnonzero(table.counts > limit)
        for start in range(0, len(over), _BATCH):
            vertices = over[start : start + _BATCH]
            refitted.append(table.refit(vertices, limit, (tolerance or AUTOMATIC * size) / 2))
    changed = np.zeros(len(points), bool)
    for part in refitted:
        changed[part.vertex] = True
    kept = weights.joined(kept.where(~changed[kept.vertex]), *refitted)
    kept, _ = weights.trimmed(kept, len(points), None)
    return LimitedSkin(without_idle_joints(replace(skin, weights=kept)), lost, int(changed.sum()))


def without_idle_joints(skin: Skin) -> Skin:
    used = np.bincount(skin.weights.joint, minlength=len(skin.joints)) > 0
    joints = list(itertools.compress(skin.joints, used))
    kept = skin.weights.renumbered(np.cumsum(used) - 1)
    return Skin(joints, skin.offsets[used], kept, skin.bind_shape)


def _palette(skin: Skin, clip_poses: Sequence[Poses]) -> np.ndarray:
    """Each joint's skinning matrix in poses spread over the clips: (joints, poses * 3, 4)."""
    stride = -(-sum(len(poses.frames) for poses in clip_poses) // _MOST_POSES)
    some = [poses.at(np.arange(len(poses.frames))[::-stride]) for poses in clip_poses]
    rows = [
        np.concatenate(
            [np.broadcast_to(p.world(joint.product), (len(p.frames), 4, 4)) for p in some]
        )
        for joint in skin.joints
    ]
    return (np.array(rows) @ skin.offsets[:, None])[:, :, :3].reshape(len(rows), -1, 4)


class _Table:
    def __init__(self, skin: Skin, points: np.ndarray, palette: np.ndarray) -> None:
        self._weights, self._points, self._palette = skin.weights, points, palette
        self.counts = skin.weights.counts(len(points))
        self._starts = np.cumsum(self.counts) - self.counts

    def refit(self, vertices: np.ndarray, limit: int, allowed: float) -> Weights:
        """New weights for those of `vertices` that stray past `allowed` and can do better."""
        places = np.arange(self.counts[vertices].max())
        real = places < self.counts[vertices, None]
        entries = self._starts[vertices, None] + places * real
        joints, painted = self._weights.joint[entries], self._weights.weight[entries] * real
        points = np.c_[self._points[vertices], np.ones(len(vertices))]
        paths = np.empty((*joints.shape, self._palette.shape[1]))
        for joint in np.unique(joints):
            rows, columns = np.nonzero(joints == joint)
            paths[rows, columns] = points[rows] @ self._palette[joint].T
        # How far from its true place each bone alone would put the vertex.
        choices = slice(limit + _SPARE_BONES)
        slips = (paths - painted[:, None] @ paths)[:, choices]
        plain = painted[:, choices] * (places[choices] < limit)
        plain /= plain.sum(axis=1, keepdims=True)
        fitted, errors = np.zeros_like(plain), _distances(plain, slips).max(axis=1)
        # A vertex gives up as few of its own bones as will do, and never its strongest. The nearer
        # it stays to its paint, the better it bends in poses that the clips do not have.
        for firm in range(limit, max(limit - _SPARE_BONES, 0), -1):
            rows = np.flatnonzero(errors > allowed)
            shares, after = _least_worst(slips[rows], plain[rows], real[rows, choices], firm, limit)
            better = after < _WORTHWHILE * errors[rows]
            # A large change shows as a patch among the neighbours, so it must settle the matter.
            better &= (after <= 2 * allowed) | (np.abs(shares - plain[rows]).max(axis=1) < _SLIGHT)
            fitted[rows[better]], errors[rows[better]] = shares[better], after[better]
        rows, columns = np.nonzero(fitted)
        return Weights(vertices[rows], joints[rows, columns], fitted[rows, columns])


def _distances(shares: np.ndarray, slips: np.ndarray) -> np.ndarray:
    """Each vertex's error in each pose."""
    error = (shares[:, None] @ slips).reshape(len(shares), slips.shape[2] // 3, 3)
    return np.linalg.norm(error, axis=2)


def _least_worst(
    slips: np.ndarray, plain: np.ndarray, real: np.ndarray, firm: int, limit: int
) -> tuple[np.ndarray, np.ndarray]:
    """Weights with a small worst error, and that error: each round heeds the worst poses more."""
    best, least = plain.copy(), np.full(len(plain), np.inf)
    heed = np.ones((len(plain), slips.shape[2] // 3))
    for _ in range(_ROUNDS):
        gram = (slips * np.repeat(heed, 3, axis=1)[:, None]) @ slips.swapaxes(1, 2)
        shares = _least_squares(gram, plain, real, firm, limit)
        errors = _distances(shares, slips)
        worst = errors.max(axis=1)
        best[worst < least] = shares[worst < least]
        least = np.minimum(least, worst)
        heed *= errors / np.maximum(worst, 1e-30)[:, None] + 1e-3
    return best, least


def _least_squares(
    gram: np.ndarray, plain: np.ndarray, real: np.ndarray, firm: int, limit: int
) -> np.ndarray:
    """The weights, of zero or more and summing to 1, that err least.

    They are on the `firm` strongest bones and on whichever others, up to `limit`, do best.
    """
    count = plain.shape[1]
    gram = gram / np.maximum(np.trace(gram, axis1=1, axis2=2), 1e-300)[:, None, None]
    # As the weights sum to 1, their distance from `plain` is a quadratic form as well.
    away = np.eye(count) - plain[:, None]
    gram = gram + _LOYALTY * away @ away.swapaxes(1, 2) + 1e-12 * np.eye(count)
    best, least = plain.copy(), np.full(len(plain), np.inf)
    for size in range(limit - firm + 1):
        for others in itertools.combinations(range(firm, count), size):
            bones = [*range(firm), *others]
            ones = np.ones((len(gram), len(bones), 1))
            solution = np.linalg.solve(gram[:, bones][:, :, bones], ones)[..., 0]
            cost = 1 / solution.sum(axis=1)
            better = (cost < least) & (solution >= 0).all(axis=1) & real[:, bones].all(axis=1)
            least[better] = cost[better]
            best[better] = 0
            best[np.ix_(better, bones)] = solution[better] * cost[better, None]
    return best
