"""The two halves of skinning decomposition: weights for given joints, joints for given weights.

Both are least squares over positions and normals. A normal is skinned as a point at infinity, so
it is one more row of the same equations. See `decomposition` for the layout of a palette.
"""

from dataclasses import dataclass

import numpy as np

from .. import matrices

_NEWCOMERS = 3  # joints that a vertex may try in one step
_LEAST_WEIGHT = 1e-3
_DAMPING = 1e-4
_ANCHORING = 1e-6  # how firmly an added joint follows a given one, where no vertex says otherwise
_CAUTION = 1e-3  # Levenberg and Marquardt's damping
_GRADIENT_STEPS = 12
_TANGENTS = np.array([np.eye(3), *np.cross(np.eye(3)[:, None], np.eye(3))])
_FOLD = 0.1  # radians
_SCALES = (0.25, 4.0)


@dataclass(frozen=True, eq=False)
class Rows:
    """Vertices in some poses, in float32. The first axis holds positions, then normals."""

    rest: np.ndarray
    """(2, vertices, 4), homogeneous. A normal's length is how much it counts."""
    posed: np.ndarray
    """(2, vertices, poses * 3)"""
    morphed: np.ndarray | None = None
    """Like `posed`: what morph targets add to `rest` before it is skinned."""

    def at(self, vertices: np.ndarray | slice) -> "Rows":
        morphed = None if self.morphed is None else self.morphed[:, vertices]
        return Rows(self.rest[:, vertices], self.posed[:, vertices], morphed)

    def tracks(self) -> np.ndarray:
        """A few numbers for each vertex, which are alike for those that move alike."""
        poses = _by_pose(self.posed[0])
        some = poses[:, :: -(-poses.shape[1] // 6)].reshape(len(poses), -1)
        return np.hstack([self.rest[0], self.rest[1] / 50, some / 2])

    def slips(self, weights: np.ndarray, palette: np.ndarray) -> np.ndarray:
        """From where the skin puts each vertex to its place: (vertices, poses * 3)."""
        return self.posed[0] - predicted(self, 0, weights, palette)

    def errors(self, weights: np.ndarray, palette: np.ndarray) -> np.ndarray:
        return np.sqrt(_squares(self.slips(weights, palette)).max(axis=1))

    def normal_errors(self, weights: np.ndarray, palette: np.ndarray) -> np.ndarray:
        """(vertices, poses), as chords: about radians."""
        normals = predicted(self, 1, weights, palette)
        normals /= np.repeat(np.sqrt(_squares(normals)) + 1e-20, 3, axis=1)
        return np.sqrt(_squares(normals - self.posed[1]))

    def residuals(self, weights: np.ndarray, palette: np.ndarray) -> np.ndarray:
        """Like `posed`, less what the skin gives. Only a normal's direction counts."""
        normals = predicted(self, 1, weights, palette)
        stretch = np.sqrt(_squares(normals) / np.maximum(_squares(self.posed[1]), 1e-20))
        turned = self.posed[1] * np.repeat(stretch, 3, axis=1) - normals
        # A fold that no skin can shade must not outweigh the rest.
        turned *= np.repeat(_FOLD / np.sqrt(_FOLD**2 + _squares(turned)), 3, axis=1)
        return np.stack([self.slips(weights, palette), turned])


def predicted(rows: Rows, kind: int, weights: np.ndarray, palette: np.ndarray) -> np.ndarray:
    """The skinned positions (`kind` 0) or normals (1): (vertices, poses * 3)."""
    result = _design(rows.rest[kind], weights) @ _by_column(palette)
    if rows.morphed is not None:
        moved = np.flatnonzero(rows.morphed[kind].any(axis=1))
        for axis in range(3):
            along = np.repeat(rows.morphed[kind, moved, axis::3], 3, axis=1)
            result[moved] += weights[moved] @ palette[:, axis] * along
    return result


def _by_pose(values: np.ndarray) -> np.ndarray:
    return values.reshape(len(values), -1, 3)


def _squares(values: np.ndarray) -> np.ndarray:
    squares = values * values
    return squares[:, 0::3] + squares[:, 1::3] + squares[:, 2::3]


def _by_column(palette: np.ndarray) -> np.ndarray:
    return palette.swapaxes(0, 1).reshape(-1, palette.shape[2])


def _design(rest: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """What a palette's columns are multiplied by to skin `rest`: (vertices, 4 * joints)."""
    return (rest[:, :, None] * weights[:, None]).reshape(len(rest), -1)


def improve_weights(
    rows: Rows, weights: np.ndarray, palette: np.ndarray, heed: np.ndarray, limit: int
) -> np.ndarray:
    """Better weights, at most `limit` on a vertex. `heed` is how much more its position counts."""
    count, joints = weights.shape
    counted = rows.rest * np.stack([heed, np.ones_like(heed)])[..., None]
    columns = _by_column(palette)
    along = (rows.residuals(weights, palette) @ columns.T).reshape(2, count, 4, joints)
    pull = np.einsum("kvi,kvij->vj", counted, along)
    pull -= (pull * weights).sum(axis=1, keepdims=True)
    # A vertex tries only joints that share vertices with its own, so that no weight lands far off.
    shared = weights.T @ weights
    near = np.sqrt(weights @ (shared / np.maximum(shared.sum(axis=0), 1e-9)))
    promise = np.maximum(pull, 0) * near
    rank = np.where(weights > 0, 2 + weights, promise / (promise.max(axis=1)[:, None] + 1e-30))
    tried = np.argsort(-rank, axis=1)[:, : limit + _NEWCOMERS]
    start, pull, rank = (np.take_along_axis(a, tried, 1) for a in (weights, pull, rank))
    start = start.astype(np.float64) / start.sum(axis=1, keepdims=True, dtype=np.float64)
    columns = columns.astype(np.float64)
    blocks = (columns @ columns.T).reshape(4, joints, 4, joints).transpose(1, 3, 0, 2)
    moments = np.einsum("kvi,kvj->vij", counted, rows.rest, dtype=np.float64).reshape(count, 16)
    gram = _gram(blocks.reshape(joints, joints, 16), moments, tried, start)
    found = _on_simplex(gram, pull, start, rank > 0, limit)
    result = np.zeros_like(weights)
    np.put_along_axis(result, tried, found, 1)
    return result


def _gram(
    blocks: np.ndarray, moments: np.ndarray, tried: np.ndarray, start: np.ndarray
) -> np.ndarray:
    """For each vertex, the products of the ways from its place to where each joint would put it."""
    size = tried.shape[1]
    gram = np.empty((len(tried), size, size))
    for a in range(size):
        pairs = blocks[tried[:, a, None], tried[:, a:]]
        gram[:, a, a:] = gram[:, a:, a] = (pairs @ moments[..., None])[..., 0]
    mean = gram @ start[..., None]
    return gram - mean - mean.swapaxes(1, 2) + start[:, None] @ mean


def _on_simplex(
    gram: np.ndarray, pull: np.ndarray, start: np.ndarray, allowed: np.ndarray, limit: int
) -> np.ndarray:
    """The weights `start + step` that make `step @ gram @ step - 2 * pull @ step` small.

    They sum to 1, and at most `limit` are above zero. Joints are dropped until that holds.
    """
    eye, own = np.eye(start.shape[1]), np.einsum("vii->vi", gram)
    scale = np.maximum((own * allowed).max(axis=1), 1e-14)
    gram, pull = gram / scale[:, None, None], pull / scale[:, None]
    # The constant changes nothing for weights that sum to 1, and makes the matrix invertible.
    damped = gram + 1 + eye * (_DAMPING * own / scale[:, None] + 1e-6)[:, None]
    side = pull + (damped @ start[..., None])[..., 0]
    inverse = np.linalg.inv(np.where(allowed[:, None] & allowed[..., None], damped, eye))
    inverse *= allowed[..., None]
    even = inverse.sum(axis=2)
    inverse -= even[..., None] * even[:, None] / even.sum(axis=1)[:, None, None]
    found = (inverse @ side[..., None])[..., 0] + even / even.sum(axis=1, keepdims=True)
    allowed, open_ = allowed.copy(), np.arange(len(start))
    while len(open_):
        kept, now = allowed[open_], found[open_]
        going = (kept & (now < _LEAST_WEIGHT)).any(axis=1) | (kept.sum(axis=1) > limit)
        open_, inverse, kept, now = open_[going], inverse[going], kept[going], now[going]
        # What it costs to drop each joint once the others make up for it. A negative goes first.
        worth = now * np.abs(now) / np.maximum(np.einsum("vii->vi", inverse), 1e-30)
        each, least = np.arange(len(now)), np.where(kept, worth, np.inf).argmin(axis=1)
        column = inverse[each, least]
        shares = column / column[each, least, None]
        found[open_] = now - shares * now[each, least, None]
        inverse -= shares[..., None] * column[:, None]
        allowed[open_, least] = False
    found *= allowed
    step = found - start
    gain = (step * (2 * pull - (gram @ step[..., None])[..., 0])).sum(axis=1)
    return np.where(((gain > 0) | ((start > 0).sum(axis=1) > limit))[:, None], found, start)


class JointSolver:
    """Places the added joints in any pose, for fixed weights.

    The error is one quadratic form of their matrices, the same in every pose. With the locations
    eliminated, Gauss-Newton steps turn and scale all the joints together.
    """

    def __init__(
        self, rows: Rows, weights: np.ndarray, heed: np.ndarray, anchors: np.ndarray
    ) -> None:
        """`anchors` holds the given joint that each added one follows, where nothing moves it."""
        self.anchors, added = anchors, len(anchors)
        self._used = np.flatnonzero(weights[:, weights.shape[1] - added :].any(axis=1))
        self._weights, heed = weights[self._used], heed[self._used, None]
        own = self._weights[:, weights.shape[1] - added :]
        points, normals = (_design(rest[self._used], own) for rest in rows.rest)
        self._counted = np.concatenate([points * heed, normals])
        rooted = points * np.sqrt(heed, dtype=np.float64)
        system = rooted.T @ rooted + normals.T @ normals
        self._anchoring = np.tile(_ANCHORING * np.diag(system)[3 * added :] + 1e-3, 4)[:, None]
        system += np.diag(self._anchoring[:, 0])
        turns, moves = slice(3 * added), slice(3 * added, None)
        self._moves = np.linalg.inv(system[moves, moves])
        self._coupling = self._moves @ system[moves, turns]
        self._form = system[turns, turns] - system[turns, moves] @ self._coupling
        blocks = np.einsum("ajbj->jab", self._form.reshape(3, added, 3, added))
        own_forms = np.einsum("pca,jab,qcb->jpq", _TANGENTS, blocks, _TANGENTS)
        self._preconditioner = np.linalg.inv(own_forms)

    def improve(self, rows: Rows, palette: np.ndarray, steps: int = 1) -> np.ndarray:
        """`palette` with its added joints nearer their best places."""
        added = len(self.anchors)
        start = _by_column(palette[-added:])
        residuals = rows.at(self._used).residuals(self._weights, palette)
        pull = self._counted.T @ residuals.reshape(-1, palette.shape[2])
        pull = pull + self._anchoring * (_by_column(palette[self.anchors]) - start)
        turns, moves = slice(3 * added), slice(3 * added, None)
        turning = pull[turns] - self._coupling.T @ pull[moves]
        linear = _without_shear(start[turns].astype(np.float64))
        for _ in range(steps):
            linear = self._step(linear, turning - self._form @ (linear - start[turns]))
        shift = self._moves @ pull[moves] - self._coupling @ (linear - start[turns])
        found = np.concatenate([linear, start[moves] + shift]).reshape(4, added, -1)
        palette = np.concatenate([palette[:-added], found.swapaxes(0, 1)], dtype=np.float32)
        if rows.morphed is not None:
            # The form knows the mesh at rest, so a turn has also swung what morph targets add.
            slips = rows.at(self._used).slips(self._weights, palette)
            palette[-added:, 3] += self._moves @ (self._counted[: len(slips), moves].T @ slips)
        return palette

    def _step(self, linear: np.ndarray, pull: np.ndarray) -> np.ndarray:
        """The Gauss-Newton step by conjugate gradients, cut short in poses where it overshoots."""
        added = len(self.anchors)
        axes = linear.reshape(3, added, -1, 3).transpose(0, 3, 1, 2)
        # How the columns change as a joint grows, and turns about each of its own axes.
        ways = np.einsum("pca,cijf->paijf", _TANGENTS, axes, order="C").astype(np.float32)
        form = (self._form + _CAUTION * np.diag(np.diag(self._form))).astype(np.float32)
        inverse = self._preconditioner.astype(np.float32)

        def change(amounts: np.ndarray) -> np.ndarray:
            return np.einsum("paijf,pjf->aijf", ways, amounts)

        def along(columns: np.ndarray) -> np.ndarray:
            return np.einsum("paijf,aijf->pjf", ways, columns)

        def pushed(columns: np.ndarray) -> np.ndarray:
            flat = form @ columns.swapaxes(1, 2).reshape(3 * added, -1)
            return flat.reshape(3, added, 3, -1).swapaxes(1, 2)

        left = along(pull.reshape(3, added, -1, 3).transpose(0, 3, 1, 2).astype(np.float32))
        amounts, way, before = np.zeros_like(left), np.zeros_like(left), np.float32(1)
        for _ in range(_GRADIENT_STEPS):
            guess = (inverse @ left.swapaxes(0, 1)).swapaxes(0, 1)
            now = (guess * left).sum(axis=(0, 1)) + 1e-20
            way = guess + way * (now / before)
            push = along(pushed(change(way)))
            length = now / np.maximum((way * push).sum(axis=(0, 1)), 1e-6 * now)
            amounts, left, before = amounts + length * way, left - length * push, now
        whole = change(amounts).transpose(0, 2, 3, 1).reshape(linear.shape)
        best, found = linear, np.zeros(linear.shape[1], bool)
        for share in (1, 0.3, 0.05):
            step = _without_shear(linear + share * whole) - linear
            gain = (step * (2 * pull - self._form @ step)).sum(axis=0).reshape(-1, 3).sum(axis=1)
            best = np.where(np.repeat(gain > 0, 3) & ~found, linear + step, best)
            found |= np.repeat(gain > 0, 3)
            if found.all():
                break
        return best


def _without_shear(columns: np.ndarray) -> np.ndarray:
    """The nearest rotation, evenly scaled, to each matrix of (3 * joints, poses * 3)."""
    linear = columns.reshape(3, -1, 3).transpose(1, 2, 0)
    turn = matrices.nearest_rotation(linear)
    scale = np.clip(np.einsum("nij,nij->n", turn, linear) / 3, *_SCALES)
    return (turn * scale[:, None, None]).transpose(2, 0, 1).reshape(columns.shape)
