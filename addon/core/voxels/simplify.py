"""Fewer triangles, by moving vertices onto their neighbours: half-edge collapses.

Each pass takes vertices of which no two share a triangle, so all of them can move at once. Garland
and Heckbert's quadrics choose where each goes. The vertices that are left have not moved, so they
keep their colours and normals, and locked ones still meet the mesh next door.
"""

import numpy as np

from .lattice import cross, dot, gather, normalise, squared

_MOST_PASSES = 60
_LEAST_GAIN = 0.08  # the share of the vertices that makes another pass worth its time
_PATIENCE = 4  # how often a vertex is tried before its neighbours change
_SETBACK = 3  # a refusal counts as much against a vertex as this many triangles
_NEARNESS = 1e-9  # the cost of a squared block of travel, which settles ties on a flat
_SPREAD = 0.75  # the root mean square of a vertex's distance to its planes, over the tolerance
_MOST_PLANES = 24  # past this many, their errors add up, so that a wide floor stays in place
_COARSE = 0.25  # from this tolerance on, the rounding of float32 quadrics is small beside it
_BORDER_WEIGHT = 3.0
_UPRIGHT = 0.2  # the least cosine between a new triangle and the normal that it replaces
_BATCH = 2**13  # triangles at a time, so that they stay in the processor's cache
_TAKEN = np.iinfo(np.int32).max


class Simplifier:
    """Vectors are (3, n) and triangles (3, m). Each call of `reduce` goes on from the last."""

    def __init__(
        self,
        points: np.ndarray,
        normals: np.ndarray,
        triangles: np.ndarray,
        labels: np.ndarray,
        locked: np.ndarray,
        shades: np.ndarray,
        first: np.ndarray,
        finest: float,
    ) -> None:
        """Borders between the triangles' `labels` are kept. `shades` (k, n) are values that may
        change by up to 1. The vertices marked `first` have the first turn. No tolerance will be
        below `finest`."""
        points = points - np.round(points.mean(axis=1, keepdims=True))
        kind: type = np.float32 if finest >= _COARSE else np.float64
        self.points, self.normals, self.shades, self.first = points, normals, shades, first
        self.triangles, self.sources = triangles, np.arange(triangles.shape[1])
        self.free = ~locked
        self.passes, self.refusals = 0, np.zeros(len(locked), np.uint8)
        quadrics, exact = _planes(normals, points), points.astype(np.float64)
        for square, linear, row in zip((0, 4, 7), (3, 6, 8), exact, strict=True):
            quadrics[square] += _NEARNESS
            quadrics[linear] -= 2 * _NEARNESS * row
        quadrics[9] += _NEARNESS * squared(exact)
        self.quadrics: np.ndarray = quadrics.astype(kind, copy=False)
        self.weights = np.ones(len(locked), np.float32)
        self.along = np.full((2, len(locked)), -1)
        """For a vertex on a border, its two neighbours there."""
        self.has_borders = bool(np.ptp(labels))
        if self.has_borders:
            self._find_borders(labels)

    def reduce(self, tolerance: float) -> tuple[np.ndarray, np.ndarray]:
        """The triangles that are left, and which of the first ones each has grown from."""
        self.refusals[:], idle = 0, 0
        for _ in range(_MOST_PASSES):
            chosen = self._choose(self.free & (self.refusals < _PATIENCE))
            self.refusals += chosen
            moved = self._collapse(chosen, tolerance)
            idle = idle + 1 if moved <= _LEAST_GAIN * self.triangles.shape[1] / 2 else 0
            if idle == 2:
                break
        keep = _without_twins(self.triangles)
        return self.triangles[:, keep], self.sources[keep]

    def _find_borders(self, labels: np.ndarray) -> None:
        count = len(self.free)
        one, mixed = np.zeros(count, labels.dtype), np.zeros(count, bool)
        one[self.triangles] = labels
        mixed[self.triangles[gather(one, self.triangles) != labels]] = True
        start, stop = self.triangles, np.roll(self.triangles, -1, axis=0)
        corner, face = np.nonzero(gather(mixed, start) & gather(mixed, stop))
        keys = np.sort([start[corner, face], stop[corner, face]], axis=0).T @ [count, 1]
        order = np.argsort(keys)
        keys, sides = keys[order], labels[face[order]]
        low, high = np.divmod(
            np.unique(keys[1:][(np.diff(keys) == 0) & (np.diff(sides) != 0)]), count
        )
        ends, others = np.concatenate([low, high]), np.concatenate([high, low])
        self.free &= ~mixed | (np.bincount(ends, minlength=count) == 2)
        self.along[0, ends] = others
        self.along[1, ends] = np.bincount(ends, others)[ends] - self.along[0, ends]
        # An upright plane through each edge holds the border in its place.
        here = gather(self.points, ends)
        across = normalise(cross(gather(self.points, others) - here, gather(self.normals, ends)))
        for row, values in zip(self.quadrics, _planes(across, here), strict=True):
            np.add.at(row, ends, _BORDER_WEIGHT * values.astype(row.dtype))

    def _choose(self, willing: np.ndarray) -> np.ndarray:
        """Many of the `willing` vertices, no two in one triangle."""
        self.passes += 1
        shuffle = np.uint32(0x9E3779B1 * (2 * self.passes - 1) % 2**32)
        luck = (np.arange(len(willing), dtype=np.uint32) * shuffle & 2**30 - 1).view(np.int32)
        if self.passes == 1:
            return _peaks((luck + 1) * (willing & self.first), self.triangles)
        # Those with few triangles go first: they are seldom refused, and hold up few neighbours.
        burden = np.bincount(self.triangles.ravel(), minlength=len(willing)).astype(np.int32)
        burden += _SETBACK * self.refusals
        return _peaks(((luck >> 8) + (32 - burden.clip(0, 31) << 22)) * willing, self.triangles)

    def _collapse(self, chosen: np.ndarray, tolerance: float) -> int:
        flat, count = self.triangles.ravel(), self.triangles.shape[1]
        corners = np.flatnonzero(gather(chosen, flat))
        # Each triangle around a chosen vertex: the vertex, and the two that follow it.
        own, left, right = (gather(flat, corners + turn * count) for turn in range(3))
        target = self._targets(own, left, tolerance)
        goal = gather(target, own)
        vanishes = (goal == left) | (goal == right)
        stays = np.flatnonzero((goal != own) & ~vanishes)
        good, bad = np.zeros((2, len(chosen)), bool)
        for start in range(0, len(stays), _BATCH):
            fans = [gather(row, stays[start : start + _BATCH]) for row in (own, goal, left, right)]
            covered, overturned = self._judge(fans, tolerance)
            good[covered] = bad[overturned] = True
        good &= ~bad
        (moved,) = good.nonzero()
        self._merge(moved, gather(target, moved))
        going = np.flatnonzero(gather(good, own))
        corners = gather(corners, going)
        flat[corners] = gather(goal, going)
        self.refusals[gather(left, going)] = 0
        a, b, c = flat.reshape(3, -1)
        kept = np.flatnonzero((a != b) & (b != c) & (c != a))
        self.triangles, self.sources = gather(flat.reshape(3, -1), kept), gather(self.sources, kept)
        return len(moved)

    def _targets(self, own: np.ndarray, other: np.ndarray, tolerance: float) -> np.ndarray:
        """For each vertex the neighbour that lies nearest its planes, or itself if none will do."""
        cost = np.empty(len(own), np.float32)
        for start in range(0, len(own), _BATCH):
            some = slice(start, start + _BATCH)
            cost[some] = _errors(gather(self.quadrics, own[some]), gather(self.points, other[some]))
        planes = np.minimum(self.weights, _MOST_PLANES * max(1, 2 * tolerance) ** 2)
        fits = cost <= gather(planes * np.float32((_SPREAD * tolerance) ** 2), own)
        if self.has_borders:
            before, after = gather(self.along, own)
            fits &= (before < 0) | (other == before) | (other == after)
        (usable,) = fits.nonzero()
        own, other, cost = gather(own, usable), gather(other, usable), np.abs(gather(cost, usable))
        # A vertex that was refused tries another neighbour.
        luck = (other.astype(np.uint8) * np.uint8(2 * self.passes % 8 + 1)) & 7
        luck *= gather(self.refusals, own) - 1
        cost *= 1 + np.square(luck.astype(np.float32))
        best = np.arange(len(self.free)) | _TAKEN << 32
        np.minimum.at(best, own, cost.view(np.int32).astype(np.int64) << 32 | other)
        return best & _TAKEN

    def _judge(self, fans: list[np.ndarray], tolerance: float) -> tuple[np.ndarray, np.ndarray]:
        """The vertices that a new triangle passes for, and those that would overturn one."""
        own, goal, left, right = fans
        start = gather(self.points, goal)
        a, b, p = (gather(self.points, row) for row in (left, right, own))
        for vector in (a, b, p):
            vector -= start
        normal = cross(a, b)
        area, upright = squared(normal), dot(normal, gather(self.normals, own))
        bad = upright <= _UPRIGHT * np.sqrt(area) + 1e-4
        bad |= dot(normal, gather(self.normals, goal)) < 0
        # Where the vertex lies in each triangle, as the weights of its corners times the area.
        aside = cross(normal, p)
        u, v = dot(aside, b), -dot(aside, a)
        inside = np.minimum(np.minimum(u, v), area - u - v) > -0.1 * area
        (under,) = np.nonzero(inside & (dot(normal, p) ** 2 <= tolerance**2 * area))
        covered = gather(own, under)
        if len(self.shades):
            at, to_left, to_right = (gather(self.shades, gather(row, under)) for row in fans[1:])
            u, v = (gather(weight, under) / gather(area, under) for weight in (u, v))
            change = at + (to_left - at) * u + (to_right - at) * v - gather(self.shades, covered)
            covered = covered.compress(np.abs(change).max(axis=0) <= max(1, 2 * tolerance))
        return covered, own.compress(bad)

    def _merge(self, moved: np.ndarray, onto: np.ndarray) -> None:
        self.free[moved] = False
        for row in (self.weights, *self.quadrics):
            np.add.at(row, onto, gather(row, moved))
        if not self.has_borders:
            return
        moved = moved.compress(gather(self.along[0], moved) >= 0)
        ends = self.along[:, moved]
        for end, other in (ends, ends[::-1]):
            self.along[(self.along[1, end] == moved).astype(int), end] = other


def _peaks(rank: np.ndarray, triangles: np.ndarray) -> np.ndarray:
    """The vertices whose rank is above 0, and the highest in all their triangles."""
    highest, best = np.ones_like(rank), gather(rank, triangles).max(axis=0)
    for row in triangles:
        np.maximum.at(highest, row, best)
    return highest == rank


def _planes(normals: np.ndarray, points: np.ndarray) -> np.ndarray:
    """The squared distance to each plane, as the factors of xx, xy, xz, x, yy, ... z and 1."""
    exact = normals.astype(np.float64)
    rows, quadrics = [*exact, -dot(exact, points)], np.empty((10, points.shape[1]))
    for quadric, row, column in zip(quadrics, *np.triu_indices(4), strict=True):
        np.multiply(rows[row], rows[column] if row == column else 2 * rows[column], out=quadric)
    return quadrics


def _errors(quadrics: np.ndarray, points: np.ndarray) -> np.ndarray:
    """The value of each quadric, which is used up, at its point."""
    total = quadrics[9]
    for axis, first in enumerate((0, 4, 7)):
        *factors, inner = quadrics[first : first + 4 - axis]
        for factor, row in zip(factors, points[axis:], strict=True):
            inner += np.multiply(factor, row, out=factor)
        total += np.multiply(inner, points[axis], out=inner)
    return total


def _without_twins(triangles: np.ndarray) -> np.ndarray:
    """Which triangles to keep: two on the same vertices are what is left of a flattened fin."""
    low, high = triangles.min(axis=0), triangles.max(axis=0)
    keys = (low << 21 | high) << 21 | triangles.sum(axis=0) - low - high
    ordered = np.sort(keys)
    keep = np.ones(len(keys), bool)
    for key in ordered[1:][ordered[1:] == ordered[:-1]]:
        keep[np.flatnonzero((keys == key) & keep)[:2]] = False
    return keep
