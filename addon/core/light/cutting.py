"""Cutting triangles until straight blends between their corners can show the light.

Each round splits an edge of the worst triangles where the light strays furthest from a straight
line along it. At a shadow's edge that is just beside the step, and a round later just on its other
side. Edges are then flipped where that lowers the error, which lays them along the shadow's.
"""

from dataclasses import dataclass, fields

import numpy as np

from ..progress import Steps, portion
from .light_field import LightField, blend
from .patterns import scattered

_TOLERANCE = 0.5 / 255
_SHARE_A_ROUND = 0.25
_SAMPLES = 5
_FEWEST_SCOUTS = 8000  # over all the surface, so that no small shadow hides in a large face
_STATIONS = np.linspace(0, 1, 7)
# The tip of a shadow that a side cuts off is small, but it is sure to touch that side.
_BY_THE_SIDES = 0.49 - 0.47 * np.eye(3)
_EXPLAINED = 0.1
_SHAVING, _SHAVING_WORTH, _MOST_SHAVES = 0.08, 0.02, 2
_STEP = 0.1
_FLIP_GAIN = 0.95
_MOST_HALVINGS = 16
_MOST_ROUNDS = 150
_NEXT, _LAST = np.array([1, 2, 0]), np.array([2, 0, 1])


@dataclass
class Pieces:
    """Triangles, each within one of the field's. Side `k` runs from corner `k` to the next."""

    source: np.ndarray
    weights: np.ndarray
    """(t, 3, 3): each corner in its source triangle."""
    places: np.ndarray
    """(t, 3): equal for corners at one position."""
    values: np.ndarray
    """(t, 3, 3): the light at each corner."""
    error: np.ndarray
    """The squared error, summed over the area."""
    shaved: np.ndarray
    """How many cuts in a row have only shaved a sliver off it."""
    finished: np.ndarray

    def __len__(self) -> int:
        return len(self.source)

    def take(self, index: np.ndarray) -> "Pieces":
        return Pieces(*(getattr(self, field.name)[index] for field in fields(self)))

    def turned(self, sides: np.ndarray) -> "Pieces":
        """The triangles of some sides (3 * triangle + k), turned so that those come first."""
        rows = sides // 3
        at = rows[:, None], (sides[:, None] + np.arange(3)) % 3
        corners = self.weights[at], self.places[at], self.values[at]
        return Pieces(
            self.source[rows],
            *corners,
            self.error[rows],
            self.shaved[rows],
            np.zeros(len(rows), bool),
        )

    def set_corner(self, corner: int, other: "Pieces", its: int) -> None:
        for name in ("weights", "places", "values"):
            getattr(self, name)[:, corner] = getattr(other, name)[:, its]

    def replaced(self, rows: np.ndarray, *new: "Pieces") -> "Pieces":
        parts = [self.take(np.delete(np.arange(len(self)), rows)), *new]
        return Pieces(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(self)))

    def edges(self) -> np.ndarray:
        """(t, 3): equal for sides between the same two places."""
        start, end = self.places, self.places[:, _NEXT]
        keys = np.minimum(start, end) * (start.max() + 1) + np.maximum(start, end)
        return np.unique(keys.ravel(), return_inverse=True)[1].reshape(-1, 3)

    def shares(self) -> np.ndarray:
        """Of their source triangles' areas; negative for one that is turned over."""
        (a, b), (c, d) = (self.weights[:, 1:, 1:] - self.weights[:, :1, 1:]).transpose(1, 2, 0)
        return a * d - b * c


class Cutter:
    def __init__(self, field: LightField, budget: int) -> None:
        self._field, self._budget = field, budget
        self._gap = field.offset
        """The least distance between vertices, and so the width of a hard shadow's edge."""
        self._density = max(budget, _FEWEST_SCOUTS) / max(field.areas.sum(), 1e-30)
        self._random = np.random.default_rng(0)

    def cut(self) -> Steps[Pieces]:
        count = len(self._field.areas)
        source, weights = np.arange(count), np.tile(np.eye(3), (count, 1, 1))
        values = yield from portion(self._field.at(source.repeat(3), weights.reshape(-1, 3)), 0, 0)
        corners = weights, self._field.places.astype(np.int64), values.reshape(-1, 3, 3)
        pieces = Pieces(
            source, *corners, np.zeros(count), np.zeros(count, int), np.zeros(count, bool)
        )
        yield from portion(self._measure(pieces), 0, 0)
        for _ in range(_MOST_ROUNDS):
            worst, done = self._worst(pieces), len(pieces) / self._budget
            if not len(worst) or len(pieces) + 2 > self._budget:
                break
            sides, at = yield from portion(self._best_cuts(pieces, worst), done, done)
            pieces, fresh = yield from portion(self._split(pieces, sides, at), done, done)
            pieces = yield from portion(self._flip(pieces, fresh), done, done)
            yield done
        return pieces

    def sample(
        self, pieces: Pieces, least: int, fixed: np.ndarray
    ) -> Steps[tuple[np.ndarray, ...]]:
        """Points all over some pieces: the piece, weights in it, light, and area that shows."""
        areas = self.areas(pieces)
        counts = least + (areas * self._density).astype(np.int64)
        owners, weights = scattered(counts, self._random)
        owners = np.concatenate([owners, np.arange(len(pieces)).repeat(len(fixed))])
        weights, counts = (
            np.concatenate([weights, np.tile(fixed, (len(pieces), 1))]),
            counts + len(fixed),
        )
        points = pieces.source[owners], blend(weights, pieces.weights[owners])
        light = yield from self._field.at(*points)
        return owners, weights, light, (areas / counts)[owners] * self._field.shows(*points)

    def areas(self, pieces: Pieces) -> np.ndarray:
        return np.abs(pieces.shares()) * self._field.areas[pieces.source]

    def _lengths(self, pieces: Pieces) -> np.ndarray:
        corners = pieces.weights @ self._field.corners[pieces.source]
        return np.linalg.norm(corners[:, _NEXT] - corners, axis=2)

    def _measure(self, *groups: Pieces) -> Steps[None]:
        pieces = groups[0].replaced(np.empty(0, int), *groups[1:])
        owners, weights, light, areas = yield from self.sample(pieces, _SAMPLES, _BY_THE_SIDES)
        squares = _squared(light - blend(weights, pieces.values[owners]))
        errors = np.bincount(owners, areas * squares, len(pieces))
        for group, own in zip(groups, np.split(errors, len(groups)), strict=True):
            group.error = own

    def _worst(self, pieces: Pieces) -> np.ndarray:
        """The triangles to cut in this round, worst first."""
        wanting = ~pieces.finished & (pieces.error > _TOLERANCE**2 * self.areas(pieces))
        rows = np.flatnonzero(wanting)
        rows = rows[np.argsort(-pieces.error[rows], kind="stable")]
        rows = rows[: min(int(_SHARE_A_ROUND * len(pieces)) + 4, self._budget - len(pieces))]
        return (
            rows[pieces.error[rows] >= np.quantile(pieces.error[rows], 0.8) / 2]
            if len(rows)
            else rows
        )

    def _best_cuts(self, pieces: Pieces, rows: np.ndarray) -> Steps[tuple[np.ndarray, np.ndarray]]:
        """A side of each triangle, and how far along it to cut. One with none is finished."""
        sides = pieces.turned((3 * rows[:, None] + np.arange(3)).ravel())
        lengths, count = self._lengths(sides)[:, 0], len(_STATIONS) - 2
        inner = sides.take(np.arange(len(sides)).repeat(count))
        points = _along(inner, np.tile(_STATIONS[1:-1], len(sides)))
        light = (yield from self._field.at(*points)).reshape(-1, count, 3)
        light = np.concatenate([sides.values[:, :1], light, sides.values[:, 1:2]], axis=1)
        straight = light[:, :1] + _STATIONS[:, None] * (light[:, -1:] - light[:, :1])
        strays = _squared(light - straight)
        strays[:, 1:-1] *= self._field.shows(*points).reshape(-1, count)
        scores = strays.mean(axis=1) * (lengths > 3 * self._gap)
        at = yield from self._locate(sides, light, strays, lengths)
        room = np.minimum(self._gap / np.maximum(lengths, 1e-30), 0.5)
        at, areas = at.clip(room, 1 - room), self.areas(pieces.take(rows))
        # An error that no side shows lies inside, and halving the longest side closes in on it.
        inside = scores.reshape(-1, 3).max(axis=1) * areas < _EXPLAINED * pieces.error[rows]
        # Where a shadow's edge runs into a triangle from a corner, cuts there would creep along it.
        shaves = np.minimum(at, 1 - at) < _SHAVING
        scores *= np.where(shaves, _SHAVING_WORTH, 1)
        at[shaves & (sides.shaved >= _MOST_SHAVES)] = 0.5
        lengths = lengths.reshape(-1, 3)
        best = np.where(inside, lengths.argmax(axis=1), scores.reshape(-1, 3).argmax(axis=1))
        at = np.where(inside, 0.5, at.reshape(-1, 3)[np.arange(len(rows)), best])
        thin = 2 * areas < np.where(inside, 3, 0.5) * self._gap * lengths.max(axis=1)
        pieces.finished[rows[thin]] = True
        return (3 * rows + best)[~thin], at[~thin]

    def _locate(
        self, sides: Pieces, light: np.ndarray, strays: np.ndarray, lengths: np.ndarray
    ) -> Steps[np.ndarray]:
        """The station that strays furthest or, if the light steps next to it, beside that step."""
        rows, best = np.arange(len(sides)), strays[:, 1:-1].argmax(axis=1) + 1
        jumps = _squared(np.diff(light, axis=1))
        other = np.where(jumps[rows, best] > jumps[rows, best - 1], best + 1, best - 1)
        ends = np.stack([_STATIONS[best], _STATIONS[other]])
        seen = np.stack([light[rows, best], light[rows, other]])
        for _ in range(_MOST_HALVINGS):
            rows = rows[np.abs(ends[0] - ends[1])[rows] * lengths[rows] > self._gap / 2]
            if not len(rows):
                break
            middle = ends[:, rows].mean(axis=0)
            here = yield from self._field.at(*_along(sides.take(rows), middle))
            halves = _squared(seen[:, rows] - here)
            moved = halves.argmin(axis=0)
            # A slope is shared between the halves, and a step is all in one.
            steps = halves.min(axis=0) < _STEP * halves.max(axis=0)
            rows, moved, middle, here = rows[steps], moved[steps], middle[steps], here[steps]
            ends[moved, rows], seen[moved, rows] = middle, here
        return ends[0] + np.sign(ends[0] - ends[1]) * self._gap / 4 / np.maximum(lengths, 1e-30)

    def _split(
        self, pieces: Pieces, sides: np.ndarray, at: np.ndarray
    ) -> Steps[tuple[Pieces, int]]:
        """Cut triangles at these edges, each once. The new ones come last, and are counted."""
        edges = pieces.edges()
        wanted = edges.ravel()[sides]
        won = _apart(edges, wanted)
        won = won[np.cumsum(np.bincount(edges.ravel())[wanted[won]]) <= self._budget - len(pieces)]
        if not len(won):
            pieces.finished[sides // 3] = True
        number = np.full(edges.max() + 1, -1)
        number[wanted[won]] = np.arange(len(won))
        cut = np.flatnonzero(number[edges.ravel()] >= 0)
        own = number[edges.ravel()[cut]]
        first, second = pieces.turned(cut), pieces.turned(cut)
        same_way = first.places[:, 0] == pieces.places.ravel()[sides[won]][own]
        points = _along(first, np.where(same_way, at[won][own], 1 - at[won][own]))
        first.weights[:, 1], first.places[:, 1] = points[1], pieces.places.max() + 1 + own
        shaves = (np.minimum(at, 1 - at) < _SHAVING)[won][own]
        first.shaved = second.shaved = (first.shaved + 1) * shaves
        first.values[:, 1] = yield from self._field.at(*points)
        second.set_corner(0, first, 1)
        yield from self._measure(first, second)
        return pieces.replaced(cut // 3, first, second), 2 * len(cut)

    def _flip(self, pieces: Pieces, fresh: int) -> Steps[Pieces]:
        """Try the other diagonal between the last `fresh` triangles and their neighbours.

        The sides of the artist's triangles stay, so nothing that they carry changes.
        """
        edges = pieces.edges()
        keys = (edges + pieces.source[:, None] * (edges.max() + 1)).ravel()
        order = np.argsort(keys, kind="stable")
        paired = np.flatnonzero(keys[order[1:]] == keys[order[:-1]])
        left, right = order[paired], order[paired + 1]
        before = pieces.error[left // 3] + pieces.error[right // 3]
        worth = (right // 3 >= len(pieces) - fresh) & (before > np.median(pieces.error))
        left, right = left[worth], right[worth]
        first, second = pieces.turned(left), pieces.turned(right)
        first.set_corner(1, second, 2)
        second.set_corner(1, first, 2)
        convex = np.flatnonzero(self._is_sound(first) & self._is_sound(second))
        first, second = first.take(convex), second.take(convex)
        yield from self._measure(first, second)
        gain = _FLIP_GAIN * before[worth][convex] - first.error - second.error
        better = np.argsort(-gain, kind="stable")[: np.count_nonzero(gain > 0)]
        won = better[_apart(edges, edges.ravel()[left[convex][better]])]
        gone = np.concatenate([left[convex][won], right[convex][won]]) // 3
        return pieces.replaced(gone, first.take(won), second.take(won))

    def _is_sound(self, pieces: Pieces) -> np.ndarray:
        areas = pieces.shares() * self._field.areas[pieces.source]
        return 2 * areas > self._gap / 5 * self._lengths(pieces).max(axis=1)


def _apart(edges: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """Which of the `wanted` edges come before any other that shares a triangle with them."""
    rank = np.full(edges.max() + 1, len(wanted))
    rank[wanted[::-1]] = np.arange(len(wanted))[::-1]
    ranks = rank[edges]
    rank[edges[ranks > ranks.min(axis=1, keepdims=True)]] = -1
    return np.flatnonzero(rank[wanted] == np.arange(len(wanted)))


def _along(sides: Pieces, at: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Points of the field on each piece's first side."""
    start, end = sides.weights[:, 0], sides.weights[:, 1]
    return sides.source, start + at[:, None] * (end - start)


def _squared(colours: np.ndarray) -> np.ndarray:
    return np.einsum("...j,...j->...", colours, colours) / 3
