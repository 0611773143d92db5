"""Skinning decomposition: joints and weights that play a deformation as a linear skin.

It alternates between the best joints for the weights and the best weights for the joints, as in
Le and Deng's SSDR. The given joints never change. An added joint turns, moves and scales evenly,
but never shears, which would bend normals wrongly.

A palette is (joints, 4, poses * 3): the columns of each joint's matrix, pose by pose.
"""

from dataclasses import dataclass

import numpy as np

from ..progress import Steps, portion
from .skin_solvers import JointSolver, Rows, improve_weights

_TRAINED = 2500  # vertices that the joints are fitted to
_STRAYS = 300  # more are taken in, each time that the others are looked at
_PASSES = 4
_BATCH = 4096  # vertices at a time
_ROUNDS = 20
_FAR_OFF = 6
_STUCK, _NEIGHBOURS = 40, 6
_SEED_WEIGHT = 0.8
_MOST_HEED = 100
# A normal that is a radian off counts as much as a position with so many times the usual error.
_SHADING, _SHADINGS = 4.0, (1.2, 10.0)
_SPARE = 0.8  # of the aim: while positions are nearer than this, normals may count for yet more
_QUANTILES = 0.95, 0.99
_MARGINS = 0.92, 0.96, 0.98  # of the normals' error without fitting: its mean and those quantiles


@dataclass(frozen=True, eq=False)
class Problem:
    rows: Rows
    given: np.ndarray
    """The palette of the joints that are there already."""
    weights: np.ndarray
    """(vertices, joints)"""
    limits: tuple[int, int]
    """The most weights on a vertex, and the most where that leaves the aim far off."""
    aim: float
    """How far a vertex may stray."""


def decompose(problem: Problem, most: int) -> Steps["Fit"]:
    """The fit with the fewest added joints that reaches the aim, or else the one with `most`."""
    errors = _errors(problem.rows, problem.weights, problem.given)
    vertices, most = _sample(errors), min(most, np.count_nonzero(errors > problem.aim / 2))
    fit = Fit(problem, errors, vertices, most)
    yield from portion(fit.settle(), 0, 0.3)
    if fit.error > _FAR_OFF * problem.aim and fit.limit < problem.limits[1]:
        fit.limit = problem.limits[1]
        yield from portion(fit.settle(), 0.3, 0.6)
    # One that only just got there has no joint to spare.
    too_few, done = (most if fit.rounds > 0.8 * _ROUNDS else -1), 0.3
    while fit.error <= problem.aim and len(fit.anchors) - too_few > 1 + too_few // 6:
        count = round(np.sqrt((too_few + 2) * (len(fit.anchors) + 1))) - 1
        trial = Fit(problem, errors, vertices, min(max(count, too_few + 1), len(fit.anchors) - 1))
        yield from portion(trial.settle(patient=False), done, done := min(done + 0.05, 0.6))
        if trial.error <= problem.aim:
            fit = trial
        else:
            too_few = len(trial.anchors)
    for passed in range(_PASSES):
        yield from portion(fit.spread(), 0.6 + 0.1 * passed, 0.65 + 0.1 * passed)
        if passed == _PASSES - 1 or not fit.take_in_strays():
            break
        yield from portion(fit.settle(_ROUNDS // 4), 0.65 + 0.1 * passed, 0.7 + 0.1 * passed)
    return fit


def _errors(rows: Rows, weights: np.ndarray, palette: np.ndarray) -> np.ndarray:
    """Each vertex's worst distance from its place."""
    batches = [slice(start, start + _BATCH) for start in range(0, len(weights), _BATCH)]
    return np.concatenate([rows.at(some).errors(weights[some], palette) for some in batches])


def _sample(errors: np.ndarray) -> np.ndarray:
    """Vertices from all over the mesh, and more of them where the error is large."""
    luck = np.random.default_rng(0).exponential(size=len(errors))
    return np.sort(np.argsort(luck / (errors + errors.mean() / 4), kind="stable")[:_TRAINED])


class Fit:
    """A number of added joints, fitted to some of the vertices."""

    def __init__(
        self, problem: Problem, errors: np.ndarray, vertices: np.ndarray, count: int
    ) -> None:
        """`errors` are those without fitting. A vertex well within the aim keeps its weights."""
        self._problem, self._free = problem, errors > problem.aim / 2
        self.weights = np.pad(problem.weights, ((0, 0), (0, count)))
        """Of every vertex, the given joints first. Only `spread` brings them up to date."""
        self.vertices, self.rows = vertices, problem.rows.at(vertices)
        self._weights, self._errors = problem.weights[vertices], errors[vertices]
        self._heed, self._shading = np.ones(len(vertices), np.float32), _SHADING
        self._unfitted = self.rows.normal_errors(self._weights, problem.given)
        self.anchors = np.zeros(0, int)
        """For each added joint, the given one that it is most like."""
        self.palette, self.limit, self.rounds = problem.given, problem.limits[0], 0
        if count:
            self._seed(count)

    @property
    def error(self) -> float:
        return float(self._errors.max())

    def solver(self) -> JointSolver:
        return JointSolver(self.rows, self._weights, self._heed * self._strictness(), self.anchors)

    def _strictness(self) -> np.float32:
        """How much more positions count than normals. It grows as their errors shrink."""
        usual = max(np.quantile(self._errors, 0.95), self._problem.aim / 2)
        return np.float32((self._shading * usual) ** -2)

    def _seed(self, count: int) -> None:
        """Give a joint to each cluster of vertices that move alike; more where the error is large.

        Adding joints one at a time ends several times worse, as the first ones spread too far.
        """
        need = self._errors * self._free[self.vertices]
        shares = _soft_clusters(self.rows.tracks(), need, count)
        self.anchors = ((shares * need[:, None]).T @ self._weights).argmax(axis=1)
        self.palette = np.concatenate([self.palette, self.palette[self.anchors]])
        taken = _SEED_WEIGHT * np.minimum(need / np.quantile(need[need > 0], 0.3), 1)[:, None]
        self._weights = np.hstack([self._weights * (1 - taken), shares * taken], dtype=np.float32)
        self.palette = self.solver().improve(self.rows, self.palette, 3)
        self._errors = np.maximum(self.rows.errors(self._weights, self.palette), need / 1000)

    def settle(self, rounds: int = 0, *, patient: bool = True) -> Steps[None]:
        """Alternate until the aim is reached. Without patience, give up when it is far off."""
        rounds = rounds or _ROUNDS * (2 if len(self.vertices) < _TRAINED / 2 else 1)
        aim, within = self._problem.aim, None
        for done in range(rounds):
            if len(self.anchors):
                self._revive()
                self.palette = self.solver().improve(self.rows, self.palette)
            before, shaded = self.error, self._reweigh()
            self.rounds += not within
            yield done / rounds
            if self.error <= aim:
                if shaded:
                    return
                within = vars(self) | {"anchors": self.anchors.copy()}
            hope = min(self.error / max(before, 1e-30), 0.9) ** (_ROUNDS // 2 - done)
            if not (patient or within) and done > 1 and self.error * hope > aim:
                return
            # Least squares would let a few vertices stray far, so those count for more each time.
            share = self._errors / max(np.quantile(self._errors, 0.9), aim / 2)
            self._heed = np.clip(self._heed**0.9 * np.clip(share, 0.5, 2), 1, _MOST_HEED)
        if within:  # mending the normals may have lost the aim again
            vars(self).update(within)

    def _reweigh(self) -> bool:
        """Improve the weights. Returns whether normals are as good as without fitting."""
        rows, limit, free = self.rows, self.limit, self._free[self.vertices]
        heed = self._heed * self._strictness()
        better = improve_weights(rows, self._weights, self.palette, heed, limit)
        self._weights = np.where(free[:, None], better, self._weights)
        self._errors = rows.errors(self._weights, self.palette)
        # The worst may be stuck with the wrong joints, so they try the weights of their neighbours.
        worst = np.argsort(-self._errors * free, kind="stable")[: min(_STUCK, free.sum())]
        stuck, tried = np.repeat(worst, min(_NEIGHBOURS, len(free))), rows.at(worst)
        found = self._borrowed(rows.at(stuck), self._nearest(tried, _NEIGHBOURS), heed[stuck])
        errors = rows.at(stuck).errors(found, self.palette)
        for choice in np.argsort(errors, kind="stable"):
            if errors[choice] < 0.9 * self._errors[vertex := stuck[choice]]:
                self._weights[vertex], self._errors[vertex] = found[choice], errors[choice]
        now = rows.normal_errors(self._weights, self.palette)[: len(self._unfitted)]
        before, after = ([e.mean(), *np.quantile(e, _QUANTILES)] for e in (self._unfitted, now))
        ratio = (after / (np.multiply(before, _MARGINS) + 1e-3)).max()
        self._shading = self._next_shading(is_worse=ratio > 1)
        return bool(ratio <= 1.02)

    def _next_shading(self, *, is_worse: bool) -> float:
        share, (least, most) = self.error / self._problem.aim, _SHADINGS
        if is_worse and share < _SPARE:
            return self._shading * 1.6
        most = max(most, self._shading * (0.8 if share > 1 else 1))
        return np.clip(self._shading * (1.25 if is_worse else 0.8), least, most)

    def _revive(self) -> None:
        """Give each joint that has lost its vertices to one of the worst."""
        given = len(self._problem.given)
        idle = given + np.flatnonzero(self._weights[:, given:].max(axis=0) == 0)
        worst = np.argsort(-self._errors, kind="stable")
        for joint, vertex in zip(
            idle, worst[self._errors[worst] > self._problem.aim], strict=False
        ):
            strongest = self._weights[vertex].argmax()
            self.anchors[joint - given] = [*range(given), *self.anchors][strongest]
            self.palette[joint] = self.palette[strongest]
            self._weights[vertex] = np.arange(len(self.palette)) == joint

    def _nearest(self, rows: Rows, count: int) -> np.ndarray:
        """For each of `rows` in turn, the trained vertices that move most like it."""
        known = self.rows.tracks()
        distances = (known**2).sum(axis=1) / 2 - rows.tracks() @ known.T
        if count == 1:
            return distances.argmin(axis=1)
        return np.argpartition(distances, min(count, len(known)) - 1)[:, :count].ravel()

    def _borrowed(self, rows: Rows, lenders: np.ndarray, heed: np.ndarray) -> np.ndarray:
        """Weights for `rows`, improved from those of some trained vertices."""
        found = self._weights[lenders]
        for _ in range(2):
            found = improve_weights(rows, found, self.palette, heed, self.limit)
        return found

    def spread(self) -> Steps[None]:
        """Give weights to the vertices that were not trained on."""
        rows, strictness = self._problem.rows, self._strictness()
        self.weights[self.vertices] = self._weights
        self._all_errors = _errors(rows, self.weights, self.palette)
        fresh = ~self.weights[:, len(self._problem.given) :].any(axis=1)
        poor = self._all_errors > max(np.quantile(self._errors, 0.95), self._problem.aim)
        others = np.setdiff1d(np.flatnonzero(self._free & (fresh | poor)), self.vertices)
        for start in range(0, len(others), _BATCH):
            some = others[start : start + _BATCH]
            own = rows.at(some)
            found = self._borrowed(own, self._nearest(own, 1), np.full(len(some), strictness))
            errors = own.errors(found, self.palette)
            better = errors < self._all_errors[some]
            self.weights[some[better]], self._all_errors[some[better]] = (
                found[better],
                errors[better],
            )
            yield start / len(others)

    def take_in_strays(self) -> bool:
        """After `spread`, train on the worst of the other vertices too. Returns whether any are."""
        errors = self._all_errors.copy()
        errors[self.vertices] = 0
        if errors.max() <= max(self._problem.aim, self.error):
            return False
        more = np.argsort(-errors, kind="stable")[: min(_STRAYS, np.count_nonzero(errors))]
        self.vertices = np.concatenate([self.vertices, more])
        self.rows, self._weights = self._problem.rows.at(self.vertices), self.weights[self.vertices]
        self._errors = self._all_errors[self.vertices]
        self._heed = np.concatenate([self._heed, np.ones(len(more), np.float32)])
        return True


def _soft_clusters(points: np.ndarray, need: np.ndarray, count: int) -> np.ndarray:
    """Each point's shares in its nearest few of `count` k-means clusters, weighted by `need`."""
    centres, distances = [], np.full(len(points), 1e3)
    for _ in range(count):
        centres.append(points[(distances * need).argmax()])
        distances = np.minimum(distances, ((points - centres[-1]) ** 2).sum(axis=1))
    means, points = np.array(centres, np.float64), points.astype(np.float64)
    for _ in range(8):
        distances = (points**2).sum(axis=1)[:, None] - 2 * points @ means.T + (means**2).sum(axis=1)
        members = np.eye(count)[distances.argmin(axis=1)] * need[:, None]
        means = members.T @ points / (members.sum(axis=0)[:, None] + 1e-30)
    nearness = 1 / np.maximum(distances, 1e-12)
    if count > 3:
        nearness = np.maximum(nearness - 0.999 * np.sort(nearness, axis=1)[:, -4, None], 0)
    return nearness / nearness.sum(axis=1, keepdims=True)
